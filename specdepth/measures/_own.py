"""A user's function as a measure."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array, listing
from specdepth.curves import Sample
from specdepth.measures._table import Measure


def own_measure(name: str, function: Callable[[xr.DataArray], Any], sample: Sample) -> Measure:
    """The function is called once, on all the curves."""
    values = _checked(name, function(sample.as_curves()), sample)
    by_channel = np.broadcast_to(values.reshape(len(sample), 1, -1), (len(sample), 1, sample.d))
    pooled = (lambda spectra, channels: values) if values.ndim == 1 else None
    return Measure(name, lambda spectra, weights: by_channel, has_frequencies=False, pooled=pooled)


def _checked(name: str, values: Any, sample: Sample) -> Array:
    if isinstance(values, xr.DataArray) and sample.dim in values.dims:
        values = values.transpose(sample.dim, ...)
        # It may have sorted either axis, or chosen some channels.
        for dim, labels in zip(values.dims, (sample.names, sample.channels), strict=False):
            if dim in values.indexes and values.indexes[dim].is_unique and set(values[dim].to_numpy()) <= set(labels):
                values = values.reindex({dim: labels})
    numbers = np.asarray(values)
    if numbers.shape not in ((len(sample),), (len(sample), sample.d)) or numbers.dtype.kind not in "fiub":
        dims = f" over {listing(values.dims)}" if isinstance(values, xr.DataArray) else ""
        raise ValueError(
            f"the measure {name} gave {numbers.dtype} values of shape {numbers.shape}{dims}. It must give a real "
            f"number for each of the {len(sample):,} curves, or for each of their {sample.d} channels too."
        )
    if np.isinf(numbers).any() or np.isnan(numbers).all():
        raise ValueError(
            f"the measure {name} gave infinite values, or only NaN. Let it give NaN only where it has none."
        )
    return numbers.astype(float)
