"""One curve for each subject of a study, all from the same channels, grid and amount of data.

A first pass surveys the recordings and copies them to a spool, and a second estimates. So a mapping that reads its
files on demand has in memory only the recordings that are being worked on.
"""

from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array, Note, Spool, counted, listing, merged, warn
from specdepth.recordings import BaseStudy, Copy, Opener, Passes, Recording, is_open
from specdepth.spectra._differences import within_filters
from specdepth.spectra._line_noise import find_line_noise, leakage_notes, study_interference_notes, without_interference
from specdepth.spectra._options import SpectralOptions
from specdepth.spectra._recipe import Recipe, check_memory
from specdepth.spectra._segments import summed_spectra, trial_blocks
from specdepth.spectra._survey import Survey, concluded, segment_seconds, shared_channels
from specdepth.spectra._tapers import Multitaper, frequency_grid, in_band, segment_length


def study_spectra(
    study: BaseStudy,
    options: SpectralOptions,
    *,
    is_task: bool = False,
    in_default_band: bool = False,
    recipe: Recipe | None = None,
    workers: int | None = None,
) -> xr.DataArray:
    """Return the plain estimate, or for a task the one without drift and hum. ``recipe`` overrules the options."""
    with closing(Passes(study, workers)) as passes:
        return _study_spectra(passes, options, is_task, in_default_band, recipe)


def _study_spectra(
    passes: Passes, options: SpectralOptions, is_task: bool, in_default_band: bool, recipe: Recipe | None
) -> xr.DataArray:
    study, surveys, from_readers = passes.study, {}, []
    surveyed = passes.first(partial(_surveyed, options, not is_open(study)), "reading")
    for name, (survey, said) in zip(study, surveyed, strict=True):
        surveys[name] = survey
        if len(surveys) == 1 and recipe is None:
            _check_size(len(study), surveys, options)
        from_readers += [note.about(name) for note in said]
    surveys, notes = concluded(study, surveys, from_readers, options.exclude)
    seconds = segment_seconds(surveys, options.segment if recipe is None else recipe.seconds)
    if recipe is None:
        shared, channel_notes = shared_channels(surveys)
        n_segments, length_notes = _shared_length(surveys, seconds)
        asked = options.with_default_band(min(s.sfreq for s in surveys.values())) if in_default_band else options
        band, band_notes = within_filters(surveys, options) if is_task else (asked, [])
        recipe = Recipe.of_surveys(surveys, shared, seconds, n_segments, band)
        notes += [*channel_notes, *band_notes, *length_notes]

    values, leaks = recipe.empty_curves(len(study)), []
    used = [min(survey.n_segments(seconds), recipe.n_segments) for survey in surveys.values()]
    works = {
        name: partial(_estimate, recipe, s, n, options, is_task)
        for (name, s), n in zip(surveys.items(), used, strict=True)
    }
    for name, curve, (places, found, own) in zip(study, values, passes.second(works, "spectra"), strict=True):
        curve[places] = found
        leaks += [note.about(name) for note in own]

    notes += [warn(note) if note.is_caution else note for note in merged(leaks, len(study))]
    return recipe.labelled(values, study, surveys, used, notes)


def _check_size(n: int, first: dict[Any, Survey], options: SpectralOptions) -> None:
    """Refuse a study that is too large, supposing that its recordings are like the first."""
    (survey,) = first.values()
    length = segment_length(segment_seconds(first, options.segment), survey.sfreq)
    # One slower recording would narrow an open band for all, so only the usual band counts here.
    band = options.with_default_band(survey.sfreq)
    n_frequencies = int(in_band(frequency_grid(length, survey.sfreq, None, None), band.fmin, band.fmax).sum())
    n_excluded = 0 if options.exclude is None else np.size(options.exclude)
    check_memory(n, n_frequencies, max(0, len(survey.channels) - n_excluded))


def _surveyed(options: SpectralOptions, is_copied: bool, spool: Spool, data: Any) -> tuple[Survey, Copy | None]:
    recording = options.recording(data)
    if not is_copied or recording.lazy_values is not None:
        return Survey.of(recording), None
    copy = Copy.of(recording, spool)
    return Survey.of(copy.recording or recording), copy


def _estimate(
    recipe: Recipe,
    survey: Survey,
    n_segments: int,
    options: SpectralOptions,
    is_task: bool,
    copy: Copy | None,
    reopen: Opener,
) -> tuple[tuple[Any, ...], Array, list[Note]]:
    places, estimator = recipe.places(survey), recipe.estimator(survey.sfreq)
    recording = (copy and copy.recording) or options.recording(reopen())
    recording = survey.narrowed(recording, recipe.channels, recipe.is_averaged)
    if is_task:
        hum = find_line_noise(recording, estimator)
        estimator = without_interference(estimator, hum)
    notes = study_interference_notes(hum) if is_task else leakage_notes(recording, estimator)
    return places, _mean_spectrum(recording, estimator, n_segments), notes


def _shared_length(surveys: dict[Any, Survey], seconds: float) -> tuple[int, list[Note]]:
    counts = {name: survey.n_segments(seconds) for name, survey in surveys.items()}
    shortest = min(counts, key=counts.__getitem__)
    least, longer = counts[shortest], [name for name in counts if counts[name] > counts[shortest]]
    if not longer:
        return least, []
    text = (
        f"Used the first {counted(least, 'segment')} of {seconds:g} s from each recording, as many as "
        f"{shortest} has, so that all are equally noisy. That left out "
        f"{1 - least * len(counts) / sum(counts.values()):.0%} of the data, from {listing(longer)}."
    )
    return least, [warn(text)]


def _mean_spectrum(recording: Recording, estimator: Multitaper, n_segments: int) -> Array:
    # The first segments, since ones spread over a longer time would average out more of its drift.
    starts = recording.segment_starts(estimator.length)
    whole, rest = divmod(n_segments, len(starts))
    parts = [(trials, starts) for trials in trial_blocks(replace(recording, n_trials=whole), estimator)]
    if rest:
        parts.append((slice(whole, whole + 1), starts[:rest]))
    return np.asarray(sum(summed_spectra(recording, estimator, *part).sum(0) for part in parts)) / n_segments
