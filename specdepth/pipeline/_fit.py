"""Settle the channels, segment, grid and amount of data that all of a study's curves can share."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from specdepth._support import noting, with_notes
from specdepth.pipeline._amount import (
    Seconds,
    check_conditions,
    check_seconds,
    segments_of_trials,
    shared_amount,
    with_enough,
)
from specdepth.pipeline._differences import within_filters
from specdepth.pipeline._inspection import Inspection, Inspections, grouped, inspect, live_channels, usable
from specdepth.pipeline._montage import Montage, shared_channels
from specdepth.pipeline._pipeline import Pipeline, check_memory
from specdepth.pipeline._preprocessing import Preprocessing
from specdepth.recordings import BaseStudy, TimeSeries, as_study, check_events, find_channels, naming_input
from specdepth.spectra import frequency_grid, in_band, segment_length

_MAY_LACK = 0.25
"""The share of screened recordings that may lack a channel, which the tasks then fill in."""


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
    with noting() as notes:
        options, inspections = _settled(study, _with_named_exclusions(study, preprocessing), seconds, workers)
        montage = options.montage or Montage([])
        segment = options.segment or 0
        covered = [each for each in usable(study, inspections) if montage.is_covered_by(each.channels)]
        kept = with_enough(covered, seconds, options)
        rates = sorted({each.header.sfreq for each in kept})
        if options.cleaning != "none":
            band = within_filters(kept, options)
        else:
            band = options.with_default_band(rates[0]) if in_default_band else options
        n_segments = segments_of_trials(kept, segment)[1] if options.by_trial else shared_amount(kept, seconds, segment)
        pipeline = Pipeline(options, rates[0], band.grid(segment, rates[0]), None, n_segments)
        # Rounding a segment to whole samples can tip one rate into an extra taper.
        pipeline = replace(pipeline, n_tapers=min(len(pipeline.estimator(rate).tapers) for rate in rates))
        curves = pipeline.estimate(study, inspections, kept, "" if seconds is None else "as requested", workers)
    return curves.assign_attrs(with_notes(curves.attrs, notes))


def _settled(
    study: BaseStudy, options: Preprocessing, seconds: Seconds, workers: int | None
) -> tuple[Preprocessing, list[Inspection]]:
    """Return the options with their montage and segment, and what each recording is like under those."""
    inspections = inspect(study, study, options, workers, partial(_check_size, len(study), options))
    _check_requests(study, inspections, options)
    kept = usable(study, inspections)
    # A recording that is going to be left out has no say in the channels or the segment.
    ample = with_enough(kept, seconds, options)
    check_conditions(kept, ample, seconds)
    names = shared_channels(live_channels(ample), _MAY_LACK if options.is_clean else 0)
    montage = Montage.of(names, ample[0].header, options.channels)
    segment = segments_of_trials(kept, options.segment)[0] if options.by_trial else min(each.segment for each in ample)
    options = replace(options, montage=montage, segment=segment)
    # A channel that no curve has must not decide which segments are clean, here or for a newcomer.
    outdated = [each.recording for each in kept if _is_outdated(each, montage, options)]
    inspections += inspect(study, outdated, options, workers)
    return options, list({(each.recording, each.condition): each for each in inspections}.values())


def _with_named_exclusions(study: BaseStudy, preprocessing: Preprocessing) -> Preprocessing:
    """Let a position stand for that channel of the first recording, since the others may order theirs otherwise."""
    if all(isinstance(channel, str) for channel in preprocessing.excluded):
        return replace(preprocessing, exclude=list(map(str, preprocessing.excluded)))
    first = next(iter(study))
    with naming_input(study.paths[first]), noting(silently=True):
        names = replace(preprocessing, exclude=None).recording(study[first]).names
        exclude = [c if isinstance(c, str) else names[find_channels(names, [c])[0]] for c in preprocessing.excluded]
    return replace(preprocessing, exclude=exclude)


def _check_size(n: int, preprocessing: Preprocessing, first: Inspection) -> None:
    """Refuse a study that is too large, supposing that its recordings are like the first."""
    if preprocessing.by_trial or first.problem:  # Trials are listed quickly, and then counted.
        return
    # One slower recording would narrow an open band for all, so only the usual band counts here.
    sfreq = first.header.sfreq
    n = n * max(1, len(preprocessing.epoching.conditions))
    band = preprocessing.with_default_band(sfreq)
    if in_band(frequency_grid(segment_length(first.segment, sfreq), sfreq, None, None), band.fmin, band.fmax).any():
        check_memory(n, len(band.grid(first.segment, sfreq)), len(first.channels))


def _check_requests(study: BaseStudy, inspections: Inspections, preprocessing: Preprocessing) -> None:
    """Refuse a channel, an event or a condition that no recording has."""
    preprocessing.check_excluded(*(each.header.names for each in inspections))
    events = {each.recording: each.events for each in inspections}
    check_events(sum(events.values(), Counter()), preprocessing.epoching.labels)
    for some in grouped(inspections, "condition").values():
        usable(study, some)


def _is_outdated(inspection: Inspection, montage: Montage, preprocessing: Preprocessing) -> bool:
    has_others = (montage.places(inspection.header.channels) < 0).any()
    is_cut_otherwise = not preprocessing.by_trial and inspection.segment != preprocessing.segment
    return montage.is_covered_by(inspection.channels) and bool(has_others or is_cut_otherwise)
