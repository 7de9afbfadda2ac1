"""Peak-to-peak amplitude in short windows, against what is quiet for the recording.

A blink lasts a fraction of a trial, so most windows are clean even where most trials are not. Artifacts only add
amplitude, so a low quantile of the windows is clean too.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from specdepth._support import Array, quantile_of_positive
from specdepth.spectra import Bands

QUIET_QUANTILE = 0.3
_CYCLES_A_WINDOW = 3.5
"""A window's length times the slow range's width: half a second for 1 to 8 Hz."""
_DEAD_SHARE = 1 / 30


def filter_ranges(bands: Bands) -> Array:
    """Return the two ranges (2, 2) in Hz: the lowest two bands, where blinks lie, and all bands."""
    return np.array([[bands.edges[0, 0], high] for high in (bands.edges[:2, 1].max(), bands.edges[-1, 1])])


def peak_to_peak(cosines: Array, sfreq: float, bands: Bands) -> Array:
    """Return the amplitudes (n, range, channel, window) in windows that half overlap, from a cosine series."""
    from scipy.fft import idct

    length = cosines.shape[-1]
    ranges = filter_ranges(bands)
    # A cosine transform filters a trial as if it were mirrored at its ends, so the ends do not ring.
    grid = np.arange(length) * sfreq / (2 * length)
    above, below = (grid / ranges.T[..., None]) ** 8
    filtered = idct(cosines[:, None] * (above / (1 + above) / (1 + below))[:, None], norm="forward", overwrite_x=True)
    n_halves = max(2, int(2 * length / sfreq * np.ptp(ranges[0]) / _CYCLES_A_WINDOW + 0.5))
    starts = np.arange(n_halves) * length // n_halves
    highs, lows = (extreme.reduceat(filtered, starts, axis=-1) for extreme in (np.maximum, np.minimum))
    return np.maximum(highs[..., 1:], highs[..., :-1]) - np.minimum(lows[..., 1:], lows[..., :-1])


@dataclass(frozen=True)
class QuietLevel:
    """The quiet level of amplitudes (n, range, channel, window)."""

    channels: Array
    """(range, channel, 1)."""
    loudest: Array
    """(range, 1, 1): that of the loudest channel, over its own level. It grows with the number of channels."""

    @classmethod
    def fit(cls, amplitudes: Array) -> Self:
        channels = _quiet_level(amplitudes)
        return cls(channels, _quiet_level((amplitudes / channels).max(2, keepdims=True)))

    def ratios(self, amplitudes: Array) -> Array:
        return amplitudes / (self.channels * self.loudest)


def _quiet_level(amplitudes: Array) -> Array:
    if not amplitudes.size:  # Curves have none.
        return np.ones((*amplitudes.shape[1:3], 1))
    values = np.moveaxis(amplitudes, 3, 1).reshape(-1, *amplitudes.shape[1:3])
    # A stretch in which an electrode is dead is not what quiet looks like.
    is_alive = values > _DEAD_SHARE * quantile_of_positive(values, 0.5)
    return quantile_of_positive(values * is_alive, QUIET_QUANTILE)[..., None]
