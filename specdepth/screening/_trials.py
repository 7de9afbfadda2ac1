"""Give the outlier detector each trial's matrices in a few bands, whatever form the trials came in."""

import itertools
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array, as_double, blocks
from specdepth.curves import CHANNELS, FREQUENCY, Sample, as_sample, cell_widths, check
from specdepth.recordings import NUMBERS_AT_ONCE, Recording, as_recording, as_study
from specdepth.spectra import (
    DEFAULT_SEGMENT_SECONDS,
    SpectralOptions,
    estimate_attrs,
    in_band,
    pool,
    segment_length,
    study_spectra,
)

_BAND_EDGES = np.array([1, 4, 8, 13, 25, 40, 80, 160, 320, 640])


@dataclass(frozen=True)
class Trials:
    spectra: Callable[[slice], tuple[Array, Array]]
    """Gives some trials' curves (n, F, d, d), and marks (n, d) on channels that were not finite and are zero."""
    n: int
    dim: Hashable
    labels: xr.Dataset
    channels: list[str]
    bands: dict[str, Array]
    """From each band's name to its weights over frequency."""
    attrs: dict[Hashable, Any]

    @property
    def widths(self) -> Array:
        return np.array([weights.sum() for weights in self.bands.values()])

    @property
    def whole_band(self) -> str:
        """The name of all the bands together, such as "1-40 Hz"."""
        first, last = next(iter(self.bands)), next(reversed(self.bands))
        if first == last:
            return first
        return f"{first.split('-')[0]}-{last.split('-')[1]}" if "-" in first and "-" in last else "all"

    def in_bands(self, positions: Array) -> tuple[Array, Array]:
        """Return the band matrices (n, bands, d, d) of trials at increasing positions, and their marks."""
        weights = np.array(list(self.bands.values()))
        at_once = 2 * NUMBERS_AT_ONCE / (weights.shape[1] * len(self.channels) ** 2)
        matrices, marks = [], []
        for adjacent in np.split(positions, np.flatnonzero(np.diff(positions) != 1) + 1):
            for part in blocks(len(adjacent), at_once):
                curves, missing = self.spectra(slice(int(adjacent[part][0]), int(adjacent[part][-1]) + 1))
                matrices.append(pool(curves, weights))
                marks.append(missing)
        return np.concatenate(matrices), np.concatenate(marks)


def as_trials(data: Any, options: SpectralOptions) -> Trials:
    if isinstance(data, Mapping):
        data = study_spectra(as_study(data), options.with_default_band())
    elif not holds_matrices(data, options.sfreq):
        return _from_time_series(trials_of(data, options), options)
    elif any(given is not None for given in (options.bandwidth, options.segment, options.channels, options.exclude)):
        raise ValueError(
            "bandwidth, epoch, channels and exclude apply to time series, but these are curves. Leave them out."
        )
    return _from_curves(as_sample(data, "data").labelled(), options.fmin, options.fmax)


def trials_of(data: Any, options: SpectralOptions) -> Recording:
    """Return time series as trials: those that they hold, or else pieces of one segment."""
    recording = as_recording(data, options.sfreq, options.channels, options.exclude, keep_rejected=True)
    if recording.dim is not None:
        return recording
    seconds = DEFAULT_SEGMENT_SECONDS if options.segment is None else options.segment
    return recording.as_trials(segment_length(seconds, recording.sfreq))


def holds_matrices(data: Any, sfreq: float | None) -> bool:
    if isinstance(data, xr.DataArray):
        return CHANNELS[0] in data.dims
    shape = list(getattr(data, "shape", ()))
    return len(shape) == 4 or (len(shape) == 3 and sfreq is None and shape[1] == shape[2])


def _from_time_series(recording: Recording, options: SpectralOptions) -> Trials:
    length, sfreq = recording.n_times, recording.sfreq
    tapering = options.with_default_band(sfreq).tapering(length, sfreq)

    def spectra(trials: slice) -> tuple[Array, Array]:
        data = recording.read(trials, slice(0, length))
        missing = np.asarray(~np.isfinite(data).all(-1))
        data[missing] = 0
        return tapering.summed_spectra(data[:, None]), missing

    bands = _bands(tapering.frequency, np.ones(len(tapering.frequency)), " Hz")
    attrs = estimate_attrs(tapering, 1, recording.units, recording.notes)
    return Trials(spectra, recording.n_trials, recording.dim, recording.labels, recording.channels, bands, attrs)


def _from_curves(sample: Sample, fmin: float | None, fmax: float | None) -> Trials:
    grid, widths = sample.frequency, cell_widths(sample)
    if grid is not None and grid.dtype.kind in "iuf":
        widths = widths * in_band(grid, fmin, fmax)
        if not widths.any():
            raise ValueError(
                f"fmin and fmax leave none of the curves' {grid.min():g} to {grid.max():g} Hz. Widen them."
            )
        bands = _bands(grid, widths, " Hz")
    elif fmin is not None or fmax is not None:
        raise ValueError("fmin and fmax need a frequency coordinate in Hz. Leave them out, or pass a DataArray.")
    else:
        bands = _bands(np.arange(sample.n_frequencies), widths, "") if sample.is_curves else {"": widths}
    if sample.is_curves and (names := sample.coordinate("band")) is not None:
        bands = {str(name): np.eye(len(names))[b] * widths for b, name in enumerate(names) if widths[b]}

    def spectra(trials: slice) -> tuple[Array, Array]:
        part = sample.at_observations(trials).loaded()
        is_bad = ~np.isfinite(part.values)
        missing = np.asarray(is_bad.diagonal(axis1=2, axis2=3).any(1))
        missing |= (is_bad.any(1) & ~missing[:, :, None] & ~missing[:, None]).any(1)
        values = np.where((missing[:, :, None] | missing[:, None])[:, None], 0, as_double(part.values))
        check(replace(part, values=values), allow_singular=True, workers=1)
        return values, missing

    labels = sample.wrap(np.zeros(len(sample)), "n").coords.to_dataset().drop_vars([FREQUENCY, "band"], errors="ignore")
    return Trials(spectra, len(sample), sample.dim, labels, sample.channels, bands, dict(sample.attrs))


def _bands(grid: Array, widths: Array, unit: str) -> dict[str, Array]:
    """Cut the grid at the usual EEG edges, or into quarters where those do not fit it."""
    used = np.sort(grid[widths > 0])
    edges = [used[0]]
    for edge in _BAND_EDGES if unit else ():
        if np.sum((used >= edges[-1]) & (used <= edge)) >= 3 and np.sum(used >= edge) >= 3:
            edges.append(edge)
    if len(edges) == 1 and len(used) >= 8:
        edges = list(used[np.arange(4) * len(used) // 4])
    return {
        f"{_short(low)}-{_short(high)}{unit}": widths * in_band(grid, low, high)
        for low, high in itertools.pairwise([*edges, used[-1]])
    }


def _short(frequency: float) -> str:
    return np.format_float_positional(float(frequency), 3, fractional=False, trim="-")
