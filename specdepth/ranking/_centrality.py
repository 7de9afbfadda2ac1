"""Integrate a depth over frequency: of whole matrices, as the mean over pairs of channels, or as an estimate."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from specdepth._support import Array, Note, Seed, blocks, check_choice, warn
from specdepth.depths import (
    METHODS,
    TIE_TOLERANCE,
    Method,
    approximate_mean_distances,
    centrality_within,
    channel_pairs,
)
from specdepth.geometry import METRICS, PRECISIONS, Space, mean_curve, mean_distances, space_for
from specdepth.ranking._reduction import Reduced

_N_EXACT = 32
_PAIRS_AT_ONCE = 2**20


class Centrality(NamedTuple):
    integrated: Array
    depth_by_frequency: Array
    nearness: Array
    """What parts ties."""

    def n_at_most_as_deep(self, members: "Centrality") -> Array:
        """Count the members for each of these. Of those that tie with it, the nearer to the controls is the deeper."""
        slack, near_slack = (TIE_TOLERANCE * np.abs(each).max() for each in (members.integrated, members.nearness))
        counts = []
        for some in blocks(len(self.integrated), _PAIRS_AT_ONCE / len(members.integrated)):
            lead = self.integrated[some, None] - members.integrated
            is_as_near = self.nearness[some, None] - members.nearness >= -near_slack
            counts.append(((lead > slack) | (lead >= -slack) & is_as_near).sum(1))
        return np.concatenate(counts)


@dataclass(frozen=True)
class Depth:
    name: str = "geodesic"
    metric: str = "riemann"
    pairs: bool = False
    precision: str = "double"
    workers: int | None = None

    def __post_init__(self) -> None:
        check_choice("method", self.name, METHODS)
        check_choice("metric", self.metric, METRICS)
        check_choice("precision", self.precision, PRECISIONS)

    def within(self, curves: Reduced, members: Array | None) -> Centrality:
        """Measure each curve against all, itself included, or against the subset ``members``."""

        def measure(method: Method, space: Space, values: Array, _: None) -> Array:
            if method is METHODS[self.name]:
                return centrality_within(method, space, values, members, self.workers)
            return method.centrality(space, values, mean_curve(space, values, self.workers)[None], self.workers)

        return self._integrated(curves, measure, len(curves.columns if members is None else members), None)

    def left_out(self, members: Reduced) -> Centrality:
        """Measure each against the others alone, as a newcomer is."""
        n = len(members.columns)

        def measure(method: Method, space: Space, values: Array, _: None) -> Array:
            return (n * method.centrality(space, values, None, self.workers) - method.of_itself) / (n - 1)

        return self._integrated(members, measure, n, None)

    def among(self, newcomers: Reduced, members: Array) -> Centrality:
        def measure(method: Method, space: Space, values: Array, theirs: Array) -> Array:
            return method.centrality(space, values, theirs, self.workers)

        return self._integrated(newcomers, measure, len(members), members)

    def _integrated(self, curves: Reduced, measure: Callable[..., Array], n: int, members: Array | None) -> Centrality:
        method = METHODS[self.name]
        weights = curves.weights
        space = curves.regularized.space(self.metric, self.precision)
        subsets = [(..., pair[:, None], pair) for pair in channel_pairs(space.d)] if self.pairs else [(...,)]
        subspace = space_for(self.metric, np.empty((0, 2, 2), space.dtype)) if self.pairs else space
        method.check_size(subspace, n)
        # The zonoid depth is the same on the sample's hull and however far outside it.
        nearness = METHODS["geodesic"] if self.name == "zonoid" else None

        def work(some: slice, values: Array) -> tuple[Array, Array, Array]:
            theirs = None if members is None else members[:, some]
            integrals = []
            depths = np.zeros(values.shape[:2])
            for subset in subsets:
                centrality = measure(method, subspace, values[subset], None if theirs is None else theirs[subset])
                integrals.append(centrality @ weights[some])
                depths += method.to_depth(centrality) / len(subsets)
            near = measure(nearness, space, values, theirs) @ weights[some] if nearness else np.zeros(len(values))
            return np.array(integrals), depths, near

        integrals, depths, near = zip(*curves.map(work, "depths"), strict=True)
        return Centrality(method.average(np.sum(integrals, 0)), np.hstack(depths), np.sum(near, 0))

    def estimated(self, curves: Reduced, rng: Seed) -> tuple[Centrality, float]:
        """Return the geodesic depths of a large sample, exact only for the most outlying; and their relative error."""
        space = curves.regularized.space(self.metric, self.precision)
        weights = curves.weights
        seed = int(np.random.default_rng(rng).integers(2**32))
        parts = curves.map(lambda _, values: approximate_mean_distances(space, values, seed, self.workers), "depths")
        distances, errors = map(np.hstack, zip(*parts, strict=True))
        means = distances @ weights
        # Duplicates tie, so one of them stands for all.
        levels, first, level = np.unique(means.round(int(-np.log10(TIE_TOLERANCE * (means.max() or 1)))), True, True)
        outlying = first[-_N_EXACT:]
        is_outlying = level >= len(levels) - _N_EXACT
        exact = curves.map(lambda _, values: mean_distances(space, values[outlying], values, self.workers), "outliers")
        distances[is_outlying] = np.hstack(list(exact))[level[is_outlying] - (len(levels) - len(outlying))]
        # Each frequency has other partners. Their biases add up, and their noise does so in squares.
        error = float(np.hypot(errors.mean(0) @ weights, np.sqrt(errors.var(0) @ weights**2)))
        means = distances @ weights
        text = (
            f"Estimated the depths of the {len(means):,} curves from a reference subset and their distances in the "
            f"tangent space, to save time. The error is about {error / (means.std() or 1):.2g} of their standard "
            f"deviation, and the {len(outlying)} most outlying are exact. In Python, reference_size=None makes all so."
        )
        warn(Note(text))
        return Centrality(-means, np.exp(-distances), np.zeros(len(means))), error
