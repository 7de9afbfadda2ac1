"""Vector autoregressive processes, and their true spectra."""

import math

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from specdepth._support import Array, Seed, documented
from specdepth.curves import CHANNELS, FREQUENCY
from specdepth.geometry import checked, gram


@documented("Brillinger 2001")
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
    n_trials, n_times
        The number of trials, and of samples in each.

    Returns
    -------
    Samples (trial, channel, time), in the unit of the noise.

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


@documented("Brillinger 2001")
def autoregressive_spectrum(
    coefficients: ArrayLike, frequency: ArrayLike, sfreq: float, *, covariance: ArrayLike | None = None
) -> xr.DataArray:
    """Return the true spectrum of `autoregressive`, in the conventions of `specdepth.multitaper`.

    Parameters
    ----------
    frequency, sfreq
        The frequencies and the sampling rate, in Hz.

    Returns
    -------
    A curve (frequency, channel, channel), in the noise's unit squared per Hz.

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
