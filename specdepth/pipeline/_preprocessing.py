"""What is done to each recording by itself: choose its channels, its conditions, its segments and its frequencies."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from specdepth._support import Array, TooLittleData
from specdepth.pipeline._montage import Montage
from specdepth.recordings import Epoching, Recording, as_recording, with_channels
from specdepth.spectra import SpectralOptions, default_segment, segment_length

_STEPS_A_BANDWIDTH, _FEWEST_FREQUENCIES = 4, 8


@dataclass(frozen=True, kw_only=True)
class Preprocessing(SpectralOptions):
    cleaning: Literal["none", "filter", "reject"] = "none"
    """To filter is to remove drift and line noise. To reject is to do that, and to drop segments with artifacts."""
    montage: Montage | None = None
    """Until it is fitted, each recording has its own channels."""
    epoching: Epoching = field(default_factory=Epoching)
    by_trial: bool = False
    """Each trial gets a curve, and one with artifacts is marked in place of being dropped."""

    @property
    def is_clean(self) -> bool:
        return self.cleaning == "reject"

    @property
    def is_rejecting(self) -> bool:
        return self.is_clean and not self.by_trial

    @property
    def cut(self) -> Literal["", "conditions", "trials"]:
        """What a recording gives several curves of, if of anything."""
        return "trials" if self.by_trial else "conditions" if self.epoching.conditions else ""

    def recording(self, data: Any, keep_rejected: bool = False) -> Recording:
        if (montage := self.montage) is None:
            return super().recording(data, keep_rejected)
        whole = montage.naming(as_recording(data, self.sfreq, keep_rejected))
        wanted = np.flatnonzero(montage.places(whole.names) >= 0).tolist()
        picks = wanted if montage.is_requested else [c for c in whole.picks if c in wanted]
        montage.check([whole.names[c] for c in picks] or whole.channels)
        # As in the study, the notes name what the file marks as bad and what the user excludes.
        return replace(with_channels(whole, picks if montage.is_requested else None, self.excluded), picks=picks)

    def part(self, recording: Recording, condition: str) -> Recording:
        """Return one condition of a recording, or all its trials."""
        usual = default_segment(recording.sfreq)
        seconds = max(usual, self.segment or 0) if self.epoching.conditions else self.segment or usual
        if not self.by_trial:
            return self.epoching.of_condition(recording, condition, seconds)
        if not len((trials := self.epoching.as_trials(recording, seconds)).trial_lengths):
            raise TooLittleData(f"no unbroken stretch is as long as a window of {seconds:g} s. Shorten the segment.")
        conditions = trials.dim or "trial", self.epoching.conditions_of(trials)
        return replace(trials, labels=trials.labels.assign_coords(event=conditions))

    def segment_length(self, recording: Recording, is_cut: bool = True) -> int:
        """Return the samples in a segment. By default, a recording that is not cut is a single one."""
        if not (longest := recording.longest):
            raise TooLittleData("all of the recording is constant or marked as bad. Check the file, or leave it out.")
        if self.segment is None:
            usual = segment_length(default_segment(recording.sfreq), recording.sfreq)
            return min(longest, usual) if is_cut else longest
        if (length := segment_length(self.segment, recording.sfreq)) > longest:
            raise TooLittleData(
                f"its longest unbroken stretch is {longest / recording.sfreq:g} s, so a segment of "
                f"{self.segment:g} s does not fit. Use a shorter segment."
            )
        return length

    def grid(self, segment: float, sfreq: float) -> Array:
        """Let clean spectra skip frequencies that only repeat their neighbours, within a quarter of the bandwidth."""
        estimator = self.estimator(segment_length(segment, sfreq), sfreq)
        most = estimator.bandwidth * estimator.length / sfreq / _STEPS_A_BANDWIDTH + 0.05
        step = max(1, min(int(most), len(estimator.frequency) // _FEWEST_FREQUENCIES))
        return estimator.frequency[:: step if self.is_clean else 1]
