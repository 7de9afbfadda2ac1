"""Turn time series into trials: their own, pieces of equal length, or stretches around events."""

from dataclasses import replace
from typing import Any

import numpy as np

from specdepth.artifacts import check_enough
from specdepth.recordings import (
    Epoching,
    Recording,
    around_events,
    as_recording,
    with_onsets,
)
from specdepth.spectra import SpectralOptions, default_segment, segment_length


def cut_trials(data: Any, options: SpectralOptions, epoching: Epoching) -> Recording:
    """Return time series as trials, each with an ``onset`` and a ``duration``."""
    recording = as_recording(data, options.sfreq, options.channels, options.exclude, keep_rejected=True)
    if recording.dim is None:
        trials = _of_continuous(recording, options.segment, epoching)
    else:
        trials = epoching.of_own_trials(with_onsets(recording), epoching.labels or None)
    check_enough(trials.n_trials, str(trials.dim), trials.n_times / trials.sfreq)
    if "duration" in trials.labels:  # The user's own metadata pass through.
        return trials
    duration = trials.dim, np.full(trials.n_trials, trials.n_times / trials.sfreq)
    return replace(trials, labels=trials.labels.assign_coords(duration=duration))


def _of_continuous(recording: Recording, epoch: float | None, epoching: Epoching) -> Recording:
    seconds = default_segment(recording.sfreq) if epoch is None else epoch
    if not epoching.conditions:
        return epoching.of_own_trials(recording, None).as_trials(segment_length(seconds, recording.sfreq))
    tmin, tmax = epoching.start(seconds), epoching.tmax
    length = segment_length(seconds if tmax is None else tmax - tmin, recording.sfreq)
    return around_events(recording, epoching.labels, tmin, length)
