"""What each measure computes."""

import math

import numpy as np

from specdepth._support import Array
from specdepth.measures._spectra import Coherency, Spectra, averaging

DECIBELS = 10 / math.log(10)
_MOST_COHERENCE = 1 - 1e-6
_SAME_PEAK_HERTZ = 1.5
_LAGGED_BY_CHANCE = 0.01


def decibels(spectra: Spectra, weights: Array) -> Array:
    """A logarithm comes out too low by half of 1 / dof."""
    return DECIBELS * (np.log(averaging(weights) @ spectra.power) + spectra.excess_noise(weights) / 2)


def share_of_power(spectra: Spectra, weights: Array) -> Array:
    weights = np.minimum(weights, spectra.whole)
    inside = weights @ spectra.power
    return inside / (inside + (spectra.whole - weights) @ spectra.power)


def exponent(spectra: Spectra, weights: Array) -> Array:
    return spectra.fit.line[:, None, :, 1]


def peak_height(spectra: Spectra, weights: Array) -> Array:
    """It counts also where it is too low to be a peak, since a rhythm that vanishes is a change."""
    return spectra.fit.peak_height[:, None]


def peak_frequency(spectra: Spectra, weights: Array) -> Array:
    return np.where(spectra.fit.has_peak, spectra.fit.peak_frequency, np.nan)[:, None]


def shared_peak_frequency(spectra: Spectra, channels: Array) -> Array:
    """Average the peaks that agree with the weighted median one. The higher a peak is, the surer its place."""
    fit = spectra.fit
    places = np.nan_to_num(fit.peak_frequency[:, channels])
    weights = np.where(fit.has_peak, fit.peak_height**2, 0)[:, channels]
    distances = np.abs(places[:, None] - places[..., None])
    median = np.einsum("nij,nj->ni", distances, weights).argmin(1)
    weights *= distances[np.arange(len(places)), median] <= _SAME_PEAK_HERTZ
    # A peak at a few channels only may be another rhythm, or chance.
    n_live = np.isfinite(fit.r_squared[:, channels]).sum(1)
    is_shared = np.count_nonzero(weights, axis=1) >= np.maximum(n_live / 3, 1)
    return (weights * places).sum(1) / np.where(is_shared, weights.sum(1), np.nan)


def share_of_tilt(spectra: Spectra, channels: Array, change: Array) -> float:
    """A bump tilts a fitted line too."""
    return float(np.corrcoef(change[spectra.fitted], np.log(spectra.frequency[spectra.fitted]))[0, 1] ** 2)


def share_with_peak(spectra: Spectra, channels: Array, change: Array) -> float:
    """Where few have a peak, more power at its frequencies is the better account."""
    return float(spectra.fit.has_peak[:, channels].mean())


def magnitude(coherency: Coherency) -> Array:
    """Noise adds to the square. Half of it matters to Fisher's z of a clear coherence, and most to that of none."""
    real, imaginary, excess = coherency
    square = real**2 + imaginary**2
    if excess.any():
        share = 0.5 + 0.35 * np.exp(-square / np.abs(excess).clip(1e-9) / 4)
        square = (square - excess * share * (1 - square**2)).clip(0)
    return np.sqrt(square).clip(max=_MOST_COHERENCE)


def lagged(coherency: Coherency) -> Array:
    """That of Pascual-Marqui (2007). Noise adds about half of 1 / dof."""
    real, imaginary, excess = coherency
    share = (imaginary**2 / (1 - real**2).clip(1 - _MOST_COHERENCE)).clip(max=1)
    return share - (1 - share) * excess / (2 - 2 * excess.clip(max=0.5))


def logit(share: Array) -> Array:
    """In decibels. A window that is the whole curve has a share of one in everybody."""
    return 10 * np.log10(share / (1 - share).clip(1e-15))


def fisher_z(coherence: Array) -> Array:
    return np.log((1 + coherence) / (1 - coherence)) / 2


def cube_root(share: Array) -> Array:
    """It is straight at the level of chance, where a plain root would blow up the noise."""
    return np.cbrt(share + _LAGGED_BY_CHANCE)
