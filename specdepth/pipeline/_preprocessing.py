"""What is done to each recording by itself: choose its channels, cut it into segments, and find the clean ones."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from specdepth._support import Array, Note, TooLittleData
from specdepth.artifacts import THRESHOLD, score_segments, trials_of_recording
from specdepth.pipeline._json import stored_as
from specdepth.pipeline._montage import Montage
from specdepth.recordings import Epoching, Recording, as_recording, event_names, recording_name, with_channels
from specdepth.spectra import SpectralOptions, default_segment, filtering_notes, find_line_noise, segment_length

stored_as("epoching")(Epoching)


class Observation(NamedTuple):
    recording: Any
    condition: str = ""

    def __str__(self) -> str:
        return f"{recording_name(self.recording)}{'/' * bool(self.condition)}{self.condition}"


class Inspection(NamedTuple):
    """What is kept of a recording, or of one of its conditions, between the two passes over a study."""

    header: Recording
    """As it was inspected, without its samples."""
    segment: float
    scores: Array
    """Each segment's artifact score: infinite if it is flat or incomplete, and zero if it was not screened."""
    channels: list[str]
    """Those that turned out to have a signal."""
    line_noise: list[float]
    trials: pd.DataFrame | None = None
    """Their labels, where each gets a curve."""

    @property
    def n_curves(self) -> int:
        return 1 if self.trials is None else len(self.trials)

    @property
    def seconds_clean(self) -> float:
        return self.n_clean * self.segment

    @property
    def passing(self) -> Array:
        return np.flatnonzero(self.scores <= THRESHOLD)

    @property
    def n_clean(self) -> int:
        return len(self.passing)

    @property
    def share_rejected(self) -> float:
        return (len(self.scores) - self.n_clean) / len(self.scores)


@stored_as("preprocessing")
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
    def is_rejecting(self) -> bool:
        return self.cleaning == "reject" and not self.by_trial

    @property
    def is_cut(self) -> bool:
        """A recording may give several curves."""
        return self.by_trial or bool(self.epoching.conditions)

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
        if self.segment is not None:
            segment_length(self.segment, recording.sfreq)
        seconds = max(usual, self.segment or 0) if self.epoching.conditions else self.segment or usual
        if not self.by_trial:
            return self.epoching.of_condition(recording, condition, seconds)
        if not len((trials := self.epoching.as_trials(recording, seconds)).trial_lengths):
            raise TooLittleData(f"no unbroken stretch is as long as a window of {seconds:g} s. Shorten the segment.")
        conditions = trials.dim or "trial", self.epoching.conditions_of(trials)
        return replace(trials, labels=trials.labels.assign_coords(event=conditions))

    def inspect(self, data: Any) -> tuple[dict[str, Inspection | TooLittleData], Counter[str]]:
        """Return what is known of each condition, or why it is of no use; and the events that the recording has."""
        recording, found = self.recording(data), dict[str, Inspection | TooLittleData]()
        if not self.by_trial:
            recording = (recording.in_memory() if self.is_rejecting else recording).without_padding()
        for condition in [""] if self.by_trial else dict(self.epoching.conditions) or [""]:
            try:
                part = self.part(recording, condition)
                found[condition] = _listed(part) if self.by_trial else self._screened(part)
            except TooLittleData as error:
                if self.cleaning != "reject" and not self.is_cut:
                    raise
                found[condition] = error.with_traceback(None)
        return found, Counter(event_names(recording) if self.epoching.conditions else ())

    def _screened(self, recording: Recording) -> Inspection:
        length, sfreq = self.segment_length(recording), recording.sfreq
        segment = min(default_segment(sfreq), recording.longest / sfreq) if self.segment is None else self.segment
        segments = recording.in_segments(length)
        scores, is_live, line_noise = np.zeros(segments.n_trials), np.ones(len(recording.picks), bool), []
        notes: list[Note] = []
        if self.cleaning == "reject":
            trials = trials_of_recording(segments, self)
            (scores, is_live, notes), line_noise = score_segments(trials), trials.attrs["hum"]
        elif self.cleaning == "filter":
            line_noise = find_line_noise(
                self.referenced(segments), self.with_default_band(sfreq).estimator(length, sfreq)
            )
        notes += filtering_notes(line_noise, "segment") * (self.cleaning != "none")
        header = replace(recording.without_samples(), notes=(*recording.notes, *notes))
        return Inspection(header, segment, scores, np.array(recording.channels)[is_live].tolist(), line_noise)

    def segment_length(self, recording: Recording, is_cut: bool = True) -> int:
        """Return the samples in a segment. By default, a recording that is not cut is a single one."""
        if not (longest := recording.longest):
            raise TooLittleData("all of the recording is constant or marked as bad. Check the file, or leave it out.")
        if self.segment is None:
            return (
                min(longest, segment_length(default_segment(recording.sfreq), recording.sfreq)) if is_cut else longest
            )
        if (length := segment_length(self.segment, recording.sfreq)) > longest:
            raise TooLittleData(
                f"its longest unbroken stretch is {longest / recording.sfreq:g} s, so a segment of "
                f"{self.segment:g} s does not fit. Use a shorter segment."
            )
        return length


def _listed(trials: Recording) -> Inspection:
    """Trials are screened as they are estimated, since no choice depends on their scores."""
    dim, durations = trials.dim or "trial", trials.trial_lengths / trials.sfreq
    labels = {name: values.to_numpy() for name, values in trials.labels.coords.items() if values.dims == (dim,)}
    table = pd.DataFrame({"duration": durations} | labels)
    return Inspection(trials.without_samples(), durations.min(), np.zeros(len(table)), trials.channels, [], table)
