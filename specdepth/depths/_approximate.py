"""Estimate the mean distances within a large sample in linear time, by control variates.

Distances in the tangent space at the centre are one matrix product, and follow the exact ones closely. So exact ones
are needed only to estimate the small difference.
"""

import numpy as np

from specdepth._support import Array, blocks, run_in_order
from specdepth.depths._ranks import first_of_duplicates
from specdepth.geometry import Space, distance_matrix, mean_curve, tangent_pairs_at_once, tile_points

_N_PARTNERS = 16
_N_FOR_CENTER = 100
_N_LANDMARKS = 1000
_PAIRS_AT_ONCE = 2**18


def approximate_mean_distances(space: Space, x: Array, seed: int, workers: int | None) -> list[Array]:
    """Return the estimates (n, F), and the errors (partners, F) of those whose exact values come for free."""
    estimates = [
        _at_one_frequency(space, x[:, f : f + 1], np.random.default_rng([seed, f]), workers) for f in range(x.shape[1])
    ]
    return [np.column_stack(each) for each in zip(*estimates, strict=True)]


def _at_one_frequency(space: Space, x: Array, rng: np.random.Generator, workers: int | None) -> tuple[Array, Array]:
    vectors = _tangent_vectors(space, x, x[rng.permutation(len(x))[:_N_FOR_CENTER]], workers)
    squares = np.einsum("np,np->n", vectors, vectors, dtype=float)
    landmarks, partners = (_spread_over(squares, count) for count in (_N_LANDMARKS, _N_PARTNERS))

    def flat(rows: slice, columns: Array) -> Array:
        products = vectors[rows] @ vectors[columns].T
        return np.sqrt((squares[rows, None] + squares[columns] - 2 * products).clip(0))

    # The landmarks' mean and radii are not quite the sample's, and both differences are known.
    means = np.concatenate([flat(rows, landmarks).mean(1) for rows in blocks(len(x), _PAIRS_AT_ONCE / _N_LANDMARKS)])
    shift = vectors[landmarks].mean(0, dtype=float) - vectors.mean(0, dtype=float)
    radii = np.sqrt(squares)
    means += _wider_than(radii, radii[landmarks]) + vectors @ shift.astype(np.float32) / means.clip(1e-300)

    exact = distance_matrix(space, x[partners], x, np.ones(1), workers).T
    is_other = exact > 0
    bends = ((exact - flat(slice(None), partners)) * is_other).sum(1) / is_other.sum(1).clip(1)
    # Curvature adds about a product of one factor for each curve. The partners' mean factor is not quite everyone's.
    scale = np.clip(bends.mean() / (bends[partners].mean() or 1), 0.5, 2)
    estimates = (means + scale * bends * (1 - 1 / len(x)))[first_of_duplicates(x)]
    return estimates, estimates[partners] - exact.mean(0)


def _wider_than(radii: Array, of_landmarks: Array) -> Array:
    """Return what the landmarks miss of each mean distance through the radii alone, as if all were at right angles."""
    knots = np.quantile(radii, np.linspace(0, 1, 33))
    missed = [np.hypot(knot, radii).mean() - np.hypot(knot, of_landmarks).mean() for knot in knots]
    return np.interp(radii, knots, missed)


def _tangent_vectors(space: Space, x: Array, central: Array, workers: int | None) -> Array:
    frame = space.frame(space.point(mean_curve(space, central, workers)))[None]
    routine = space.tangent_routine(len(x))
    parts = blocks(len(x), tangent_pairs_at_once(space))
    vectors = np.empty((len(x), space.dimension), np.float32)
    logs = run_in_order(
        lambda part: routine(frame, tile_points(space, x, slice(1), part))[0, 0].T, parts, workers, "tangent space"
    )
    for part, coordinates in zip(parts, logs, strict=True):
        vectors[part] = coordinates
    return vectors


def _spread_over(values: Array, count: int) -> Array:
    """Return the positions of the values in the middles of ``count`` equal strata."""
    return np.argsort(values, kind="stable")[((np.arange(count) + 0.5) * len(values) / count).astype(int)]
