"""The measurements by which a trial can stand out, in each band and channel.

A fault in one band and one channel drowns in a distance over all of them. So beside the distance to the other
trials, each channel is seen on its own.
"""

from dataclasses import dataclass

import numpy as np

from specdepth._support import Array
from specdepth.geometry import diagonal
from specdepth.spectra import median_of_positive, robust_center, shrunk

POWER, OWN_RESIDUAL, USUAL_RESIDUAL = range(3)
"""A channel's power, and what the other channels leave unexplained of it: by the trial's own regression, and
by the recording's usual one. Each is the logarithm of a ratio to the centre's value."""

_SHRINKAGE = 0.01
# Floors fill the directions that the recording leaves empty. They are shares of each channel's usual power.
_POWER_FLOOR = 1e-10
_DISTANCE_FLOOR = 1e-6
SCORING_FLOOR = 1e-4
NAMING_FLOOR = 1e-2
"""High, since a fault that reaches a nearly empty direction shows there in all channels alike."""
_TAIL, _NORMAL_TAIL, _LONGEST_TAIL = 0.88, 1.175, 3.0
_LEAST_SPREAD = 1e-3


@dataclass(frozen=True)
class Viewer:
    """What is usual in a recording, learnt from the band matrices (n, bands, d, d) of some of its trials."""

    band_weights: Array
    power: Array
    center: Array

    @classmethod
    def fit(cls, matrices: Array, widths: Array) -> "Viewer":
        power = median_of_positive(diagonal(matrices))
        has_power = diagonal(matrices).any(0)
        # A flat channel has no scale of its own, so it borrows the others'.
        power = np.where(has_power, power, median_of_positive((power * has_power).T)[:, None])
        # In the pooled band each band counts by its width, and not by its power.
        band_weights = widths / np.exp(np.log(power).mean(1))
        power = _with_pooled(power[None], band_weights)[0]
        floored = _with_pooled(matrices, band_weights) + _DISTANCE_FLOOR * _as_diagonal(power)
        return cls(band_weights, power, robust_center(floored))

    def regularized(self, matrices: Array) -> Array:
        """Return positive definite matrices for distances, with the pooled band last."""
        floored = _with_pooled(matrices, self.band_weights) + _DISTANCE_FLOOR * _as_diagonal(self.power)
        return shrunk(floored, self.center, _SHRINKAGE)

    def channel_views(self, matrices: Array, floor: float) -> Array:
        """Return (n, bands + 1, view, channel)."""
        added = floor * _as_diagonal(self.power)
        matrices = _with_pooled(matrices, self.band_weights)
        # Power needs no inverse, so it takes almost no floor, and a flat channel stands far out.
        power = diagonal(matrices) / diagonal(self.center) + _POWER_FLOOR
        matrices += added + _SHRINKAGE * self.center
        usual = (1 + _SHRINKAGE) * self.center + added
        inverse = np.linalg.inv(usual)
        ratios = [
            power,
            diagonal(inverse) / diagonal(np.linalg.inv(matrices)),
            np.einsum("nbik,bki->nbi", inverse @ matrices, inverse).real / diagonal(inverse),
        ]
        return np.log(np.stack(ratios, axis=2))


def worst_z(views: Array, distances: Array) -> Array:
    """Return the largest robust z (n,) in one band, from its views (n, view, channel) and distances (n,)."""
    relation = views[:, USUAL_RESIDUAL] - views[:, OWN_RESIDUAL]
    candidates = [
        np.abs(_standardized(views[:, POWER])),
        np.abs(_standardized(views[:, OWN_RESIDUAL])),
        _standardized(views[:, USUAL_RESIDUAL]),
        _standardized(relation),
        _standardized(np.log(distances[:, None] + 1e-9)),
    ]
    return np.hstack(candidates).max(1)


def _with_pooled(x: Array, weights: Array) -> Array:
    return np.concatenate([x, np.einsum("b,nb...->n...", weights, x)[:, None]], axis=1)


def _as_diagonal(power: Array) -> Array:
    return power[..., None] * np.eye(power.shape[-1])


def _standardized(values: Array) -> Array:
    """Return robust z scores over the first axis. The last axis is channels, which share a least spread.

    Each side has its own scale, which widens with that side's tail: muscle tone, say, gives some views a long
    tail without any fault. The widening is bounded, so that a frequent fault cannot hide itself.
    """
    deviations = values - np.median(values, axis=0)
    spread = 1.4826 * np.median(np.abs(deviations), axis=0)
    spread = np.maximum(spread, np.median(spread, axis=-1, keepdims=True)).clip(_LEAST_SPREAD)
    tails = np.abs(np.quantile(deviations, [1 - _TAIL, _TAIL], axis=0, method="nearest")) / _NORMAL_TAIL
    below, above = tails.clip(spread, _LONGEST_TAIL * spread)
    return deviations / np.where(deviations > 0, above, below)
