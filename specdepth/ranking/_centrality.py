"""Integrate a depth over frequency, of whole matrices or as the mean over pairs of channels."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from specdepth._support import Array, check_choice
from specdepth.curves import Sample, frequency_weights, map_frequencies
from specdepth.depths import METHODS, Method, channel_pairs
from specdepth.geometry import METRICS, PRECISIONS, Space, space_for
from specdepth.ranking._reduction import Reduction

Integrand: TypeAlias = Callable[[Space, Array], Array]
"""From curves (n, F, d, d) to a value (n, F) for each."""


class Centrality(NamedTuple):
    integrated: Array
    depth_by_frequency: Array
    nearness: Array
    """What parts ties."""


@dataclass(frozen=True)
class Depth:
    name: str
    metric: str
    pairs: bool
    precision: str
    workers: int | None

    def __post_init__(self) -> None:
        check_choice("method", self.name, METHODS)
        check_choice("metric", self.metric, METRICS)
        check_choice("precision", self.precision, PRECISIONS)

    @property
    def method(self) -> Method:
        return METHODS[self.name]

    @property
    def record(self) -> dict[Hashable, Any]:
        return {"method": self.name, "metric": self.metric} | ({"pairs": 1} if self.pairs else {})

    def of(self, reduction: Reduction, n_members: int, measure: Integrand, nearness: Integrand | None) -> Centrality:
        space, weights = (
            reduction.regularizer.space(self.metric, reduction.sample, self.precision),
            frequency_weights(reduction.sample),
        )
        subsets = channel_pairs(space.d) if self.pairs else [None]
        within = space_for(self.metric, np.empty((0, 2, 2), space.dtype)) if self.pairs else space
        self.method.check_size(within, n_members)

        def work(frequencies: slice, part: Sample) -> tuple[Array, Array, Array]:
            values, integrals = reduction.values(frequencies, part, self.workers), []
            depths = np.zeros(values.shape[:2])
            for pair in subsets:
                found = measure(within, values if pair is None else values[..., pair[:, None], pair])
                integrals.append(found @ weights[frequencies])
                depths += self.method.to_depth(found) / len(subsets)
            near = integrals[0] * 0 if nearness is None else nearness(space, values) @ weights[frequencies]
            return np.array(integrals), depths, near

        integrals, depths, near = zip(*map_frequencies(work, reduction.sample, "depths"), strict=True)
        return Centrality(self.method.average(np.sum(integrals, 0)), np.hstack(depths), np.sum(near, 0))
