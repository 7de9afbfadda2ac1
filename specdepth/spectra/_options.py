"""The choices that decide how time series become spectra."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from specdepth._support import READING
from specdepth.recordings import Channels, Recording, described, named, present_channels, with_channels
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

    def with_default_band(self, sfreq: float | None = None) -> Self:
        """Fill in the ends of the usual EEG band, 1 to 40 Hz, where they make sense beside what is given."""
        rate, fmin, fmax = sfreq or self.sfreq, self.fmin, self.fmax
        is_slow = (rate is not None and rate <= 8) or (fmax is not None and fmax <= 1)
        low = 1.0 if fmin is None and not is_slow else fmin
        return replace(self, fmin=low, fmax=40.0 if fmax is None and (low is None or low < 40) else fmax)

    @property
    def excluded(self) -> list[Any]:
        return [] if self.exclude is None else [self.exclude] if isinstance(self.exclude, str) else list(self.exclude)

    def excluded_among(self, names: Sequence[str]) -> list[Any]:
        return present_channels(names, self.excluded)

    def recording(self, data: Any) -> Recording:
        """Describe one recording of a study, which need not have all the excluded channels."""
        with READING:
            whole, channels = named(described(data, self.sfreq), self.channels)
        return with_channels(whole, channels, self.excluded_among(whole.names))

    def referenced(self, recording: Recording) -> Recording:
        return recording.averaged() if self.average_reference else recording

    def estimator(self, length: int, sfreq: float) -> Multitaper:
        """Return the estimate for segments of ``length`` samples."""
        return plan_multitaper(length, sfreq, self.bandwidth, frequency_grid(length, sfreq, self.fmin, self.fmax))
