"""What is done to each recording by itself: choose its channels, cut it into segments, and find the clean ones."""

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from specdepth._support import READING, Array, Note, TooLittleData
from specdepth.artifacts import THRESHOLD, score_segments, trials_of_recording
from specdepth.pipeline._json import stored_as
from specdepth.pipeline._montage import Montage
from specdepth.recordings import Recording, described, with_channels
from specdepth.spectra import SpectralOptions, default_segment, filtering_note, find_line_noise, segment_length


class Inspection(NamedTuple):
    """What is kept of a recording between the two passes over a study."""

    header: Recording
    """As it was inspected, without its samples."""
    segment: float
    scores: Array
    """Each segment's artifact score: infinite if it is flat or incomplete, and zero if it was not screened."""
    channels: list[str]
    """Those that turned out to have a signal."""
    line_noise: list[float]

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

    def recording(self, data: Any) -> Recording:
        if (montage := self.montage) is None:
            return super().recording(data)
        with READING:
            whole = montage.naming(described(data, self.sfreq))
        wanted = np.flatnonzero(montage.places(whole.names) >= 0).tolist()
        picks = wanted if montage.is_requested else [c for c in whole.picks if c in wanted]
        montage.check([whole.names[c] for c in picks] or whole.channels)
        # As in the study, the notes name what the file marks as bad and what the user excludes.
        chosen = with_channels(whole, picks if montage.is_requested else None, self.excluded_among(whole.names))
        return replace(chosen, picks=picks)

    def inspect(self, data: Any) -> Inspection:
        whole = self.recording(data)
        recording = (whole.in_memory() if self.cleaning == "reject" else whole).without_padding()
        length, sfreq = self.segment_length(recording), recording.sfreq
        segment = min(default_segment(sfreq), recording.longest / sfreq) if self.segment is None else self.segment
        segments = self.referenced(recording).in_segments(length)
        scores, is_live, line_noise = np.zeros(segments.n_trials), np.ones(len(recording.picks), bool), []
        notes: list[Note] = []
        if self.cleaning == "reject":
            trials = trials_of_recording(segments, self)
            (scores, is_live, notes), line_noise = score_segments(trials), trials.attrs["hum"]
        elif self.cleaning == "filter":
            line_noise = find_line_noise(segments, self.with_default_band(sfreq).estimator(length, sfreq))
        notes += [filtering_note(line_noise, "segment")] * (self.cleaning != "none")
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

    def referenced(self, recording: Recording) -> Recording:
        return recording.averaged() if self.average_reference else recording
