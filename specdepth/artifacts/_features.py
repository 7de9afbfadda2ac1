"""The spectral features by which an observation can stand out, in each band and channel.

A fault in one band and one channel drowns in a distance over all of them, so each channel is seen on its own. The
features use the matrices' real parts, which hold what electrodes do to a signal and have twice the degrees of freedom.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from specdepth._support import Array, blocks, median, quantile_of_positive, run_in_order, sorted_columns
from specdepth.depths import TIE_TOLERANCE
from specdepth.geometry import definite_inverse, diagonal, inverse_diagonal, unit_diagonal

POWER, OWN_RESIDUAL, USUAL_RESIDUAL, RELATION = range(4)
"""A channel's power; what the other channels leave unexplained of it, by the observation's own regression and by the
usual one; and how far those two differ. Each is on a log scale, and about zero for the centre."""

# Floors fill the directions that the data leave empty. They are shares of each channel's usual power.
SCORING_FLOOR = 1e-4
NAMING_FLOOR = 1e-2
"""High, since a fault that reaches a nearly empty direction shows there in all channels alike."""
_POWER_FLOOR = 1e-10
_SHRINKAGE = 0.01
_CENTRAL_SHARE = 2 / 3
_FEWEST_CENTRAL = 10
_TAIL = 0.9
_NORMAL_TAIL = 1.28
_LONGEST_TAILS = np.array([3.0, 3.0, 3.0, 1.0])[:, None]
"""By feature. Muscle tone gives power a long tail without any fault, and hardly changes how channels relate."""
_LEAST_SPREAD = 1e-3
_LEAST_LOW_RANK_SPREAD = 0.15
_NUMBERS_AT_ONCE = 2**15
COPY_CORRELATION = 0.9999
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Center:
    """The usual power of each channel, and the usual correlations, in each band."""

    power: Array
    correlation: Array
    is_member: Array
    """Marks those of the fitted observations whose correlations were averaged."""

    @classmethod
    def fit(cls, matrices: Array, is_core: Array) -> Self:
        core = np.flatnonzero(is_core)
        own = diagonal(matrices)[is_core]
        power = quantile_of_positive(own, 0.5)
        has_power = own.any(0)
        # A flat channel has no scale of its own, so it borrows the others'.
        power = np.where(has_power, power, quantile_of_positive((power * has_power).T, 0.5)[:, None])
        # A mean over all would lie between the sound observations and those with a frequent fault.
        rows, columns = np.triu_indices(matrices.shape[-1])
        overall = np.empty((len(core), len(rows)))
        for part in in_cache(matrices, len(core)):
            overall[part] = unit_diagonal(matrices[core[part]]).mean(1)[:, rows, columns]
        overall -= median(overall)
        farness = np.square(overall, out=overall) @ (2 - (rows == columns))
        members = core[lowest(farness, max(_CENTRAL_SHARE * len(core), _FEWEST_CENTRAL))]
        total = sum(unit_diagonal(matrices[members[part]]).sum(0) for part in in_cache(matrices, len(members)))
        return cls(power, np.asarray(total) / len(members), np.isin(np.arange(len(matrices)), members))

    @cached_property
    def scales(self) -> Array:
        """What puts matrices in units of the usual power."""
        return 1 / np.sqrt(self.power[..., :, None] * self.power[..., None, :])

    def features(self, matrices: Array, is_member: Array, floor: float, workers: int | None) -> Array:
        """Return (n, bands + 1, feature, channel). The last band is the mean of the others."""
        added = floor * np.eye(matrices.shape[-1])
        count = self.is_member.sum()
        shared = definite_inverse((1 + _SHRINKAGE) * self.correlation + added)
        padding = added + _SHRINKAGE * self.correlation
        weight = (1 + _SHRINKAGE) / (count - 1)
        with_all = weight * count * self.correlation + added

        def measure(part: slice) -> Array:
            x = matrices[part] * self.scales
            members = is_member[part]
            # A member is seen from the other members. With many channels it would look far more usual than the rest.
            inverse = np.empty_like(x)
            inverse[~members] = shared
            inverse[members] = definite_inverse(with_all - weight * unit_diagonal(x[members]))
            # Power needs no inverse, so it takes almost no floor, and a flat channel stands far out.
            power = diagonal(x) + _POWER_FLOOR
            x += padding
            own = diagonal(inverse) / inverse_diagonal(x)
            usual = np.einsum("nbik,nbik->nbi", inverse @ x, inverse) / diagonal(inverse)
            # The log ratio is a squared misfit. Without the root, its long tail would flag clean data of few channels.
            return np.stack([np.log(power), np.log(own), np.log(usual), np.sqrt(np.log(usual / own).clip(0))], axis=2)

        features = in_blocks(measure, matrices, workers, "scores")
        return np.concatenate([features, features.mean(1, keepdims=True)], axis=1)


@dataclass(frozen=True)
class Spread:
    """The middle of each feature, and its scale on either side."""

    middle: Array
    below: Array
    above: Array

    @classmethod
    def fit(cls, features: Array, is_low_rank: bool) -> Self:
        """Each side's scale widens with its tail, but only so far, so that a frequent fault cannot hide itself."""
        middle = median(features)
        spread = 1.4826 * median(np.abs(features - middle))
        spread = np.maximum(spread, np.median(spread, axis=-1, keepdims=True)).clip(_LEAST_SPREAD)
        if is_low_rank:  # A residual is then mostly the floor, and far steadier than anything that was measured.
            spread[:, OWN_RESIDUAL] = spread[:, OWN_RESIDUAL].clip(_LEAST_LOW_RANK_SPREAD)
        places = np.round(np.array([1 - _TAIL, _TAIL]) * (len(features) - 1)).astype(int)
        tails = np.abs(sorted_columns(features)[places] - middle) / _NORMAL_TAIL
        return cls(middle, *tails.clip(spread, _LONGEST_TAILS * spread))

    def worst_z(self, features: Array) -> Array:
        """Return the largest robust z (n, bands + 1) over features and channels."""
        deviations = features - self.middle
        z = deviations / np.where(deviations > 0, self.above, self.below)
        # Fitting the usual regression well is no fault.
        return np.maximum(z.max((2, 3)), -z[:, :, [POWER, OWN_RESIDUAL]].min((2, 3)))


