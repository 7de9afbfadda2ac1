"""The second pass over one recording: screen it, and estimate each condition's mean spectrum or each trial's."""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from specdepth._support import Array, Note, blocks, counted, noting, warn
from specdepth.artifacts import THRESHOLD, Verdict, verdict_on, without_loose
from specdepth.pipeline._preprocessing import Preprocessing
from specdepth.pipeline._survey import Part, Survey
from specdepth.recordings import NUMBERS_AT_ONCE, Recording, TimeSeries, staggered, without_evoked
from specdepth.spectra import Multitaper, Segments, plan_multitaper, warn_of_leakage

if TYPE_CHECKING:
    from specdepth.pipeline._pipeline import Pipeline


class Estimate(NamedTuple):
    """The curves of one part of a recording."""

    part: Part
    spectra: Array
    channels: list[str]
    """Those that the recording gave."""
    faults: dict[str, str]
    columns: dict[Any, Any]
    """A value for each curve, under its coordinate's name."""
    n_segments: int = 1
    n_clean: int = 1
    n_used: int = 1

    @property
    def share_rejected(self) -> float:
        return (self.n_segments - self.n_clean) / self.n_segments


def estimates(pipeline: "Pipeline", survey: Survey, rows: list[Array] | None, data: TimeSeries) -> list[Estimate]:
    """Trials are many, so each part's curves may go straight into its ``rows`` of the study's."""
    options = pipeline.preprocessing
    with noting(silently=True):  # The first pass has these notes.
        whole = options.recording(data).without_channels(survey.faults)
        whole = replace(whole.in_memory() if options.is_clean else whole, reference=survey.header.reference)
        pieces = [_piece(pipeline, whole, each) for each in survey.usable]
    # A line that only some have is taken out of all, so that all lose the same beside it.
    lines = sorted({*pipeline.line_noise, *(survey.line_noise if options.is_clean else ())})
    if options.by_trial:
        rows = rows or [pipeline.empty_curves(len(piece.trial_lengths)) for piece in pieces]
        return [_by_trial(pipeline, survey, *each, lines) for each in zip(survey.usable, pieces, rows, strict=True)]
    length = pipeline.estimator(whole.sfreq).length
    loose, scores = _screened(options, [(piece, length) for piece in pieces], lines)
    return [
        _mean(pipeline, part, piece.without_channels(loose), own, lines)._replace(faults={**survey.faults, **loose})
        for part, piece, own in zip(survey.usable, pieces, scores, strict=True)
    ]


def _piece(pipeline: "Pipeline", whole: Recording, part: Part) -> Recording:
    options = pipeline.preprocessing
    piece = replace(options.part(whole, part.condition, part.window), good_spans=part.header.spans)
    if not part.window:
        return piece
    length = pipeline.estimator(whole.sfreq).length
    count = (pipeline.n_segments or 1) if options.by_trial else piece.n_times // length
    return staggered(piece, min(count * length, piece.n_times))


def _latencies(part: Part, piece: Recording, places: Array) -> Array:
    """Number these trials alike where they start at the same time after their events."""
    return places % 2 if piece.n_times < part.header.n_times else 0 * places


def _screened(
    options: Preprocessing, pieces: list[tuple[Recording, int]], lines: list[float]
) -> tuple[dict[str, str], list[Array]]:
    """Return the electrodes that turn out to be bad, and the scores of each piece's segments of that length."""
    if not options.is_clean or not pieces:
        return {}, [np.zeros(piece.in_segments(length).n_trials) for piece, length in pieces]
    # A trial's flag is that of detect_outliers, and an earlier release's pipeline keeps its own rule.
    keeps_rhythms = options.finds_bad_electrodes and not options.by_trial

    def verdicts(recordings: list[Recording], unwanted: Collection[str]) -> list[Verdict]:
        return [
            verdict_on(options.segments(recording.without_channels(unwanted), length, lines), keeps_rhythms)
            for recording, (_, length) in zip(recordings, pieces, strict=True)
        ]

    chosen = [piece for piece, _ in pieces]
    if not options.finds_bad_electrodes:
        judged = verdicts(chosen, ())
        return {name: why for each in judged for name, why in each.dead.items()}, [each.scores for each in judged]
    everything = [piece.with_electrodes() for piece in chosen]
    faults, judged = without_loose(partial(verdicts, everything), everything[0].channels)
    # A channel that no curve has must not decide which segments are clean.
    if everything[0].picks != chosen[0].picks and not set(chosen[0].channels) <= set(faults):
        judged = verdicts(chosen, faults)
    return faults, [each.scores for each in judged]


def _mean(pipeline: "Pipeline", part: Part, recording: Recording, scores: Array, lines: list[float]) -> Estimate:
    options = pipeline.preprocessing
    tapers = pipeline.estimator(recording.sfreq)
    is_clean = scores <= THRESHOLD
    if options.epoching.remove_evoked:
        per_trial = len(scores) // recording.n_trials
        trial, segment = np.divmod(np.arange(len(scores)), per_trial)
        latency = _latencies(part, recording, trial) * per_trial + segment
        # Nothing is left of a trial that is its own mean.
        is_clean &= np.bincount(latency, is_clean)[latency] > 1
        recording = without_evoked(recording.in_segments(tapers.length), latency, is_clean)
    passing = np.flatnonzero(is_clean)
    n = min(len(passing), pipeline.n_segments or len(passing)) if recording.picks else 0
    spectra = np.empty((0, 0, 0, 0))
    if n:
        segments = _stream(pipeline, recording, tapers, lines)
        if options.cleaning == "none":
            warn_of_leakage(segments.referenced, tapers)
        # Without a filter, segments spread over a longer time would average out more of the drift.
        chosen = _evenly_spaced(passing, n) if options.is_clean else np.arange(n)
        spectra = _on_montage(pipeline, recording, segments.mean_spectra(chosen[None], pipeline.frequency))
    columns: dict[Any, Any] = {"event": [part.condition]} if part.condition else {}
    columns |= {"window": [part.window]} if part.window else {}
    columns["dof"] = [n * len(tapers.tapers)]
    return Estimate(part, spectra, recording.channels, {}, columns, len(scores), len(passing) if n else 0, n)


