"""Turn time series into trials: their own, pieces of equal length, or stretches around events."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from specdepth._support import TooLittleData, counted, is_number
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

FEWEST_TRIALS = 4


@dataclass(frozen=True)
class Cutting:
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


def cut_trials(data: Any, options: SpectralOptions, cutting: Cutting) -> Recording:
    """Return time series as trials, each with an ``onset`` and a ``duration``."""
    recording = as_recording(data, options.sfreq, options.channels, options.exclude, keep_rejected=True)
    if recording.dim is None:
        trials = _of_continuous(recording, options.segment, cutting)
    else:
        trials = _with_onsets(recording)
        if cutting.events is not None:
            trials = with_events(trials, cutting.events)
        if (cutting.tmin, cutting.tmax) != (None, None):
            trials = between_times(trials, cutting.tmin, cutting.tmax)
    check_enough(trials.n_trials, str(trials.dim), trials.n_times / trials.sfreq)
    if "duration" in trials.labels:  # The user's own metadata pass through.
        return trials
    duration = trials.dim, np.full(trials.n_trials, trials.n_times / trials.sfreq)
    return replace(trials, labels=trials.labels.assign_coords(duration=duration))


def check_enough(n: int, noun: str, seconds_each: float = 0) -> None:
    if n >= FEWEST_TRIALS:
        return
    seconds = n * seconds_each / (2 * FEWEST_TRIALS)
    raise TooLittleData(
        f"the data hold {counted(n, noun)}, and finding outliers needs at least {FEWEST_TRIALS}. Use more data, or "
        "cut a continuous recording with a shorter epoch" + (f", such as {seconds:.2g} s." if seconds else ".")
    )


def _of_continuous(recording: Recording, epoch: float | None, cutting: Cutting) -> Recording:
    seconds = default_segment(recording.sfreq) if epoch is None else epoch
    if cutting.events is None:
        if cutting != Cutting():
            raise ValueError("tmin and tmax count from events, and none is named. Name the events, or leave both out.")
        return recording.as_trials(segment_length(seconds, recording.sfreq))
    tmin, tmax = cutting.tmin, cutting.tmax
    if tmin is None:
        tmin = 0.0 if tmax is None or tmax > 0 else tmax - seconds
    length = segment_length(seconds if tmax is None else tmax - tmin, recording.sfreq)
    return around_events(recording, cutting.events, tmin, length)


def _with_onsets(trials: Recording) -> Recording:
    if trials.dim not in trials.labels:
        trials = replace(trials, labels=trials.labels.assign_coords({trials.dim: np.arange(trials.n_trials)}))
    if "onset" in trials.labels:
        return trials
    onsets = trials.dim, np.arange(trials.n_trials) * trials.n_times / trials.sfreq - trials.tmin
    return replace(trials, labels=trials.labels.assign_coords(onset=onsets)).noting(NO_ONSETS)
