"""Say where each recording differs most from a sample's members, and whether that looks like a fault."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr

from specdepth._support import Array, blocks, evenly, noting
from specdepth.artifacts import (
    FEWEST_TRIALS,
    FLAT,
    FLAT_SHARE,
    LOOSE,
    MOST_MEMBERS,
    NOISY,
    THRESHOLD,
    Baseline,
    Measurements,
    Wiring,
    diagnose,
)
from specdepth.curves import CHANNELS, FREQUENCY, Sample
from specdepth.geometry import diagonal, unit_diagonal
from specdepth.pipeline import BAD_CHANNELS, MARKED, faults_in
from specdepth.spectra import REFERENCE, Bands, Regularized, Regularizer, pool, shrunk

_NUMBERS_AT_ONCE = 2**20
_SHRINKAGE = 0.1


@dataclass(frozen=True)
class Suspects:
    """A recording is screened as a trial is among its recording's. Wrong electrodes have tests of their own."""

    members: Sample
    bands: Bands
    filling: Regularizer
    wiring: Wiring | None
    baseline: Baseline | None
    usual_power: Array
    workers: int | None

    @classmethod
    def fit(cls, members: Sample, workers: int | None) -> Self:
        bands = Bands.of_curves(members)
        drawn = _in_bands(members.at_observations(evenly(len(members), MOST_MEMBERS)), bands)
        with noting(silently=True):
            filling = replace(Regularized.fit(drawn, workers).regularizer, shrinkage=0.0)
        trials = _as_trials(_filled(drawn, filling))
        baseline = Baseline.fit(trials, workers)[0] if len(drawn) >= FEWEST_TRIALS else None
        usual_power = np.median(diagonal(drawn.values), axis=0)
        return cls(members, bands, filling, Wiring.fit(drawn.values), baseline, usual_power, workers)

    def among(self, sample: Sample) -> dict[str, Array]:
        """Return ``suspect``, ``channel``, ``band`` and ``reason``."""
        n = len(sample)
        in_bands = _in_bands(sample, self.bands)
        suspect = np.zeros(n, bool)
        channel, band, reason = np.full((3, n), "", object)
        if baseline := self.baseline:
            is_central = np.zeros(n, bool)
            if sample is self.members:
                is_central[evenly(n, MOST_MEMBERS)] = baseline.center.is_member
            for part in blocks(n, _NUMBERS_AT_ONCE / in_bands.values[0].size):
                trials = _as_trials(_filled(in_bands.at_observations(part), self.filling))
                scores = baseline.scores(trials, is_central[part], self.workers)
                fault = diagnose(baseline, trials, is_central[part], scores, self.workers)
                suspect[part] = scores.overall > THRESHOLD
                channel[part] = np.array(sample.channels)[self.filling.span.is_used][fault.channel]
                band[part] = np.array([*self.bands.names, self.bands.whole])[fault.band]
                reason[part] = fault.reason
        for i, wrong in self._wrong_electrodes(sample, in_bands.values).items():
            suspect[i] = True
            band[i] = self.bands.whole
            channel[i], reason[i] = wrong
        return {
            "suspect": suspect,
            "channel": channel.astype(str),
            "band": band.astype(str),
            "reason": reason.astype(str),
        }

    def _wrong_electrodes(self, sample: Sample, matrices: Array) -> dict[int, tuple[str, str]]:
        """What cleaning found comes first. One that someone had marked is no news."""
        names = sample.channels
        faults = self.wiring.faults(matrices) if self.wiring else {}
        wrong = {i: (names[ends[0]], reason.format(names[ends[-1]])) for i, (ends, reason) in faults.items()}
        if (known := sample.coordinate(BAD_CHANNELS)) is not None and REFERENCE in sample.attrs:
            for i, words in enumerate(known.ravel()):
                named = [(name, why) for name, why in faults_in(words).items() if why not in (MARKED, LOOSE, NOISY)]
                wrong.update((i, each) for each in named[::-1] if each[0] in names)
            return wrong
        is_used = self.usual_power.any(0)
        share = (diagonal(matrices)[..., is_used] / self.usual_power[:, is_used].clip(1e-300)).mean(1)
        is_flat = share <= FLAT_SHARE * np.median(share, axis=1, keepdims=True)
        return wrong | {i: (np.array(names)[is_used][c], FLAT) for i, c in np.argwhere(is_flat)[::-1].tolist()}


def _in_bands(sample: Sample, bands: Bands) -> Sample:
    return Sample(np.asarray(pool(sample.values.real, bands.weights)), sample.dim or "observation", True)


def _filled(sample: Sample, filling: Regularizer) -> Array:
    """What ICA or the reference took out on purpose is no fault, so the general features get that filled in."""
    span = filling.span
    with noting(silently=True):
        matrices = filling.applied(span.holding(sample), 1).values
    if span.is_whole:
        return matrices
    # A change of reference leaves such a direction faint, and not empty.
    matrices = span.lifted(shrunk(matrices, filling.center(), _SHRINKAGE))
    basis = span.basis()
    matrices = matrices + diagonal(matrices).mean(-1)[..., None, None] * (np.eye(sample.d) - basis @ basis.T)
    return matrices[..., span.is_used, :][..., span.is_used]


def _as_trials(matrices: Array) -> Measurements:
    n, _, d, _ = matrices.shape
    return Measurements(matrices, np.empty((n, 0, d, 0)), *np.zeros((2, n, d), bool))


def usual_spectra(sample: Sample) -> xr.Dataset:
    """Return what a suspect is drawn against: the 10%, 50% and 90% quantiles of power, and the median correlations."""
    values = np.asarray(sample.values[evenly(len(sample), MOST_MEMBERS)])
    power = ("quantile", FREQUENCY, CHANNELS[0]), np.quantile(diagonal(values), [0.1, 0.5, 0.9], axis=0)
    return xr.Dataset({"power": power, "correlation": (CHANNELS, np.median(list(map(correlations, values)), axis=0))})


def correlations(curve: Array) -> Array:
    """Return the channels' correlations (d, d), with the same weight for each frequency."""
    return unit_diagonal(curve.real).mean(0)
