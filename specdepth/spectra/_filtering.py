"""Resample segments to the rate that their band needs, so that a fast amplifier costs little more than a slow one."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from specdepth._support import Array
from specdepth.spectra._tapers import Multitaper

_SAMPLES_A_CYCLE = 3
"""At the highest frequency that the tapers see. Two would hold the spectrum, but miss the peaks of a swing."""
_LARGEST_SHARE = 2 / 3
"""Keeping more of the samples would save less than resampling costs."""


@dataclass(frozen=True)
class Thinning:
    """An estimate, and the same one for fewer samples of the same stretch. Both leave out interference."""

    full: Multitaper
    thin: Multitaper

    @classmethod
    def of(cls, estimator: Multitaper) -> Self:
        from scipy.fft import next_fast_len

        n, reach = estimator.length, estimator.frequency.max() + estimator.bandwidth / 2
        kept = next_fast_len(math.ceil(_SAMPLES_A_CYCLE * reach * n / estimator.sfreq), True)
        if kept > _LARGEST_SHARE * n:
            return cls(estimator, estimator)
        # The cosine transform puts each new sample in the middle of the old ones that it stands for.
        places = (np.arange(kept) + 0.5) * n / kept - 0.5
        tapers = np.array([np.interp(places, np.arange(n), taper) for taper in estimator.tapers]) * n / kept
        return cls(estimator, Multitaper(tapers, estimator.sfreq * kept / n, estimator.bandwidth, estimator.frequency))

    def cosines(self, segments: Array) -> Array:
        """Return the cosine series of segments (..., time) as the full estimate centres them, as far as it is kept."""
        from scipy.fft import dct

        # Less its first sample, a constant channel is exactly zero.
        series = dct(np.subtract(segments, segments[..., :1], order="C"), norm="forward", overwrite_x=True)
        # The series is orthogonal, so the interference can go from here, where less is left to take it from.
        weighing, unwanted = self._interference
        found = series.reshape(-1, self.full.length) @ weighing @ unwanted
        return np.subtract(series[..., : self.thin.length], found.reshape(*series.shape[:-1], -1))

    def transformed(self, cosines: Array) -> Array:
        """Return the tapers' coefficients (..., taper, F) from that series."""
        from scipy.fft import idct

        return self.thin.transformed(idct(cosines, norm="forward"))

    @cached_property
    def _interference(self) -> tuple[Array, Array]:
        """The matrices from a whole series to the amounts of interference, and from those to the kept series."""
        from scipy.fft import dct

        n = self.full.length
        series = dct(self.full.interference, axis=0, norm="forward")
        return series * np.where(np.arange(n), 2 * n, n)[:, None], series[: self.thin.length].T.copy()

    def at(self, frequency: Array) -> Self:
        """Return the estimate at some of its frequencies, from the same samples."""
        return replace(self, thin=replace(self.thin, frequency=frequency))
