"""Score one recording's trials, flag the worst, and say where each is at fault."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import (
    PAPER,
    Seed,
    documented,
    note,
    noting,
    with_notes,
)
from specdepth.artifacts import (
    check_enough,
    trials_of_curves,
    trials_of_segments,
)
from specdepth.curves import as_sample, holds_matrices
from specdepth.pipeline import Preprocessing, default_segment, estimate_attrs, fit_transform
from specdepth.recordings import Channels, Epoching, EventNames, Recording, TimeSeries
from specdepth.screening._scoring import Scoring
from specdepth.spectra import Bands, note_filtering


@documented(PAPER)
def detect_outliers(
    data: TimeSeries | Mapping[Any, TimeSeries],
    sfreq: float | None = None,
    *,
    events: EventNames | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    threshold: float | str = "auto",
    epoch: float | None = None,
    bandwidth: float | None = None,
    channels: Channels | None = None,
    exclude: Channels | None = None,
    metric: str = "riemann",
    reference_size: int | str | None = "auto",
    rng: Seed = 0,
    workers: int | None = None,
) -> xr.Dataset:
    """Score each trial by how far it lies from the recording's clean core, and name the fault.

    Drift and line noise are taken out. A trial is then seen through its peak-to-peak amplitude, and in each
    band through each channel's power and relation to the other channels. Its score is the worst of those.

    Parameters
    ----------
    data, sfreq, bandwidth, channels, exclude
        Time series as for `multitaper`, or curves, which have no amplitudes to look at. Trials that are flat or hold
        NaN are flagged, and do not disturb the rest. A mapping counts each recording as one trial; to screen the
        trials of each, use `screen_study`.
    epoch
        The seconds of each trial that is cut from continuous data; 2 by default.
    events, tmin, tmax
        Cut continuous data around the annotations or trigger codes of these names, from ``tmin`` (by default 0) up
        to ``tmax`` seconds. Of epochs, keep those events and those times.
    fmin, fmax
        The band to search: by default 1 to 40 Hz of time series, and all of curves.
    threshold
        Flag scores above this. "auto" is 7: a robust z of 7, or a peak-to-peak amplitude of 3.5 times the quiet level.
    reference_size, rng
        Learn what is usual from this many trials, drawn at random, in place of all. "auto" draws 250 from more
        than 500, and says so; None never does. The default seed makes the result deterministic.

    Returns
    -------
    A Dataset with ``score``, ``outlier``, ``depth``, ``band``, ``channel``, ``reason`` and a score for each band,
    such as ``score_8-13 Hz``. ``epochs.drop(result["trial"][result["outlier"]])`` removes the flagged trials. The
    attributes hold
    ``threshold``, ``bad_channels`` (those that are bad throughout), ``hum`` (line noise, in Hz) and ``notes``.

    References
    ----------
    Bigdely-Shamlo, Mullen, Kothe, Su and Robbins (2015), Frontiers in Neuroinformatics 9, 16, for robust z scores by
    channel.

    Examples
    --------
    >>> trials = np.random.default_rng(0).normal(size=(40, 4, 256))
    >>> trials[7, 2] *= 0.1
    >>> found = detect_outliers(trials, 128, channels=["F3", "F4", "O1", "O2"])
    >>> found.trial[found.outlier].values.tolist(), found.channel[7].item()
    ([7], 'O1')
    """
    options = Preprocessing(sfreq, bandwidth, fmin, fmax, epoch, channels, exclude, cleaning="filter")
    epoching = Epoching.of(events, tmin, tmax)
    scoring = Scoring(threshold, metric, reference_size, rng, workers)
    with noting() as notes:
        if isinstance(data, Mapping) or holds_matrices(data, sfreq):
            rows = _of_curves(data, options, epoching, scoring)
        else:
            recording = options.recording(data, keep_rejected=True)
            options.check_excluded(recording.names)
            rows = screen_recording(recording, options, epoching, scoring)
    return rows.assign_attrs(with_notes(rows.attrs, notes))


def _of_curves(data: Any, options: Preprocessing, epoching: Epoching, scoring: Scoring) -> xr.Dataset:
    if epoching != Epoching():
        raise ValueError("events, tmin and tmax apply to one recording's time series. For a study, use screen_study().")
    if isinstance(data, Mapping):
        data = fit_transform(data, options, workers=scoring.workers)
    elif any(given is not None for given in (options.bandwidth, options.segment, options.channels, options.exclude)):
        raise ValueError(
            "bandwidth, epoch, channels and exclude apply to time series, but these are curves. Leave them out."
        )
    sample = as_sample(data, "data").labelled()
    return scoring.rows(trials_of_curves(sample, Bands.of_curves(sample, options.fmin, options.fmax)), sample.attrs)


def screen_recording(recording: Recording, options: Preprocessing, epoching: Epoching, scoring: Scoring) -> xr.Dataset:
    trials = _equal_trials(recording, options.segment or default_segment(recording.sfreq), epoching)
    segments = options.segments(trials, trials.n_times)
    note_filtering(segments.line_noise, "trial")
    attrs = estimate_attrs(segments.tapers, 1, trials.units) | trials.timing
    attrs |= {"fmin": float(segments.tapers.frequency[0]), "fmax": float(segments.tapers.frequency[-1])}
    attrs |= {"hum": segments.line_noise, "channel_positions": list(trials.picks)}
    return scoring.rows(trials_of_segments(segments), attrs)


def _equal_trials(recording: Recording, seconds: float, epoching: Epoching) -> Recording:
    """Return a recording as trials, each with an ``onset`` and a ``duration``."""
    # Trials are to be equally long, so each event only marks a moment.
    markers = replace(recording, events=lambda: [event._replace(length=0) for event in recording.events()])
    # Nothing is compared, so a trial may have two of the names.
    merged = replace(epoching, conditions=[("", epoching.labels)] if epoching.conditions else ())
    trials = merged.as_equal_trials(markers, seconds)
    duration = trials.longest / trials.sfreq
    if recording.dim is None and epoching.conditions:
        note(f"Cut trials from {trials.tmin:.3g} to {trials.tmin + duration:.3g} s around the events.")
    check_enough(trials.n_trials, str(trials.dim), duration)
    if "duration" in trials.labels:  # The user's own metadata pass through.
        return trials
    return replace(
        trials, labels=trials.labels.assign_coords(duration=(trials.dim, np.full(trials.n_trials, duration)))
    )