def has_low_rank(matrices: Array) -> bool:
    """Tell whether the live channels lack more directions than the one that an average reference takes."""
    pooled = matrices.sum((0, 1))
    live = np.flatnonzero(diagonal(pooled) > 0)
    return bool(np.sum(np.linalg.eigvalsh(unit_diagonal(pooled[np.ix_(live, live)])) < SCORING_FLOOR) > 1)


def direction_sizes(matrices: Array, workers: int | None) -> Array:
    """Return the eigenvalues (n, d) of each observation's correlations; all ones if a channel copies another."""

    def measure(part: slice) -> Array:
        correlation = unit_diagonal(matrices[part].sum(1))
        has_copy = np.abs(np.tril(correlation, -1)).max((1, 2), initial=0) > COPY_CORRELATION
        return np.where(has_copy[:, None], 1, np.linalg.eigvalsh(correlation).clip(_ROUNDING))

    return in_blocks(measure, matrices, workers, "scores")


def in_blocks(measure: Callable[[slice], Array], matrices: Array, workers: int | None, label: str) -> Array:
    """Join what ``measure`` gives for each block of the observations."""
    parts = in_cache(matrices, len(matrices)) or [slice(0)]
    return np.concatenate(list(run_in_order(measure, parts, workers, label)))


def lowest(values: Array, count: float) -> Array:
    """Mark the ``count`` lowest values, and any that tie with them."""
    limit = np.sort(values)[min(math.ceil(count), len(values)) - 1]
    return values <= limit + TIE_TOLERANCE * abs(limit)


def in_cache(matrices: Array, n: int) -> list[slice]:
    """Cut ``n`` of these observations into blocks that stay in the processor's cache."""
    return blocks(n, _NUMBERS_AT_ONCE / math.prod(matrices.shape[1:]))
