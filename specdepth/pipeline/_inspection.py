"""The first pass over a study, which keeps of each recording only what the choices need."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np

from specdepth._support import Array, Note, TooLittleData, listing, merged, note, warn
from specdepth.artifacts import THRESHOLD, score_segments
from specdepth.pipeline._preprocessing import Preprocessing, default_segment
from specdepth.recordings import BaseStudy, MissingEvent, Recording, event_names, over_recordings, recording_name
from specdepth.spectra import note_filtering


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
    notes: Sequence[Note] = ()
    segment: float = 0.0
    scores: Array = field(default_factory=lambda: np.empty(0))
    """Each segment's artifact score: infinite if it is flat or incomplete, and zero if it was not screened."""
    channels: Sequence[str] = ()
    """Those that turned out to have a signal."""
    line_noise: Sequence[float] = ()
    problem: TooLittleData | None = None
    """Why it has no segment."""

    def __str__(self) -> str:
        return "/".join(filter(None, (str(recording_name(self.recording)), self.condition)))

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
    study: BaseStudy, names: Iterable[Any], options: Preprocessing, workers: int | None, check_first: Callable = id
) -> list[Inspection]:
    """Inspect each condition of these recordings. ``check_first`` may refuse the study before the rest is done."""
    works = {name: partial(_conditions, options, name) for name in names}
    inspections: list[Inspection] = []
    with closing(over_recordings(study, works, workers, "screening" if options.is_clean else "reading")) as results:
        for parts, notes in results:
            if not inspections:
                check_first(parts[0])
            inspections += [replace(part, notes=notes) for part in parts]
    return inspections


def _conditions(options: Preprocessing, name: Any, data: Any) -> list[Inspection]:
    recording = options.recording(data)
    if not options.by_trial:
        recording = (recording.in_memory() if options.is_clean else recording).without_padding()
    events = Counter(event_names(recording) if options.epoching.conditions else ())
    parts = []
    for condition in dict(options.epoching.conditions) if options.cut == "conditions" else [""]:
        blank = Inspection(name, condition, recording.without_samples(), events)
        try:
            parts.append(_screened(blank, options.part(recording, condition), options))
        except TooLittleData as error:
            if not options.is_clean and not options.cut:
                raise
            parts.append(replace(blank, problem=error.with_traceback(None)))
    return parts


def _screened(blank: Inspection, part: Recording, options: Preprocessing) -> Inspection:
    known = replace(blank, header=part.without_samples(), channels=part.channels)
    if options.by_trial:  # Trials are screened as they are estimated, since no choice depends on their scores.
        return replace(known, segment=part.trial_lengths.min() / part.sfreq, scores=np.zeros(len(part.trial_lengths)))
    length = options.segment_length(part)
    segment = options.segment or min(default_segment(part.sfreq), part.longest / part.sfreq)
    known = replace(known, segment=segment, scores=np.zeros(part.n_trials * len(part.segment_starts(length))))
    if options.cleaning == "none":
        return known
    segments = options.segments(part, length)
    note_filtering(segments.line_noise, "segment")
    if options.is_clean:
        scores, is_live = score_segments(segments)
        known = replace(known, scores=scores, channels=np.array(part.channels)[is_live].tolist())
    return replace(known, line_noise=segments.line_noise or ())


def grouped(inspections: Iterable[Inspection], by: Literal["recording", "condition"]) -> dict[Any, list[Inspection]]:
    groups: dict[Any, list[Inspection]] = {}
    for each in inspections:
        groups.setdefault(getattr(each, by), []).append(each)
    return groups


def live_channels(inspections: Inspections) -> dict[Any, list[str]]:
    """Return each recording's channels that have a signal in all its conditions."""
    return {
        name: [c for c in first.channels if all(c in each.channels for each in others)]
        for name, (first, *others) in grouped(inspections, "recording").items()
    }


def usable(study: BaseStudy, inspections: Inspections) -> list[Inspection]:
    """Return those with a clean segment. If none has one, say why of the first that has its events."""
    if kept := [each for each in inspections if each.n_clean]:
        return kept
    first = min(inspections, key=lambda each: isinstance(each.problem, MissingEvent))
    problem = first.problem or "every segment is flat or holds NaN. Check the data."
    cost = f" That leaves nothing of {first.condition}." if first.condition else ""
    raise ValueError(f"{study.paths[first.recording]}: {problem}{cost}")


def note_inspections(study: BaseStudy, kept: Inspections, left_out: Inspections) -> None:
    """Tell what the first pass met, and who is left out."""
    warnings = (entry.about(each.recording) for each in (*kept, *left_out) for entry in each.notes if entry.warns)
    others = (entry.about(each.recording) for each in kept for entry in each.notes if not entry.warns)
    note(*study.notes, *merged(warnings, len(study)), *merged(others, len(grouped(kept, "recording"))))
    lacking = [each for each in left_out if isinstance(each.problem, MissingEvent)]
    for condition, some in grouped(lacking, "condition").items():
        names = listing((each.recording for each in some), 24)
        warn(f"These have no {condition or 'such event'}, and so no curve for it: {names}.")
    amounts = {each: "no whole segment" if each.problem else f"{each.seconds_clean:g} s" for each in left_out}
    if scarce := listing((f"{each} ({amount})" for each, amount in amounts.items() if each not in lacking), 12):
        warn(f"Left out for too little clean data, so that the others keep theirs: {scarce}.")
