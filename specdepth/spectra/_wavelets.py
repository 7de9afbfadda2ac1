"""Smooth a vector-valued series by shrinking blocks of its stationary wavelet coefficients.

Only inner products of whole vectors decide anything, so a rotation of the coordinates commutes with the smoothing.
"""

import math

import numpy as np

from specdepth._support import Array

_QUIET_SHARE = 0.3
"""The noise is read from this quantile of a level's energies: the signal may fill the rest."""
_LEVELLED_OFF = 1.6
_FASTEST_GROWTH = 8.0
_MARGIN = 6.0
"""A block is kept if its energy exceeds the noise's by this many times 1 / √p."""
_PARENT_SHARE = 0.3
"""The signal variance expected at a level, as a multiple of each of three nearby coarser coefficients' own."""


def smooth(series: Array, wavelet: str, noise_variance: float) -> Array:
    """Smooth (F, p) along its first axis. ``noise_variance`` bounds that of one coordinate, and may be infinite."""
    import pywt
    from scipy.ndimage import uniform_filter1d

    n, p = series.shape
    if n < 4:
        return series
    n_levels = int(math.log2(n)) - 1
    length = math.ceil(3 * n / 2**n_levels) * 2**n_levels
    extended = np.pad(series, ((n, length - 2 * n), (0, 0)), "symmetric")
    middle = slice(n, 2 * n)
    trend, *details = pywt.swt(extended, wavelet, n_levels, axis=0, trim_approx=True, norm=True)
    details.reverse()
    energies = [np.mean(detail**2, axis=1) for detail in details]
    noises = _noise_by_level([energy[middle] for energy in energies], p, noise_variance)
    kept = [trend]
    for level in reversed(range(n_levels)):
        block = uniform_filter1d(energies[level], 2 ** (level + 1) + 1, mode="wrap")
        threshold = noises[level] * (1 + _MARGIN / math.sqrt(p))
        shrunk = details[level] * (1 - (threshold / np.maximum(block, threshold + 1e-300))[:, None] ** 2)
        kept.append(shrunk + _along_parent(details[level] - shrunk, kept[-1], 2 ** (level + 1), noises[level]))
    return pywt.iswt(kept, wavelet, axis=0, norm=True)[middle]


def _along_parent(discarded: Array, parent: Array, reach: int, noise: float) -> Array:
    """Win back what lies in the directions that the coarser level kept nearby, by a Wiener filter.

    The tip of a peak is too faint to lift a whole block over the threshold, but it points the way its base does.
    """
    basis = math.sqrt(_PARENT_SHARE) * np.stack([np.roll(parent, shift, 0) for shift in (-reach, 0, reach)], 1)
    overlaps = basis @ basis.swapaxes(1, 2)
    # The floor keeps the system solvable for a series without noise.
    overlaps += (noise + 1e-9 * overlaps.max() + 1e-100) * np.eye(3)
    return (basis.swapaxes(1, 2) @ np.linalg.solve(overlaps, basis @ discarded[..., None]))[..., 0]


def _noise_by_level(energies: list[Array], p: int, total: float) -> list[float]:
    """Return each level's noise variance, from the finest level to the coarsest.

    Measured against white noise, multitaper noise grows with the scale up to its bandwidth and is level from
    there on. Whatever grows after that, or beyond the ``total`` that the estimate can have, is signal.
    """
    from scipy.stats import chi2

    noises: list[float] = []
    has_levelled_off = False
    for energy in energies:
        noise = float(np.quantile(energy, _QUIET_SHARE) * p / chi2.ppf(_QUIET_SHARE, p))
        if noises:
            if_white = noises[-1] / 2
            most = if_white if has_levelled_off else min(_FASTEST_GROWTH * if_white, (total - sum(noises)) / 2)
            has_levelled_off |= noise < _LEVELLED_OFF * if_white
            noise = max(if_white, min(noise, most))
        noises.append(noise)
    return noises
