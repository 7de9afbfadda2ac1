"""What is done to each recording by itself: choose its channels, its conditions, its segments and its frequencies."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from specdepth._support import Array, TooLittleData, listing
from specdepth.pipeline._montage import Montage
from specdepth.recordings import (
    Channels,
    Epoching,
    Recording,
    as_recording,
    find_channels,
    present_channels,
    scalp_electrodes,
    with_blocks,
    with_channels,
)
from specdepth.spectra import (
    FINE_HALF_BANDWIDTH,
    HALF_BANDWIDTH,
    Multitaper,
    Segments,
    default_bandwidth,
    frequency_grid,
    plan_multitaper,
    segment_length,
)

Cut: TypeAlias = Literal["", "conditions", "trials"]
"""What a recording gives several curves of, if of anything."""
_STEPS_A_BANDWIDTH = 4
_FEWEST_FREQUENCIES = 8
_NO_COMMON_REFERENCE = re.compile(r"bipolar|laplac|\bcsd\b|source density", re.IGNORECASE)


def default_segment(sfreq: float) -> float:
    """Return 2 s; or, where those hold too few samples for a spectrum, the time that 64 take."""
    return 2.0 if round(2 * sfreq) > 8 else 64 / sfreq


@dataclass(frozen=True)
class Preprocessing:
    """It begins with the arguments of `multitaper`. None leaves the choice to the data."""

    sfreq: float | None = None
    bandwidth: float | None = None
    fmin: float | None = None
    fmax: float | None = None
    segment: float | None = None
    channels: Channels | None = None
    exclude: Channels | None = None
    average_reference: bool | None = False
    cleaning: Literal["none", "filter", "reject"] = "none"
    """To filter is to remove drift and line noise. To reject is to do that, and to drop segments with artifacts."""
    montage: Montage | None = None
    """Until it is fitted, each recording has its own channels."""
    epoching: Epoching = field(default_factory=Epoching)
    by_trial: bool = False
    """Each trial gets a curve, and one with artifacts is marked in place of being dropped."""
    finds_bad_electrodes: bool = False
    half_bandwidth: float = HALF_BANDWIDTH
    """Sets the estimate's default bandwidth. The screen has the wide one always."""

    def with_cleaning(self) -> Self:
        """Return the options of `clean_spectra` or `trial_spectra`. A single trial has too little data to be fine."""
        half = HALF_BANDWIDTH if self.by_trial else FINE_HALF_BANDWIDTH
        return replace(self, cleaning="reject", finds_bad_electrodes=True, half_bandwidth=half)

    def __post_init__(self) -> None:
        if self.segment is not None and not 0 < self.segment < math.inf:
            raise ValueError(f"a segment must last a positive number of seconds, not {self.segment}.")

    @property
    def is_clean(self) -> bool:
        return self.cleaning == "reject"

    @property
    def smoothing(self) -> float:
        """The estimate's bandwidth, once the segment is settled."""
        return self.bandwidth or default_bandwidth(self.segment or 0, self.half_bandwidth)

    @property
    def cut(self) -> Cut:
        return "trials" if self.by_trial else "conditions" if self.epoching.conditions or self.epoching.windows else ""

    @property
    def excluded(self) -> list[Any]:
        return [] if self.exclude is None else [self.exclude] if isinstance(self.exclude, str) else list(self.exclude)

    def check_excluded(self, *names: Sequence[str]) -> None:
        """Refuse an excluded channel that none of these recordings has."""
        if missing := [c for c in self.excluded if not any(present_channels(own, [c]) for own in names)]:
            where = " in any recording" if len(names) > 1 else ""
            raise ValueError(f"there is no channel {listing(missing)}{where}. Choose from {listing(names[0], 24)}.")

    def with_default_band(self, sfreq: float) -> Self:
        """Fill in the ends of the usual EEG band, 1 to 40 Hz, where they make sense beside what is given."""
        is_slow = sfreq <= 8 or (self.fmax is not None and self.fmax <= 1)
        fmin = 1.0 if self.fmin is None and not is_slow else self.fmin
        return replace(self, fmin=fmin, fmax=40.0 if self.fmax is None and (fmin or 0) < 40 else self.fmax)

    def recording(self, data: Any, keep_rejected: bool = False) -> Recording:
        whole = as_recording(data, self.sfreq, keep_rejected)
        if (montage := self.montage) is None:
            return self._with_electrodes(with_channels(whole, self.channels, self.excluded), whole.picks)
        whole = montage.naming(whole)
        wanted = np.flatnonzero(montage.places(whole.names) >= 0).tolist()
        picks = wanted if montage.is_requested else [c for c in whole.picks if c in wanted]
        everything = np.flatnonzero(montage.with_electrodes().places(whole.names) >= 0)
        good = [c for c in whole.picks if c in everything]
        montage.check([whole.names[c] for c in sorted({*picks, *good})] or whole.channels)
        # As in the study, the notes name what the file marks as bad and what the user excludes.
        chosen = replace(with_channels(whole, picks if montage.is_requested else None, self.excluded), picks=picks)
        if not self.average_reference:
            return self._with_electrodes(chosen, good)
        is_averaged = Montage(montage.electrodes).places(whole.names) >= 0
        electrodes = [c for c in sorted({*picks, *good}) if is_averaged[c]]
        return replace(chosen, electrodes=electrodes, is_scalp=self._with_electrodes(chosen, good).is_scalp)

    def _with_electrodes(self, chosen: Recording, good: list[int]) -> Recording:
        """An average is taken over all good electrodes, also those that are not chosen."""
        if self.cleaning == "none":
            return chosen
        unwanted = find_channels(chosen.names, present_channels(chosen.names, self.excluded))
        candidates = sorted({*chosen.picks, *good} - set(unwanted))
        is_derived = _NO_COMMON_REFERENCE.search(chosen.reference)
        scalp = [] if is_derived else scalp_electrodes(chosen.names, candidates, chosen.types, chosen.positions)
        if self.average_reference is False:
            scalp = [c for c in scalp if c in chosen.picks]
        return replace(chosen, electrodes=scalp or candidates * bool(self.average_reference), is_scalp=bool(scalp))

    @property
    def parts(self) -> list[tuple[str, str]]:
        """The condition and the window of each part of a recording. Single trials keep their conditions together."""
        return list(dict.fromkeys(("" if self.by_trial else name, window) for name, window in self.epoching.parts))

    def part(self, recording: Recording, condition: str, window: str = "") -> Recording:
        """Return one condition of a recording, or all its trials."""
        usual = default_segment(recording.sfreq)
        seconds = max(usual, self.segment or 0) if self.epoching.conditions else self.segment or usual
        if self.epoching.conditions and self.epoching.tmax is None:
            recording = with_blocks(recording, self.epoching.labels)
        if not self.by_trial:
            return self.epoching.of_condition(recording, condition, window, seconds)
        if self.epoching.is_time_locked:
            trials = self.epoching.as_equal_trials(recording, seconds, window=window)
        else:
            trials = self.epoching.as_trials(recording, seconds)
        if not len(trials.trial_lengths):
            raise TooLittleData(f"no unbroken stretch is as long as a window of {seconds:g} s. Shorten the segment.")
        conditions = trials.dim or "trial", self.epoching.conditions_of(trials)
        return replace(trials, labels=trials.labels.assign_coords(event=conditions))

    def segment_length(self, recording: Recording, is_cut: bool = True) -> int:
        """Return the samples in a segment. By default, a recording that is not cut is a single one."""
        if not (longest := recording.longest):
            raise TooLittleData("all of the recording is constant or marked as bad. Check the file, or leave it out.")
        length = segment_length(self.segment or default_segment(recording.sfreq), recording.sfreq)
        if self.segment is None:
            return min(longest, length) if is_cut else longest
        if length > longest:
            raise TooLittleData(
                f"its longest unbroken stretch is {longest / recording.sfreq:g} s, so a segment of "
                f"{self.segment:g} s does not fit. Use a shorter segment."
            )
        return length

    def estimator(self, length: int, sfreq: float) -> Multitaper:
        return plan_multitaper(length, sfreq, self.bandwidth, frequency_grid(length, sfreq, self.fmin, self.fmax))

    def segments(self, recording: Recording, length: int, line_noise: Sequence[float] | None = None) -> Segments:
        """Return the filtered stream, with all the frequencies of the band."""
        tapers = self.with_default_band(recording.sfreq).estimator(length, recording.sfreq)
        return Segments.of(recording, tapers, bool(self.average_reference)).filtered(line_noise)

    def grid(self, segment: float, sfreq: float) -> Array:
        """Let clean spectra skip frequencies that only repeat their neighbours, within a quarter of the bandwidth."""
        estimator = self.estimator(segment_length(segment, sfreq), sfreq)
        half = self.half_bandwidth if self.bandwidth is None else self.bandwidth * estimator.length / sfreq / 2
        most = 2 * half / _STEPS_A_BANDWIDTH + 0.05
        step = max(1, min(int(most), len(estimator.frequency) // _FEWEST_FREQUENCIES))
        return estimator.frequency[:: step if self.is_clean else 1]
