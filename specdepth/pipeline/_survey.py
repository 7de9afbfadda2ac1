"""The first pass over a study. It reads a little of each recording, and keeps only what the choices need."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from specdepth._support import Array, Note, TooLittleData, listing
from specdepth.artifacts import flat_or_noisy, typical_matrices
from specdepth.pipeline._preprocessing import Preprocessing
from specdepth.recordings import BaseStudy, MissingEvent, Recording, event_names, over_recordings, recording_name
from specdepth.spectra import Segments, find_lines_and_notches, note_filtering, roll_off

_BANDS = 5


@dataclass(frozen=True, eq=False)
class Part:
    """A recording, or one of its conditions, or a window of that."""

    recording: Any
    """Its name in the study."""
    condition: str
    window: str
    header: Recording
    """Without its samples."""
    problem: TooLittleData | None = None
    """Why it has no segment."""

    def __str__(self) -> str:
        return "/".join(filter(None, (str(recording_name(self.recording)), self.condition, self.window)))

    @property
    def seconds(self) -> float:
        return 0 if self.problem else self.header.n_trials * np.diff(self.header.spans).sum() / self.header.sfreq


@dataclass(frozen=True, eq=False)
class Survey:
    name: Any
    header: Recording
    parts: list[Part]
    events: Counter[str]
    """All that the recording has."""
    notes: Sequence[Note] = ()
    line_noise: Sequence[float] = ()
    notches: Sequence[float] = ()
    roll_off: Array | None = None
    matrices: Array | None = None
    """If it is to be cleaned: the usual band matrices of its channels and electrodes, as they were recorded."""
    faults: Mapping[str, str] = field(default_factory=dict)
    """What those show to be wrong, by channel."""

    @property
    def usable(self) -> list[Part]:
        return [part for part in self.parts if not part.problem]


def surveys_of(
    study: BaseStudy, options: Preprocessing, workers: int | None, check_first: Callable = id
) -> list[Survey]:
    """``check_first`` may refuse the study before the rest is done."""
    works = {name: partial(_survey, options, name) for name in study}
    surveys: list[Survey] = []
    with closing(over_recordings(study, works, workers, "reading")) as results:
        for survey, notes in results:
            if not surveys:
                check_first(survey)
            surveys.append(replace(survey, notes=notes))
    return surveys


def _survey(options: Preprocessing, name: Any, data: Any) -> Survey:
    whole = options.recording(data)
    whole = whole if options.by_trial else whole.without_padding()
    parts = []
    pieces = []
    for condition, window in options.parts:
        try:
            piece = options.part(whole, condition, window)
            if not options.by_trial:
                options.segment_length(piece)
        except TooLittleData as error:
            if not options.is_clean and not options.cut:
                raise
            parts.append(Part(name, condition, window, whole.without_samples(), error.with_traceback(None)))
        else:
            parts.append(Part(name, condition, window, piece.without_samples()))
            pieces.append(piece)
    events = Counter(event_names(whole) if options.epoching.conditions else ())
    survey = Survey(name, whole.without_samples(), parts, events)
    return _with_samples_seen(survey, pieces, options) if pieces and options.cleaning != "none" else survey


def _with_samples_seen(survey: Survey, pieces: list[Recording], options: Preprocessing) -> Survey:
    # An electrode is judged over the usual band at least, whichever part of it is asked for.
    band = options.with_default_band(survey.header.sfreq)
    wide = replace(band, fmin=band.fmin and min(band.fmin, 1), fmax=band.fmax and max(band.fmax, 40))
    length = min(replace(options, segment=None).segment_length(piece) for piece in pieces)
    length = length if options.segment is None else min(options.segment_length(piece) for piece in pieces)
    tapers = wide.estimator(length, survey.header.sfreq)
    streams = [Segments.of(piece.with_electrodes(), tapers) for piece in pieces]
    # A line that is taken out of one condition alone would pass for a difference.
    by_condition = [find_lines_and_notches(each.recorded, tapers) for each in streams]
    lines, notches = (sorted(set().union(*each)) for each in zip(*by_condition, strict=True))
    note_filtering(lines, "trial" if options.by_trial else "segment")
    survey = replace(survey, line_noise=lines, notches=[*notches, *survey.header.notches])
    if not options.finds_bad_electrodes:
        return survey
    survey = replace(survey, roll_off=roll_off(max(pieces, key=lambda piece: piece.longest)))
    matrices = typical_matrices([each.filtered(lines) for each in streams])
    if not matrices.any():
        problem = TooLittleData("every segment is flat or holds NaN. Check the data.")
        return replace(survey, parts=[replace(part, problem=problem) for part in survey.parts])
    seen = survey.header.with_electrodes()
    faults = flat_or_noisy(matrices, np.isin(seen.picks, seen.electrodes) & seen.is_scalp)
    # A slow recording has fewer bands, and the study's are stacked.
    matrices = matrices[np.linspace(0, len(matrices) - 1, _BANDS).round().astype(int)]
    return replace(survey, matrices=matrices, faults={seen.channels[c]: why for c, why in faults.items()})


def grouped(parts: Iterable[Part], by: Literal["recording", "condition"]) -> dict[Any, list[Part]]:
    groups: dict[Any, list[Part]] = {}
    for part in parts:
        groups.setdefault(getattr(part, by), []).append(part)
    return groups


def by_header(kept: Sequence[Part], value: Callable[[Recording], str]) -> str:
    return by_value({name: value(parts[0].header) for name, parts in grouped(kept, "recording").items()})


def by_value(values: Mapping[Any, str]) -> str:
    """List each value with the recordings that have it."""
    names = defaultdict(list)
    for name, value in values.items():
        names[value].append(name)
    return listing(f"{value} ({listing(some, 3)})" for value, some in names.items())


def usable(study: BaseStudy, parts: Sequence[Part]) -> list[Part]:
    """Return those with a segment. If none has one, say why of the first that has its events."""
    if kept := [part for part in parts if not part.problem]:
        return kept
    first = min(parts, key=lambda part: isinstance(part.problem, MissingEvent))
    cost = f" That leaves nothing of {first.condition}." if first.condition else ""
    raise ValueError(f"{study.paths[first.recording]}: {first.problem}{cost}")
