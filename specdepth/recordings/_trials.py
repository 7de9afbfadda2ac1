"""What is done to trials of equal length before their spectra are estimated."""

from dataclasses import replace

import numpy as np

from specdepth._support import Array, blocks, counted
from specdepth.recordings._recording import NUMBERS_AT_ONCE, Recording, note_skipped

_SAME_SAMPLES = 0.9
"""The correlation of two cuts of one stretch, each perhaps with its own baseline or trend taken off."""


def without_overlap(trials: Recording) -> Recording:
    """Skip each trial that begins within the last one that was kept."""
    if not trials.has_onsets or "onset" not in trials.labels:
        return trials
    starts = np.round(trials.labels["onset"].to_numpy() * trials.sfreq)
    order = np.argsort(starts, kind="stable")
    # MNE's epochs include their last sample, which the next one may begin with.
    length = trials.n_times - 1
    overlapping = np.flatnonzero(np.diff(starts[order]) < length)
    if not len(overlapping):
        return trials
    pair = order[overlapping[np.diff(starts[order])[overlapping].argmin()] :][:2]
    if not _share_samples(trials, pair, int(np.diff(starts[pair]).item())):
        return trials
    kept = [order[0]]
    for trial in order[1:]:
        if starts[trial] - starts[kept[-1]] >= length:
            kept.append(trial)
    note_skipped(counted(trials.n_trials - len(kept), "trial"), "that overlap others")
    return trials.at_trials(np.sort(kept))


def _share_samples(trials: Recording, pair: Array, lag: int) -> bool:
    """Onsets that were made up for an array may only seem to overlap."""
    earlier, later = np.diff(np.nan_to_num(trials.read_at(pair)))
    earlier = earlier[:, lag:]
    later = later[:, : earlier.shape[1]]
    return bool(np.vdot(earlier, later) > _SAME_SAMPLES * np.linalg.norm(earlier) * np.linalg.norm(later))


def staggered(trials: Recording, length: int) -> Recording:
    """Keep ``length`` samples of each trial, from its start and up to its end in turn, so that all its time counts."""
    places = np.arange(trials.n_trials)
    return replace(trials.cut(places % 2 * (trials.n_times - length), length, places), labels=trials.labels)


def without_evoked(trials: Recording, latency: Array, is_clean: Array) -> Recording:
    """Take from each trial the mean of the clean ones at its ``latency``, and make up the power that this costs."""
    counts = np.bincount(latency, is_clean)[:, None, None]
    means = np.zeros((len(counts), len(trials.names), trials.n_times))
    for some in blocks(trials.n_trials, NUMBERS_AT_ONCE / means[0].size):
        samples = np.nan_to_num(trials.source(some, slice(0, trials.n_times)))
        np.add.at(means, latency[some][is_clean[some]], samples[is_clean[some]])
    means /= counts.clip(1)
    gains = np.sqrt(counts / (counts - 1).clip(1))

    def source(some: slice, times: slice) -> Array:
        return gains[latency[some]] * (trials.source(some, times) - means[latency[some], :, times])

    return replace(trials, source=source, lazy_values=None)
