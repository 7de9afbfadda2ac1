"""The depths by name.

Each gives a *centrality* (n, F): what is averaged over frequency, and what orders the curves. For the
geodesic depth that is its logarithm, which stays exact where the depth itself rounds to 0 or 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from specdepth._support import Array, check_choice
from specdepth.depths._spatial import spatial_depths
from specdepth.depths._zonoid import check_enough_observations, zonoid_depths
from specdepth.geometry import Space, mean_distances


@dataclass(frozen=True)
class Method:
    centrality: Callable[[Space, Array, Array | None, int | None], Array]
    """From the space, curves, reference curves (None for the same ones) and the number of threads."""
    of_itself: float = 1.0
    """The centrality of a curve among copies of itself."""
    to_depth: Callable[[Any], Any] = np.positive
    check_size: Callable[[Space, int], None] = lambda space, n: None
    average: Callable[[Array], Array] = lambda each: each.mean(0)
    """From centralities (k, n) to the centrality of their mean depth."""


def _log_geodesic_depths(space: Space, x: Array, reference: Array | None, workers: int | None) -> Array:
    return -mean_distances(space, x, reference, workers)


METHODS = {
    "geodesic": Method(
        _log_geodesic_depths,
        of_itself=0.0,
        to_depth=np.exp,
        average=lambda logs: np.logaddexp.reduce(logs) - np.log(len(logs)),
    ),
    "zonoid": Method(zonoid_depths, check_size=check_enough_observations),
    "spatial": Method(spatial_depths),
}


def method_named(name: str) -> Method:
    check_choice("method", name, METHODS)
    return METHODS[name]
