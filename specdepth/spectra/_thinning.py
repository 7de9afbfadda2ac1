"""Resample segments to the rate that their band needs, so that a fast amplifier costs little more than a slow one."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from specdepth._support import Array
from specdepth.spectra._tapers import Tapering

_SAMPLES_A_CYCLE = 3
"""At the highest frequency that the tapers see. Two would hold the spectrum, but miss the peaks of a swing."""
_LARGEST_SHARE = 2 / 3
"""Keeping more of the samples would save less than resampling costs."""


@dataclass(frozen=True)
class Thinning:
    """An estimate, and the same one for fewer samples of the same stretch."""

    full: Tapering
    thin: Tapering

    @classmethod
    def of(cls, tapering: Tapering) -> Self:
        from scipy.fft import next_fast_len

        n, reach = tapering.length, tapering.frequency.max() + tapering.bandwidth / 2
        kept = next_fast_len(math.ceil(_SAMPLES_A_CYCLE * reach * n / tapering.sfreq), True)
        if kept > _LARGEST_SHARE * n:
            return cls(tapering, tapering)
        # The cosine transform puts each new sample in the middle of the old ones that it stands for.
        places = (np.arange(kept) + 0.5) * n / kept - 0.5
        tapers = np.array([np.interp(places, np.arange(n), taper) for taper in tapering.tapers]) * n / kept
        return cls(tapering, Tapering(tapers, tapering.sfreq * kept / n, tapering.bandwidth, tapering.frequency))

    def centered(self, segments: Array) -> Array:
        """Return segments (..., time) as the full estimate centres them, at the thin one's rate."""
        from scipy.fft import dct, idct

        centered = self.full.centered(segments)
        if self.thin.length == self.full.length:
            return centered
        cosines = dct(centered, norm="forward", overwrite_x=True)
        return np.asarray(idct(cosines[..., : self.thin.length], norm="forward"))

    def at(self, frequency: Array) -> Self:
        """Return the estimate at some of its frequencies, from the same samples."""
        return replace(self, thin=replace(self.thin, frequency=frequency))
