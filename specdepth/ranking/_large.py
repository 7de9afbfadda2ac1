"""The geodesic depths of a large sample: estimated for most curves, and exact for the most outlying."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from specdepth._support import Array, Note, Seed, warn
from specdepth.curves import Sample, frequency_weights, map_frequencies
from specdepth.depths import TIE_TOLERANCE, approximate_mean_distances
from specdepth.geometry import mean_distances
from specdepth.ranking._centrality import Centrality, Depth
from specdepth.ranking._reduction import Reduction

_N_EXACT = 32


def estimated(depth: Depth, reduction: Reduction, rng: Seed) -> tuple[Centrality, dict[Hashable, Any], list[Note]]:
    """Also return the record of the error, and its note."""
    sample, seed = reduction.sample, int(np.random.default_rng(rng).integers(2**32))
    space, weights = reduction.regularizer.space(depth.metric, sample, depth.precision), frequency_weights(sample)

    def approximate(frequencies: slice, part: Sample) -> list[Array]:
        return approximate_mean_distances(
            space, reduction.values(frequencies, part, depth.workers), seed, depth.workers
        )

    def exact(frequencies: slice, part: Sample) -> Array:
        values = reduction.values(frequencies, part, depth.workers)
        return mean_distances(space, values[outlying], values, depth.workers)

    distances, errors = map(np.hstack, zip(*map_frequencies(approximate, sample, "depths"), strict=True))
    means = distances @ weights
    # Duplicates tie, so one of them stands for all.
    levels, first, level = np.unique(means.round(int(-np.log10(TIE_TOLERANCE * (means.max() or 1)))), True, True)
    outlying, is_outlying = first[-_N_EXACT:], level >= len(levels) - _N_EXACT
    found = np.hstack(list(map_frequencies(exact, sample, "outlying curves")))
    distances[is_outlying] = found[level[is_outlying] - (len(levels) - len(outlying))]
    # Each frequency has other partners. Their biases add up, and their noise does so in squares.
    error = float(np.hypot(errors.mean(0) @ weights, np.sqrt(errors.var(0) @ weights**2)))
    means = distances @ weights
    note = Note(
        f"Estimated the depths of the {len(sample):,} curves from a reference subset and their distances in the "
        f"tangent space, to save time. The error is about {error / (means.std() or 1):.2g} of their standard "
        f"deviation, and the {len(outlying)} most outlying are exact. In Python, reference_size=None makes all so."
    )
    warn(note)
    return Centrality(-means, np.exp(-distances), np.zeros(len(means))), {"depth_error": error}, [note]
