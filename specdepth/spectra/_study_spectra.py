"""One curve for each subject of a study, all from the same channels, grid and amount of data.

A first pass surveys the recordings and a second estimates. Neither keeps one, so a mapping that reads its
files on demand has a single recording in memory at a time.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array, counted, listing, progress, warn
from specdepth.curves import RESERVED_NAMES
from specdepth.geometry import diagonal
from specdepth.recordings import Recording, as_recording, channel_keys, find_channels, segment_starts
from specdepth.spectra._segments import (
    DEFAULT_SEGMENT_SECONDS,
    estimate_attrs,
    label_spectra,
    summed_spectra,
    trial_blocks,
)
from specdepth.spectra._tapers import Tapering, frequency_grid, plan_tapering, segment_length

_UNIT_POWER_RATIO = 300**2


@dataclass(frozen=True)
class _Survey:
    sfreq: float
    n_trials: int
    spans: Array
    channels: dict[str, str]
    all_channels: dict[str, str]
    """From key to name: those in use, and all."""
    units: str
    notes: tuple[str, ...]

    @property
    def longest(self) -> float:
        return float(np.diff(self.spans).max()) / self.sfreq

    def n_segments(self, seconds: float) -> int:
        return self.n_trials * len(segment_starts(self.spans, segment_length(seconds, self.sfreq)))


def subject_spectra(
    study: Mapping[Any, Any],
    sfreq: float | None,
    bandwidth: float | None,
    fmin: float | None,
    fmax: float | None,
    segment: float | None,
    channels: Any,
    exclude: Any,
) -> xr.DataArray:
    if not study:
        raise ValueError("the mapping is empty. Give it one recording for each subject.")
    surveys = {}
    for name in progress(study, len(study), "reading"):
        with _blaming(study, name):
            surveys[name] = _survey(as_recording(study[name], sfreq, channels))
    if exclude is not None:
        surveys = _without_channels(surveys, exclude)
    seconds = _segment_seconds(surveys, segment)
    shared, channel_notes = _shared_channels(surveys)
    n_segments, length_notes = _shared_length(surveys, seconds)
    slowest = min(survey.sfreq for survey in surveys.values())
    frequency = frequency_grid(segment_length(seconds, slowest), slowest, fmin, fmax)
    taperings = {
        rate: plan_tapering(segment_length(seconds, rate), rate, bandwidth, frequency)
        for rate in {survey.sfreq for survey in surveys.values()}
    }
    # Rounding a segment to whole samples can tip one rate into an extra taper.
    n_tapers = min(len(tapering.tapers) for tapering in taperings.values())
    taperings = {rate: tapering.first(n_tapers) for rate, tapering in taperings.items()}

    values = np.empty((len(study), len(frequency), len(shared), len(shared)), complex)
    for i, (name, survey) in enumerate(progress(surveys.items(), len(study), "spectra")):
        with _blaming(study, name):
            values[i] = _mean_spectrum(
                _narrowed(as_recording(study[name], sfreq, channels), survey, list(shared)),
                taperings[survey.sfreq],
                n_segments,
            )

    cautions = [*channel_notes, *length_notes, *_unit_notes(list(study), values)]
    for note in cautions:
        warn(note)
    notes = [*_gathered_notes(surveys), *cautions]
    if len(taperings) > 1:
        notes.append(
            f"Sampling rates differ ({listing(f'{rate:g}' for rate in sorted(taperings))} Hz); all share one grid."
        )
    units = {survey.units for survey in surveys.values()}
    attrs = estimate_attrs(taperings[slowest], n_segments, units.pop() if len(units) == 1 else "", notes)
    return label_spectra(values, *_subject_labels(study), list(shared.values()), taperings[slowest], attrs)


@contextmanager
def _blaming(study: Mapping[Any, Any], name: Any) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        if hasattr(error, "path"):  # A reader's error names its file already.
            raise
        raise ValueError(f"{getattr(study, 'paths', {}).get(name, name)}: {error}") from error


def _survey(recording: Recording) -> _Survey:
    recording = recording.without_padding()
    if not len(recording.spans):
        raise ValueError("all of the recording is constant or marked as bad. Leave it out.")
    channels, everything = (
        dict(zip(channel_keys(names), names, strict=True)) for names in (recording.channels, recording.names)
    )
    return _Survey(
        recording.sfreq,
        recording.n_trials,
        recording.spans,
        channels,
        everything,
        recording.units,
        recording.notes,
    )


def _without_channels(surveys: dict[Any, _Survey], exclude: Any) -> dict[Any, _Survey]:
    known = {key: name for survey in surveys.values() for key, name in survey.all_channels.items()}
    unwanted = [list(known)[c] for c in find_channels(list(known.values()), exclude)]
    note = (f"Left out on request: {listing(known[key] for key in unwanted)}.",) if unwanted else ()
    return {
        name: replace(
            survey,
            channels={key: channel for key, channel in survey.channels.items() if key not in unwanted},
            notes=survey.notes + note,
        )
        for name, survey in surveys.items()
    }


def _narrowed(recording: Recording, survey: _Survey, keys: list[str]) -> Recording:
    picks = [recording.names.index(survey.channels[key]) for key in keys]
    return replace(recording, picks=picks, good_spans=survey.spans)


def _segment_seconds(surveys: dict[Any, _Survey], segment: float | None) -> float:
    name = min(surveys, key=lambda name: surveys[name].longest)
    longest = surveys[name].longest
    if segment is None:
        return min(DEFAULT_SEGMENT_SECONDS, longest)
    if not surveys[name].n_segments(segment):
        raise ValueError(
            f"{name}: its longest unbroken stretch is {longest:g} s, less than a segment of {segment:g} s. "
            "Use a shorter segment, or leave it out."
        )
    return segment


def _shared_channels(surveys: dict[Any, _Survey]) -> tuple[dict[str, str], list[str]]:
    counts = Counter(key for survey in surveys.values() for key in survey.channels)
    spelling = {key: name for survey in reversed(surveys.values()) for key, name in survey.channels.items()}
    shared = {key: spelling[key] for key, count in counts.items() if count == len(surveys)}
    usual = {key for key, count in counts.items() if 2 * count >= len(surveys)}
    if not counts:
        raise ValueError("all the channels are excluded. Keep at least one.")
    if not shared or 2 * len(shared) < len(usual):
        odd = min(
            surveys,
            key=lambda name: (len(usual & surveys[name].channels.keys()), -len(surveys[name].channels)),
        )
        lacking = [spelling[key] for key in counts if key not in surveys[odd].channels]
        raise ValueError(
            f"{odd}: it lacks the channels {listing(lacking)}, and has {listing(surveys[odd].channels.values())}. "
            "Rename its channels, leave it out, or name the channels to use."
        )
    unshared = [
        f"{spelling[key]} (bad or missing in {listing((n for n in surveys if key not in surveys[n].channels), 3)})"
        for key in counts
        if key not in shared
    ]
    return shared, [f"Left out of all recordings: {listing(unshared, 12)}."] if unshared else []


def _shared_length(surveys: dict[Any, _Survey], seconds: float) -> tuple[int, list[str]]:
    counts = {name: survey.n_segments(seconds) for name, survey in surveys.items()}
    shortest = min(counts, key=counts.__getitem__)
    least, longer = counts[shortest], [name for name in counts if counts[name] > counts[shortest]]
    if not longer:
        return least, []
    return least, [
        f"Used the first {counted(least, 'segment')} of {seconds:g} s from each recording, as many as "
        f"{shortest} has, so that all are equally noisy. That left out "
        f"{1 - least * len(counts) / sum(counts.values()):.0%} of the data, from {listing(longer)}."
    ]


def _mean_spectrum(recording: Recording, tapering: Tapering, n_segments: int) -> Array:
    # The first segments, since ones spread over a longer time would average out more of its drift.
    starts = recording.segment_starts(tapering.length)
    whole, rest = divmod(n_segments, len(starts))
    parts = [(trials, starts) for trials in trial_blocks(replace(recording, n_trials=whole), tapering)]
    if rest:
        parts.append((slice(whole, whole + 1), starts[:rest]))
    return np.asarray(sum(summed_spectra(recording, tapering, *part).sum(0) for part in parts)) / n_segments


def _unit_notes(names: list[Any], values: Array) -> list[str]:
    power = np.median(diagonal(values), axis=(1, 2))
    usual = np.quantile(power, 0.5, method="lower")
    is_odd = (power > _UNIT_POWER_RATIO * usual) | ((power < usual / _UNIT_POWER_RATIO) & (power > 0))
    odd = [name for name, flag in zip(names, is_odd, strict=True) if flag]
    return [f"Check the units of {listing(odd)}: the amplitudes are over 300 times off the others'."] if odd else []


def _gathered_notes(surveys: dict[Any, _Survey]) -> list[str]:
    who = defaultdict(list)
    for name, survey in surveys.items():
        for note in survey.notes:
            who[note].append(name)
    return [note if len(names) == len(surveys) else f"{listing(names, 4)}: {note}" for note, names in who.items()]


def _subject_labels(study: Mapping[Any, Any]) -> tuple[str, xr.Dataset]:
    names = ["/".join(map(str, name)) if isinstance(name, tuple) else name for name in study]
    # A study from `read_study` also knows its table's columns, and one of them may be the subject.
    columns = getattr(study, "columns", {})
    dim = "recording" if "subject" in columns else "subject"
    coords = {name: (dim, values) for name, values in columns.items() if name not in RESERVED_NAMES and "/" not in name}
    return dim, xr.Dataset(coords={**coords, dim: names})
