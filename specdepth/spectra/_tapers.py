"""The multitaper estimate for segments of one length."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from specdepth._support import Array, blocks
from specdepth.recordings import NUMBERS_AT_ONCE

HALF_BANDWIDTH = 4.0
FINE_HALF_BANDWIDTH = 1.5
"""Times a segment's length. They give seven tapers, and two."""
_LEAST_CONCENTRATION = 0.9
_LEAST_HALF_BANDWIDTH = 0.7
"""The first taper passes the least concentration from about NW = 0.68."""
_MOST_TAPER_NUMBERS = 2**27
_NUMBERS_IN_CACHE = 2**17


@dataclass(frozen=True, eq=False)
class Multitaper:
    tapers: Array
    """(K, N), scaled so that a plain sum over them is the one-sided spectral density."""
    sfreq: float
    bandwidth: float
    frequency: Array

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Multitaper) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @functools.cached_property
    def _key(self) -> tuple[object, ...]:
        """Recordings of one rate share what is worked out from their tapers."""
        return self.length, self.sfreq, self.tapers.tobytes(), self.frequency.tobytes()

    @property
    def length(self) -> int:
        return self.tapers.shape[1]

    def blocks(self, n: int, n_channels: int) -> list[slice]:
        """Cut ``n`` segments of so many channels into blocks that are transformed at once."""
        return blocks(n, NUMBERS_AT_ONCE / n_channels / max(self.length, 2 * len(self.tapers) * len(self.frequency)))

    def first(self, n_tapers: int) -> "Multitaper":
        """Return the estimate that uses only the best tapers, at the same overall scale."""
        tapers = self.tapers[:n_tapers]
        return replace(self, tapers=tapers * (np.linalg.norm(self.tapers) / np.linalg.norm(tapers)))

    def transformed(self, centered: Array) -> Array:
        """Return the coefficients (..., taper, F) of centred segments (..., time).

        In memory the tapers come last, so that sums over them, and over a band, need no copy.
        """
        from scipy.fft import rfft

        bins = self.frequency * self.length / self.sfreq
        rows = centered.reshape(-1, self.length)
        if np.abs(bins - bins.round()).max() > 1e-6:  # The grid is that of a recording whose rate does not fit ours.
            waves = np.exp(-2j * np.pi / self.length * np.outer(np.arange(self.length), bins))
            return (waves.T @ (centered[..., None] * self.tapers.T)).swapaxes(-1, -2)
        out = np.empty((len(rows), len(bins), len(self.tapers)), complex)
        first = round(bins[0])
        last = round(bins[-1])
        in_use = slice(first, last + 1) if last - first + 1 == len(bins) else bins.round().astype(int)
        for part in blocks(len(rows), _NUMBERS_IN_CACHE / self.tapers.size):
            # A broadcast product takes up to five times as long, depending on where its arrays lie in memory.
            tapered = np.einsum("rt,kt->rkt", rows[part], self.tapers)
            out[part] = rfft(tapered, overwrite_x=True)[..., in_use].swapaxes(1, 2)
        return out.reshape(*centered.shape[:-1], *out.shape[1:]).swapaxes(-1, -2)

    def power(self, centered: Array) -> Array:
        """Return each channel's power (trial, F, channel), summed over centred (trial, segment, channel, time)."""
        parts = np.ascontiguousarray(self.transformed(centered).swapaxes(-1, -2)).view(float)
        return np.einsum("nscfk,nscfk->nfc", parts, parts)

    def summed_spectra(self, segments: Array, out: Array | None = None) -> Array:
        """Return the sum over segments of their spectral matrices, (trial, F, channel, channel)."""
        return summed_products(self.transformed(demeaned(segments)), out)


def demeaned(segments: Array) -> Array:
    # Taking off the first sample leaves a constant channel at exactly zero; its mean alone may not.
    centered = np.subtract(segments, segments[..., :1], order="C")
    centered -= centered.mean(-1, keepdims=True)
    return centered


def summed_products(transformed: Array, out: Array | None = None) -> Array:
    """Turn coefficients (trial, segment, channel, taper, F) into the sum of spectral matrices (trial, F, d, d)."""
    by_frequency = transformed.transpose(0, 4, 2, 1, 3)
    coefficients = by_frequency.reshape(*by_frequency.shape[:3], -1)
    return np.matmul(coefficients, coefficients.conj().swapaxes(-1, -2), out=out)


def default_bandwidth(seconds: float, half: float = HALF_BANDWIDTH) -> float:
    return 2 * half / seconds


def plan_multitaper(
    length: int, sfreq: float, bandwidth: float | None, frequency: Array, half: float = HALF_BANDWIDTH
) -> Multitaper:
    seconds = length / sfreq
    if bandwidth is None:
        if length <= 2 * half:
            raise _too_few(length, sfreq)
    elif not 0 < bandwidth < sfreq:
        raise ValueError(f"bandwidth must lie between 0 and the sampling rate of {sfreq:g} Hz, not {bandwidth}.")
    else:
        half = float(bandwidth) * length / (2 * sfreq)
    if 2 * half * length > _MOST_TAPER_NUMBERS:
        raise ValueError(
            f"{seconds:g} s at once would need {int(2 * half)} tapers of {length:,} samples. Pass segment=2."
        )
    tapers = _weighted_tapers(length, half) if half >= 0.5 else np.empty(0)
    if not len(tapers):
        least = math.ceil(100 * 2 * _LEAST_HALF_BANDWIDTH / seconds) / 100
        raise ValueError(
            f"a bandwidth of {bandwidth:g} Hz is too small for {seconds:g} s of data: it leaves no usable "
            f"taper. Use a bandwidth of at least {least:g} Hz, or longer segments."
        )
    return Multitaper(tapers * math.sqrt(2 / sfreq), sfreq, 2 * half / seconds, frequency)


@functools.lru_cache(maxsize=4)
def _weighted_tapers(length: int, half_bandwidth: float) -> Array:
    from scipy.signal.windows import dpss

    tapers, shares = dpss(length, half_bandwidth, int(2 * half_bandwidth), sym=False, norm=2, return_ratios=True)
    kept = shares > _LEAST_CONCENTRATION
    return tapers[kept] * np.sqrt(shares[kept] / shares[kept].sum())[:, None]


def frequency_grid(length: int, sfreq: float, fmin: float | None, fmax: float | None) -> Array:
    """Return the Fourier frequencies from ``fmin`` to ``fmax``, without zero and Nyquist."""
    grid = np.arange(1, (length + 1) // 2) * (sfreq / length)
    if not len(grid):
        raise _too_few(length, sfreq)
    chosen = grid[in_band(grid, fmin, fmax)]
    if not len(chosen):
        raise ValueError(
            f"no frequency lies between fmin={fmin} and fmax={fmax}. These data have {grid[0]:g} to "
            f"{grid[-1]:g} Hz, in steps of {grid[0]:g}; choose a band within that."
        )
    return chosen


def _too_few(length: int, sfreq: float) -> ValueError:
    return ValueError(
        f"{length} samples are too few for a spectrum. Is time the last axis? At {sfreq:g} Hz, a segment or epoch of "
        f"{64 / sfreq:.3g} s would do."
    )


def in_band(grid: Array, low: float | None, high: float | None) -> Array:
    """Mark the frequencies from ``low`` to ``high``, both included even after rounding."""
    above = grid >= (-np.inf if low is None else low - 1e-9 * abs(low))
    return above & (grid <= (np.inf if high is None else high + 1e-9 * abs(high)))


def segment_length(seconds: float, sfreq: float) -> int:
    return max(1, round(seconds * sfreq))
