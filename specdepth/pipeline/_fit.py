"""Settle the channels, segment, grid and amount of data that all of a study's curves can share."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import is_number, noting, with_notes
from specdepth.pipeline._amount import (
    Seconds,
    ample,
    check_enough_left,
    check_seconds,
    segments_of_trials,
    segments_wanted,
)
from specdepth.pipeline._electrodes import check_one_kind, fitted_wiring, live_channels, shared_electrodes
from specdepth.pipeline._filters import with_shown_filters, within_filters
from specdepth.pipeline._montage import MAY_LACK, Montage, shared_channels
from specdepth.pipeline._pipeline import Pipeline, check_memory
from specdepth.pipeline._preprocessing import Preprocessing, default_segment
from specdepth.pipeline._scale import to_usual_unit, warn_of_units
from specdepth.pipeline._survey import Survey, grouped, surveys_of, usable
from specdepth.recordings import BaseStudy, TimeSeries, as_study, check_events, find_channels, naming_input
from specdepth.spectra import frequency_grid, in_band, usual_roll_off, without_lines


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
    options = _with_named_exclusions(study, preprocessing)
    with noting() as notes:
        surveys = surveys_of(study, options, workers, partial(_check_size, len(study), options))
        _check_requests(study, surveys, options)
        check_one_kind(surveys)
        roll_off = usual_roll_off([each.roll_off for each in surveys if each.roll_off is not None])
        surveys = [with_shown_filters(each, roll_off) for each in surveys]
        parts = usable(study, [part for each in surveys for part in each.parts])
        deciding = set(ample(parts, seconds) if options.is_clean or is_number(seconds) else parts)
        voters = [each for each in surveys if deciding.intersection(each.parts)]
        options = _with_montage(voters, options)
        if options.by_trial:
            options = replace(options, segment=segments_of_trials(parts, options.segment)[0])
        elif options.segment is None:
            headers = [part.header for part in deciding]
            segment = min(min(default_segment(each.sfreq), each.longest / each.sfreq) for each in headers)
            options = replace(options, segment=segment)
        n_segments, least = segments_wanted(parts, seconds, options)
        pipeline = _on_a_grid(options, voters, in_default_band)
        wiring = fitted_wiring(voters, pipeline.montage)
        pipeline = replace(pipeline, n_segments=n_segments, wiring=wiring, roll_off=roll_off)
        check = partial(check_enough_left, least=least, seconds=seconds, segment=options.segment or 0)
        curves = pipeline.estimate(study, surveys, workers, least, id if options.by_trial else check)
        names = curves["recording" if options.cut else curves.dims[0]].to_numpy()
        if options.is_clean:
            to_usual_unit(curves.data, names)
        warn_of_units(curves.data, names)
    return curves.assign_attrs(with_notes(curves.attrs, notes))


def _with_montage(surveys: Sequence[Survey], options: Preprocessing) -> Preprocessing:
    electrodes = shared_electrodes(surveys, options)
    live = {each.name: live_channels(each, bool(electrodes)) for each in surveys}
    names = shared_channels(live, MAY_LACK if options.is_clean else 0)
    if options.channels is None:  # One that is bad in the first recording keeps its place.
        places = Montage(surveys[0].header.names).places(names)
        names = [names[k] for k in np.argsort(np.where(places < 0, np.inf, places), kind="stable")]
    montage = replace(Montage.of(names, surveys[0].header, options.channels), electrodes=electrodes)
    return replace(options, montage=montage, average_reference=bool(electrodes or options.average_reference))


def _on_a_grid(options: Preprocessing, surveys: Sequence[Survey], in_default_band: bool) -> Pipeline:
    rates = sorted({each.header.sfreq for each in surveys})
    if options.cleaning != "none":
        band = within_filters([each.usable[0] for each in surveys], options)
    else:
        band = options.with_default_band(rates[0]) if in_default_band else options
    lines = sorted({line for each in surveys for line in each.line_noise})
    notches = sorted({notch for each in surveys for notch in each.notches})
    pipeline = Pipeline(options, rates[0], band.grid(options.segment or 0, rates[0]), None, None, line_noise=lines)
    pipeline = replace(pipeline, frequency=without_lines(pipeline.frequency, options.smoothing, lines, notches))
    # Rounding a segment to whole samples can tip one rate into an extra taper.
    return replace(pipeline, n_tapers=min(len(pipeline.estimator(rate).tapers) for rate in rates))


def _with_named_exclusions(study: BaseStudy, preprocessing: Preprocessing) -> Preprocessing:
    """Let a position stand for that channel of the first recording, since the others may order theirs otherwise."""
    if all(isinstance(channel, str) for channel in preprocessing.excluded):
        return replace(preprocessing, exclude=list(map(str, preprocessing.excluded)))
    first = next(iter(study))
    with naming_input(study.paths[first]), noting(silently=True):
        names = replace(preprocessing, exclude=None).recording(study[first]).names
        exclude = [c if isinstance(c, str) else names[find_channels(names, [c])[0]] for c in preprocessing.excluded]
    return replace(preprocessing, exclude=exclude)


def _check_size(n: int, options: Preprocessing, first: Survey) -> None:
    """Refuse a study that is too large, supposing that its recordings are like the first."""
    if options.by_trial or not first.usable:  # Trials are listed quickly, and then counted.
        return
    # One slower recording would narrow an open band for all, so only the usual band counts here.
    header = first.usable[0].header
    length = options.segment_length(header)
    band = options.with_default_band(header.sfreq)
    if in_band(frequency_grid(length, header.sfreq, None, None), band.fmin, band.fmax).any():
        n_frequencies = len(band.grid(length / header.sfreq, header.sfreq))
        check_memory(n * len(first.parts), n_frequencies, len(header.picks))


def _check_requests(study: BaseStudy, surveys: Sequence[Survey], options: Preprocessing) -> None:
    """Refuse a channel, an event or a condition that no recording has."""
    options.check_excluded(*(each.header.names for each in surveys))
    check_events(sum((each.events for each in surveys), Counter()), options.epoching.labels)
    for some in grouped((part for each in surveys for part in each.parts), "condition").values():
        usable(study, some)
