"""Average the multitaper estimate over the segments of a recording, in bounded memory."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, TypeAlias, cast

import numpy as np
import xarray as xr

from specdepth._support import Array, Note, add_notes, blocks, progress
from specdepth.curves import CHANNELS, FREQUENCY
from specdepth.recordings import NUMBERS_AT_ONCE, Recording
from specdepth.spectra._filtering import FilteredMultitaper
from specdepth.spectra._tapers import Multitaper

AVERAGED = "Re-referenced to the common average of the channels in use."
Estimator: TypeAlias = Multitaper | FilteredMultitaper


def spectra_by_trial(recording: Recording, estimator: Estimator) -> Array:
    """Return each trial's spectra (trial, F, d, d), averaged over its segments."""
    starts = recording.segment_starts(estimator.length)
    if recording.lazy_values is not None:
        return _lazy_sums(recording, estimator, len(starts)) / len(starts)
    sums = _sums(recording, estimator, slice(0, recording.n_trials), starts)
    if len(starts) > 1:
        sums /= len(starts)
    return sums


def mean_spectrum(recording: Recording, estimator: Estimator, chosen: Array) -> Array:
    """Return the mean (1, F, d, d) over some of the segments, which are counted on through the trials."""
    starts = recording.segment_starts(estimator.length)
    trials, places = np.divmod(chosen, len(starts))
    sums = (_sums(recording, estimator, slice(t, t + 1), starts[places[trials == t]]) for t in np.unique(trials))
    return np.asarray(sum(sums)) / len(chosen)


def trial_blocks(n_trials: int, d: int, estimator: Estimator) -> list[slice]:
    numbers_each = d * max(estimator.length, 2 * len(estimator.tapers) * len(estimator.frequency))
    return blocks(n_trials, NUMBERS_AT_ONCE / numbers_each)


def _sums(recording: Recording, estimator: Estimator, trials: slice, starts: Array) -> Array:
    """Return the sums over the segments at ``starts``, for these trials."""
    d, picks = len(recording.picks), recording.picks
    sums = np.empty((trials.stop - trials.start, len(estimator.frequency), d, d), complex)
    parts = trial_blocks(len(sums), d, estimator)
    for part in progress(parts, len(parts), "spectra"):
        own, total = slice(trials.start + part.start, trials.start + part.stop), sums[part]
        # With many channels, adding up the matrices of smaller blocks would cost more than making them.
        at_once = max(NUMBERS_AT_ONCE, total.size) / (len(total) * len(recording.names) * estimator.length)
        for some in blocks(len(starts), at_once):
            segments = recording.segments(own, starts[some], estimator.length)
            segments = segments if picks == list(range(len(recording.names))) else segments[:, :, picks]
            _check_finite(recording, own.start, starts[some], segments)
            if some.start:
                total += estimator.summed_spectra(segments)
            else:
                estimator.summed_spectra(segments, total)
    return sums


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


def _lazy_sums(recording: Recording, estimator: Estimator, n_segments: int) -> Array:
    length, d = estimator.length, len(recording.picks)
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
