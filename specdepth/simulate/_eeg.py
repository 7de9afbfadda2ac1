"""Simulated EEG, with planted faults and a planted difference between groups."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from specdepth._support import Array, Seed, check_count, documented

# Each electrode's place on the scalp: left to right, and back to front.
_ELECTRODES = {
    "Fp1": (-0.3, 0.9), "Fp2": (0.3, 0.9), "C3": (-0.5, 0.0), "C4": (0.5, 0.0),
    "Cz": (0.0, 0.1), "Pz": (0.0, -0.5), "O1": (-0.3, -0.9), "O2": (0.3, -0.9),
}  # fmt: skip
_FAULTS = ("muscle", "drift", "dropout", "polarity")
_SFREQ = 128.0


@dataclass(frozen=True)
class SimulatedStudy:
    """Simulated recordings, and what was planted in them."""

    recordings: dict[str, xr.DataArray]
    """From subject to (channel, time), in microvolts. Pass this to `specdepth.multitaper`."""
    groups: list[str]
    outliers: dict[str, str]
    """From subject to the fault planted in it."""


@documented()
def eeg_study(
    n_subjects: int = 32, *, n_outliers: int = 2, effect: float = 0.6, seconds: float = 30.0, rng: Seed = None
) -> SimulatedStudy:
    """Return eight-channel recordings of controls and patients, with a fault planted in a few.

    Parameters
    ----------
    n_subjects, seconds
        The number of recordings, and the length of each.
    n_outliers
        How many get a fault.
    effect
        The patients' alpha rhythms have exp(−effect) times the controls' amplitude.

    Returns
    -------
    A `SimulatedStudy`, whose recordings are DataArrays (channel, time) at 128 Hz, on a scale like microvolts.

    Examples
    --------
    >>> study = eeg_study(6, n_outliers=1, rng=0)
    >>> study.groups[:2], len(study.outliers)
    (['control', 'patient'], 1)
    """
    generator = np.random.default_rng(rng)
    names = [f"sub-{i + 1:02d}" for i in range(n_subjects)]
    groups = [("control", "patient")[i % 2] for i in range(n_subjects)]
    series = [_eeg(1, seconds, math.exp(-effect * (group == "patient")), generator)[0] for group in groups]
    faults, _ = _plant_faults(series, n_outliers, generator)
    recordings = {name: _labelled(x, ()) for name, x in zip(names, series, strict=True)}
    return SimulatedStudy(recordings, groups, {name: fault for name, fault in zip(names, faults, strict=True) if fault})


@documented()
def eeg_trials(n_trials: int = 120, *, n_outliers: int = 6, seconds: float = 2.0, rng: Seed = None) -> xr.DataArray:
    """Return one subject's trials (trial, channel, time). ``fault`` and ``fault_channel`` tell what was planted.

    Parameters
    ----------
    n_trials, seconds
        The number of trials, and the length of each.
    n_outliers
        How many get a fault.

    Returns
    -------
    A DataArray (trial, channel, time) of eight channels at 128 Hz, on a scale like microvolts.

    Examples
    --------
    >>> eeg_trials(10, n_outliers=1, rng=0).shape
    (10, 8, 256)
    """
    generator = np.random.default_rng(rng)
    series = _eeg(n_trials, seconds, 1.0, generator)
    faults, channels = _plant_faults(series, n_outliers, generator)
    return _labelled(series, ("trial",)).assign_coords(
        trial=np.arange(n_trials), fault=("trial", faults), fault_channel=("trial", channels)
    )


def _colored_noise(gain: Array, shape: tuple[int, ...], generator: np.random.Generator) -> Array:
    noise = np.fft.irfft(np.fft.rfft(generator.normal(size=shape)) * gain, shape[-1])
    return noise / math.sqrt(np.mean(gain**2))


def _eeg(n_trials: int, seconds: float, alpha: float, generator: np.random.Generator) -> Array:
    """Return trials of one subject: a 1/f background under each electrode, and alpha at the back."""
    check_count("the number of samples", n_times := round(seconds * _SFREQ), 16)
    grid = np.fft.rfftfreq(n_times, 1 / _SFREQ)
    places = np.array(list(_ELECTRODES.values()))
    d = len(places)
    conduction = np.exp(-np.linalg.norm(places[:, None] - places, axis=-1) / 0.7)
    mixing = conduction * generator.lognormal(0, 0.08, (d, d))
    background = _colored_noise((1 + grid) ** -0.7, (n_trials, d, n_times), generator)
    peak = np.exp(-0.5 * ((grid - generator.normal(10, 0.4)) / 1.0) ** 2)
    rhythm = _colored_noise(peak, (n_trials, 3, n_times), generator) * alpha * generator.lognormal(0, 0.15)
    return 8 * (mixing @ background + mixing[:, -3:] @ rhythm) + 0.5 * generator.normal(size=background.shape)


def _plant_faults(
    series: Sequence[Array] | Array, count: int, generator: np.random.Generator
) -> tuple[list[str], list[str]]:
    check_count("n_outliers", count, 0)
    if count > len(series):
        raise ValueError(f"n_outliers is {count}, but there are only {len(series)} observations.")
    faults = [""] * len(series)
    channels = [""] * len(series)
    for k, i in enumerate(generator.choice(len(series), count, replace=False)):
        c = generator.integers(len(_ELECTRODES))
        faults[i] = _FAULTS[k % len(_FAULTS)]
        channels[i] = list(_ELECTRODES)[c]
        trace = series[i][c]
        grid = np.fft.rfftfreq(len(trace), 1 / _SFREQ)
        if faults[i] == "muscle":
            trace += 25 * _colored_noise(1.0 * (grid > 18), trace.shape, generator)
        elif faults[i] == "drift":
            trace += 90 * _colored_noise(1 / (1 + grid), trace.shape, generator)
        else:
            trace *= 0.05 if faults[i] == "dropout" else -1
    return faults, channels


def _labelled(x: Array, dims: tuple[str, ...]) -> xr.DataArray:
    coords = {"channel": list(_ELECTRODES), "time": np.arange(x.shape[-1]) / _SFREQ}
    return xr.DataArray(x, coords, (*dims, "channel", "time"), "eeg", {"sfreq": _SFREQ, "units": "µV"})
