"""The multitaper estimate without drift and line noise, at the lowest sampling rate that serves its band.

Downsampling makes a fast amplifier cost little more than a slow one.
"""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from specdepth._support import Array
from specdepth.spectra._line_noise import drift_and_lines, unwanted_lines
from specdepth.spectra._tapers import Multitaper, summed_products

_SAMPLES_A_CYCLE = 3
"""At the highest frequency that the tapers see. Two would hold the spectrum, but miss the peaks of a deflection."""
_LARGEST_SHARE = 2 / 3
"""Keeping more of the samples would save less than resampling costs."""
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class FilteredMultitaper:
    length: int
    """Of a segment at its own rate."""
    downsampled: Multitaper
    _unwanted: tuple[Array, Array]
    """The matrices from a cosine series to its amounts of drift and line noise, and from those to the kept series."""

    @classmethod
    def of(cls, plain: Multitaper, line_noise: Iterable[float], *, keep_rate: bool = False) -> Self:
        from scipy.fft import next_fast_len

        n, reach = plain.length, plain.frequency.max() + plain.bandwidth / 2
        kept, estimator = next_fast_len(math.ceil(_SAMPLES_A_CYCLE * reach * n / plain.sfreq), True), plain
        if kept <= _LARGEST_SHARE * n and not keep_rate:
            # The cosine transform puts each new sample in the middle of the old ones that it stands for.
            places = (np.arange(kept) + 0.5) * n / kept - 0.5
            tapers = np.array([np.interp(places, np.arange(n), taper) for taper in plain.tapers]) * n / kept
            estimator = replace(plain, tapers=tapers, sfreq=plain.sfreq * kept / n)
        return cls(n, estimator, _projection(n, plain.sfreq, unwanted_lines(plain, line_noise), estimator.length))

    @property
    def frequency(self) -> Array:
        return self.downsampled.frequency

    @property
    def tapers(self) -> Array:
        return self.downsampled.tapers

    def at(self, frequency: Array) -> Self:
        """Return the estimate at other frequencies within its band, from the same samples."""
        return replace(self, downsampled=replace(self.downsampled, frequency=frequency))

    def cosines(self, segments: Array) -> Array:
        """Return the cosine series of the filtered segments (..., time), as far as the lower rate keeps it."""
        from scipy.fft import dct

        # Less its first sample, a constant channel is exactly zero.
        series = dct(np.subtract(segments, segments[..., :1], order="C"), norm="forward", overwrite_x=True)
        found = series.reshape(-1, self.length) @ self._unwanted[0] @ self._unwanted[1]
        return np.subtract(series[..., : self.downsampled.length], found.reshape(*series.shape[:-1], -1))

    def filtered(self, segments: Array) -> Array:
        return from_cosines(self.cosines(segments))

    def summed_spectra(self, segments: Array, out: Array | None = None) -> Array:
        return summed_products(self.downsampled.transformed(self.filtered(segments)), out)


@functools.lru_cache(maxsize=2)
def _projection(length: int, sfreq: float, lines: tuple[float, ...], kept: int) -> tuple[Array, Array]:
    from scipy.fft import dct

    series = dct(drift_and_lines(length, sfreq, lines), axis=0, norm="forward")
    # Lines beyond the kept rate all leak into it in much the same few ways, so a third of the columns serve.
    left, sizes, right = np.linalg.svd(series[:kept].T, full_matrices=False)
    used = sizes > _NEGLIGIBLE * sizes[0]
    amounts = series * np.where(np.arange(length), 2 * length, length)[:, None]
    return amounts @ (left * sizes)[:, used], right[used]


def from_cosines(cosines: Array) -> Array:
    from scipy.fft import idct

    return idct(cosines, norm="forward")
