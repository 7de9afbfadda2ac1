"""Find in the user's data the spectra or trials that a result rests on."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from specdepth.curves import as_sample
from specdepth.groups import GroupComparison
from specdepth.recordings import Recording
from specdepth.screening import holds_matrices, trials_of
from specdepth.spectra import SpectralOptions


def spectra_behind(result: xr.Dataset | GroupComparison, data: Any) -> xr.DataArray:
    sample = as_sample(data, "data").labelled()
    observations = result.by_observation["group"] if isinstance(result, GroupComparison) else result["rank"]
    _check_count(len(sample), observations.size)
    return sample.wrap(sample.values, "nfij", "spectra", sample.attrs)


def trials_behind(result: xr.Dataset, data: Any) -> Recording | None:
    attrs = result.attrs
    if isinstance(data, Mapping) or holds_matrices(data, attrs.get("sfreq")):
        return None
    trials = trials_of(
        data, SpectralOptions(sfreq=attrs["sfreq"], segment=attrs["segment"], channels=attrs["channels"])
    )
    _check_count(trials.n_trials, result["score"].size)
    return trials


def _check_count(found: int, expected: int) -> None:
    if found != expected:
        raise ValueError(f"data has {found:,} observations and the result {expected:,}. Pass what the task was given.")
