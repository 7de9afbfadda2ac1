"""The spatial depth: one minus the length of the mean direction to the sample."""

import math

import numpy as np

from specdepth._kernels import WIDTH
from specdepth._support import Array, blocks, run_in_order
from specdepth.geometry import Space, Tile, squared_lengths, tangent_pairs_at_once, tile_points


def spatial_depths(space: Space, x: Array, reference: Array | None, workers: int | None) -> Array:
    sample = x if reference is None else reference
    (m, n_frequencies) = x.shape[:2]
    n = len(sample)
    routine = space.tangent_routine(n_frequencies * m * n)
    pairs = tangent_pairs_at_once(space)
    width = min(n, WIDTH * math.ceil(math.sqrt(pairs) / WIDTH))
    tiles = [
        Tile(frequencies, rows, columns)
        for frequencies in blocks(n_frequencies, pairs / (m * n))
        for rows in blocks(m, pairs / width)
        for columns in blocks(n, width)
    ]

    def sum_directions(tile: Tile) -> Array:
        frames = space.frame(tile_points(space, x, tile.frequencies, tile.rows))
        logs = routine(frames, tile_points(space, sample, tile.frequencies, tile.columns))
        lengths = np.sqrt(squared_lengths(logs))
        # The log map of a matrix at itself is rounding noise, which has no direction.
        is_apart = lengths > space.resolution(frames)[..., None]
        return np.einsum("fmpn,fmn->fmp", logs, np.divide(1, lengths, np.zeros_like(lengths), where=is_apart))

    out = np.empty((n_frequencies, m))
    total = np.zeros(())
    for tile, part in zip(tiles, run_in_order(sum_directions, tiles, workers, "spatial depth"), strict=True):
        total = total + part if tile.columns.start else part
        if tile.columns.stop == n:
            out[tile.frequencies, tile.rows] = 1 - np.linalg.norm(total, axis=-1) / n
    return out.T.clip(0, 1)
