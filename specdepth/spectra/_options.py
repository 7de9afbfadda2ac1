"""The choices that decide how time series become spectra."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from specdepth._support import listing
from specdepth.recordings import Channels, Recording, as_recording, present_channels, with_channels
from specdepth.spectra._tapers import Multitaper, frequency_grid, plan_multitaper

_USUAL_SECONDS, _TOO_FEW_SAMPLES, _SLOW_SAMPLES = 2.0, 8, 64


def default_segment(sfreq: float) -> float:
    """Return 2 s; or, where those hold too few samples for a spectrum, the time that 64 take."""
    return _USUAL_SECONDS if round(_USUAL_SECONDS * sfreq) > _TOO_FEW_SAMPLES else _SLOW_SAMPLES / sfreq


@dataclass(frozen=True)
class SpectralOptions:
    """The arguments of `multitaper`. None leaves the choice to the data."""

    sfreq: float | None = None
    bandwidth: float | None = None
    fmin: float | None = None
    fmax: float | None = None
    segment: float | None = None
    channels: Channels | None = None
    exclude: Channels | None = None
    average_reference: bool = False

    def __post_init__(self) -> None:
        if self.segment is not None and not 0 < self.segment < math.inf:
            raise ValueError(f"a segment must last a positive number of seconds, not {self.segment}.")

    def with_default_band(self, sfreq: float | None = None) -> Self:
        """Fill in the ends of the usual EEG band, 1 to 40 Hz, where they make sense beside what is given."""
        rate, fmin, fmax = sfreq or self.sfreq, self.fmin, self.fmax
        is_slow = (rate is not None and rate <= 8) or (fmax is not None and fmax <= 1)
        low = 1.0 if fmin is None and not is_slow else fmin
        return replace(self, fmin=low, fmax=40.0 if fmax is None and (low is None or low < 40) else fmax)

    @property
    def excluded(self) -> list[Any]:
        return [] if self.exclude is None else [self.exclude] if isinstance(self.exclude, str) else list(self.exclude)

    def recording(self, data: Any, keep_rejected: bool = False) -> Recording:
        return with_channels(as_recording(data, self.sfreq, keep_rejected), self.channels, self.excluded)

    def check_excluded(self, *names: Sequence[str]) -> None:
        """Refuse an excluded channel that none of these recordings has."""
        if missing := [c for c in self.excluded if not any(present_channels(own, [c]) for own in names)]:
            where = " in any recording" * (len(names) > 1)
            raise ValueError(f"there is no channel {listing(missing)}{where}. Choose from {listing(names[0], 24)}.")

    def referenced(self, recording: Recording) -> Recording:
        return recording.averaged() if self.average_reference else recording

    def estimator(self, length: int, sfreq: float) -> Multitaper:
        """Return the estimate for segments of ``length`` samples."""
        return plan_multitaper(length, sfreq, self.bandwidth, frequency_grid(length, sfreq, self.fmin, self.fmax))
