"""The multitaper estimate of one recording as it is, in bounded memory or lazily."""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from specdepth._support import Array, blocks, progress
from specdepth.recordings import NUMBERS_AT_ONCE, Recording
from specdepth.spectra._tapers import Multitaper


def spectra_by_trial(recording: Recording, estimator: Multitaper) -> Array:
    """Return each trial's spectra (trial, F, d, d), averaged over its segments."""
    starts = recording.segment_starts(estimator.length)
    if recording.lazy_values is not None:
        return _lazy_sums(recording, estimator, len(starts)) / len(starts)
    sums = _sums(recording, estimator, slice(0, recording.n_trials), starts)
    if len(starts) > 1:
        sums /= len(starts)
    return sums


def _sums(recording: Recording, estimator: Multitaper, trials: slice, starts: Array) -> Array:
    """Return the sums over the segments at ``starts``, for these trials."""
    d = len(recording.picks)
    picks = recording.picks
    sums = np.empty((trials.stop - trials.start, len(estimator.frequency), d, d), complex)
    parts = estimator.blocks(len(sums), d)
    for part in progress(parts, len(parts), "spectra"):
        own = slice(trials.start + part.start, trials.start + part.stop)
        total = sums[part]
        # With many channels, adding up the matrices of smaller blocks would cost more than making them.
        at_once = max(NUMBERS_AT_ONCE, total.size) / (len(total) * len(recording.names) * estimator.length)
        for some in blocks(len(starts), at_once):
            segments = recording.segments(own, starts[some], estimator.length)
            segments = segments if picks == list(range(len(recording.names))) else segments[:, :, picks]
            check_finite(recording, own.start, starts[some], segments)
            if some.start:
                total += estimator.summed_spectra(segments)
            else:
                estimator.summed_spectra(segments, total)
    return sums


def check_finite(recording: Recording, first_trial: int, starts: Array, segments: Array) -> None:
    if np.isfinite(segments).all():
        return
    trial, segment, channel, time = np.argwhere(~np.isfinite(segments))[0]
    value = "NaN" if np.isnan(segments[trial, segment, channel, time]) else "an infinite value"
    remedy = "Drop that trial" if recording.dim else "Mark that stretch as bad"
    raise ValueError(
        f"{recording.trial_name(first_trial + trial)} has {value} in channel {recording.channels[channel]} at "
        f"{(starts[segment] + time) / recording.sfreq:g} s. {remedy}, fill the gap, or leave the channel out."
    )


def _lazy_sums(recording: Recording, estimator: Multitaper, n_segments: int) -> Array:
    length = estimator.length
    d = len(recording.picks)
    values = recording.lazy_values[:, recording.picks, : n_segments * length]
    values = values.rechunk({1: -1, 2: max(1, values.chunksize[2] // length) * length})
    # Tasks carry the labels for their messages, and not the graph.
    bare = replace(recording.without_samples(), labels=recording.labels, names=recording.channels, picks=[*range(d)])

    def sum_chunk(chunk: Array, block_info: Any) -> Array:
        (first, last), _, (start, stop) = block_info[0]["array-location"]

        def source(trials: slice, times: slice) -> Array:
            return chunk[trials.start - first : trials.stop - first, :, times.start - start : times.stop - start]

        sums = _sums(replace(bare, source=source), estimator, slice(first, last), np.arange(start, stop, length))
        return sums[:, None, None]

    chunks = (values.chunks[0], 1, 1, len(estimator.frequency), d, d)
    sums = values.map_blocks(sum_chunk, new_axis=[3, 4, 5], chunks=chunks, meta=np.empty((0,) * 6, complex))
    return cast(Array, sums.sum(axis=(1, 2)))
