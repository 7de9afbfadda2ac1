"""The form of a ranking."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array
from specdepth.curves import Sample
from specdepth.depths import TIE_TOLERANCE


def is_unusual(centrality: Array, among: Array) -> Array:
    lower, upper = np.quantile(among, [0.25, 0.75])
    return centrality < lower - 1.5 * (upper - lower) - TIE_TOLERANCE * abs(lower)


def ranking_dataset(
    sample: Sample, variables: dict[str, Array], by_frequency: Array | None, attrs: dict[Hashable, Any]
) -> xr.Dataset:
    arrays = {name: sample.wrap(values, "n") for name, values in variables.items()}
    if by_frequency is not None:
        arrays["depth_by_frequency"] = sample.wrap(by_frequency, "nf")
    # The sample's labels stay, under another name where the ranking's diagnosis takes theirs.
    renamed = {name: f"{name}_label" for name in ("suspect", "channel", "band", "reason", "pvalue") if name in arrays}
    for name, array in arrays.items():
        taken = {old: new for old, new in renamed.items() if old in array.coords or old in array.dims}
        arrays[name] = array.rename(taken).drop_vars(arrays, errors="ignore")
    return xr.Dataset(arrays, attrs=attrs)
