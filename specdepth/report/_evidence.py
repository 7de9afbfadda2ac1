"""Find in the user's data the spectra that a result rests on."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from specdepth._support import collecting
from specdepth.curves import as_sample, kind_of
from specdepth.groups import GroupComparison
from specdepth.pipeline import as_curves, recorded_pipeline
from specdepth.ranking import is_recordings, newcomers_behind


def spectra_behind(result: xr.Dataset | GroupComparison, data: Any) -> xr.DataArray:
    """Return the curves in the result's order. A study is estimated once more."""
    observations = result.by_observation["group"] if isinstance(result, GroupComparison) else result["rank"]
    with collecting():  # The task has given the warnings.
        if kind_of(result) == "placement":
            sample = newcomers_behind(result.attrs, observations.dims[0], data)
        elif (pipeline := recorded_pipeline(result.attrs)) and pipeline.preprocessing.is_cut and is_recordings(data):
            sample = as_sample(pipeline.transform(data if isinstance(data, Mapping) else {"recording": data}, None))
        else:
            sample = as_sample(as_curves(data, None), "data")
    if isinstance(result, GroupComparison) and result.attrs["design"] in ("paired", "mixed"):
        sample = sample.labelled()  # Subjects may have been left out, whom a plain array names by position.
    names, wanted = pd.Index(sample.names), [str(name) for name in observations[observations.dims[0]].to_numpy()]
    if sample.coordinate(sample.dim) is not None and names.is_unique and list(names) != wanted:
        places = names.get_indexer(wanted)
        sample = sample.at_observations(places) if places.min() >= 0 else sample
    if len(sample) != observations.size:
        raise ValueError(
            f"data has {len(sample):,} observations and the result {observations.size:,}. Pass what the task was given."
        )
    return sample.labelled().wrap(sample.values, "nfij", "spectra", sample.attrs)
