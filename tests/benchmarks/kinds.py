"""Whether the headline names the kind of change that was made, and how `parameterize` does beside FOOOF."""

import functools
import sys
import warnings

import numpy as np
import pandas as pd
import xarray as xr
from harness import SHARED, best_times, header, row
from planted import pools

import specdepth as sd

SFREQ = 128
SHIFT = 1.2
TILT = 0.4


@functools.cache
def halves():
    """Return the two halves of each person's samples with closed eyes."""
    cut = {}
    for name, raw in sd.read_study(SHARED / "data/eyes/study.csv").items():
        closed = next(each for each in raw.annotations if each["description"] == "closed")
        samples = raw.get_data(tmin=closed["onset"], tmax=closed["onset"] + closed["duration"])
        for k, half in enumerate(np.array_split(samples, 2, axis=1)):
            cut[name, k] = xr.DataArray(half, {"channel": raw.ch_names}, ("channel", "time"), attrs={"sfreq": SFREQ})
    return cut


def slower(f, z, names):
    """Move what lies from 7 to 13 Hz down, and stretch the spectrum beside it to fit."""
    origin = np.interp(f, [0, 3, 7 - SHIFT, 13 - SHIFT, 17, SFREQ], [0, 3, 7, 13, 17, SFREQ])
    return z[:, np.searchsorted(f, origin).clip(max=len(f) - 1)]


def steeper(f, z, names):
    return z * (f.clip(0.5) / 10) ** (-TILT / 2)


def stronger(f, z, names):
    """Double the amplitude of the main source of alpha."""
    alpha = (f >= 8) & (f <= 12)
    centered = z[:, alpha] - z[:, alpha].mean(0)
    source = np.linalg.eigh((centered @ centered.conj().T).real)[1][:, -1:]
    return z + source @ (source.T @ (z - z.mean(0))) * alpha


def delayed(f, z, names):
    """Send beta from P7 to F4, 12 ms late, and give F4 its power back."""
    beta = (f >= 15) & (f <= 25)
    sender, receiver = (z[names.index(name), beta] - z[:, beta].mean(0) for name in ("P7", "F4"))
    sent = sender * np.exp(-2j * np.pi * f[beta] * 0.012) * np.linalg.norm(receiver) / np.linalg.norm(sender)
    z[names.index("F4"), beta] += 0.6 * sent - 0.2 * receiver
    return z


CHANGES = {
    slower: ["peak frequency"],
    steeper: ["exponent"],
    stronger: ["power", "peak height"],
    delayed: ["lagged coherence"],
}


def changed(x, change):
    # Without its ends' step, the recording's drift does not leak into the band.
    level = x.values - np.linspace(x.values[:, 0], x.values[:, -1], x.shape[1], axis=1)
    z = change(np.fft.rfftfreq(x.shape[1], 1 / SFREQ), np.fft.rfft(level), list(x["channel"].values))
    return x.copy(data=np.fft.irfft(z, x.shape[1]))


@functools.cache
def curves():
    """Return (change, person, half) positions, and the curves. The first change is none."""
    study = {key: changed(x, lambda f, z, names: z) for key, x in halves().items()}
    study |= {(*key, change.__name__): changed(x, change) for change in CHANGES for key, x in halves().items()}
    x = sd.clean_spectra(study)
    return np.arange(len(study)).reshape(1 + len(CHANGES), -1, 2), x


