"""The form of a ranking."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Array, free_name
from specdepth.curves import FREQUENCY, Sample
from specdepth.depths import TIE_TOLERANCE

_FIRST = "depth", "rank", "unusual"
"""A coordinate of such a name is that of an earlier ranking, and goes."""


def is_unusual(centrality: Array, among: Array) -> Array:
    lower, upper = np.quantile(among, [0.25, 0.75])
    return centrality < lower - 1.5 * (upper - lower) - TIE_TOLERANCE * abs(lower)


def ranking_dataset(
    sample: Sample, variables: dict[str, Array], by_frequency: Array | None, attrs: dict[Hashable, Any]
) -> xr.Dataset:
    coords = (
        sample.wrap(by_frequency, "nf").coords
        if by_frequency is not None
        else sample.wrap(variables["depth"], "n").coords
    )
    # The sample's labels stay, under another name where the ranking's diagnosis takes theirs.
    taken, labels = variables.keys() - _FIRST, coords.to_dataset().drop_vars(_FIRST, errors="ignore")
    labels, dim = labels.rename({name: free_name(name, taken) for name in labels.coords}), free_name(sample.dim, taken)
    arrays: dict[str, Any] = {name: (dim, values) for name, values in variables.items()}
    if by_frequency is not None:
        arrays["depth_by_frequency"] = (
            ((dim, FREQUENCY), by_frequency) if sample.is_curves else (dim, by_frequency[:, 0])
        )
    return xr.Dataset(arrays, labels.coords, attrs)


def with_covariates(ranking: xr.Dataset, table: pd.DataFrame) -> xr.Dataset:
    """Add those that were given by value, so that the tables show them and the z scores can be found again."""
    dim = ranking["rank"].dims[0]
    return ranking.assign_coords(
        {name: (dim, column.tolist()) for name, column in table.items() if name not in ranking.data_vars}
    )
