"""Say where each recording differs most from a sample's members, and whether that looks like a fault."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from specdepth._support import Array, blocks, evenly
from specdepth.artifacts import FEWEST_TRIALS, THRESHOLD, Baseline, Measurements, diagnose
from specdepth.curves import CHANNELS, FREQUENCY, Sample
from specdepth.geometry import diagonal, unit_diagonal
from specdepth.ranking._electrodes import wrong_electrodes
from specdepth.spectra import Bands, Regularized, pool

_MOST_MEMBERS = 500
_NUMBERS_AT_ONCE = 2**20


@dataclass(frozen=True)
class Suspects:
    """A recording is screened as a trial is among its recording's. Wrong electrodes have tests of their own."""

    members: Regularized
    bands: Bands
    matrices: Array
    """The real band matrices of the members that show what is usual."""
    baseline: Baseline | None
    workers: int | None

    @classmethod
    def fit(cls, members: Regularized, workers: int | None) -> Self:
        bands = Bands.of_curves(members.sample)
        drawn = evenly(len(members.sample), _MOST_MEMBERS)
        matrices, filled = _band_matrices(members, bands)
        baseline = Baseline.fit(_as_trials(filled[drawn]), workers)[0] if len(drawn) >= FEWEST_TRIALS else None
        return cls(members, bands, matrices[drawn], baseline, workers)

    def among(self, curves: Regularized) -> dict[str, Array]:
        """Return ``suspect``, ``channel``, ``band`` and ``reason``."""
        n = len(curves.sample)
        names = np.array(curves.sample.channels)
        matrices, filled = _band_matrices(curves, self.bands)
        suspect = np.zeros(n, bool)
        channel, band, reason = np.full((3, n), "", object)
        if baseline := self.baseline:
            is_central = np.zeros(n, bool)
            if curves is self.members:
                is_central[evenly(n, _MOST_MEMBERS)] = baseline.center.is_member
            for part in blocks(n, _NUMBERS_AT_ONCE / filled[0].size):
                scores = baseline.scores(_as_trials(filled[part]), is_central[part], self.workers)
                fault = diagnose(baseline, _as_trials(filled[part]), is_central[part], scores, self.workers)
                suspect[part] = scores.overall > THRESHOLD
                channel[part] = names[curves.regularizer.kept][fault.channel]
                band[part] = np.array([*self.bands.names, self.bands.whole])[fault.band]
                reason[part] = fault.reason
        live = np.flatnonzero(np.mean(diagonal(self.matrices).any(1), axis=0) >= 0.5)
        cells = (...,) if len(live) == len(names) else (..., live[:, None], live)
        for i, wrong in wrong_electrodes(matrices[cells], self.matrices[cells], names[live].tolist()).items():
            suspect[i] = True
            band[i] = self.bands.whole
            channel[i], reason[i] = wrong
        return {
            "suspect": suspect,
            "channel": channel.astype(str),
            "band": band.astype(str),
            "reason": reason.astype(str),
        }


def _band_matrices(curves: Regularized, bands: Bands) -> tuple[Array, Array]:
    """What ICA took out on purpose is no fault, so the general features also get them with that filled in."""
    matrices = np.asarray(pool(curves.sample.values.real, bands.weights))
    return matrices, curves.in_bands(matrices, bands.weights)


def _as_trials(matrices: Array) -> Measurements:
    n, _, d, _ = matrices.shape
    return Measurements(matrices, np.empty((n, 0, d, 0)), *np.zeros((2, n, d), bool))


def usual_spectra(sample: Sample) -> xr.Dataset:
    """Return what a suspect is drawn against: the 10%, 50% and 90% quantiles of power, and the median correlations."""
    values = np.asarray(sample.values)
    power = ("quantile", FREQUENCY, CHANNELS[0]), np.quantile(diagonal(values), [0.1, 0.5, 0.9], axis=0)
    return xr.Dataset({"power": power, "correlation": (CHANNELS, np.median(list(map(correlations, values)), axis=0))})


def correlations(curve: Array) -> Array:
    """Return the channels' correlations (d, d), with the same weight for each frequency."""
    return unit_diagonal(curve.real).mean(0)
