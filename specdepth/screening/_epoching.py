"""Turn time series into trials: their own, pieces of equal length, or stretches around events."""

from dataclasses import replace

import numpy as np

from specdepth.artifacts import check_enough
from specdepth.recordings import Epoching, Recording
from specdepth.spectra import default_segment


def cut_trials(recording: Recording, epoch: float | None, epoching: Epoching) -> Recording:
    """Return a recording as trials, each with an ``onset`` and a ``duration``."""
    sfreq, seconds = recording.sfreq, default_segment(recording.sfreq) if epoch is None else epoch
    # Trials are to be equally long, so each event only marks a moment.
    markers = replace(recording, events=lambda: [event._replace(length=0) for event in recording.events()])
    trials = epoching.as_trials(markers, seconds)
    if recording.dim is None:
        tmin = round(epoching.start(seconds) * sfreq) / sfreq
        trials = replace(trials.cut(trials.spans[:, 0], trials.longest), labels=trials.labels, tmin=tmin)
        if epoching.conditions:
            end = tmin + trials.n_times / sfreq
            trials = trials.noting(f"Cut trials from {tmin:.3g} to {end:.3g} s around the events.")
    check_enough(trials.n_trials, str(trials.dim), trials.n_times / sfreq)
    if "duration" in trials.labels:  # The user's own metadata pass through.
        return trials
    duration = trials.dim, np.full(trials.n_trials, trials.n_times / sfreq)
    return replace(trials, labels=trials.labels.assign_coords(duration=duration))
