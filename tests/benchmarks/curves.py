"""What the default curves make of resolution, unequal amounts, references, bad electrodes and faulty controls."""

import sys
import warnings

import mne
import numpy as np
import xarray as xr
from harness import SHARED, header, row
from scipy import signal
from scipy.stats import spearmanr

import specdepth as sd
from specdepth.measures import MEASURES

RNG = np.random.default_rng(0)
CHILDREN = {name: x.astype(float) for name, x in sd.read_study(SHARED / "data/children").items()}
NAMES = np.array(list(CHILDREN))
CHANNELS = list(next(iter(CHILDREN.values()))["channel"].values)
RATE = 128


def changed(change, names=NAMES):
    """Return the study, with ``change`` made to the samples (channel, time) of these children."""
    study = dict(CHILDREN)
    for name in names:
        samples = change(study[name].values.copy())
        study[name] = xr.DataArray(samples, {"channel": CHANNELS}, ("channel", "time"), attrs={"sfreq": RATE})
    return study


def band_noise(shape, low, high):
    grid = np.fft.rfftfreq(shape[-1], 1 / RATE)
    noise = np.fft.irfft(np.fft.rfft(RNG.normal(size=shape)) * ((grid >= low) & (grid <= high)), shape[-1])
    return noise / noise.std()


