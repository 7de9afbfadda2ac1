"""Test statistics for many labellings of one matrix of distances between units. Larger is more extreme.

``labels`` is (labellings, units), with the observed one first. Distances within a subject are zero and are
never counted, so a unit is always measured against other subjects only.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from specdepth._support import Array, blocks
from specdepth.depths import mid_ranks
from specdepth.design import Units

_NUMBERS_AT_ONCE = 2**17
_NUDGE = 1e-3
SHARE_ROUNDING = 2e-6
"""The engine's shares are in single precision."""


def _in_blocks(statistic: Callable[[Array], Array], labels: Array) -> Array:
    at_once = max(_NUMBERS_AT_ONCE / labels.shape[1], 64)
    return np.concatenate([statistic(labels[part]) for part in blocks(len(labels), at_once)])


def mean_ranks(values: Array) -> Array:
    """Rank along the last axis, with the mean rank for ties. scipy.stats is slow to import."""
    rows = pd.DataFrame(np.atleast_2d(values))
    return np.reshape(rows.rank(axis=1).to_numpy(), values.shape)


def shift_statistics(units: Units, distances: Array, labels: Array) -> Array:
    """Rank units by how much deeper they lie in a group than in the rest; sum the ranks of its members."""
    n = len(distances)
    k = len(units.names)
    totals = distances.sum(1)
    n_others = n - (k if units.is_paired else 1)

    def statistic(some: Array) -> Array:
        out = np.zeros(len(some))
        # With two groups, the second gives the same sum as the first.
        for g, size in enumerate(units.sizes[: 1 if k == 2 else k]):
            is_member = some == g
            inside = is_member.astype(float) @ distances
            n_inside = size - (1 if units.is_paired else is_member)
            # Squared, a group's own spread adds the same to every unit, so it does not pass for a shift.
            preference = ((totals - inside) / (n_others - n_inside)) ** 2 - (inside / n_inside) ** 2
            ranks = mean_ranks(units.aligned(preference)) - (n + 1) / 2
            out += (ranks * is_member).sum(1) / np.sqrt(size * (n - size))
        return out

    return _in_blocks(statistic, labels)


def spread_statistics(units: Units, distances: Array, labels: Array) -> Array:
    """Rank units by their depth in the pooled sample, and compare the groups as Kruskal and Wallis do."""
    farness = units.aligned(distances.sum(1))
    ranks = mid_ranks(farness) - (len(distances) + 1) / 2
    if ranks.any():
        # Few units give few distinct rank sums, and so a timid test. The depths themselves break those ties.
        ranks += _NUDGE * (farness - farness.mean()) / np.ptp(farness)

    def statistic(some: Array) -> Array:
        return np.sum([((some == g) @ ranks) ** 2 / size for g, size in enumerate(units.sizes)], axis=0)

    return _in_blocks(statistic, labels)


def share_between_groups(units: Units, distances: Array, labels: Array) -> Array:
    """Return 1 − (mean distance within groups) / (mean distance): the energy statistic, as a share."""
    n = len(distances)
    k = len(units.names)
    totals = distances.sum(1)
    overall = totals.sum() / (n * (n - (k if units.is_paired else 1)))

    def statistic(some: Array) -> Array:
        members = [(some == g).astype(float) for g in range(1 if k == 2 else k)]
        sums = [np.einsum("pu,pu->p", each @ distances, each) for each in members]
        if k == 2:  # The second group has the distances that do not touch the first.
            sums.append(totals.sum() - 2 * (members[0] @ totals) + sums[0])
        within = 1 / (n * (units.sizes - 1)) @ sums
        return 1 - within / overall if overall else within

    return _in_blocks(statistic, labels)


def normal_scores(statistics: Array) -> Array:
    """Bring a statistic to about the standard normal scale, by its first three moments over the labellings.

    All labellings are treated alike, so a test on the scores stays exact.
    """
    deviations = statistics - statistics.mean()
    if deviations.std() <= 1e-12 * (1 + np.abs(statistics).max()):
        return np.zeros_like(statistics)
    z = deviations / deviations.std()
    skewness = float(np.clip(np.mean(z**2 * z), 1e-3, 3))  # NumPy is slow at any power but the square.
    # Wilson and Hilferty's cube root for a gamma law. It is steep near zero, so small values are cut off.
    return 6 / skewness * (np.cbrt(np.maximum(1 + skewness * z / 2, 0.05)) - 1) + skewness / 6


def pvalues(statistics: Array, null: Array, rounding: float = 0.0) -> Array:
    """Return the share of ``null``, which includes the observed labelling, that is at least each statistic."""
    slack = max(rounding, 1e-9 * np.abs(null).max())
    return (len(null) - np.searchsorted(np.sort(null), statistics - slack)) / len(null)


def min_p(first: Array, second: Array) -> Array:
    """Combine two tests' p-values under each labelling into those of one test."""
    # The smaller p-value is the statistic. Where it ties, as it does at its floor, the larger one decides.
    both = -np.minimum(first, second) - np.maximum(first, second) / (2 * len(first))
    return (len(both) - np.searchsorted(np.sort(both), both)) / len(both)
