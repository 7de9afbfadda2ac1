"""Random matrices, time series and studies whose true answers are known."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from specdepth._support import Array, Seed, check_count
from specdepth.curves import CHANNELS, FREQUENCY
from specdepth.geometry import apply_function, checked, from_coordinates, gram, tangent_dimension, wishart_log_moments

__all__ = [
    "SimulatedStudy",
    "autoregressive",
    "autoregressive_spectrum",
    "eeg_study",
    "eeg_trials",
    "generalized_normal",
    "lognormal",
    "wishart",
]

# Each electrode's place on the scalp: left to right, and back to front.
_ELECTRODES = {
    "Fp1": (-0.3, 0.9), "Fp2": (0.3, 0.9), "C3": (-0.5, 0.0), "C4": (0.5, 0.0),
    "Cz": (0.0, 0.1), "Pz": (0.0, -0.5), "O1": (-0.3, -0.9), "O2": (0.3, -0.9),
}  # fmt: skip
_FAULTS = ("muscle", "drift", "dropout", "polarity")
_SFREQ = 128.0


def wishart(n: int, center: ArrayLike | int, dof: int, *, real: bool = False, rng: Seed = None) -> Array:
    """Return ``n`` Wishart matrices or curves whose intrinsic mean is ``center``.

    The arithmetic mean is larger, by the factor that `specdepth.denoise` corrects for.

    Parameters
    ----------
    n
        How many to draw.
    center
        A matrix (d, d), a curve (F, d, d), or d for the identity.
    dof
        The degrees of freedom, at least d.
    real
        Draw real matrices in place of complex ones.
    rng
        A seed, or a NumPy generator.

    Returns
    -------
    An array (n, d, d), or (n, F, d, d) for a curve as ``center``, in the unit of that centre.

    References
    ----------
    Goodman (1963), Annals of Mathematical Statistics 34, 152–177.

    Examples
    --------
    >>> wishart(5, 3, dof=8, rng=0).shape
    (5, 3, 3)
    """
    factor = _factor_of(n, center, real)
    d = factor.shape[-1]
    check_count("dof", dof, d)
    draws = np.random.default_rng(rng).normal(size=(2, n, *factor.shape[:-1], dof))
    vectors = draws[0] if real else (draws[0] + 1j * draws[1]) / math.sqrt(2)
    bias, _ = wishart_log_moments(d, dof, not real)
    return gram(factor @ vectors) * (math.exp(-bias) / dof)


def lognormal(n: int, center: ArrayLike | int, sigma: float = 1.0, *, real: bool = False, rng: Seed = None) -> Array:
    """Return ``n`` matrices or curves whose tangent coordinates at ``center`` are normal with sd ``sigma``.

    Parameters
    ----------
    n
        How many to draw.
    center
        A matrix (d, d), a curve (F, d, d), or d for the identity.
    sigma
        The standard deviation of each coordinate.
    real
        Draw real matrices in place of complex ones.
    rng
        A seed, or a NumPy generator.

    Returns
    -------
    An array (n, d, d), or (n, F, d, d) for a curve as ``center``, in the unit of that centre.

    References
    ----------
    Chau, Ombao and von Sachs (2019), Journal of Computational and Graphical Statistics 28, 427–439.

    Examples
    --------
    >>> lognormal(5, 3, 0.5, rng=0).shape
    (5, 3, 3)
    """
    return generalized_normal(n, center, 2.0, sigma, real=real, rng=rng)


def generalized_normal(
    n: int, center: ArrayLike | int, p: float, scale: float = 1.0, *, real: bool = False, rng: Seed = None
) -> Array:
    """Like `lognormal`, with coordinates of density ∝ exp(−|z / scale|ᵖ / p). A smaller p has heavier tails.

    Parameters
    ----------
    n
        How many to draw.
    center
        A matrix (d, d), a curve (F, d, d), or d for the identity.
    p, scale
        The density's shape and size. p = 2 is the normal law.
    real
        Draw real matrices in place of complex ones.
    rng
        A seed, or a NumPy generator.

    Returns
    -------
    An array (n, d, d), or (n, F, d, d) for a curve as ``center``, in the unit of that centre.

    References
    ----------
    Chau, Ombao and von Sachs (2019), Journal of Computational and Graphical Statistics 28, 427–439, section 4.

    Examples
    --------
    >>> generalized_normal(5, 3, p=1, real=True, rng=0).dtype.name
    'float64'
    """
    if not (p > 0 and scale >= 0):
        raise ValueError(f"p must be positive and scale not negative, but they are {p} and {scale}.")
    factor, generator = _factor_of(n, center, real), np.random.default_rng(rng)
    d = factor.shape[-1]
    shape = (n, *factor.shape[:-2], tangent_dimension(d, not real))
    steps = scale * generator.choice([-1, 1], shape) * (p * generator.gamma(1 / p, size=shape)) ** (1 / p)
    return gram(factor @ apply_function(np.exp, from_coordinates(steps / 2, d, not real)))


def _factor_of(n: int, center: Any, real: bool) -> Array:
    check_count("n", n)
    matrix = np.eye(int(center)) if isinstance(center, int | np.integer) else checked(center, "center")
    if real and np.iscomplexobj(matrix):
        raise ValueError("center is complex. Pass its real part, or leave real=True out.")
    return np.linalg.cholesky(matrix)


def autoregressive(
    coefficients: ArrayLike,
    n_trials: int,
    n_times: int,
    *,
    covariance: ArrayLike | None = None,
    rng: Seed = None,
) -> Array:
    """Return trials (trial, channel, time) of xₜ = Σₖ Aₖ xₜ₋ₖ + noise.

    Parameters
    ----------
    coefficients
        The matrices Aₖ of a stationary process, (order, d, d).
    n_trials, n_times
        The number of trials, and of samples in each.
    covariance
        That of the noise; by default the identity.
    rng
        A seed, or a NumPy generator.

    Returns
    -------
    Samples (trial, channel, time), in the unit of the noise.

    References
    ----------
    Brillinger (2001), Time Series: Data Analysis and Theory, SIAM.

    Examples
    --------
    >>> autoregressive([0.5 * np.eye(2)], 3, 100, rng=0).shape
    (3, 2, 100)
    """
    lags, factor, radius = _process(coefficients, covariance)
    order, d = lags.shape[:2]
    burn_in = order + math.ceil(math.log(1e-6) / math.log(max(radius, 0.1)))
    x = np.random.default_rng(rng).normal(size=(burn_in + n_times, n_trials, d)) @ factor.T
    stacked = np.concatenate(lags[::-1].swapaxes(1, 2))
    for t in range(order, len(x)):
        x[t] += x[t - order : t].swapaxes(0, 1).reshape(n_trials, -1) @ stacked
    return np.ascontiguousarray(x[burn_in:].transpose(1, 2, 0))


def autoregressive_spectrum(
    coefficients: ArrayLike, frequency: ArrayLike, sfreq: float, *, covariance: ArrayLike | None = None
) -> xr.DataArray:
    """Return the true spectrum of `autoregressive`, in the conventions of `specdepth.multitaper`.

    Parameters
    ----------
    coefficients
        The matrices Aₖ of a stationary process, (order, d, d).
    frequency, sfreq
        The frequencies and the sampling rate, in Hz.
    covariance
        That of the noise; by default the identity.

    Returns
    -------
    A curve (frequency, channel, channel), in the noise's unit squared per Hz.

    References
    ----------
    Brillinger (2001), Time Series: Data Analysis and Theory, SIAM.

    Examples
    --------
    >>> autoregressive_spectrum([[[0.5]]], [0], 2).item().real
    4.0
    """
    lags, factor, _ = _process(coefficients, covariance)
    grid = np.atleast_1d(np.asarray(frequency, float))
    phases = np.exp(-2j * np.pi / sfreq * np.outer(grid, np.arange(1, len(lags) + 1)))
    response = np.linalg.inv(np.eye(len(factor)) - np.tensordot(phases, lags, 1)) @ factor
    coords = {FREQUENCY: grid, **dict.fromkeys(CHANNELS, np.arange(len(factor)).astype(str))}
    return xr.DataArray(2 / sfreq * gram(response), coords, list(coords), "spectra", {"sfreq": sfreq})


def _process(coefficients: ArrayLike, covariance: ArrayLike | None) -> tuple[Array, Array, float]:
    lags = np.asarray(coefficients, float)
    if lags.ndim != 3 or lags.shape[1] != lags.shape[2]:
        raise ValueError(f"coefficients must have shape (order, d, d), not {lags.shape}.")
    order, d = lags.shape[:2]
    companion = np.eye(order * d, k=-d)
    companion[:d] = np.hstack(list(lags))
    radius = float(np.abs(np.linalg.eigvals(companion)).max())
    if radius >= 1 - 1e-5:
        raise ValueError(
            f"the process is not stationary: a root has modulus {radius:.3g}. Scale the coefficients down."
        )
    return (
        lags,
        np.eye(d) if covariance is None else np.linalg.cholesky(checked(covariance, "covariance")),
        radius,
    )


@dataclass(frozen=True)
class SimulatedStudy:
    """Simulated recordings, and what was planted in them."""

    recordings: dict[str, xr.DataArray]
    """From subject to (channel, time), in microvolts. Pass this to `specdepth.multitaper`."""
    groups: list[str]
    outliers: dict[str, str]
    """From subject to the fault planted in it."""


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
    rng
        A seed, or a NumPy generator.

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


def eeg_trials(n_trials: int = 120, *, n_outliers: int = 6, seconds: float = 2.0, rng: Seed = None) -> xr.DataArray:
    """Return one subject's trials (trial, channel, time). ``fault`` and ``fault_channel`` tell what was planted.

    Parameters
    ----------
    n_trials, seconds
        The number of trials, and the length of each.
    n_outliers
        How many get a fault.
    rng
        A seed, or a NumPy generator.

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
    grid, places = np.fft.rfftfreq(n_times, 1 / _SFREQ), np.array(list(_ELECTRODES.values()))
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
    faults, channels = [""] * len(series), [""] * len(series)
    for k, i in enumerate(generator.choice(len(series), count, replace=False)):
        c = generator.integers(len(_ELECTRODES))
        faults[i], channels[i], trace = _FAULTS[k % len(_FAULTS)], list(_ELECTRODES)[c], series[i][c]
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
