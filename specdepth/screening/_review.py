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
from specdepth.recordings import Recording, as_recording, between_times, recording_name
from specdepth.spectra import (
    Bands,
    FilteredMultitaper,
    Multitaper,
    SpectralOptions,
    demeaned,
    segment_length,
    trial_blocks,
)

_TRIALS_FOR_SPECTRA = 500


@dataclass(frozen=True)
class Review:
    """One recording's result, and its trials in the same order."""

    result: xr.Dataset
    trials: Recording
    plain: Multitaper
    full_rate: FilteredMultitaper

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
        options = SpectralOptions(bandwidth=attrs["bandwidth"], fmin=attrs["fmin"], fmax=attrs["fmax"])
        plain = options.estimator(trials.n_times, trials.sfreq)
        return cls(result, trials, plain, FilteredMultitaper.of(plain, attrs["hum"], keep_rate=True))

    def traces(self, trial: int) -> Array:
        """Return a trial (channel, time) as the screen saw it, or as it is where a channel is incomplete."""
        data = self.trials.read(slice(trial, trial + 1))[0]
        is_whole = np.isfinite(data).all(1)
        data[is_whole] = self.full_rate.filtered(data[is_whole])
        return data

    def amplitudes(self) -> Array:
        """Return each trial's peak-to-peak amplitude in each channel (n, channel), over that channel's quiet level."""
        bands = Bands.on_grid(self.plain.frequency, np.ones(len(self.plain.frequency)))
        estimator = FilteredMultitaper.of(self.plain, self.result.attrs["hum"])
        rate, complete = estimator.downsampled.sfreq, self.trials.with_gaps_as_flat()
        parts = map(complete.read, trial_blocks(complete.n_trials, len(complete.picks), self.plain))
        found = np.concatenate([peak_to_peak(estimator.cosines(x), rate, bands).astype(np.float32) for x in parts])
        return QuietLevel.fit(found).ratios(found).max((1, 3))

    def power_before_and_after(self) -> Array:
        """Return the mean power (2, F, channel): of all trials as they were, and of the kept ones as cleaned."""
        flags, n, complete = self.result["outlier"].to_numpy(), self.trials.n_trials, self.trials.with_gaps_as_flat()
        means = []
        for prepared, places in (demeaned, np.arange(n)), (self.full_rate.filtered, np.flatnonzero(~flags)):
            some = places[:: math.ceil(n / _TRIALS_FOR_SPECTRA)]
            total = np.zeros((len(self.plain.frequency), len(self.trials.picks)))
            for trial in some:
                total += self.plain.power(prepared(complete.read(slice(trial, trial + 1)))[None])[0]
            means.append(total / max(len(some), 1))
        return np.array(means)


def _cut_again(whole: Recording, result: xr.Dataset) -> Recording:
    tmin, seconds, wanted = result.attrs["tmin"], result.attrs["segment"], result[result["score"].dims[0]].to_numpy()
    if max(result.attrs["channel_positions"]) < len(whole.names):
        if whole.dim is None:
            onsets, length = result["onset"].to_numpy(), segment_length(seconds, whole.sfreq)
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
