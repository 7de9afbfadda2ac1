"""Look through a study's recordings, and settle the channels, segment and grid that all can share."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from specdepth._support import Array, Note, TooLittleData, listing, merged, warn
from specdepth.recordings import (
    BaseStudy,
    Channels,
    Recording,
    channel_keys,
    find_channels,
    segment_starts,
)
from specdepth.spectra._options import default_segment
from specdepth.spectra._tapers import segment_length


@dataclass(frozen=True)
class Survey:
    """What is kept of a recording between the two passes over a study."""

    sfreq: float
    n_trials: int
    spans: Array
    channels: dict[str, str]
    all_channels: dict[str, str]
    """From key to name: those in use, and all."""
    units: str
    notes: tuple[Note, ...]
    passband: tuple[float, float]
    positions: dict[str, list[float]]
    reference: str

    @classmethod
    def of(cls, recording: Recording) -> Self:
        recording = recording.without_padding()
        if not len(recording.spans):
            raise TooLittleData("all of the recording is constant or marked as bad. Leave it out.")
        used, every = (dict(zip(channel_keys(n), n, strict=True)) for n in (recording.channels, recording.names))
        stated = recording.units, recording.notes, recording.passband, recording.positions, recording.reference
        return cls(recording.sfreq, recording.n_trials, recording.spans, used, every, *stated)

    @property
    def longest(self) -> float:
        return float(np.diff(self.spans).max()) / self.sfreq

    def n_segments(self, seconds: float) -> int:
        return self.n_trials * len(segment_starts(self.spans, segment_length(seconds, self.sfreq)))

    def narrowed(self, recording: Recording, keys: Iterable[str], is_averaged: bool) -> Recording:
        """Return the surveyed recording with those of these channels that it has, and only its usable stretches."""
        picks = [recording.names.index(self.channels[key]) for key in keys if key in self.channels]
        recording = replace(recording, picks=picks, good_spans=self.spans)
        return recording.averaged() if is_averaged else recording


def concluded(
    study: BaseStudy, surveys: dict[Any, Survey], from_readers: list[Note], exclude: Channels | None
) -> tuple[dict[Any, Survey], list[Note]]:
    """Take the excluded channels out of the surveys, and merge all the notes."""
    if exclude is not None:
        surveys = _without_channels(surveys, exclude)
    notes = merged((note.about(name) for name, survey in surveys.items() for note in survey.notes), len(study))
    return surveys, [*study.notes, *map(warn, merged(from_readers, len(study))), *notes]


def _without_channels(surveys: dict[Any, Survey], exclude: Channels) -> dict[Any, Survey]:
    known = {key: name for survey in surveys.values() for key, name in survey.all_channels.items()}
    unwanted = [list(known)[c] for c in find_channels(list(known.values()), exclude)]
    note = (Note(f"Left out on request: {listing(known[key] for key in unwanted)}."),) if unwanted else ()
    return {
        name: replace(
            survey,
            channels={key: channel for key, channel in survey.channels.items() if key not in unwanted},
            notes=survey.notes + note,
        )
        for name, survey in surveys.items()
    }


def segment_seconds(surveys: dict[Any, Survey], segment: float | None) -> float:
    name = min(surveys, key=lambda name: surveys[name].longest)
    longest = surveys[name].longest
    if segment is None:
        return min(default_segment(min(survey.sfreq for survey in surveys.values())), longest)
    if not surveys[name].n_segments(segment):
        raise ValueError(
            f"{name}: its longest unbroken stretch is {longest:g} s, less than a segment of {segment:g} s. "
            "Use a shorter segment, or leave it out."
        )
    return segment


def shared_channels(surveys: dict[Any, Survey], may_lack: float = 0) -> tuple[dict[str, str], list[Note]]:
    """Return, from key to name, the channels that at most the share ``may_lack`` of the recordings lack."""
    counts = Counter(key for survey in surveys.values() for key in survey.channels)
    if not counts:
        raise ValueError("all the channels are excluded. Keep at least one.")
    spelling = {key: name for survey in reversed(surveys.values()) for key, name in survey.channels.items()}
    shared = {key: spelling[key] for key, count in counts.items() if count >= (1 - may_lack) * len(surveys)}
    usual = {key for key, count in counts.items() if 2 * count >= len(surveys)}
    odd = min(surveys, key=lambda name: (len(usual & surveys[name].channels.keys()), -len(surveys[name].channels)))
    if 2 * len(shared.keys() & surveys[odd].channels.keys()) < max(len(usual), 1):
        lacking = [spelling[key] for key in counts if key not in surveys[odd].channels]
        raise ValueError(
            f"{odd}: it lacks the channels {listing(lacking)}, and has {listing(surveys[odd].channels.values())}. "
            "Rename its channels, leave it out, or name the channels to use."
        )
    unshared = [with_absences(key, spelling[key], surveys) for key in counts if key not in shared]
    return shared, [warn(f"Left out of all recordings: {listing(unshared, 12)}.")] if unshared else []


def with_absences(key: str, name: str, surveys: dict[Any, Survey]) -> str:
    return f"{name} (bad or missing in {listing((each for each in surveys if key not in surveys[each].channels), 3)})"
