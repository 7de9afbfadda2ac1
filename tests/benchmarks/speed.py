"""Time specdepth beside its peers, on complex data and one thread each. Exits with 1 if a target is missed."""

import sys

import numpy as np
from harness import best_times, header, row
from mne.time_frequency import csd_array_multitaper
from scipy.optimize import linprog
from threadpoolctl import threadpool_limits

import specdepth
from specdepth.simulate import wishart

try:
    from pyriemann.geometry.distance import pairwise_distance
    from pyriemann.geometry.mean import mean_riemann
except ImportError:
    from pyriemann.utils.distance import pairwise_distance
    from pyriemann.utils.mean import mean_riemann


def sample(n, d, n_frequencies=None, real=False):
    center = np.eye(d) if n_frequencies is None else np.tile(np.eye(d), (n_frequencies, 1, 1))
    return wishart(n, center, 2 * d, real=real, rng=0)


def log_maps(y, x):
    values, vectors = np.linalg.eigh(y)
    root = (vectors / np.sqrt(values)) @ vectors.conj().T
    values, vectors = np.linalg.eigh(root @ x @ root)
    return (vectors * np.log(values)[:, None]) @ vectors.conj().swapaxes(1, 2)


def zonoid_loop(x):
    depths = []
    for y in x:
        logs = log_maps(y, x)
        a = (logs.real + logs.imag).reshape(len(x), -1).T
        depths.append(-linprog(-np.ones(len(x)), A_eq=a, b_eq=np.zeros(len(a)), bounds=(0, 1)).fun / len(x))
    return depths


def spatial_loop(x):
    depths = []
    for i, y in enumerate(x):
        logs = log_maps(y, np.delete(x, i, axis=0))
        depths.append(1 - np.linalg.norm((logs / np.linalg.norm(logs, axis=(1, 2), keepdims=True)).sum(0)) / len(x))
    return depths


def distance_case(sd, n, d, target, real=False):
    x = sample(n, d, real=real)
    name = f"pairwise distances, n = {n}, d = {d}{', real' if real else ''}"
    return (
        name,
        "pyRiemann",
        target,
        lambda: sd.pairwise_distances(x, workers=1),
        lambda: pairwise_distance(x),
    )


def depth_case(sd, method, n, d, target):
    x = sample(n, d)
    peer, loop = ("NumPy and HiGHS", zonoid_loop) if method == "zonoid" else ("NumPy", spatial_loop)
    return (
        f"{method} depth, n = {n}, d = {d}",
        peer,
        target,
        lambda: sd.depth(x, method=method, workers=1),
        lambda: loop(x),
    )


def cases(sd):
    for n, d, target in (400, 2, 25), (400, 4, 25), (300, 8, 14), (200, 19, 7), (100, 32, 5), (60, 64, 2):
        yield distance_case(sd, n, d, target)
    yield distance_case(sd, 200, 19, None, real=True)
    mixings = np.random.default_rng(0).normal(size=(20, 128, 128))
    wild = mixings @ sample(20, 128) @ mixings.swapaxes(1, 2) + 0.1 * np.eye(128)
    yield (
        "pairwise distances, n = 20, d = 128, too ill-conditioned for the kernel", "pyRiemann", None,
        lambda: sd.pairwise_distances(wild, workers=1),
        lambda: pairwise_distance(wild),
    )  # fmt: skip
    for n, d, target in (200, 2, 50), (200, 3, 50), (500, 6, 20):
        yield depth_case(sd, "zonoid", n, d, target)
    yield depth_case(sd, "spatial", 200, 4, None)
    yield depth_case(sd, "spatial", 100, 19, None)

    curves = sample(100, 4, 40)
    yield (
        "mean of 100 curves, 40 frequencies, d = 4", "pyRiemann", 8,
        lambda: sd.mean(curves, workers=1),
        lambda: np.array([mean_riemann(curves[:, f]) for f in range(40)]),
    )  # fmt: skip

    x = sample(100, 2)
    draws = np.random.default_rng(0).integers(100, size=(500, 100))
    yield (
        "confidence region, n = 100, d = 2, 500 resamples", "pyRiemann", 30,
        lambda: sd.confidence_region(x, n_resamples=500, rng=0, workers=1),
        lambda: [mean_riemann(x[draw]) for draw in draws],
    )  # fmt: skip

    trials = np.random.default_rng(0).normal(size=(40, 19, 512))
    yield (
        "multitaper, 40 × 19 × 512, 1–40 Hz", "MNE", 4,
        lambda: sd.multitaper(trials, 256, fmin=1, fmax=40),
        lambda: [csd_array_multitaper(trial[None], 256, fmin=1, fmax=40, verbose="error") for trial in trials],
    )  # fmt: skip

    for n, d, n_frequencies, target in (200, 8, 40, 1.6), (300, 19, 20, 1.6), (100, 4, 40, None):
        large = sample(n, d, n_frequencies)
        yield (
            f"depth on two threads, {n} curves, {n_frequencies} frequencies, d = {d}", "one thread", target,
            lambda large=large: sd.depth(large, workers=2),
            lambda large=large: sd.depth(large, workers=1),
        )  # fmt: skip


def peak_share():
    """Set the distance kernel's arithmetic rate beside that of a large matrix product, which runs at the peak."""
    a = np.random.default_rng(0).normal(size=(2000, 2000))
    header("d", "ns a pair", "Gflop/s", "peak Gflop/s", "share")
    for n, d in (800, 4), (640, 8), (320, 19), (192, 32), (96, 64):
        x, y = np.split(sample(2 * n, d), 2)
        ours, product = best_times(
            lambda x=x, y=y: specdepth.pairwise_distances(x, y, workers=1), lambda: a @ a, rounds=3
        )
        # Substitution and T Tᴴ take 4d³/3 operations each, the reduction 16d³/3, and the rest about 2d² + 80d.
        rate, peak = (8 * d**3 + 2 * d**2 + 80 * d) * n**2 / ours / 1e9, 2 * len(a) ** 3 / product / 1e9
        row(d, f"{ours / n**2 * 1e9:,.0f}", f"{rate:.0f}", f"{peak:.0f}", f"{rate / peak:.0%}")


def main(only=""):
    missed = []
    header("work", "beside", "ours, ms", "theirs, ms", "ratio", "target")
    for name, peer, target, ours, theirs in cases(specdepth):
        if only not in name:
            continue
        if isinstance(result := ours(), np.ndarray):
            np.testing.assert_allclose(result, theirs(), atol=1e-6)
        mine, other = best_times(ours, theirs, rounds=1 if "n = 500" in name else 5)
        row(
            name,
            peer,
            f"{1e3 * mine:.1f}",
            f"{1e3 * other:.0f}",
            f"{other / mine:.1f}×",
            f"{target}×" if target else "",
        )
        if target and other / mine < target:
            missed.append(name)
    if not only:
        peak_share()
    return f"missed: {missed}" if missed else 0


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main(*sys.argv[1:]))
