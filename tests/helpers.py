"""Data and independent answers for the tests."""

import os
import subprocess
import sys
import textwrap

import mne
import numpy as np
import xarray as xr
from hypothesis import strategies as st
from scipy import linalg

from specdepth import simulate

seeds = st.integers(0, 2**32 - 1)
METHODS = ("geodesic", "zonoid", "spatial")


def matrices(n, d, seed=0, sigma=0.5, real=False):
    return simulate.lognormal(n, d, sigma, real=real, rng=seed)


def curves(n, n_frequencies, d, seed=0, sigma=0.5, real=False):
    return simulate.lognormal(n, np.tile(np.eye(d), (n_frequencies, 1, 1)), sigma, real=real, rng=seed)


def labelled(x, frequency=None, dim="subject"):
    names = [f"c{c}" for c in range(x.shape[-1])]
    coords = {dim: [f"s{i}" for i in range(len(x))]}
    if x.ndim == 4:
        coords["frequency"] = np.arange(1.0, x.shape[1] + 1) if frequency is None else frequency
    return xr.DataArray(x, {**coords, "channel_i": names, "channel_j": names})


def invertible(shape, d, seed):
    """Return complex matrices that are far from unitary and not ill-conditioned."""
    rng = np.random.default_rng(seed)
    left, right = np.linalg.qr(rng.normal(size=(2, *shape, d, d)) + 1j * rng.normal(size=(2, *shape, d, d)))[0]
    return left * np.exp(rng.uniform(-1.5, 1.5, (*shape, 1, d))) @ right


def transformed(g, x):
    return g @ x @ g.conj().swapaxes(-1, -2)


def scipy_distance(a, b):
    return np.linalg.norm(np.log(linalg.eigvalsh(a, b)))


def mixed_noise(n=24, d=6, n_times=256, seed=0):
    """Return trials of correlated channels whose gains vary from trial to trial."""
    rng = np.random.default_rng(seed)
    mixing = np.eye(d) + 0.3 * rng.normal(size=(d, d))
    return mixing @ (rng.lognormal(0, 0.25, (n, d, 1)) * rng.normal(size=(n, d, n_times)))


def auroc(scores, is_positive):
    return np.mean(np.asarray(scores)[is_positive][:, None] > np.asarray(scores)[~is_positive])


def run_python(code, cwd=None, **environment):
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)],
        capture_output=True,
        text=True,
        timeout=240,
        cwd=cwd,
        env=os.environ | {name: str(value) for name, value in environment.items()},
    )
    assert done.returncode == 0, done.stderr
    return done


NAMES = ["Fz", "Cz", "Pz"]


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def as_raw(data, names=NAMES, sfreq=128, **options):
    return mne.io.RawArray(data, mne.create_info(names, sfreq, "eeg"), **options)


CAP = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "O1", "O2"]


def scalp_study(n, seconds=20, seed=0):
    """Return recordings in which each channel shares its signal with its neighbours, as on a head."""
    rng, places = np.random.default_rng(seed), np.arange(len(CAP))
    spread = np.exp(-np.abs(places[:, None] - places) / 1.5)
    return {
        f"s{i}": xr.DataArray(
            (spread * rng.lognormal(0, 0.1, spread.shape)) @ rng.normal(size=(len(CAP), 100 * seconds)),
            {"channel": CAP},
            ("channel", "time"),
            attrs={"sfreq": 100},
        )
        for i in range(n)
    }
