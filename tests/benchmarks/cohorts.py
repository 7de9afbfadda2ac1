"""Large cohorts and dense caps: estimated rankings, single precision, and comparisons of 128 channels."""

import sys
import time
import warnings
from pathlib import Path

import mne
import numpy as np
import xarray as xr
from harness import SHARED, best_times, header, row
from scale import BANDS, megabytes
from scipy import stats
from speed import pairwise_distance
from threadpoolctl import threadpool_limits

import specdepth as sd


def cohort(n):
    """Return five-band curves that scatter around those of 8 s of the children's recordings."""
    trials = sd.trial_spectra(sd.read_study(SHARED / "data/children"), segment=8, bandwidth=1, average_reference=False)
    centers = sd.regularize(sd.band_average(trials, BANDS)).values
    rng = np.random.default_rng(0)
    parts = [sd.simulate.wishart(10, center, 80, rng=rng) for center in rng.choice(centers, n // 10)]
    return np.concatenate(parts)


def ranking(n=6000):
    x, some = cohort(n), np.arange(0, n, n // 300)
    exact = sd.depth(x[some], x)
    header(f"rank, {n:,} curves", "seconds", "error, in standard deviations of the log depths", "of the depths")
    sd.rank(x[:2100:7])
    started = time.perf_counter()
    depths = sd.rank(x)["depth"].values[some]
    seconds = time.perf_counter() - started
    pairs = (np.log(depths), np.log(exact)), (depths, exact)
    row("estimated", f"{seconds:.1f}", *(float(np.sqrt(np.mean((a - b) ** 2)) / b.std()) for a, b in pairs))


def measured(call):
    Path("/proc/self/clear_refs").write_text("5")  # This resets the peak.
    before, started = megabytes("VmRSS"), time.perf_counter()
    call()
    return f"{time.perf_counter() - started:.1f}", f"{megabytes('VmHWM') - before:.0f}"


def growth():
    x = cohort(21_000)
    sd.rank(x[:2100])
    header("rank", "seconds", "peak MB added")
    for n in 2100, 21_000:
        row(f"{n:,} curves", *measured(lambda n=n: sd.rank(x[:n])))


def single():
    header("distances, one thread", "double, ms", "single, ms", "pyRiemann, ms", "ratio", "largest relative error")
    for n, d in (200, 19), (100, 32), (60, 64):
        x = sd.simulate.wishart(n, d, 2 * d, rng=0)
        calls = [lambda p=p, x=x: sd.pairwise_distances(x, precision=p, workers=1) for p in ("double", "single")]
        with threadpool_limits(1):
            times = best_times(*calls, lambda x=x: pairwise_distance(x))
        row(f"n = {n}, d = {d}", *(f"{1000 * t:.0f}" for t in times), f"{times[2] / times[1]:.1f}×", error_of(x))
    header("real curves", "largest relative error: of curves", "of single frequencies", "double over single time")
    for name in "children", "eegmat", "eyes":
        x = sd.regularize(sd.clean_spectra(sd.read_study(SHARED / "data" / name))).values
        times = best_times(*(lambda p=p, x=x: sd.pairwise_distances(x, precision=p) for p in ("double", "single")))
        row(name, error_of(x), max((error_of(each) for each in x.swapaxes(0, 1)), key=float), times[0] / times[1])


def error_of(x):
    double, found = (sd.pairwise_distances(x, precision=p) for p in ("double", "single"))
    return f"{np.max(np.abs(found - double) / double.clip(1e-300)):.0e}"


def dense():
    info = mne.create_info((montage := mne.channels.make_standard_montage("biosemi128")).ch_names, 1, "eeg")
    values = np.concatenate([sd.simulate.wishart(1, np.tile(np.eye(128), (40, 1, 1)), 200, rng=k) for k in range(40)])
    coords = {"frequency": np.arange(1.0, 41), "channel_i": montage.ch_names}
    x = xr.DataArray(values, coords, ("subject", "frequency", "channel_i", "channel_j"), attrs={"bandwidth": 4})
    groups, power = np.arange(40) // 20, np.split(np.log(values.diagonal(axis1=2, axis2=3).real), 2)
    adjacency = mne.channels.find_ch_adjacency(info.set_montage(montage), "eeg")[0]
    ours, theirs = best_times(
        lambda: sd.compare_groups(x, groups, measures=["power"], rng=0),
        lambda: mne.stats.permutation_cluster_test(power, stats.f.ppf(0.95, 1, 38), 9999, adjacency=adjacency),
        rounds=1,
    )
    header("20 against 20, 128 channels, 40 frequencies", "seconds", "")
    row("power alone", f"{ours:.1f}", f"MNE's clusters take {theirs:.1f} s, or {theirs / ours:.1f}×")
    for count in 999, 9999:
        seconds, added = measured(lambda count=count: sd.compare_groups(x, groups, n_permutations=count, rng=0))
        row(f"all measures, {count:,} permutations", seconds, f"{added} MB added, {megabytes('VmHWM'):.0f} in all")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    mne.set_log_level("error")
    parts = {part.__name__: part for part in (ranking, growth, single, dense)}
    for part in sys.argv[1:] or parts:
        parts[part]()
