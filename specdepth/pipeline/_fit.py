"""Settle the channels, segment, grid and amount of data that all of a study's curves can share."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Note, collecting
from specdepth.pipeline._amount import (
    AS_REQUESTED,
    Seconds,
    check_conditions,
    check_seconds,
    segments_of_trials,
    shared_amount,
    with_enough,
)
from specdepth.pipeline._differences import within_filters
from specdepth.pipeline._inspected import InspectedStudy
from specdepth.pipeline._montage import Montage, shared_channels
from specdepth.pipeline._pipeline import Pipeline, check_memory
from specdepth.pipeline._preprocessing import Inspection, Preprocessing
from specdepth.recordings import BaseStudy, TimeSeries, as_study, blaming, find_channels
from specdepth.spectra import Multitaper, frequency_grid, in_band, segment_length

_MAY_LACK = 0.25
"""The share of screened recordings that may lack a channel, which the tasks then fill in."""
_STEPS_A_BANDWIDTH, _FEWEST_FREQUENCIES = 4, 8


def fit_transform(
    recordings: Mapping[Any, TimeSeries],
    preprocessing: Preprocessing,
    *,
    seconds: Seconds = None,
    in_default_band: bool = False,
    workers: int | None = None,
) -> xr.DataArray:
    """Return a study's curves, which carry their pipeline. Cleaning implies the default band."""
    check_seconds(seconds)
    study = as_study(recordings)
    preprocessing = _with_named_exclusions(study, preprocessing)
    inspected = InspectedStudy(study).inspecting(
        study,
        preprocessing,
        workers,
        partial(_check_size, len(study) * max(1, len(preprocessing.epoching.conditions)), preprocessing),
    )
    preprocessing.check_excluded(*(each.header.names for each in inspected.kept.values()))
    inspected.check_events(preprocessing)
    _check_present(inspected)
    voters = inspected.keeping(with_enough(inspected.kept, seconds, preprocessing))
    check_conditions(inspected.kept, voters.kept, seconds)
    montage, channel_notes = _montage(voters, preprocessing)
    if preprocessing.by_trial:
        segment, n_segments = segments_of_trials(inspected.kept, preprocessing.segment)
    else:
        segment = min(each.segment for each in voters.kept.values())
    preprocessing = replace(preprocessing, montage=montage, segment=segment)
    # A channel that no curve has must not decide which segments are clean, here or for a newcomer.
    outdated = [key.recording for key, each in inspected.kept.items() if _is_outdated(each, montage, segment)]
    inspected = inspected.inspecting(outdated, preprocessing, workers)
    current = {key: each for key, each in inspected.kept.items() if montage.is_covered_by(each.channels)}
    inspected = inspected.keeping(with_enough(current, seconds, preprocessing))
    notes = [*inspected.notes(), *channel_notes]

    band, rates = preprocessing, inspected.rates
    if preprocessing.cleaning != "none":
        band, band_notes = within_filters(inspected.headers, preprocessing)
        notes += band_notes
    elif in_default_band:
        band = preprocessing.with_default_band(rates[0])
    frequency = _grid(band.estimator(segment_length(segment, rates[0]), rates[0]), preprocessing)
    amount = n_segments if preprocessing.by_trial else shared_amount(inspected.kept, seconds, segment)
    pipeline = Pipeline(preprocessing, rates[0], frequency, None, amount)
    # Rounding a segment to whole samples can tip one rate into an extra taper.
    pipeline = replace(pipeline, n_tapers=min(len(pipeline.estimator(rate).tapers) for rate in rates))
    return pipeline.estimate(inspected, notes, None if seconds is None else AS_REQUESTED, workers)


def _with_named_exclusions(study: BaseStudy, preprocessing: Preprocessing) -> Preprocessing:
    """Let a position stand for that channel of the first recording, since the others may order theirs otherwise."""
    if all(isinstance(channel, str) for channel in preprocessing.excluded):
        return replace(preprocessing, exclude=list(map(str, preprocessing.excluded)))
    first = next(iter(study))
    with blaming(study.paths[first]), collecting():
        names = replace(preprocessing, exclude=None).recording(study[first]).names
        exclude = [c if isinstance(c, str) else names[find_channels(names, [c])[0]] for c in preprocessing.excluded]
    return replace(preprocessing, exclude=exclude)


def _check_size(n: int, preprocessing: Preprocessing, first: Inspection) -> None:
    """Refuse a study that is too large, supposing that its recordings are like the first."""
    if first.trials is not None:  # They are listed quickly, and then counted.
        return
    sfreq = first.header.sfreq
    # One slower recording would narrow an open band for all, so only the usual band counts here.
    band, length = preprocessing.with_default_band(sfreq), segment_length(first.segment, sfreq)
    if in_band(frequency_grid(length, sfreq, None, None), band.fmin, band.fmax).any():
        check_memory(n, len(_grid(band.estimator(length, sfreq), preprocessing)), len(first.channels))


def _check_present(inspected: InspectedStudy) -> None:
    """Refuse a condition that gives no segment in any recording."""
    present = {key.condition for key in inspected.kept}
    if absent := [key for key in inspected.outcomes if key.condition not in present]:
        raise ValueError(f"{inspected.problem(absent)} That leaves nothing of {absent[0].condition}.")


def _montage(inspected: InspectedStudy, preprocessing: Preprocessing) -> tuple[Montage, list[Note]]:
    names, notes = shared_channels(inspected.channels, _MAY_LACK if preprocessing.cleaning == "reject" else 0)
    first = next(iter(inspected.kept.values())).header
    is_naming = not first.has_names and np.ravel(np.asarray(preprocessing.channels)).tolist() == first.names
    return Montage(names, preprocessing.channels is not None and not is_naming, first.names), notes


def _is_outdated(inspection: Inspection, montage: Montage, segment: float) -> bool:
    has_others = bool((montage.places(inspection.header.channels) < 0).any())
    return montage.is_covered_by(inspection.channels) and (
        has_others or (inspection.trials is None and inspection.segment != segment)
    )


def _grid(estimator: Multitaper, preprocessing: Preprocessing) -> np.ndarray:
    """Let clean spectra skip frequencies that only repeat their neighbours, within a quarter of the bandwidth."""
    most = estimator.bandwidth * estimator.length / estimator.sfreq / _STEPS_A_BANDWIDTH + 0.05
    step = max(1, min(int(most), len(estimator.frequency) // _FEWEST_FREQUENCIES))
    return estimator.frequency[:: step if preprocessing.cleaning == "reject" else 1]
