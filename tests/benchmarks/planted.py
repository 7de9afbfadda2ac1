"""The level and power of the overall and the local tests, with changes planted in real recordings and curves."""

import functools
import sys
import warnings

import mne
import numpy as np
import xarray as xr
from detectors import MONTAGE
from harness import SHARED, header, row
from scipy import stats

import specdepth as sd

N_PERMUTATIONS = 399
GRID = np.arange(1, 40.5, 0.5)
GROUPS = np.repeat([0, 1], 20)


@functools.cache
def recordings():
    """Return the 60 halves of the children's recordings, and the 72 of the arithmetic study at its 19 electrodes."""
    children = (x.astype(float) for x in sd.read_study(SHARED / "data/children").values())
    halves = [x[:, k * (x.shape[1] // 2) :][:, : x.shape[1] // 2] for x in children for k in (0, 1)]
    arithmetic = [
        xr.DataArray(raw.get_data()[:19], {"channel": raw.ch_names[:19]}, ("channel", "time"), attrs={"sfreq": 500})
        for raw in sd.read_study(SHARED / "data/eegmat").values()
    ]
    return {"children": halves, "eegmat": arithmetic}


@functools.cache
def pools():
    return {title: sd.clean_spectra(dict(enumerate(pool))) for title, pool in recordings().items()}


def in_band(band):
    return (band[0] <= GRID) & (band[1] >= GRID)


def mixed(x, band, change):
    """Mix the channels within a band. ``change`` edits the identity matrix."""
    mixing = np.tile(np.eye(x.shape[-1], dtype=complex), (x.shape[1], 1, 1))
    inside = mixing[0].copy()
    change(inside)
    mixing[in_band(band)] = inside
    return mixing @ x @ mixing.conj().swapaxes(1, 2)


def doubled(z, a, b):
    return z[a] * np.sqrt(2)


def coupled(z, a, b):
    leaking = z[a] + 0.5 * z[b]
    return leaking * np.linalg.norm(z[a]) / np.linalg.norm(leaking)


def turned(z, a, b):
    return z[a] * np.exp(0.35j)


def changed(x, change, band, a, b):
    """Change the Fourier coefficients of channel ``a`` within a band."""
    samples, n = x.values.copy(), x.shape[1]
    grid = np.fft.rfftfreq(n, 1 / x.attrs["sfreq"])
    # Without its ends' step, the recording's drift does not leak into the band.
    level = samples - np.linspace(samples[:, 0], samples[:, -1], n, axis=1)
    z = np.fft.rfft(level) * ((grid >= band[0] - 0.5) & (grid <= band[1] + 0.5))
    samples[a] += np.fft.irfft(change(z, a, b) - z[a], n)
    return x.copy(data=samples)


def cluster_pvalue(x, rng):
    """MNE's test on log power, with clusters over neighbouring frequencies and neighbouring electrodes."""
    if (names := tuple(name.removeprefix("EEG ") for name in x["channel_i"].values)) not in NEIGHBOURS:
        NEIGHBOURS[names] = mne.channels.find_ch_adjacency(
            mne.create_info(names, 1, "eeg").set_montage(MONTAGE), "eeg"
        )[0]
    power = sd.power(x)
    power = np.split(power.fillna(power.mean(power.dims[0])).values, 2)
    options = {"adjacency": NEIGHBOURS[names], "rng": rng, "out_type": "indices"}
    return min(mne.stats.permutation_cluster_test(power, stats.f.ppf(0.95, 1, 38), 200, **options)[2], default=1)


NEIGHBOURS = {}


def rising(x, band, places):
    return mixed(x, band, lambda m: m.__setitem__((places, places), np.sqrt(2)))


def rising_smoothly(x, band, places):
    """Blur the rise over the 1.5 Hz of the tapers, as a rise in the recordings would be."""
    gain = np.ones(x.shape[1:3])
    gain[:, places] = np.sqrt(1 + np.convolve(in_band(band), np.array([3, 4, 3]) / 10, "same"))[:, None]
    return x * gain[:, :, None] * gain[:, None, :]


def found_in(x, rng, groups=GROUPS, **options):
    result = sd.compare_groups(x, groups, n_permutations=N_PERMUTATIONS, rng=rng, workers=1, **options)
    return result.findings.to_pandas()


def runs(pool, seed, n_runs):
    for run in range(n_runs):
        rng = np.random.default_rng([seed, run])
        x = pool[rng.permutation(len(pool))[:40]]
        yield rng, x, x.values


def overlapping(rows, band):
    return rows[(rows["fmin"] <= band[1]) & (rows["fmax"] >= band[0])]


def power(n_runs=100):
    """A change is placed if the first finding has its frequencies, and its channel at the peak."""
    header("recordings", "change in any 6 Hz", "found", "found and placed", "MNE clusters")
    for title, pool in recordings().items():
        for seed, change in enumerate((doubled, coupled, turned)):
            found = []
            for run in range(n_runs):
                rng = np.random.default_rng([seed, run])
                study = [pool[k] for k in rng.permutation(len(pool))[:40]]
                (a, b), low = rng.choice(19, 2, replace=False), rng.integers(1, 36)
                study[20:] = [changed(each, change, (low, low + 5), a, b) for each in study[20:]]
                x = sd.clean_spectra(dict(enumerate(study)), workers=1)
                rows = sd.compare_groups(x, GROUPS, rng=rng, workers=1).findings.to_pandas()
                first = overlapping(rows[:1], (low, low + 5))
                is_placed = pool[0]["channel"].values[a] in first[["channel", "other"]].values
                found.append([len(rows) > 0, is_placed, cluster_pvalue(x, rng) <= 0.05])
            row(title, change.__name__, *(f"{rate:.2f}" for rate in np.mean(found, axis=0)))


def words(n_runs=200):
    header("curves", "3 dB more", "told as a rise", "any fall", "first is beta")
    for title, pool in pools().items():
        names = [name.removeprefix("EEG ") for name in pool["channel_i"].values]
        back = [names.index(name) for name in ("O1", "O2", "P3", "P4", "Pz")]
        cases = {"at the back": ((8, 13), back), "everywhere": ((8, 13), range(19)), "at O1": ((11, 12), back[:1])}
        cases |= {f"{where}, blurred": cases[where] for where in ("at the back", "everywhere")}
        for seed, (where, (band, places)) in enumerate(cases.items(), 10):
            found = []
            for rng, x, values in runs(pool, seed, n_runs):
                values[20:] = (rising_smoothly if "blurred" in where else rising)(values[20:], band, list(places))
                rows = found_in(x, rng).query("measure == 'power'")
                is_beta = (rows["frequency"][:1] > 13).any()
                found.append([(overlapping(rows, band)["effect"] > 0).any(), (rows["effect"] < 0).any(), is_beta])
            row(title, "{}–{} Hz ".format(*band) + where, *(f"{rate:.2f}" for rate in np.mean(found, axis=0)))


def unequal(n_runs=900):
    header("curves", "10 against 30", "any finding", "interval covers")
    groups = np.repeat([1, 0], [10, 30])
    for title, pool in pools().items():
        pool = sd.regularize(pool)  # This drops one channel of averaged curves.
        back = [name for name in pool["channel_i"].values if name[-2:] in ("O1", "O2", "Pz")]
        options = {"bands": {"alpha": (8, 13)}, "regions": {"back": back}}
        for seed, case in enumerate(("alike", "twice the spread", "a dead channel in all 10", "in 5 of them"), 20):
            found = []
            for rng, x, values in runs(pool, seed, n_runs):
                if "spread" in case:
                    values[:10] = widened(values[:10], pool.values)
                if "in" in case.split():
                    dead, count = rng.integers(x.shape[-1]), 10 if "all" in case else 5
                    values[:count, :, dead] = values[:count, :, :, dead] = 0
                stated = sd.compare_groups(x, groups, measures=["power"], n_permutations=9, **options).local
                found.append([len(found_in(x, rng, groups)) > 0, stated["low"].item() <= 0 <= stated["high"].item()])
            row(title, case, *np.mean(found, axis=0).tolist())


def widened(x, pool):
    """Double the spread of each channel's decibels about the pool's mean, which keeps all the measures' means."""
    logs, usual = (np.log(each.diagonal(axis1=2, axis2=3).real.mean(1)) for each in (x, pool))
    gain = np.exp((logs - usual.mean(0)) / 2)[:, None]
    return x * gain[..., :, None] * gain[..., None, :]


def scaled(x, amounts, rng):
    """Give each channel and frequency a gain that follows ``amounts``, so that power changes unevenly."""
    gain = np.exp(
        np.multiply.outer(
            amounts, 0.1 + 0.1 * rng.normal(size=x.shape[-1]) + 0.1 * np.cos(np.arange(x.shape[1]) / 5)[:, None]
        )
    )
    return x.copy(data=x.values * gain[..., :, None] * gain[..., None, :])


def null_designs(pool, rng):
    """Yield each design's name, task, curves and arguments. Neighbours in a pool are two recordings of one person."""
    people = rng.permutation(np.arange(len(pool)).reshape(-1, 2))
    pairs = pool[np.concatenate([rng.permutation(pair) for pair in people[:20]])]
    x, person, session = pool[rng.permutation(len(pool))[:40]], np.arange(40) // 2, np.arange(40) % 2
    age, site = rng.normal(size=40) + 1.5 * GROUPS, rng.random(40) < 0.25 + 0.5 * GROUPS
    compare, trend = sd.compare_groups, sd.trend_test
    yield "20 against 20", compare, x, {"groups": GROUPS}
    yield "groups of 8, 12 and 20", compare, x, {"groups": np.repeat([0, 1, 2], [8, 12, 20])}
    yield "20 pairs, two incomplete", compare, pairs[1:-1], {"groups": session[1:-1], "subjects": person[1:-1]}
    yield "two recordings a subject", compare, pairs, {"groups": GROUPS, "subjects": person}
    driven = scaled(x, 2 * age, rng)
    yield "age drives the spectra and differs", compare, driven, {"groups": GROUPS, "covariates": {"age": age}}
    both = {"age": age, "site": np.where(site, "north", "south")}
    yield "age and site do", compare, scaled(driven, 3.0 * site, rng), {"groups": GROUPS, "covariates": both}
    dose = rng.normal(size=40) + session
    yield (
        "pairs with a covariate",
        compare,
        scaled(pairs, dose, rng),
        {"groups": session, "subjects": person, "covariates": {"dose": dose}},
    )
    yield "a trend", trend, x, {"values": rng.exponential(size=40)}
    yield "a trend, with age", trend, driven, {"values": age + rng.normal(size=40), "covariates": {"age": age}}
    main = scaled(scaled(pairs, 2.0 * GROUPS, rng), 2.0 * session, rng)
    yield "both main effects, no interaction", compare, main, {"groups": GROUPS, "subjects": person, "within": session}


def level(n_runs=400):
    pool = pools()["children"][:, ::6]
    found = {}
    for run in range(n_runs):
        rng = np.random.default_rng(run)
        for name, task, x, options in null_designs(pool, rng):
            result = task(x, **options, n_permutations=199, rng=rng, workers=1)
            found.setdefault(name, []).append(
                [result.overall_pvalue, result.attrs["search_pvalue"], result.local_pvalue, result.pvalue]
            )
    header("no effect", "overall", "any finding", "table of bands", "whole curves")
    for name, pvalues in found.items():
        row(name, *np.mean(np.array(pvalues) <= 0.05, axis=0).tolist())


if __name__ == "__main__":
    warnings.simplefilter("ignore", sd.SpecdepthWarning)
    mne.set_log_level("error")
    for part in sys.argv[1:2] or ("power", "words", "unequal", "level"):
        {"power": power, "words": words, "unequal": unequal, "level": level}[part](*map(int, sys.argv[2:]))
