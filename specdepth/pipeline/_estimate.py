"""The second pass over one recording: its mean spectrum in each condition, or a spectrum for each trial."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from specdepth._support import Array, Note, counted
from specdepth.artifacts import THRESHOLD, score_segments, trials_of_recording
from specdepth.pipeline._amount import evenly_spaced
from specdepth.pipeline._inspection import Inspection, Inspections
from specdepth.recordings import Recording, TimeSeries
from specdepth.spectra import (
    FilteredMultitaper,
    Multitaper,
    filtering_notes,
    find_line_noise,
    leakage_notes,
    mean_spectrum,
    plan_multitaper,
    spectra_by_trial,
)

if TYPE_CHECKING:
    from specdepth.pipeline._pipeline import Pipeline


class Estimate(NamedTuple):
    """Some curves of one recording, at the channels that it has."""

    spectra: Array
    columns: dict[Any, Any]
    """A value for each curve, under its coordinate's name."""
    notes: list[Note]


def estimates(pipeline: "Pipeline", parts: Inspections, data: TimeSeries) -> list[Estimate]:
    """Return an estimate for each inspected condition."""
    preprocessing, found = pipeline.preprocessing, []
    whole = preprocessing.recording(data)
    # A line that is taken out of one condition alone would pass for a difference.
    line_noise = sorted({line for each in parts for line in each.line_noise})
    for each in parts:
        pipeline.montage.check(each.channels)
        picks = [whole.names.index(name) for name in each.channels]
        part = replace(preprocessing.part(whole, each.condition), picks=picks, good_spans=each.header.spans)
        found.append(_by_trial(pipeline, part) if preprocessing.by_trial else _mean(pipeline, part, each, line_noise))
    return found


def _mean(pipeline: "Pipeline", recording: Recording, inspection: Inspection, line_noise: list[float]) -> Estimate:
    plain, n = pipeline.estimator(recording.sfreq), pipeline.segments_used(inspection)
    recording = pipeline.preprocessing.referenced(recording)
    # Without a filter, segments spread over a longer time would average out more of the drift.
    chosen = evenly_spaced(inspection.passing, n) if pipeline.preprocessing.is_clean else np.arange(n)
    spectrum = mean_spectrum(recording, _filtered(pipeline, plain, line_noise), chosen)
    notes = leakage_notes(recording, plain) if pipeline.preprocessing.cleaning == "none" else []
    columns = {"event": [inspection.condition]} if pipeline.preprocessing.cut else {}
    return Estimate(spectrum, {**columns, "dof": [n * len(plain.tapers)]}, notes)


def _filtered(pipeline: "Pipeline", plain: Multitaper, line_noise: list[float]) -> Multitaper | FilteredMultitaper:
    if pipeline.preprocessing.cleaning == "none":
        return plain
    # The filter depends on the band. That of the screen keeps it the same for any slice of the frequencies.
    length, band = pipeline.estimator(plain.sfreq).length, pipeline.preprocessing.with_default_band(plain.sfreq)
    widest = replace(plain, frequency=np.union1d(band.estimator(length, plain.sfreq).frequency, pipeline.frequency))
    return FilteredMultitaper.of(widest, line_noise).at(pipeline.frequency)


def _by_trial(pipeline: "Pipeline", recording: Recording) -> Estimate:
    """Use the start of each trial, and as much of each. One that is shorter than a segment gets tapers of its own."""
    usual, options, lengths = pipeline.estimator(recording.sfreq), pipeline.preprocessing, recording.trial_lengths
    counts, d = np.minimum(lengths // usual.length, pipeline.n_segments or 1), len(recording.picks)
    used = np.where(counts, counts * usual.length, lengths)
    spectra, scores = np.empty((len(used), len(usual.frequency), d, d), complex), np.zeros(len(used))
    is_filtered, notes = options.cleaning != "none", []
    line_noise = find_line_noise(options.referenced(recording), usual) if is_filtered and counts.any() else []
    # Each condition is screened against itself. Windows are not, since their events only lie near them.
    is_by_event = recording.dim is not None or bool(options.epoching.conditions)
    kinds = pd.DataFrame({"event": recording.labels["event"].to_numpy() if is_by_event else "", "length": used})
    for (_, length), places in kinds.groupby(["event", "length"]).indices.items():
        trials = recording.starts_of_trials(places, int(length))
        plain = usual if length >= usual.length else plan_multitaper(int(length), usual.sfreq, None, usual.frequency)
        if is_filtered and length >= usual.length:
            scores[places], _, said = score_segments(trials_of_recording(trials, options))
            notes += said
        estimator, trials = _filtered(pipeline, plain, line_noise), options.referenced(trials)
        whole = trials.with_gaps_as_flat() if is_filtered else trials
        spectra[places] = spectra_by_trial(whole, estimator)
    if short := int(np.sum(counts < (pipeline.n_segments or 0))):
        kind = "shorter than the others, and so noisier. Set tmin and tmax, or leave them out."
        notes.append(Note(f"{counted(short, 'trial')}: {kind}", f"Some trials are {kind}", str(short), is_caution=True))
    notes += filtering_notes(line_noise, "trial") * is_filtered
    dims = (recording.dim or "trial",)
    labels = {name: values.to_numpy() for name, values in recording.labels.coords.items() if values.dims == dims}
    found = {"outlier": scores > THRESHOLD, "dof": counts.clip(1) * len(usual.tapers)}
    return Estimate(spectra, {"duration": lengths / recording.sfreq, **labels, **found}, notes)
