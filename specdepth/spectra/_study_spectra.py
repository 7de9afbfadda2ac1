"""One curve for each subject of a study, all from the same channels, grid and amount of data.

A first pass surveys the recordings and a second estimates. Neither keeps one, so a mapping that reads its
files on demand has in memory only the recordings that are being worked on.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import READING, Array, Note, counted, listing, merged, warn
from specdepth.recordings import Recording, Study, as_recording, over_recordings
from specdepth.spectra._differences import within_filters
from specdepth.spectra._interference import find_hum, leakage_notes, study_interference_notes, without_interference
from specdepth.spectra._options import SpectralOptions
from specdepth.spectra._recipe import Recipe
from specdepth.spectra._segments import summed_spectra, trial_blocks
from specdepth.spectra._survey import Survey, segment_seconds, shared_channels, survey_study
from specdepth.spectra._tapers import Tapering


def study_spectra(
    study: Study,
    options: SpectralOptions,
    *,
    is_task: bool = False,
    recipe: Recipe | None = None,
    workers: int | None = None,
) -> xr.DataArray:
    """Return the plain estimate, or for a task the one without drift and hum. ``recipe`` overrules the options."""
    surveys, notes = survey_study(study, options, workers)
    seconds = segment_seconds(surveys, options.segment if recipe is None else recipe.seconds)
    if recipe is None:
        shared, channel_notes = shared_channels(surveys)
        n_segments, length_notes = _shared_length(surveys, seconds)
        band, band_notes = within_filters(surveys, options) if is_task else (options, [])
        recipe = Recipe.of_surveys(surveys, shared, seconds, n_segments, band)
        notes += [*channel_notes, *band_notes, *length_notes]

    values, leaks = recipe.empty_curves(len(study)), []
    used = [min(survey.n_segments(seconds), recipe.n_segments) for survey in surveys.values()]
    works = {
        name: partial(_estimate, recipe, s, n, options, is_task)
        for (name, s), n in zip(surveys.items(), used, strict=True)
    }
    # The survey has heard the readers' warnings.
    for name, curve, ((places, found, own), _) in zip(
        study, values, over_recordings(study, works, workers, "spectra"), strict=True
    ):
        curve[places] = found
        leaks += [note.about(name) for note in own]

    notes += [warn(note) if note.is_caution else note for note in merged(leaks, len(study))]
    return recipe.labelled(values, study, surveys, used, notes)


def _estimate(
    recipe: Recipe, survey: Survey, n_segments: int, options: SpectralOptions, is_task: bool, data: Any
) -> tuple[tuple[Any, ...], Array, list[Note]]:
    places, tapering = recipe.places(survey), recipe.tapering(survey.sfreq)
    with READING:
        recording = survey.narrowed(
            as_recording(data, options.sfreq, options.channels), recipe.channels, recipe.is_averaged
        )
    if is_task:
        hum = find_hum(recording, tapering)
        tapering = without_interference(tapering, hum)
    notes = study_interference_notes(hum) if is_task else leakage_notes(recording, tapering)
    return places, _mean_spectrum(recording, tapering, n_segments), notes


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


def _mean_spectrum(recording: Recording, tapering: Tapering, n_segments: int) -> Array:
    # The first segments, since ones spread over a longer time would average out more of its drift.
    starts = recording.segment_starts(tapering.length)
    whole, rest = divmod(n_segments, len(starts))
    parts = [(trials, starts) for trials in trial_blocks(replace(recording, n_trials=whole), tapering)]
    if rest:
        parts.append((slice(whole, whole + 1), starts[:rest]))
    return np.asarray(sum(summed_spectra(recording, tapering, *part).sum(0) for part in parts)) / n_segments
