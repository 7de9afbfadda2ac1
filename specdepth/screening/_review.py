"""Go back from a result to the time series behind it, to show what was flagged and what was kept."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Array, noting
from specdepth.artifacts import QuietLevel, peak_to_peak
from specdepth.curves import holds_matrices
from specdepth.pipeline import Preprocessing
from specdepth.recordings import Recording, as_recording, between_times, recording_name
from specdepth.spectra import Segments, demeaned, from_cosines, segment_length

_TRIALS_FOR_SPECTRA = 500


@dataclass(frozen=True)
class Review:
    """One recording's result, and its trials in the same order."""

    result: xr.Dataset
    segments: Segments

    @classmethod
    def of(cls, result: xr.Dataset, data: Any, name: str = "") -> Self | None:
        """Return None if the result is not from time series. ``name`` picks a recording, if the data are a study."""
        attrs = result.attrs
        if data is None or "channel_positions" not in attrs:
            return None
        with noting(silently=True):  # The screen has heard the readers' warnings.
            if isinstance(data, Mapping):
                data = next((data[key] for key in data if str(recording_name(key)) == name), None)
            if data is None or holds_matrices(data, attrs["sfreq"]):
                raise ValueError("data does not hold the time series that were screened. Pass what the task was given.")
            whole = as_recording(data, attrs["sfreq"], keep_rejected=True)
        trials = _cut_again(whole, result)
        names = dict(zip(attrs["channel_positions"], attrs["channels"], strict=True))
        trials = replace(trials, names=[names.get(c, old) for c, old in enumerate(trials.names)], picks=list(names))
        options = Preprocessing(bandwidth=attrs["bandwidth"], fmin=attrs["fmin"], fmax=attrs["fmax"])
        return cls(result, Segments.of(trials, options.estimator(trials.n_times, trials.sfreq)).filtered(attrs["hum"]))

    def traces(self, trial: int) -> Array:
        """Return a trial (channel, time) as the screen saw it, or as it is where a channel is incomplete."""
        samples = self.segments.recorded.read(slice(trial, trial + 1))[0]
        is_whole = np.isfinite(samples).all(1)
        samples[is_whole] = from_cosines(self.segments.cosines(samples[is_whole], keep_rate=True))
        return samples

    def amplitudes(self) -> Array:
        """Return each trial's peak-to-peak amplitude in each channel (n, channel), over that channel's quiet level."""
        segments = self.segments
        positions = np.arange(segments.recorded.n_trials)
        parts = []
        for some in segments.tapers.blocks(len(positions), len(segments.source.picks)):
            cosines = segments.cosines(segments.read(positions[some])[0])
            parts.append(peak_to_peak(cosines, segments.downsampled.sfreq, segments.bands).astype(np.float32))
        sizes = np.concatenate(parts)
        return QuietLevel.fit(sizes).ratios(sizes).max((1, 3))

    def power_before_and_after(self) -> Array:
        """Return the mean power (2, F, channel): of all trials as they were, and of the kept ones as cleaned."""
        segments = self.segments
        flags = self.result["outlier"].to_numpy()
        drawn = np.arange(len(flags))[:: math.ceil(len(flags) / _TRIALS_FOR_SPECTRA)]
        sums = np.zeros((2, len(segments.tapers.frequency), len(segments.source.picks)))
        for some in segments.tapers.blocks(len(drawn), len(segments.source.picks)):
            samples = segments.read(drawn[some])[0]
            cleaned = from_cosines(segments.cosines(samples, keep_rate=True)) * ~flags[drawn[some], None, None]
            sums += segments.tapers.power(np.array([demeaned(samples), cleaned]))
        return sums / np.reshape([len(drawn), max(np.sum(~flags[drawn]), 1)], (2, 1, 1))


def _cut_again(whole: Recording, result: xr.Dataset) -> Recording:
    tmin = result.attrs["tmin"]
    seconds = result.attrs["segment"]
    wanted = result[result["score"].dims[0]].to_numpy()
    if max(result.attrs["channel_positions"]) < len(whole.names):
        if whole.dim is None:
            onsets = result["onset"].to_numpy()
            length = segment_length(seconds, whole.sfreq)
            starts = np.round((onsets + tmin) * whole.sfreq).astype(int)
            if starts.min() >= 0 and starts.max() + length <= whole.n_times:
                return replace(whole.cut(starts, length), tmin=tmin)
        else:
            known = pd.Index(whole.labels[whole.dim] if whole.dim in whole.labels else range(whole.n_trials))
            if np.array_equal(known, wanted):
                return between_times(whole, tmin, tmin + seconds)
            if known.is_unique and (places := known.get_indexer(wanted)).min() >= 0:
                return between_times(whole.at_trials(places), tmin, tmin + seconds)
    raise ValueError("data lacks some of the result's trials or channels. Pass what the task was given.")
