"""Give the screen each trial's band matrices and peak-to-peak amplitudes, whatever form the trials came in."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from specdepth._support import Array, TooLittleData, as_double, blocks, counted, run_in_order
from specdepth.artifacts._clipping import clipped_channels
from specdepth.artifacts._peak_to_peak import peak_to_peak
from specdepth.curves import FREQUENCY, Sample, check
from specdepth.geometry import diagonal
from specdepth.recordings import NUMBERS_AT_ONCE
from specdepth.spectra import Bands, Segments, pool

FEWEST_TRIALS = 4


class Measurements(NamedTuple):
    matrices: Array
    """(n, bands, d, d): the real parts."""
    peak_to_peak: Array
    """(n, range, d, window), with no windows where there are no time series."""
    missing: Array
    """(n, d): marks the channels that are clipped or not finite, and so read as flat in the other two."""
    clipped: Array

    def at(self, index: Any) -> "Measurements":
        return Measurements(*(part[index] for part in self))


@dataclass(frozen=True)
class Trials:
    measure: Callable[[Array], Measurements]
    at_once: float
    """How many to measure in one call."""
    n: int
    dim: Hashable
    labels: xr.Dataset
    channels: list[str]
    bands: Bands

    def measured(self, positions: Array, workers: int | None) -> Measurements:
        """Measure the trials at increasing positions."""
        parts = [positions[part] for part in blocks(len(positions), self.at_once)]
        matrices = np.empty((len(positions), len(self.bands.names), *[len(self.channels)] * 2))
        done = 0
        others = []
        for measurements in run_in_order(self.measure, parts, workers, "spectra"):
            matrices[done : (done := done + len(measurements.matrices))] = measurements.matrices
            others.append(measurements[1:])
        return Measurements(matrices, *map(np.concatenate, zip(*others, strict=True)))


def check_enough(n: int, noun: str, seconds_each: float = 0) -> None:
    if n >= FEWEST_TRIALS:
        return
    seconds = n * seconds_each / (2 * FEWEST_TRIALS)
    raise TooLittleData(
        f"the data hold {counted(n, noun)}, and finding outliers needs at least {FEWEST_TRIALS}. Use more data, or "
        "cut a continuous recording with a shorter epoch" + (f", such as {seconds:.2g} s." if seconds else ".")
    )


def trials_of_segments(segments: Segments) -> Trials:
    recorded = segments.recorded
    tapers = segments.tapers
    bands = segments.bands
    is_whole_average = segments.referenced is not recorded and set(recorded.electrodes) <= set(recorded.picks)
    is_summing = np.isin(recorded.picks, recorded.electrodes) & is_whole_average

    def measure(trials: Array) -> Measurements:
        samples = segments.referenced.read_at(trials)
        # A change of reference would hide that a channel is clipped or flat.
        as_recorded = samples if segments.referenced is recorded else recorded.read_at(trials)
        clipped = clipped_channels(as_recorded)
        missing = ~np.isfinite(samples).all(-1) | clipped
        samples[missing] = 0
        if as_recorded is not samples:
            samples[(np.ptp(as_recorded, axis=-1) == 0) & np.not_equal(recorded.channels, recorded.reference)] = 0
        cosines = segments.cosines(samples)
        matrices = segments.band_matrices(cosines)
        if is_summing.any():
            # Each would follow exactly from the others, and so never stray from them. Give them something in common.
            is_live = is_summing & diagonal(matrices).any(1)
            common = np.median(diagonal(matrices), axis=-1) / len(is_summing)
            matrices += common[..., None, None] * (is_live[:, :, None] & is_live[:, None])[:, None]
        return Measurements(matrices, peak_to_peak(cosines, segments.downsampled.sfreq, bands), missing, clipped)

    at_once = NUMBERS_AT_ONCE / 2 / (len(recorded.picks) * tapers.length)
    return Trials(measure, at_once, recorded.n_trials, recorded.dim, recorded.labels, recorded.channels, bands)


def trials_of_curves(sample: Sample, bands: Bands) -> Trials:
    def measure(trials: Array) -> Measurements:
        part = sample.at_observations(trials).loaded()
        is_bad = ~np.isfinite(part.values)
        missing = np.asarray(is_bad.diagonal(axis1=2, axis2=3).any(1))
        missing |= (is_bad.any(1) & ~missing[:, :, None] & ~missing[:, None]).any(1)
        values = np.where((missing[:, :, None] | missing[:, None])[:, None], 0, as_double(part.values))
        check(replace(part, values=values), allow_singular=True, workers=1)
        return Measurements(
            pool(values.real, bands.weights), np.empty((len(part), 0, part.d, 0)), missing, np.zeros_like(missing)
        )

    check_enough(len(sample), sample.noun)
    labels = sample.wrap(np.zeros(len(sample)), "n").coords.to_dataset().drop_vars([FREQUENCY, "band"], errors="ignore")
    at_once = 2 * NUMBERS_AT_ONCE / (sample.n_frequencies * sample.d**2)
    return Trials(measure, at_once, len(sample), sample.dim, labels, sample.channels, bands)