def quiet_level(samples):
    return np.median(samples[:, : samples.shape[1] // 256 * 256].reshape(len(samples), -1, 256).std(-1))


def mixed(first, second, is_second):
    """Each curve depends on its own recording, so a study's can be drawn from two that were estimated whole."""
    return xr.concat([first[~is_second], second[is_second]], "subject")


def differ(curves, groups):
    result = sd.compare_groups(curves, groups, n_permutations=199, rng=RNG)
    return result.overall_pvalue <= 0.05, result.findings.sizes["finding"] > 0


def resolution():
    header("alpha at 9 to 10 Hz over a 1/f background", "error of theta, dB", "with bandwidth=4")
    grid = np.fft.rfftfreq(n := 600 * RATE, 1 / RATE).clip(0.5)
    for height in 10, 20:
        density = 1 / grid + 10 ** (height / 10) / 9.5 * (np.abs(grid - 9.5) < 0.5)
        samples = np.fft.irfft(np.fft.rfft(RNG.normal(size=(3, n))) * np.sqrt(density * RATE / 2))
        errors = []
        for bandwidth in None, 4:
            theta = sd.clean_spectra({"x": samples}, RATE, bandwidth=bandwidth).sel(frequency=slice(4, 8))
            errors.append(10 * np.log10(theta.values[0, :, 0, 0].real.mean() / np.mean(1 / theta["frequency"].values)))
        row(f"a peak of {height} dB", *errors)


def amounts(runs=200):
    whole = sd.clean_spectra(CHILDREN)
    used = whole["seconds_used"].sum() / (whole["seconds_recorded"] * (1 - whole["share_rejected"])).sum()
    pieces = [sd.clean_spectra(changed(lambda x, k=k: np.array_split(x, 4, axis=1)[k])) for k in range(4)]
    found = []
    for run in range(runs):
        quarter = pieces[run % 4]
        both, quarter = xr.align(whole, quarter, exclude=["frequency", "channel_i", "channel_j"])
        is_cut = RNG.permutation(len(both)) % 2 == 0
        curves = mixed(both, quarter, is_cut)
        is_short = np.sort(is_cut)
        found.append([spearmanr(sd.rank(curves)["rank"], is_short)[0], *differ(curves, is_short)])
    header("half are cut to a quarter", "clean data used", "rank follows that at", "they differ", "a finding")
    row(f"{runs} runs", float(used), *np.mean(found, axis=0).tolist())


def newcomers(runs=40):
    normed = (f"z beyond 1.96: {each.name}" for each in MEASURES if each.is_normed)
    header("against 20 controls of 90 s", "p ≤ 0.05", "mean p", *normed, "z's p")
    controls = sd.clean_spectra(changed(lambda x: x[:, : 90 * RATE]))
    for seconds in 90, 20, 10:
        starts = (0,) if seconds == 90 else (0, 20, 40, 60)
        pieces = [sd.clean_spectra(changed(lambda x, a=a, s=seconds: x[:, a * RATE :][:, : s * RATE])) for a in starts]
        found = []
        for run in range(runs):
            members = RNG.permutation(NAMES)[:20]
            new = pieces[run % len(pieces)].drop_sel(subject=members, errors="ignore")
            placed = sd.rank(new, reference=controls.sel(subject=members))
            z = sd.deviations(new, controls.sel(subject=members))["z"]
            beyond = (abs(z) > 1.96).sum(["subject", "band", "channel"]) / z.count(["subject", "band", "channel"])
            pvalues = placed["pvalue"].values
            found.append(
                [np.mean(pvalues <= 0.05), pvalues.mean(), *beyond.values, np.mean(placed["z_pvalue"] <= 0.05)]
            )
        row(f"newcomers of {seconds} s", *np.mean(found, axis=0).tolist())


def halves():
    header("ranks agree", "Spearman")
    ranked = [sd.rank(changed(lambda x, k=k: np.array_split(x, 2, axis=1)[k]))["depth"] for k in range(2)]
    row("the children's halves", float(spearmanr(*xr.align(*ranked))[0]))
    depths = sd.rank(sd.read_study(SHARED / "data/eegmat/study.csv"))["depth"].values
    row("eegmat at rest and at the task", float(spearmanr(depths[::2], depths[1::2])[0]))


def noisy(size, exponent=0):
    def change(samples):
        c, n = CHANNELS.index("T7"), samples.shape[1]
        shape = np.fft.rfftfreq(n, 1 / RATE).clip(1) ** (-exponent / 2)
        noise = np.fft.irfft(np.fft.rfft(RNG.normal(size=n)) * shape, n)
        samples[c] += size * samples[c].std() * noise / noise.std()
        return samples

    return change


def references(runs=40):
    found = []
    for _ in range(runs):
        order = RNG.permutation(NAMES)
        curves = sd.clean_spectra(changed(lambda x: x - x[CHANNELS.index("Cz")], order[:15]))
        found.append(differ(curves, np.isin(NAMES, order[:15])))
    header("random groups", "runs", "they differ", "a finding")
    row("against the ears, and against Cz", runs, *np.mean(found, axis=0).tolist())


def filters(runs=20):
    header("one random group has a filter that no file states", "runs", "they differ", "the band ends at")
    kinds = {
        "MNE's, 1 to 30 Hz": lambda x: mne.filter.filter_data(x, RATE, 1, 30, verbose="error"),
        "Butterworth's, 1 to 40 Hz": lambda x: signal.filtfilt(*signal.butter(4, [1, 40], "band", fs=RATE), x),
        "a low-pass of second order at 35 Hz": lambda x: signal.lfilter(*signal.butter(2, 35, fs=RATE), x - x[:, :1]),
        "MNE's high-pass at 2 Hz": lambda x: mne.filter.filter_data(x, RATE, 2, None, verbose="error"),
    }
    for name, change in kinds.items():
        found = []
        for _ in range(runs):
            filtered = RNG.permutation(NAMES)[:15]
            curves = sd.clean_spectra(changed(change, filtered))
            found.append([differ(curves, np.isin(NAMES, filtered))[0], curves["frequency"].max()])
        row(name, runs, *np.mean(found, axis=0).tolist())


def preparation(runs=20):
    header("one random group was prepared otherwise", "runs", "they differ")
    info = mne.create_info(CHANNELS, RATE, "eeg").set_montage("easycap-M1")

    def interpolated(x):
        raw = mne.io.RawArray(x, info, verbose="error")
        raw.info["bads"] = ["T7", "P4"]
        return raw.interpolate_bads(verbose="error").get_data()

    kinds = {
        "in another unit": lambda x: x / 1e6,
        "T7 and P4 are interpolated": interpolated,
        "each channel is z-scored": lambda x: x / x.std(1, keepdims=True),
    }
    plain = sd.clean_spectra(CHILDREN)
    for name, change in kinds.items():
        other = sd.clean_spectra(changed(change))
        groups = [RNG.permutation(30) < 15 for _ in range(runs)]
        row(name, runs, np.mean([differ(mixed(plain, other, each), np.sort(each))[0] for each in groups]))


def smaller_cap(runs=20):
    header("healthy newcomers lack", "runs", "p ≤ 0.1")
    whole = sd.clean_spectra(CHILDREN)
    for lacking in [], ["T7", "T8", "P7", "P8"], CHANNELS[11:]:
        found = []
        for _ in range(runs):
            order = RNG.permutation(NAMES)
            new = {name: CHILDREN[name].drop_sel(channel=lacking) for name in order[19:]}
            found.append((sd.rank(new, reference=whole.sel(subject=order[:19]))["pvalue"] <= 0.1).mean())
        row(f"{len(lacking)} of 19 electrodes", runs, np.mean(found))


def lacking_members(runs=20):
    header("3 of the 30 ranked lack", "runs", "their ranks move by", "they are unusual")
    whole = sd.rank(CHILDREN)["rank"]
    for count in 2, 4, 6:
        found = []
        for _ in range(runs):
            some = RNG.permutation(NAMES)[:3]
            fewer = {name: CHILDREN[name].drop_sel(channel=RNG.permutation(CHANNELS)[:count]) for name in some}
            theirs = sd.rank(CHILDREN | fewer).sel(subject=some)
            found.append([(theirs["rank"] - whole).mean(), theirs["unusual"].mean()])
        row(f"{count} of 19 electrodes", runs, *np.mean(found, axis=0).tolist())


def second_visit(runs=40):
    header("alternate segments are paired, and one side of each pair lacks", "runs", "they differ", "a finding")
    people = np.repeat(NAMES, 2)
    for count in 1, 3:
        found = []
        for _ in range(runs):
            study = {}
            for name, x in CHILDREN.items():
                first, second = (x[:, np.arange(x.shape[1]) // 256 % 2 == side] for side in RNG.permutation(2))
                study[f"{name} a"] = first
                study[f"{name} b"] = second.drop_sel(channel=RNG.permutation(CHANNELS)[:count])
            result = sd.compare_groups(study, [0, 1] * 30, subjects=people, n_permutations=199, rng=RNG)
            found.append([result.overall_pvalue <= 0.05, result.findings.sizes["finding"] > 0])
        row(f"{count} of 19 electrodes", runs, *np.mean(found, axis=0).tolist())


def noisy_electrode(runs=60):
    header("half of one random group has noise at T7", "runs", "left out", "they differ", "a finding")
    for size, colour in (0.5, "white"), (1, "white"), (3, "white"), (1, "pink"):
        found = []
        for _ in range(runs):
            order = RNG.permutation(NAMES)
            curves = sd.clean_spectra(changed(noisy(size, colour == "pink"), order[:7]))
            left_out = np.mean(["T7" in each for each in curves["bad_channels"].sel(subject=order[:7]).values])
            found.append([left_out, *differ(curves, np.isin(NAMES, order[:15]))])
        row(f"{colour}, {size} times its standard deviation", runs, *np.mean(found, axis=0).tolist())


def loose():
    header("an electrode is loose", "data kept: mean", "least", "named")
    whole = sd.clean_spectra(CHILDREN)["seconds_used"]
    kinds = {
        "noise": lambda level: 10 * level * RNG.normal(size=256),
        "pops": lambda level: 20 * level * np.roll(np.exp(-np.arange(256) / 30), RNG.integers(200)),
        "faint noise": lambda level: 3 * level * RNG.normal(size=256),
    }
    for kind, fault in kinds.items():
        for share in 0.6, 0.3:
            places = iter(chosen := RNG.integers(19, size=30))

            def change(samples, fault=fault, share=share, places=places):
                c, level, n = next(places), quiet_level(samples), samples.shape[1] // 256
                for k in RNG.choice(n, round(share * n), replace=False):
                    samples[c, 256 * k : 256 * (k + 1)] += fault(level)
                return samples

            curves = sd.clean_spectra(changed(change))
            kept = (curves["seconds_used"] / whole).values
            named = [f"{CHANNELS[c]}:" in bad for c, bad in zip(chosen, curves["bad_channels"].values, strict=True)]
            row(f"{kind} in {share:.0%} of the segments", kept.mean(), kept.min(), np.mean(named))


def slowed(samples):
    focus = [CHANNELS.index(name) for name in ("F7", "T7", "P7")]
    theta = mne.filter.filter_data(
        samples[focus], RATE, 4, 8, l_trans_bandwidth=1, h_trans_bandwidth=1, verbose="error"
    )
    samples[focus] += (10**0.4 - 1) * theta
    return samples


def faulty_control(runs=40):
    header("8 dB of theta at F7, T7 and P7", "z > 1.96 at one of them", "the largest theta z is there")
    healthy, patients = sd.clean_spectra(CHILDREN), sd.clean_spectra(changed(slowed))
    for gain in 1, 1e2, 1e12:
        found = []
        for _ in range(runs):
            members, new = np.split(RNG.permutation(30), [20])
            controls = healthy[members].copy()
            controls[0] *= gain
            z = sd.deviations(patients[new], controls)["z"].sel(measure="power", band="4-8 Hz").fillna(0)
            there = z.sel(channel=["F7", "T7", "P7"]).max("channel")
            found.append([np.mean(there > 1.96), np.mean(there == z.max("channel"))])
        row(f"one control has {gain:g} times the power", *np.mean(found, axis=0).tolist())


if __name__ == "__main__":
    warnings.simplefilter("ignore", sd.SpecdepthWarning)
    parts = [resolution, amounts, newcomers, halves, references, filters, preparation, smaller_cap]
    parts += [lacking_members, second_visit, noisy_electrode, loose, faulty_control]
    for part in [part for part in parts if part.__name__ in sys.argv[1:2]] or parts:
        part(*map(int, sys.argv[2:]))
