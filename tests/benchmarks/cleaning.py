"""What cleaning does to bursts of rhythm, to conditions with unequal artifacts, and to memory."""

import sys
import tempfile
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from harness import SHARED, header, row

import specdepth as sd

RNG = np.random.default_rng(0)
CHILDREN = {name: x.astype(float) for name, x in sd.read_study(SHARED / "data/children").items()}
LENGTH, BACK = 256, ["O1", "O2", "P3", "P4", "Pz"]


def in_some_segments(x, share, change):
    n = x.shape[1] // LENGTH
    x = x[:, : n * LENGTH].copy()
    for k in RNG.choice(n, round(share * n), replace=False):
        x.values[:, k * LENGTH : (k + 1) * LENGTH] += change()
    return x


def quiet_level(x):
    return np.median(x.values[:, : x.shape[1] // LENGTH * LENGTH].reshape(len(x), -1, LENGTH).std(-1))


def burst(x, size):
    wave = size * quiet_level(x) * np.isin(x["channel"], BACK)[:, None]
    return lambda: wave * np.sin(2 * np.pi * 10 * np.arange(LENGTH) / 128 + RNG.uniform(0, 7))


def alpha(curves):
    return np.mean([curves.sel(frequency=10, channel_i=c, channel_j=c).values.real for c in BACK], axis=0)


def bursts():
    """The true size is that of the bursts' own power, added to the clean power without them."""
    header("bursts in a fifth of the segments", "seconds used", "true dB", "seen dB", "share")
    long = {name: x for name, x in CHILDREN.items() if x.shape[1] >= 120 * 128}
    studies = {f"all cut to {s} s": ({k: x[:, : s * 128] for k, x in long.items()}, None) for s in (30, 60, 120)}
    studies |= {"120 s, and 30 s asked for": (studies["all cut to 120 s"][0], 30), "as recorded": (CHILDREN, None)}
    plain = partial(sd.multitaper, sfreq=128, segment=2, bandwidth=1.5, average_reference=True)
    names = next(iter(long.values()))["channel"].values
    for size in 1, 2:
        for title, (study, seconds) in studies.items():
            added = {k: in_some_segments(0 * x, 0.2, burst(x, size)) for k, x in study.items()}
            quiet = {k: x[:, : added[k].shape[1]] for k, x in study.items()}
            options = {} if seconds is None else {"seconds": seconds}
            before = sd.clean_spectra(quiet, **options)
            after = sd.clean_spectra({k: x.copy(data=x.values + added[k].values) for k, x in quiet.items()}, **options)
            both = np.intersect1d(before["subject"], after["subject"])
            own = np.array([alpha(plain(added[k].values, channels=names)) for k in both])
            base, found = (alpha(each.sel(subject=both)) for each in (before, after))
            true, seen = (10 * np.log10(ratio).mean() for ratio in (1 + own / base, found / base))
            used = f"{after['seconds_used'].median().item():g}"
            row(f"{size} × the quiet level; {title}", used, f"{true:.1f}", f"{seen:.1f}", f"{seen / true:.0%}")


def gross_artifact(x):
    level = quiet_level(x)

    def change():
        where = RNG.normal(size=(len(x), 1)) * (RNG.random((len(x), 1)) < 0.3)
        where[RNG.integers(len(x))] = 1
        return 20 * level * where * np.roll(np.pad(np.hanning(64), (0, LENGTH - 64)), RNG.integers(LENGTH - 64))

    return change


def unequal_artifacts(runs=200):
    """Each child's segments are dealt at random to two conditions, so nothing but the artifacts sets those apart."""
    header("gross artifacts in one condition", "runs", "any finding", "overall p ≤ 0.05")
    long, found = [name for name, x in CHILDREN.items() if x.shape[1] >= 100 * 128], []
    for run in range(runs):
        study = {}
        for name in RNG.choice(long, 12, replace=False):
            x = CHILDREN[name]
            segments = RNG.permutation(np.arange(50 * LENGTH).reshape(-1, LENGTH))
            first, second = (x[:, np.concatenate(sorted(half, key=min))] for half in np.split(segments, 2))
            study[name, "a"], study[name, "b"] = first, in_some_segments(second, 0.4, gross_artifact(x))
        curves = sd.clean_spectra({key: x.drop_vars("time", errors="ignore") for key, x in study.items()})
        people, conditions = zip(*(name.split("/") for name in curves["subject"].values), strict=True)
        result = sd.compare_groups(curves, conditions, subjects=people, n_permutations=399, rng=run)
        found.append([result.findings.sizes["finding"] > 0, result.overall_pvalue <= 0.05])
    row("40% of its segments, 12 children", runs, *(f"{rate:.0%}" for rate in np.mean(found, axis=0)))


def memory():
    header("recordings of 10 minutes and 19 channels", "MB of samples", "peak MB of clean_spectra")
    with tempfile.TemporaryDirectory() as folder:
        for k in range(32):
            np.savez(Path(folder) / f"s{k:02}", data=RNG.normal(size=(19, 600 * 128)), sfreq=128)
        study = sd.read_study(folder)
        for n in 2, 8, 32:
            tracemalloc.start()
            sd.clean_spectra(study.select(list(study)[:n]), workers=1)
            row(n, round(n * 19 * 600 * 128 * 8 / 1e6), round(tracemalloc.get_traced_memory()[1] / 1e6))
            tracemalloc.stop()


if __name__ == "__main__":
    warnings.simplefilter("ignore", sd.SpecdepthWarning)
    parts = {part.__name__: part for part in (bursts, unequal_artifacts, memory)}
    for part in sys.argv[1:2] or parts:
        parts[part](*map(int, sys.argv[2:]))
