"""The first pass over a study, which keeps of each recording only what the choices need."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np

from specdepth._support import Array, Note, TooLittleData, listing, merged, warn
from specdepth.artifacts import THRESHOLD, score_segments, trials_of_recording
from specdepth.pipeline._preprocessing import Preprocessing
from specdepth.recordings import BaseStudy, MissingEvent, Recording, event_names, over_recordings, recording_name
from specdepth.spectra import default_segment, filtering_notes, find_line_noise


@dataclass(frozen=True, eq=False)
class Inspection:
    """What is kept of a recording, or of one of its conditions, between the two passes."""

    recording: Any
    """Its name in the study."""
    condition: str
    header: Recording
    """As it was inspected, without its samples."""
    events: Counter[str]
    """All that the recording has."""
    warnings: Sequence[Note] = ()
    segment: float = 0.0
    scores: Array = field(default_factory=lambda: np.empty(0))
    """Each segment's artifact score: infinite if it is flat or incomplete, and zero if it was not screened."""
    channels: Sequence[str] = ()
    """Those that turned out to have a signal."""
    line_noise: Sequence[float] = ()
    problem: TooLittleData | None = None
    """Why it has no segment."""

    def __str__(self) -> str:
        return f"{recording_name(self.recording)}{'/' * bool(self.condition)}{self.condition}"

    @property
    def passing(self) -> Array:
        return np.flatnonzero(self.scores <= THRESHOLD)

    @property
    def n_clean(self) -> int:
        return len(self.passing)

    @property
    def seconds_clean(self) -> float:
        return self.n_clean * self.segment

    @property
    def share_rejected(self) -> float:
        return (len(self.scores) - self.n_clean) / len(self.scores)


Inspections: TypeAlias = Sequence[Inspection]


def inspect(
    study: BaseStudy,
    names: Iterable[Any],
    preprocessing: Preprocessing,
    workers: int | None,
    check_first: Callable[[Inspection], object] = id,
) -> list[Inspection]:
    """Inspect each condition of these recordings. ``check_first`` may refuse the study before the rest is done."""
    works, found = {name: partial(_conditions, preprocessing, name) for name in names}, list[Inspection]()
    label = "screening" if preprocessing.is_rejecting else "reading"
    with closing(over_recordings(study, works, workers, label)) as results:
        for parts, warnings in results:
            if not found:
                check_first(parts[0])
            found += [replace(each, warnings=warnings) for each in parts]
    return found


def _conditions(preprocessing: Preprocessing, name: Any, data: Any) -> list[Inspection]:
    recording, conditions, found = preprocessing.recording(data), dict(preprocessing.epoching.conditions), []
    if not preprocessing.by_trial:
        recording = (recording.in_memory() if preprocessing.is_rejecting else recording).without_padding()
    events = Counter(event_names(recording) if conditions else ())
    for condition in conditions if conditions and not preprocessing.by_trial else [""]:
        blank = Inspection(name, condition, recording.without_samples(), events)
        try:
            found.append(_screened(blank, preprocessing.part(recording, condition), preprocessing))
        except TooLittleData as error:
            if not preprocessing.is_clean and not preprocessing.cut:
                raise
            found.append(replace(blank, problem=error.with_traceback(None)))
    return found


def _screened(blank: Inspection, part: Recording, options: Preprocessing) -> Inspection:
    found, sfreq = replace(blank, header=part.without_samples(), channels=part.channels), part.sfreq
    if options.by_trial:  # Trials are screened as they are estimated, since no choice depends on their scores.
        return replace(found, segment=part.trial_lengths.min() / sfreq, scores=np.zeros(len(part.trial_lengths)))
    segments = part.in_segments(options.segment_length(part))
    segment = options.segment or min(default_segment(sfreq), part.longest / sfreq)
    found = replace(found, segment=segment, scores=np.zeros(segments.n_trials))
    if options.cleaning == "none":
        return found
    if options.is_clean:
        trials = trials_of_recording(segments, options)
        (scores, is_live, notes), line_noise = score_segments(trials), trials.attrs["hum"]
        found = replace(found, scores=scores, channels=np.array(part.channels)[is_live].tolist())
    else:
        estimator = options.with_default_band(sfreq).estimator(segments.n_times, sfreq)
        notes, line_noise = [], find_line_noise(options.referenced(segments), estimator)
    header = replace(found.header, notes=(*part.notes, *notes, *filtering_notes(line_noise, "segment")))
    return replace(found, header=header, line_noise=line_noise)


def grouped(found: Iterable[Inspection], by: Literal["recording", "condition"]) -> dict[Any, list[Inspection]]:
    groups: dict[Any, list[Inspection]] = {}
    for each in found:
        groups.setdefault(getattr(each, by), []).append(each)
    return groups


def live_channels(found: Inspections) -> dict[Any, list[str]]:
    """Return each recording's channels that have a signal in all its conditions."""
    return {
        name: [c for c in first.channels if all(c in each.channels for each in others)]
        for name, (first, *others) in grouped(found, "recording").items()
    }


def usable(study: BaseStudy, found: Inspections) -> list[Inspection]:
    """Return those with a clean segment. If none has one, say why of the first that has its events."""
    if kept := [each for each in found if each.n_clean]:
        return kept
    first = min(found, key=lambda each: isinstance(each.problem, MissingEvent))
    problem = first.problem or "every segment is flat or holds NaN. Check the data."
    cost = f" That leaves nothing of {first.condition}." if first.condition else ""
    raise ValueError(f"{study.paths[first.recording]}: {problem}{cost}")


def inspection_notes(study: BaseStudy, found: Inspections, kept: Inspections, left_out: Inspections) -> list[Note]:
    warnings = merged((note.about(each.recording) for each in found for note in each.warnings), len(study))
    own = (note.about(each.recording) for each in kept for note in each.header.notes)
    notes = [*study.notes, *map(warn, warnings), *merged(own, len(grouped(kept, "recording")))]
    lacking = dict.fromkeys(each for each in left_out if isinstance(each.problem, MissingEvent))
    for condition, some in grouped(lacking, "condition").items():
        names = listing((each.recording for each in some), 24)
        notes.append(warn(f"These have no {condition or 'such event'}, and so no curve for it: {names}."))
    amounts = {each: "no whole segment" if each.problem else f"{each.seconds_clean:g} s" for each in left_out}
    if scarce := listing((f"{each} ({amount})" for each, amount in amounts.items() if each not in lacking), 12):
        notes.append(warn(f"Left out for too little clean data, so that the others keep theirs: {scarce}."))
    return notes
