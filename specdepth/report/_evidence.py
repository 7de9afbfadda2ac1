"""Find in the user's data the spectra that a result rests on."""

from typing import Any

import xarray as xr

from specdepth.curves import as_sample
from specdepth.groups import GroupComparison


def spectra_behind(result: xr.Dataset | GroupComparison, data: Any) -> xr.DataArray:
    sample = as_sample(data, "data").labelled()
    observations = result.by_observation["group"] if isinstance(result, GroupComparison) else result["rank"]
    _check_count(len(sample), observations.size)
    return sample.wrap(sample.values, "nfij", "spectra", sample.attrs)


def _check_count(found: int, expected: int) -> None:
    if found != expected:
        raise ValueError(f"data has {found:,} observations and the result {expected:,}. Pass what the task was given.")