def findings(k, run, n=20):
    places, x = curves()
    rng = np.random.default_rng([k, run])
    people = rng.permutation(places.shape[1])[:n]
    half = rng.integers(2, size=n)
    both = x[np.append(places[0, people, half], places[k, people, 1 - half])]
    design = {"groups": np.arange(2 * n) // n, "subjects": np.arange(2 * n) % n}
    return sd.compare_groups(both, **design, n_permutations=999, rng=rng, workers=1).findings.to_pandas()


def kinds(n_runs=100):
    header("change in 20 people", "the headline is its kind", "its effect", "unmarked findings of pairs", "headlines")
    for k, (change, own) in enumerate(CHANGES.items(), 1):
        tables = [findings(k, run) for run in range(n_runs)]
        firsts = pd.concat([table[:1] for table in tables])
        right = firsts[firsts["measure"].isin(own)]
        unmarked = np.mean(
            [len(table[int(change is delayed) :].query("other != '' and follows == ''")) > 0 for table in tables]
        )
        effects = f"{right['effect'].min():.2f} to {right['effect'].max():.2f}"
        row(change.__name__, len(right) / n_runs, effects, float(unmarked), firsts["measure"].value_counts().to_dict())


def unchanged(n_runs=2000):
    header("no change", "any finding")
    row("20 people", float(np.mean([len(findings(0, run)) > 0 for run in range(n_runs)])))


def simulated(n, rng, has_peak):
    """Return curves of one channel with the noise of a minute's estimate, and their exponents and peaks."""
    f = np.arange(1, 40.5, 0.5)
    exponent, center, width, height = rng.uniform([0.5, 7.5, 0.7, 0.3], [2.2, 12.5, 1.8, 1.2], (n, 4)).T[..., None]
    beta = rng.uniform(-0.3, 0.45, (n, 1)).clip(0) * np.exp(-0.5 * ((f - rng.uniform(17, 26, (n, 1))) / 2.5) ** 2)
    logs = beta - exponent * np.log10(f) + has_peak * height * np.exp(-0.5 * ((f - center) / width) ** 2)
    noise = rng.gamma(20, 1 / 20, (n, len(f) + 2))
    power = 10**logs * (noise[:, 2:] + noise[:, 1:-1] + noise[:, :-2]) / 3
    x = xr.DataArray(power[..., None, None], {"frequency": f}, ("subject", "frequency", "channel_i", "channel_j"))
    return x, np.array([exponent.ravel(), center.ravel()])


def ours(x):
    fit = sd.parameterize(x)
    return np.array([fit[name].values.ravel() for name in ("exponent", "peak_frequency")])


def theirs(x):
    from fooof import FOOOF

    x = x.sel(frequency=slice(x.attrs.get("bandwidth"), None))
    fitted = []
    for decibels in sd.power(x).values.swapaxes(1, 2).reshape(-1, x.shape[1]):
        if np.isnan(decibels).any():
            fitted.append([np.nan, np.nan])
            continue
        model = FOOOF((1, 12), max_n_peaks=6, min_peak_height=0.1, verbose=False)
        model.fit(x["frequency"].values, 10 ** (decibels / 10))
        peaks = model.peak_params_[(model.peak_params_[:, 0] >= 6) & (model.peak_params_[:, 0] <= 14)]
        fitted.append([model.aperiodic_params_[1], peaks[peaks[:, 1].argmax(), 0] if len(peaks) else np.nan])
    return np.transpose(fitted)


def fooof(n=300):
    rng = np.random.default_rng(0)
    x, truth = simulated(n, rng, True)
    flat, _ = simulated(n, rng, False)
    header("", "exponent's error", "peak's", "false peaks", "ms a spectrum")
    for fit, seconds in zip((ours, theirs), best_times(lambda: ours(x), lambda: theirs(x), rounds=1), strict=True):
        errors = np.nanmean(np.abs(fit(x) - truth), axis=1)
        row(fit.__name__, *errors, np.isfinite(fit(flat)[1]).mean(), 1000 * seconds / n)
    header("a person's two curves", "exponents agree at", "peaks", "exponents differ by, median", "peaks")
    for title, real in {"eyes": sd.clean_spectra(halves()), **pools()}.items():
        for fit in ours, theirs:
            first, second = fit(real[::2]), fit(real[1::2])
            agreements = [pd.Series(a).corr(pd.Series(b), "spearman") for a, b in zip(first, second, strict=True)]
            row(f"{title}, {fit.__name__}", *agreements, *np.nanmedian(np.abs(first - second), axis=1))


if __name__ == "__main__":
    warnings.simplefilter("ignore", sd.SpecdepthWarning)
    parts = {"kinds": kinds, "unchanged": unchanged, "fooof": fooof}
    for part in sys.argv[1:2] or parts:
        parts[part](*map(int, sys.argv[2:]))
