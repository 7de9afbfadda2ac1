"""Turn time series into trials: their own, pieces of equal length, or stretches around events."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from specdepth._support import is_number
from specdepth.artifacts import check_enough
from specdepth.recordings import (
    NO_ONSETS,
    EventNames,
    Recording,
    around_events,
    as_recording,
    between_times,
    with_events,
)
from specdepth.spectra import SpectralOptions, default_segment, segment_length


@dataclass(frozen=True)
class Epoching:
    events: EventNames | None = None
    tmin: float | None = None
    tmax: float | None = None

    def __post_init__(self) -> None:
        for name, value in ("tmin", self.tmin), ("tmax", self.tmax):
            if value is not None and not is_number(value):
                raise ValueError(f"{name} must be a number of seconds, not {value!r}.")
        if self.tmin is not None and self.tmax is not None and self.tmin >= self.tmax:
            raise ValueError(f"tmin ({self.tmin:g} s) must come before tmax ({self.tmax:g} s). Swap them.")
        if np.ndim(np.asarray(self.events, object)) > 1:
            raise ValueError("events must be names or trigger codes. For an array of events, pass mne.Epochs.")


def cut_trials(data: Any, options: SpectralOptions, epoching: Epoching) -> Recording:
    """Return time series as trials, each with an ``onset`` and a ``duration``."""
    recording = as_recording(data, options.sfreq, options.channels, options.exclude, keep_rejected=True)
    if recording.dim is None:
        trials = _of_continuous(recording, options.segment, epoching)
    else:
        trials = _with_onsets(recording)
        if epoching.events is not None:
            trials = with_events(trials, epoching.events)
        if (epoching.tmin, epoching.tmax) != (None, None):
            trials = between_times(trials, epoching.tmin, epoching.tmax)
    check_enough(trials.n_trials, str(trials.dim), trials.n_times / trials.sfreq)
    if "duration" in trials.labels:  # The user's own metadata pass through.
        return trials
    duration = trials.dim, np.full(trials.n_trials, trials.n_times / trials.sfreq)
    return replace(trials, labels=trials.labels.assign_coords(duration=duration))


def _of_continuous(recording: Recording, epoch: float | None, epoching: Epoching) -> Recording:
    seconds = default_segment(recording.sfreq) if epoch is None else epoch
    if epoching.events is None:
        if epoching != Epoching():
            raise ValueError("tmin and tmax count from events, and none is named. Name the events, or leave both out.")
        return recording.as_trials(segment_length(seconds, recording.sfreq))
    tmin, tmax = epoching.tmin, epoching.tmax
    if tmin is None:
        tmin = 0.0 if tmax is None or tmax > 0 else tmax - seconds
    length = segment_length(seconds if tmax is None else tmax - tmin, recording.sfreq)
    return around_events(recording, epoching.events, tmin, length)


def _with_onsets(trials: Recording) -> Recording:
    if trials.dim not in trials.labels:
        trials = replace(trials, labels=trials.labels.assign_coords({trials.dim: np.arange(trials.n_trials)}))
    if "onset" in trials.labels:
        return trials
    onsets = trials.dim, np.arange(trials.n_trials) * trials.n_times / trials.sfreq - trials.tmin
    return replace(trials, labels=trials.labels.assign_coords(onset=onsets)).noting(NO_ONSETS)
