"""The weights that turn a sum over frequencies into an integral."""

from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array
from specdepth.curves._alignment import match_grid
from specdepth.curves._sample import CELL_WIDTH, FREQUENCY, Sample


def frequency_weights(sample: Sample, weights: Any = None) -> Array:
    """Return weights (F,) that sum to 1: the user's, or else the widths of the grid's cells."""
    values = cell_widths(sample) if weights is None else _given(sample, weights)
    return values / values.sum()


def cell_widths(sample: Sample) -> Array:
    """Return each cell's width. Cells meet halfway between frequencies, and end cells are symmetric."""
    grid = sample.frequency
    stated = sample.coordinate(CELL_WIDTH)
    if grid is None or len(grid) == 1 or grid.dtype.kind not in "iuf":
        return np.ones(sample.n_frequencies)
    if stated is not None:
        return stated.astype(float)
    order = np.argsort(grid)
    if not np.isfinite(grid).all() or not np.diff(grid[order]).all():
        raise ValueError("the frequency coordinate holds a repeated or missing value. Give each cell its own.")
    widths = np.empty(len(grid))
    widths[order] = np.gradient(grid[order].astype(float))
    return widths


def _given(sample: Sample, weights: Any) -> Array:
    if not sample.is_curves:
        raise ValueError("weights apply to frequencies, but these are single matrices. Leave weights out.")
    values = np.asarray(weights, float)
    if isinstance(weights, xr.DataArray) and FREQUENCY in weights.indexes and sample.frequency is not None:
        values = values[match_grid(weights[FREQUENCY].to_numpy(), sample.frequency)]
    if values.shape != (sample.n_frequencies,):
        raise ValueError(
            f"weights has shape {values.shape}. Give one for each of the {sample.n_frequencies} frequencies."
        )
    if not np.isfinite(values).all() or values.min() < 0 or values.max() == 0:
        raise ValueError("weights must be finite, not negative and not all zero.")
    return values
