"""Give the screen each trial's band matrices and swings, whatever form the trials came in."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from specdepth._support import Array, Note, as_double, blocks, run_in_order
from specdepth.curves import CHANNELS, FREQUENCY, Sample, as_sample, check
from specdepth.recordings import NUMBERS_AT_ONCE, Recording, as_study
from specdepth.screening._cutting import Cutting, check_enough, cut_trials
from specdepth.screening._swings import swings
from specdepth.spectra import (
    Bands,
    SpectralOptions,
    Thinning,
    estimate_attrs,
    find_hum,
    interference_note,
    pool,
    study_spectra,
    without_interference,
)


class Features(NamedTuple):
    matrices: Array
    """(n, bands, d, d): the real parts."""
    swings: Array
    """(n, range, d, window), with no windows where there are no time series."""
    missing: Array
    """(n, d): marks the channels that are not finite, which read as flat in the other two."""

    def at(self, index: Any) -> "Features":
        return Features(*(part[index] for part in self))


@dataclass(frozen=True)
class Trials:
    measure: Callable[[slice], Features]
    at_once: float
    """How many to measure in one call."""
    n: int
    dim: Hashable
    labels: xr.Dataset
    channels: list[str]
    bands: Bands
    attrs: dict[Hashable, Any]
    notes: tuple[Note, ...] = ()

    def features(self, positions: Array, workers: int | None) -> Features:
        """Measure the trials at increasing positions."""
        parts = [
            slice(int(adjacent[part][0]), int(adjacent[part][-1]) + 1)
            for adjacent in np.split(positions, np.flatnonzero(np.diff(positions) != 1) + 1)
            for part in blocks(len(adjacent), self.at_once)
        ]
        matrices, done, others = np.empty((len(positions), len(self.bands.names), *[len(self.channels)] * 2)), 0, []
        for found in run_in_order(self.measure, parts, workers, "spectra"):
            matrices[done : (done := done + len(found.matrices))] = found.matrices
            others.append(found[1:])
        return Features(matrices, *map(np.concatenate, zip(*others, strict=True)))


def as_trials(data: Any, options: SpectralOptions, cutting: Cutting) -> Trials:
    if not isinstance(data, Mapping) and not holds_matrices(data, options.sfreq):
        return trials_of_recording(cut_trials(data, options, cutting), options)
    if cutting != Cutting():
        raise ValueError("events, tmin and tmax apply to one recording's time series. For a study, use screen_study().")
    if isinstance(data, Mapping):
        data = study_spectra(as_study(data), options, is_task=True)
    elif any(given is not None for given in (options.bandwidth, options.segment, options.channels, options.exclude)):
        raise ValueError(
            "bandwidth, epoch, channels and exclude apply to time series, but these are curves. Leave them out."
        )
    sample = as_sample(data, "data").labelled()
    return trials_of_curves(sample, Bands.of_curves(sample, options.fmin, options.fmax))


def holds_matrices(data: Any, sfreq: float | None) -> bool:
    if isinstance(data, xr.DataArray):
        return CHANNELS[0] in data.dims
    shape = list(getattr(data, "shape", ()))
    return len(shape) == 4 or (len(shape) == 3 and sfreq is None and shape[1] == shape[2])


def trials_of_recording(
    recording: Recording, options: SpectralOptions, keep: Callable[[int, Array], None] | None = None
) -> Trials:
    """``keep`` is handed the first trial and the coefficients of each block that is measured."""
    plain = options.with_default_band(recording.sfreq).tapering(recording.n_times, recording.sfreq)
    hum = find_hum(recording, plain)
    tapering, bands = without_interference(plain, hum), Bands.on_grid(plain.frequency, np.ones(len(plain.frequency)))
    thinning = Thinning.of(tapering)

    def measure(trials: slice) -> Features:
        data = recording.read(trials, slice(0, recording.n_times))
        missing = np.asarray(~np.isfinite(data).all(-1))
        data[missing] = 0
        cosines = thinning.cosines(data)
        transformed = thinning.transformed(cosines)
        if keep:
            keep(trials.start, transformed)
        return Features(bands.real_matrices(transformed), swings(cosines, thinning.thin.sfreq, bands), missing)

    attrs = estimate_attrs(tapering, 1, recording.units, [])
    attrs |= {"fmin": float(plain.frequency[0]), "fmax": float(plain.frequency[-1]), "hum": hum, **recording.timing}
    attrs["channel_positions"] = list(recording.picks)
    notes = *recording.notes, interference_note(hum, "trial")
    at_once = NUMBERS_AT_ONCE / (
        len(recording.picks) * max(tapering.length, len(tapering.tapers) * len(plain.frequency))
    )
    return Trials(
        measure, at_once, recording.n_trials, recording.dim, recording.labels, recording.channels, bands, attrs, notes
    )


def trials_of_curves(sample: Sample, bands: Bands) -> Trials:
    def measure(trials: slice) -> Features:
        part = sample.at_observations(trials).loaded()
        is_bad = ~np.isfinite(part.values)
        missing = np.asarray(is_bad.diagonal(axis1=2, axis2=3).any(1))
        missing |= (is_bad.any(1) & ~missing[:, :, None] & ~missing[:, None]).any(1)
        values = np.where((missing[:, :, None] | missing[:, None])[:, None], 0, as_double(part.values))
        check(replace(part, values=values), allow_singular=True, workers=1)
        return Features(pool(values.real, bands.weights), np.empty((len(part), 0, part.d, 0)), missing)

    check_enough(len(sample), sample.noun)
    labels = sample.wrap(np.zeros(len(sample)), "n").coords.to_dataset().drop_vars([FREQUENCY, "band"], errors="ignore")
    at_once = 2 * NUMBERS_AT_ONCE / (sample.n_frequencies * sample.d**2)
    return Trials(measure, at_once, len(sample), sample.dim, labels, sample.channels, bands, dict(sample.attrs))
