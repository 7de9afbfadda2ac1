"""Cut work on all pairs of two samples into tiles that are small in memory and quick to finish."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from specdepth._kernels import WIDTH
from specdepth._support import Array, blocks, run_in_order
from specdepth.geometry._spaces import Space

_TILE_SECONDS = 0.02
_TILE_NUMBERS = 2**19
"""A tile aims at this time, and at arrays of at most this many numbers."""
_LEAST_SIDE = 32
"""Each tile factorises its own matrices, which would outweigh the distances of a smaller one."""
_STRIP_ROWS = 64


class Tile(NamedTuple):
    frequencies: slice
    rows: slice
    columns: slice


def tile_points(space: Space, x: Array, frequencies: slice, observations: slice) -> Array:
    """Return the points (F, n) of a part of the curves (n, F, d, d)."""
    return space.point(x[observations, frequencies].swapaxes(0, 1))


def tangent_pairs_at_once(space: Space) -> float:
    """Return how many log maps make a tile."""
    return min(_TILE_SECONDS / space.tangent_seconds, _TILE_NUMBERS / space.dimension)


def distance_tiles(space: Space, x: Array, y: Array | None, workers: int | None) -> Iterator[tuple[Tile, Array]]:
    """Yield the distances (F, rows, columns) between curves (n, F, d, d), a tile at a time.

    Without ``y``, each pair within ``x`` comes once, above the diagonal, and the rest of a tile is zero.
    """
    other = x if y is None else y
    (m, n_frequencies) = x.shape[:2]
    n = len(other)
    n_pairs = n_frequencies * m * n // (2 if y is None else 1)
    routine = space.distance_routine(n_pairs)
    pairs = min(_TILE_SECONDS / space.distance_seconds, _TILE_NUMBERS / 2)
    matrices = _TILE_NUMBERS / space.d**2
    # Single precision has twice the lanes, and more to prepare for each matrix.
    scale = 2 if space.precision == "single" else 1
    side = scale * max(_LEAST_SIDE, WIDTH * (int(min(math.sqrt(pairs), matrices)) // WIDTH))
    pairs = scale**2 * pairs
    height = min(side, m)
    width = min(side, n)
    tiles = [
        Tile(frequencies, rows, columns)
        for frequencies in blocks(n_frequencies, min(pairs / (height * width), matrices / (height + width)))
        for rows in _short_first(m, side)
        for columns in _short_first(n, side)
        if y is not None or columns.start >= rows.start
    ]

    def measure(tile: Tile) -> tuple[Tile, Array]:
        on_diagonal = y is None and tile.rows == tile.columns
        a = tile_points(space, x, tile.frequencies, tile.rows)
        b = a if on_diagonal else tile_points(space, other, tile.frequencies, tile.columns)
        return tile, routine(a, b, on_diagonal)

    return run_in_order(measure, tiles, workers, "distances")


def _short_first(total: int, side: int) -> list[slice]:
    """Cut a sample so that, above the diagonal, the columns of a tile fill the kernel's lanes."""
    return [slice(total - part.stop, total - part.start) for part in reversed(blocks(total, side))]


def mean_distances(space: Space, x: Array, y: Array | None, workers: int | None) -> Array:
    """Return the mean distance (n, F) from each of ``x`` to all of ``y``, or of ``x``."""
    total = np.zeros((x.shape[1], len(x)))
    for tile, distances in distance_tiles(space, x, y, workers):
        total[tile.frequencies, tile.rows] += distances.sum(2)
        if y is None:
            total[tile.frequencies, tile.columns] += distances.sum(1)
    return total.T / len(x if y is None else y)


def distance_matrix(space: Space, x: Array, y: Array | None, weights: Array, workers: int | None) -> Array:
    """Return the distances (n, m) between curves, summed over frequency with ``weights``."""
    out = np.zeros((len(x), len(x if y is None else y)))
    for tile, distances in distance_tiles(space, x, y, workers):
        # For small matrices, each pass over the memory costs a good share of what the distances do.
        part = out[tile.rows, tile.columns]
        if len(weights) == 1:
            np.multiply(distances[0], weights[0], out=part)
        else:
            part += np.einsum("f,fij->ij", weights[tile.frequencies], distances)
    if y is None:
        _mirror_upper_triangle(out)
    return out


def _mirror_upper_triangle(square: Array) -> None:
    """Fill the zeros below the diagonal, in strips that stay in the cache."""
    for strip in blocks(len(square), _STRIP_ROWS):
        square[strip, : strip.start] = square[: strip.start, strip].T
        square[strip, strip] += square[strip, strip].T


def pointwise_distance_matrices(space: Space, x: Array, workers: int | None) -> Iterator[Array]:
    """Yield the distances (n, n) within ``x`` at each frequency in turn."""
    n = len(x)
    for part in blocks(x.shape[1], 4 * _TILE_NUMBERS / n**2):
        upper = np.zeros((part.stop - part.start, n, n))
        for tile, distances in distance_tiles(space, x[:, part], None, workers):
            upper[tile] = distances
        yield from upper + upper.swapaxes(1, 2)