def _on_montage(pipeline: "Pipeline", recording: Recording, spectra: Array) -> Array:
    """Put the channels in the study's order, with zeros for those that the recording lacks."""
    places = pipeline.montage.places(recording.channels)
    if np.array_equal(places, np.arange(len(pipeline.montage.names))):
        return spectra
    placed = pipeline.empty_curves(len(spectra))
    placed[..., places[:, None], places] = spectra
    return placed


def _stream(pipeline: "Pipeline", recording: Recording, tapers: Multitaper, line_noise: list[float]) -> Segments:
    options = pipeline.preprocessing
    if options.cleaning == "none":
        return Segments.of(recording, tapers, bool(options.average_reference))
    # The filter depends on the band. That of the screen keeps it the same for any slice of the frequencies.
    screened = options.with_default_band(tapers.sfreq).estimator(pipeline.estimator(tapers.sfreq).length, tapers.sfreq)
    widest = replace(tapers, frequency=np.union1d(screened.frequency, pipeline.frequency))
    return Segments.of(recording, widest, bool(options.average_reference)).filtered(line_noise)


def _by_trial(
    pipeline: "Pipeline", survey: Survey, part: Part, recording: Recording, spectra: Array, lines: list[float]
) -> Estimate:
    """Use the start of each trial, and as much of each. One that is shorter than a segment gets tapers of its own."""
    options = pipeline.preprocessing
    usual = pipeline.estimator(recording.sfreq)
    lengths = recording.trial_lengths
    counts = np.minimum(lengths // usual.length, pipeline.n_segments or 1)
    # Each condition is screened against itself. Windows are not, since their events only lie near them.
    events = recording.labels["event"].to_numpy() if recording.dim or options.epoching.conditions else ""
    table = pd.DataFrame({"event": events, "length": np.where(counts, counts * usual.length, lengths)})
    kinds = [(places, int(length)) for (_, length), places in table.groupby(["event", "length"]).indices.items()]
    whole = [(places, length) for places, length in kinds if length >= usual.length]
    loose, judged = _screened(options, [(recording.starts_of_trials(*each), each[1]) for each in whole], lines)
    scores = np.zeros(len(lengths))
    for (places, _), of_kind in zip(whole, judged, strict=True):
        scores[places] = of_kind
    recording = recording.without_channels(loose)
    if options.epoching.remove_evoked:
        latency = 2 * pd.factorize(events)[0] + _latencies(part, recording, np.arange(len(lengths)))
        if np.bincount(latency, scores <= THRESHOLD)[latency].min() < 2:
            raise ValueError("a condition has too few clean trials to tell what they share. Leave it out.")
        recording = without_evoked(recording, latency, scores <= THRESHOLD)
    for places, length in kinds if recording.picks else ():
        tapers = usual if length >= usual.length else plan_multitaper(length, usual.sfreq, None, usual.frequency)
        groups = np.arange(len(places) * (length // tapers.length)).reshape(len(places), -1)
        segments = _stream(pipeline, recording.starts_of_trials(places, length), tapers, lines)
        for some in blocks(len(places), NUMBERS_AT_ONCE / spectra[0].size):
            own_channels = segments.mean_spectra(groups[some], pipeline.frequency)
            spectra[places[some]] = _on_montage(pipeline, recording, own_channels)
    if short := int(np.sum(counts < (pipeline.n_segments or 0))):
        kind = "shorter than the others, and so noisier. Set tmin and tmax, or leave them out."
        warn(Note(f"{counted(short, 'trial')}: {kind}", f"Some trials are {kind}", str(short), is_caution=True))
    dims = (recording.dim or "trial",)
    labels = {name: values.to_numpy() for name, values in recording.labels.coords.items() if values.dims == dims}
    own = {"outlier": scores > THRESHOLD, "dof": counts.clip(1) * len(usual.tapers)}
    own |= {"window": np.full(len(lengths), part.window)} if part.window else {}
    columns: dict[Any, Any] = {"duration": lengths / recording.sfreq, **labels, **own}
    return Estimate(part, spectra, recording.channels, {**survey.faults, **loose}, columns)


def _evenly_spaced(passing: Array, n: int) -> Array:
    """Take one from each of n equal stretches, whatever its score: scores are lowest where rhythms pause."""
    edges = np.arange(n + 1) * len(passing) // n
    # Steps of the golden ratio vary the place within a stretch, so that the choice cannot keep time with a stimulus.
    places = (0.5 + np.arange(n) * (1 + math.sqrt(5)) / 2) % 1
    return np.asarray(passing[edges[:-1] + (places * np.diff(edges)).astype(int)])
