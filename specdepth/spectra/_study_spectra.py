"""One curve for each subject of a study, all from the same channels, grid and amount of data.

A first pass surveys the recordings and a second estimates. Neither keeps one, so a mapping that reads its
files on demand has a single recording in memory at a time.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array, Note, collecting, counted, listing, merged, progress, warn
from specdepth.geometry import diagonal
from specdepth.recordings import Recording, Study, as_recording, blaming, study_labels
from specdepth.spectra._interference import find_hum, interference_note, leakage_notes, without_interference
from specdepth.spectra._options import SpectralOptions
from specdepth.spectra._segments import estimate_attrs, label_spectra, summed_spectra, trial_blocks
from specdepth.spectra._survey import Survey, segment_seconds, shared_channels, shared_taperings, survey_study
from specdepth.spectra._tapers import Tapering

_UNIT_POWER_RATIO = 300**2


def study_spectra(study: Study, options: SpectralOptions, *, is_task: bool = False) -> xr.DataArray:
    """Return the plain estimate, or for a task the one without drift and hum."""
    surveys, notes = survey_study(study, options)
    seconds = segment_seconds(surveys, options.segment)
    shared, channel_notes = shared_channels(surveys)
    n_segments, length_notes = _shared_length(surveys, seconds)
    taperings = shared_taperings(surveys, seconds, options)
    slowest = next(iter(taperings.values()))

    values = np.empty((len(study), len(slowest.frequency), len(shared), len(shared)), complex)
    leaks = []
    for i, (name, survey) in enumerate(progress(surveys.items(), len(study), "spectra")):
        with blaming(study.paths[name]), collecting():  # The survey has heard the readers' warnings.
            recording = survey.narrowed(as_recording(study[name], options.sfreq, options.channels), shared)
            tapering = taperings[survey.sfreq]
            if is_task:
                hum = find_hum(recording, tapering)
                tapering = without_interference(tapering, hum)
            found = [interference_note(hum, "segment")] if is_task else leakage_notes(recording, tapering)
            leaks += [note.about(name) for note in found]
            values[i] = _mean_spectrum(recording, tapering, n_segments)
            del recording  # The next file is not to be read beside this one.

    notes += [warn(note) if note.is_caution else note for note in merged(leaks, len(study))]
    notes += [*channel_notes, *length_notes, *_unit_notes(list(study), values)]
    if len(taperings) > 1:
        notes.append(Note(f"Sampling rates differ ({listing(f'{r:g}' for r in taperings)} Hz); all share one grid."))
    units = {survey.units for survey in surveys.values()}
    attrs = estimate_attrs(slowest, n_segments, units.pop() if len(units) == 1 else "", notes)
    return label_spectra(values, *study_labels(study), list(shared.values()), slowest, attrs)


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


def _unit_notes(names: list[Any], values: Array) -> list[Note]:
    power = np.median(diagonal(values), axis=(1, 2))
    usual = np.quantile(power, 0.5, method="lower")
    is_odd = (power > _UNIT_POWER_RATIO * usual) | ((power < usual / _UNIT_POWER_RATIO) & (power > 0))
    odd = [name for name, flag in zip(names, is_odd, strict=True) if flag]
    return (
        [warn(f"Check the units of {listing(odd)}: the amplitudes are over 300 times off the others'.")] if odd else []
    )
