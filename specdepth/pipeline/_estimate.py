"""The second pass over one recording: its mean spectrum in each condition, or a spectrum for each trial."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from specdepth._support import Array, Note, counted, noting, warn
from specdepth.artifacts import THRESHOLD, score_segments
from specdepth.pipeline._amount import evenly_spaced
from specdepth.pipeline._inspection import Inspection, Inspections
from specdepth.recordings import Recording, TimeSeries
from specdepth.spectra import Multitaper, Segments, find_line_noise, note_filtering, plan_multitaper, warn_of_leakage

if TYPE_CHECKING:
    from specdepth.pipeline._pipeline import Pipeline


class Estimate(NamedTuple):
    """Some curves of one recording, at the channels that it has."""

    spectra: Array
    columns: dict[Any, Any]
    """A value for each curve, under its coordinate's name."""


def estimates(pipeline: "Pipeline", parts: Inspections, data: TimeSeries) -> list[Estimate]:
    """Return an estimate for each inspected condition."""
    options = pipeline.preprocessing
    pieces = []
    with noting(silently=True):  # The first pass has these notes.
        whole = options.recording(data)
        for part in parts:
            pipeline.montage.check(part.channels)
            picks = [whole.names.index(name) for name in part.channels]
            pieces.append(replace(options.part(whole, part.condition), picks=picks, good_spans=part.header.spans))
    if options.by_trial:
        return [_by_trial(pipeline, pieces[0])]
    # A line that is taken out of one condition alone would pass for a difference.
    line_noise = sorted({line for part in parts for line in part.line_noise})
    return [_mean(pipeline, piece, part, line_noise) for piece, part in zip(pieces, parts, strict=True)]


def _mean(pipeline: "Pipeline", recording: Recording, inspection: Inspection, line_noise: list[float]) -> Estimate:
    options = pipeline.preprocessing
    tapers = pipeline.estimator(recording.sfreq)
    segments = _stream(pipeline, recording, tapers, line_noise)
    n = pipeline.segments_used(inspection)
    if options.cleaning == "none":
        warn_of_leakage(segments.referenced, tapers)
    # Without a filter, segments spread over a longer time would average out more of the drift.
    chosen = evenly_spaced(inspection.passing, n) if options.is_clean else np.arange(n)
    columns = {"event": [inspection.condition]} if options.cut else {}
    return Estimate(
        segments.mean_spectra(chosen[None], pipeline.frequency), columns | {"dof": [n * len(tapers.tapers)]}
    )


def _stream(pipeline: "Pipeline", recording: Recording, tapers: Multitaper, line_noise: list[float]) -> Segments:
    options = pipeline.preprocessing
    if options.cleaning == "none":
        return Segments.of(recording, tapers, options.average_reference)
    # The filter depends on the band. That of the screen keeps it the same for any slice of the frequencies.
    screened = options.with_default_band(tapers.sfreq).estimator(pipeline.estimator(tapers.sfreq).length, tapers.sfreq)
    widest = replace(tapers, frequency=np.union1d(screened.frequency, pipeline.frequency))
    return Segments.of(recording, widest, options.average_reference).filtered(line_noise)


def _by_trial(pipeline: "Pipeline", recording: Recording) -> Estimate:
    """Use the start of each trial, and as much of each. One that is shorter than a segment gets tapers of its own."""
    options = pipeline.preprocessing
    usual = pipeline.estimator(recording.sfreq)
    lengths = recording.trial_lengths
    d = len(recording.picks)
    counts = np.minimum(lengths // usual.length, pipeline.n_segments or 1)
    spectra = np.empty((len(lengths), len(usual.frequency), d, d), complex)
    scores = np.zeros(len(lengths))
    line_noise = []
    if options.cleaning != "none" and counts.any():
        line_noise = find_line_noise(Segments.of(recording, usual, options.average_reference).referenced, usual)
        note_filtering(line_noise, "trial")
    # Each condition is screened against itself. Windows are not, since their events only lie near them.
    events = recording.labels["event"].to_numpy() if recording.dim or options.epoching.conditions else ""
    kinds = pd.DataFrame({"event": events, "length": np.where(counts, counts * usual.length, lengths)})
    for (_, length), places in kinds.groupby(["event", "length"]).indices.items():
        trials = recording.starts_of_trials(places, int(length))
        tapers = usual
        if length < usual.length:
            tapers = plan_multitaper(int(length), usual.sfreq, None, usual.frequency)
        elif options.cleaning != "none":
            scores[places] = score_segments(options.segments(trials, int(length)))[0]
        groups = np.arange(len(places) * (length // tapers.length)).reshape(len(places), -1)
        spectra[places] = _stream(pipeline, trials, tapers, line_noise).mean_spectra(groups, pipeline.frequency)
    if short := int(np.sum(counts < (pipeline.n_segments or 0))):
        kind = "shorter than the others, and so noisier. Set tmin and tmax, or leave them out."
        warn(Note(f"{counted(short, 'trial')}: {kind}", f"Some trials are {kind}", str(short), is_caution=True))
    dims = (recording.dim or "trial",)
    labels = {name: values.to_numpy() for name, values in recording.labels.coords.items() if values.dims == dims}
    own = {"outlier": scores > THRESHOLD, "dof": counts.clip(1) * len(usual.tapers)}
    return Estimate(spectra, {"duration": lengths / recording.sfreq, **labels, **own})
