"""The stream of one recording's segments, after channels, reference and filter. It feeds the screen and the estimate.

Filtered segments go on at the lowest rate that serves the band, so a fast amplifier costs little more than a slow one.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from specdepth._support import Array, blocks
from specdepth.geometry import low_rank_factor
from specdepth.recordings import NUMBERS_AT_ONCE, Recording
from specdepth.spectra._bands import Bands
from specdepth.spectra._exact import check_finite
from specdepth.spectra._line_noise import drift_and_lines, find_lines_and_notches, unwanted_lines
from specdepth.spectra._tapers import Multitaper, demeaned, summed_products

_SAMPLES_A_CYCLE = 3
"""At the highest frequency that the tapers see. Two would hold the spectrum, but miss the peaks of a deflection."""
_LARGEST_SHARE = 2 / 3
"""Keeping more of the samples would save less than resampling costs."""
_NEGLIGIBLE = 1e-12
_LEAST_LEAK = 1e-9
"""Leaving out what leaks into a band more weakly nearly halves the work."""
_LONGEST_FACTORED = 768
"""For longer segments, a product with a matrix costs more than the tapers' Fourier transforms."""


@dataclass(frozen=True)
class Segments:
    source: Recording
    recorded: Recording
    referenced: Recording
    """Both have each segment of the source as a trial."""
    tapers: Multitaper
    """At the source's rate. Their band decides the filter."""
    line_noise: Sequence[float] | None
    """None if the segments are not filtered, but only demeaned."""

    @classmethod
    def of(cls, source: Recording, tapers: Multitaper, is_averaged: bool = False) -> Self:
        recorded = source.in_segments(tapers.length)
        return cls(source, recorded, recorded.averaged() if is_averaged else recorded, tapers, None)

    def filtered(self, line_noise: Sequence[float] | None = None) -> Self:
        """Return them without drift and without these lines, by default those that are found."""
        lines = find_lines_and_notches(self.referenced, self.tapers)[0] if line_noise is None else line_noise
        return replace(self, line_noise=lines)

    @functools.cached_property
    def bands(self) -> Bands:
        """Those in which segments are screened."""
        return _bands_of(self.tapers)

    @functools.cached_property
    def downsampled(self) -> Multitaper:
        from scipy.fft import next_fast_len

        full = self.tapers
        n = full.length
        reach = full.frequency.max() + full.bandwidth / 2
        kept = next_fast_len(math.ceil(_SAMPLES_A_CYCLE * reach * n / full.sfreq), True)
        if self.line_noise is None or kept > _LARGEST_SHARE * n:
            return full
        # The cosine transform puts each new sample in the middle of the old ones that it stands for.
        places = (np.arange(kept) + 0.5) * n / kept - 0.5
        tapers = np.array([np.interp(places, np.arange(n), taper) for taper in full.tapers]) * n / kept
        return replace(full, tapers=tapers, sfreq=full.sfreq * kept / n)

    def read(self, positions: Array) -> tuple[Array, Array]:
        """Return samples (segment, channel, time), and which channels are not finite and so read as flat."""
        samples = self.referenced.read_at(positions)
        is_incomplete = ~np.isfinite(samples).all(-1)
        samples[is_incomplete] = 0
        return samples, np.asarray(is_incomplete)

    def cosines(self, samples: Array, *, keep_rate: bool = False) -> Array:
        """Return the cosine series of the filtered samples, as far as the lower rate keeps it."""
        from scipy.fft import dct

        length = self.tapers.length
        kept = length if keep_rate else self.downsampled.length
        amounts, shapes = _projection(length, self.tapers.sfreq, self._unwanted_lines, kept)
        # Less its first sample, a constant channel is exactly zero.
        series = dct(np.subtract(samples, samples[..., :1], order="C"), norm="forward", overwrite_x=True)
        unwanted = series.reshape(-1, length) @ amounts @ shapes
        return np.subtract(series[..., :kept], unwanted.reshape(*series.shape[:-1], -1))

    def band_matrices(self, cosines: Array) -> Array:
        """Return the real parts (n, bands, d, d) from a cosine series (n, channel, term)."""
        if self.downsampled.length > _LONGEST_FACTORED:
            return _band_matrices(self.downsampled, cosines)
        n, d, length = cosines.shape
        factors, bands = _band_factors(self.downsampled)
        rows = (cosines.reshape(-1, length) @ factors).reshape(n, d, -1)
        columns = rows.swapaxes(1, 2).copy()  # NumPy's own route for x xᵀ is slower, as it then mirrors a triangle.
        matrices = np.empty((n, len(bands), d, d))
        for b, band in enumerate(bands):
            np.matmul(rows[..., band], columns[:, band], out=matrices[:, b])
        return matrices

    @functools.cached_property
    def _unwanted_lines(self) -> tuple[float, ...]:
        return unwanted_lines(self.tapers, self.line_noise or ())

    def mean_spectra(self, groups: Array, frequency: Array) -> Array:
        """Return a curve (F, d, d) for each row of positions: the mean over those segments."""
        estimator = replace(self.downsampled, frequency=frequency)
        n, count = groups.shape
        d = len(self.source.picks)
        sums = np.zeros((n, len(frequency), d, d), complex)
        is_incomplete = np.zeros((n, d), bool)
        # With many channels, adding up the matrices of smaller blocks would cost more than making them.
        at_once = max(NUMBERS_AT_ONCE, sums[0].size) / (d * self.tapers.length)
        for rows, some in itertools.product(self.tapers.blocks(n, count * d), blocks(count, at_once)):
            positions = groups[rows, some]
            samples, is_missing = self.read(positions.ravel())
            if self.line_noise is None and is_missing.any():
                self._refuse(positions.ravel()[is_missing.any(1).argmax()])
            centered = demeaned(samples) if self.line_noise is None else from_cosines(self.cosines(samples))
            sums[rows] += summed_products(estimator.transformed(centered.reshape(*positions.shape, d, -1)))
            is_incomplete[rows] |= is_missing.reshape(*positions.shape, d).any(1)
        for row, channel in np.argwhere(is_incomplete):
            sums[row, :, channel] = sums[row, :, :, channel] = 0
        sums /= count
        return sums

    def _refuse(self, position: int) -> None:
        starts = self.source.segment_starts(self.tapers.length)
        trial, place = divmod(position, len(starts))
        check_finite(self.source, trial, starts[place:], self.recorded.read_at(np.array([position]))[None])


def _bands_of(tapers: Multitaper) -> Bands:
    return Bands.on_grid(tapers.frequency, np.ones(len(tapers.frequency)))


def _band_matrices(tapers: Multitaper, cosines: Array) -> Array:
    return _bands_of(tapers).real_matrices(tapers.transformed(from_cosines(cosines)))


@functools.lru_cache(maxsize=4)
def _band_factors(tapers: Multitaper) -> tuple[Array, list[slice]]:
    """Return the bands' factors side by side, and each one's columns.

    A band's power is a quadratic form in the series, whose rank is under a third of the number of tapered waves.
    """
    forms = _band_matrices(tapers, np.eye(tapers.length)[None])[0]
    factors = [low_rank_factor(form, _LEAST_LEAK * form.max()).T for form in forms]
    edges = np.cumsum([0, *(each.shape[1] for each in factors)])
    return np.hstack(factors), list(itertools.starmap(slice, itertools.pairwise(edges)))


@functools.lru_cache(maxsize=2)
def _projection(length: int, sfreq: float, lines: tuple[float, ...], kept: int) -> tuple[Array, Array]:
    """Return the matrices from a cosine series to its amounts of drift and line noise, and from those to the series."""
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
