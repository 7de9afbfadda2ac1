"""Average the multitaper estimate over the segments of a recording, in bounded memory."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from specdepth._support import Array, Note, add_notes, blocks, progress
from specdepth.curves import CHANNELS, FREQUENCY
from specdepth.recordings import NUMBERS_AT_ONCE, Recording
from specdepth.spectra._filtering import FilteredMultitaper
from specdepth.spectra._tapers import Multitaper

AVERAGED = "Re-referenced to the common average of the channels in use."
Estimator: TypeAlias = Multitaper | FilteredMultitaper


def spectra_by_trial(recording: Recording, estimator: Estimator, starts: Array) -> Array:
    """Return each trial's spectra (trial, F, d, d), averaged over the segments at ``starts``."""
    if recording.lazy_values is not None:
        return _lazy_spectra_by_trial(recording, estimator, len(starts))
    d = len(recording.picks)
    out = np.empty((recording.n_trials, len(estimator.frequency), d, d), complex)
    parts = trial_blocks(recording, estimator)
    for trials in progress(parts, len(parts), "spectra"):
        summed_spectra(recording, estimator, trials, starts, out[trials])
    if len(starts) > 1:
        out /= len(starts)
    return out


def mean_spectrum(recording: Recording, estimator: Estimator, chosen: Array) -> Array:
    """Return the mean (F, d, d) over some of the segments, which are counted on through the trials."""
    starts = recording.segment_starts(estimator.length)
    trials, places = np.divmod(chosen, len(starts))
    sums = (
        summed_spectra(recording, estimator, slice(t, t + 1), starts[places[trials == t]]) for t in np.unique(trials)
    )
    return np.asarray(sum(sums))[0] / len(chosen)


def trial_blocks(recording: Recording, estimator: Estimator) -> list[slice]:
    return blocks(recording.n_trials, _segments_at_once(len(recording.picks), estimator))


def _segments_at_once(d: int, estimator: Estimator) -> float:
    return NUMBERS_AT_ONCE / (d * max(estimator.length, 2 * len(estimator.tapers) * len(estimator.frequency)))


def summed_spectra(
    recording: Recording,
    estimator: Estimator,
    trials: slice,
    starts: Array,
    out: Array | None = None,
) -> Array:
    """Return the sum over the segments at ``starts``, for a few trials."""
    total = None
    for some, segments in recording.segments(trials, starts, estimator.length):
        _check_finite(recording, trials.start, some, segments)
        if total is None:
            total = estimator.summed_spectra(segments, out)
        else:
            total += estimator.summed_spectra(segments)
    return np.asarray(total)


def _check_finite(recording: Recording, first_trial: int, starts: Array, segments: Array) -> None:
    if np.isfinite(segments).all():
        return
    trial, segment, channel, time = np.argwhere(~np.isfinite(segments))[0]
    value = "NaN" if np.isnan(segments[trial, segment, channel, time]) else "an infinite value"
    remedy = "Drop that trial" if recording.dim else "Mark that stretch as bad"
    raise ValueError(
        f"{recording.trial_name(first_trial + trial)} has {value} in channel {recording.channels[channel]} at "
        f"{(starts[segment] + time) / recording.sfreq:g} s. {remedy}, fill the gap, or leave the channel out."
    )


def _lazy_spectra_by_trial(recording: Recording, estimator: Estimator, n_segments: int) -> Any:
    length, d = estimator.length, len(recording.picks)
    values = recording.lazy_values[:, recording.picks, : n_segments * length]
    values = values.rechunk({1: -1, 2: max(1, values.chunksize[2] // length) * length})
    # Tasks carry the labels for their messages, and not the graph.
    bare = replace(recording.without_samples(), labels=recording.labels)

    def sum_chunk(chunk: Array, block_info: Any) -> Array:
        (first_trial, _), _, (first_time, _) = block_info[0]["array-location"]
        segments = chunk.astype(float).reshape(len(chunk), d, -1, length).swapaxes(1, 2)
        _check_finite(bare, first_trial, first_time + length * np.arange(segments.shape[1]), segments)
        out = np.zeros((len(chunk), 1, 1, len(estimator.frequency), d, d), complex)
        at_once = _segments_at_once(d, estimator)
        for trials in blocks(len(chunk), at_once / segments.shape[1]):
            for some in blocks(segments.shape[1], at_once):
                out[trials, 0, 0] += estimator.summed_spectra(segments[trials, some])
        return out

    chunks = (values.chunks[0], 1, 1, len(estimator.frequency), d, d)
    sums = values.map_blocks(sum_chunk, new_axis=[3, 4, 5], chunks=chunks, meta=np.empty((0,) * 6, complex))
    return sums.sum(axis=(1, 2)) / n_segments


def estimate_attrs(estimator: Multitaper, n_segments: int, units: str, notes: Sequence[Note]) -> dict[Hashable, Any]:
    """Return the record of how spectra were estimated."""
    attrs: dict[Hashable, Any] = {
        "sfreq": estimator.sfreq,
        "dof": len(estimator.tapers) * n_segments,
        "bandwidth": estimator.bandwidth,
        "segment": estimator.length / estimator.sfreq,
        "n_tapers": len(estimator.tapers),
        "n_segments": n_segments,
    }
    return add_notes(attrs | ({"units": f"{units}²/Hz"} if units else {}), *notes)


def label_spectra(
    values: Array,
    dim: Hashable | None,
    labels: xr.Dataset,
    channels: Sequence[str],
    estimator: Multitaper,
    attrs: dict[Hashable, Any],
) -> xr.DataArray:
    """Give spectra (n, F, d, d) their coordinates and attributes."""
    dof = attrs["dof"]
    coords: dict[Hashable, Any] = {
        **labels.coords,
        FREQUENCY: (FREQUENCY, estimator.frequency, {"units": "Hz"}),
        **dict.fromkeys(CHANNELS, np.array(channels)),
        # Also a coordinate, because concatenation keeps only the first array's attributes.
        "dof": (dim, np.full(len(values), dof)) if dim else dof,
    }
    dims = (dim, FREQUENCY, *CHANNELS) if dim else (FREQUENCY, *CHANNELS)
    return xr.DataArray(values if dim else values[0], coords, dims, "spectra", attrs)
