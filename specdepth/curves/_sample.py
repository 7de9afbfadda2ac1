"""One inner form for every sample that users pass, and the way back to theirs."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Array, free_name, is_lazy, listing
from specdepth.geometry import as_matrices

Curves: TypeAlias = xr.DataArray | Array
"""A DataArray, or an array (n, d, d) or (n, F, d, d)."""
CurvesT = TypeVar("CurvesT", xr.DataArray, Array)
"""The same, where the result comes back in the kind that was given."""
Labels: TypeAlias = str | Sequence[Hashable] | Array | pd.Series | xr.DataArray
"""One label for each observation, or the name of the coordinate that holds them."""

FREQUENCY = "frequency"
CHANNELS = ("channel_i", "channel_j")
CELL_WIDTH = "cell_width"
"""A coordinate that states the widths where the grid does not imply them, as for bands."""
RESERVED_NAMES = {FREQUENCY, *CHANNELS, CELL_WIDTH, "band", "dof", "values"}
RESERVED_NAMES |= {"depth", "rank", "unusual", "pvalue", "statistic"}
"""Curves and results use these, so a table's column of such a name cannot become a coordinate."""


@dataclass(frozen=True)
class Sample:
    """Matrices as an array (n, F, d, d), in memory or lazy, and what is known about its axes."""

    values: Array
    dim: Hashable | None
    """The name of the observation dimension; None where the user gave a single observation."""
    is_curves: bool
    """False where the user gave single matrices, with no frequency axis."""
    labels: xr.Dataset | None = None
    """The coordinates; None where the user gave a plain array."""
    attrs: Mapping[Hashable, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def n_frequencies(self) -> int:
        return self.values.shape[1]

    @property
    def d(self) -> int:
        return self.values.shape[-1]

    def coordinate(self, name: Hashable) -> Array | None:
        return None if self.labels is None or name not in self.labels.coords else self.labels.variables[name].to_numpy()

    @property
    def observation_coordinates(self) -> dict[str, Array]:
        coords = {} if self.labels is None else self.labels.coords
        return {str(name): values.to_numpy() for name, values in coords.items() if values.dims == (self.dim,)}

    @property
    def frequency(self) -> Array | None:
        return self.coordinate(FREQUENCY) if self.is_curves else None

    @property
    def is_in_hertz(self) -> bool:
        return self.frequency is not None and self.frequency.dtype.kind in "iuf"

    @property
    def is_cleaned(self) -> bool:
        """Whether a channel of zeros is missing data: after cleaning, or once a recording had to be left out."""
        return "left_out" in self.attrs

    @property
    def grid(self) -> Array:
        """The frequencies in Hz, or else their positions."""
        return np.asarray(self.frequency if self.is_in_hertz else np.arange(self.n_frequencies), float)

    @property
    def channels(self) -> list[str]:
        """The channels' names, or their positions where they have none."""
        names = self.coordinate(CHANNELS[0])
        return [str(name) for name in (range(self.d) if names is None else names)]

    @property
    def names(self) -> list[str]:
        """The observations' labels, or their positions where they have none."""
        names = self.coordinate(self.dim)
        return [str(name) for name in (range(len(self)) if names is None else names)]

    @property
    def noun(self) -> str:
        """What to call an observation in a message."""
        return str(self.dim or "observation")

    @property
    def extent(self) -> dict[Hashable, Any]:
        """The channels and the band, for the record of a result that has neither as an axis."""
        if not self.is_in_hertz:
            return {"channels": self.channels}
        half = 0 if (widths := self.coordinate(CELL_WIDTH)) is None else widths / 2
        return {"channels": self.channels, "fmin": float(min(self.grid - half)), "fmax": float(max(self.grid + half))}

    def at_observations(self, index: Any) -> Self:
        return self._select(self.values[index], {self.dim: index})

    def at_frequencies(self, index: Any) -> Self:
        return self._select(self.values[:, index], {FREQUENCY: index})

    def at_channels(self, index: Array) -> Self:
        if np.array_equal(index, np.arange(self.d)):
            return self
        values = self.values
        values = values[:, :, index][..., index] if is_lazy(values) else values[:, :, index[:, None], index]
        return self._select(values, dict.fromkeys(CHANNELS, index))

    def _select(self, values: Array, indexers: dict[Any, Any]) -> Self:
        labels = None if self.labels is None else self.labels.isel(indexers, missing_dims="ignore")
        return replace(self, values=values, labels=labels)

    def loaded(self) -> Self:
        return replace(self, values=np.asarray(self.values))

    def labelled(self) -> Self:
        """Return this sample so that its results are DataArrays, whatever the user gave."""
        if self.labels is not None:
            return self
        return replace(self, labels=xr.Dataset(coords={self.dim: np.arange(len(self))} if self.dim else {}))

    def with_channels(self, values: Array, names: Sequence[str]) -> Self:
        labels = self.labelled().labels.drop_dims(CHANNELS, errors="ignore")  # type: ignore[union-attr]
        return replace(self, values=values, labels=labels.assign_coords(dict.fromkeys(CHANNELS, names)))

    def dataset(
        self, variables: Mapping[str, Array], replaced: Collection[str], dims: Sequence[str] = ()
    ) -> xr.Dataset:
        """Return a task's rows, whose further axes are ``dims`` or frequency.

        The sample's labels stay, under another name where the task takes theirs; but the ``replaced`` ones go.
        """
        has_frequency = not dims and any(values.ndim > 1 for values in variables.values())
        axes = "nf" if has_frequency else "n"
        labels = self.wrap(np.empty(self.values.shape[: len(axes)], bool), axes).coords.to_dataset()
        labels = labels.drop_vars(set(replaced) - {self.dim}, errors="ignore")
        labels = labels.rename({name: free_name(name, (*variables, *dims)) for name in labels.coords})
        names = free_name(self.dim, (*variables, *dims)), *(dims or [FREQUENCY])
        return xr.Dataset({name: (names[: values.ndim], values) for name, values in variables.items()}, labels.coords)

    def as_curves(self) -> xr.DataArray:
        return self.labelled().wrap(self.values, "nfij", "spectra", self.attrs)

    def wrap(self, values: Any, axes: str, name: str | None = None, attrs: Mapping | None = None) -> Any:
        """Return ``values`` in the user's form. ``axes`` names their axes, by letters among "nfij".

        The observation axis n and the frequency axis f are dropped if the user's input had none.
        """
        names = {
            "n": self.dim,
            "f": FREQUENCY if self.is_curves else None,
            "i": CHANNELS[0],
            "j": CHANNELS[1],
        }
        values = values[tuple(slice(None) if names[axis] else 0 for axis in axes)]
        if self.labels is None:
            return values
        dims = [names[axis] for axis in axes if names[axis]]
        labels = self.labels.drop_dims([dim for dim in self.labels.dims if dim not in dims])
        return xr.DataArray(values, labels.coords, dims, name, dict(attrs or {}))


def as_sample(x: Curves, name: str = "x", *, like: Sample | None = None, single: bool = False) -> Sample:
    """Read the user's matrices, without copying or checking their values.

    A lone observation is accepted beside the sample ``like``, whose shape tells an array of matrices from one
    curve, or if ``single`` is set, which makes a 3-D array one curve.
    """
    if isinstance(x, xr.Dataset):
        raise ValueError(f"{name} is a Dataset. Pass the one variable that holds the matrices.")
    if isinstance(x, Mapping) or hasattr(x, "get_data"):
        raise ValueError(f"{name} holds recordings, not spectral matrices. Call multitaper() on it first.")
    sample = _from_labelled(x, name) if isinstance(x, xr.DataArray) else _from_array(x, name, like, single)
    if sample.dim is None and like is None and not single:
        raise ValueError(
            f"{name} is a single observation, but a sample is needed. Stack several along a new first "
            "dimension; for one recording, cut it into trials."
        )
    return sample


def holds_matrices(data: Any, sfreq: float | None) -> bool:
    """Tell curves from time series."""
    if isinstance(data, xr.DataArray):
        return CHANNELS[0] in data.dims
    shape = list(getattr(data, "shape", ()))
    return len(shape) == 4 or (len(shape) == 3 and sfreq is None and shape[1] == shape[2])


def _from_array(x: Any, name: str, like: Sample | None, single: bool) -> Sample:
    values = as_matrices(x, name)
    if values.ndim > 4:
        raise ValueError(f"{name} has shape {values.shape}. Reshape it to (n, d, d) or (n, F, d, d).")
    is_curves = values.ndim == 4 or (values.ndim == 3 and (single if like is None else like.is_curves))
    is_many = values.ndim == 3 + is_curves
    values = values[slice(None) if is_many else None, slice(None) if is_curves else None]
    return Sample(values, "observation" if is_many else None, is_curves)


def _from_labelled(x: xr.DataArray, name: str) -> Sample:
    if not set(CHANNELS) <= set(x.dims):
        raise ValueError(
            f"{name} needs the dimensions channel_i and channel_j, but has {listing(x.dims)}. "
            "Rename them, or call multitaper() if these are time series."
        )
    others = [dim for dim in x.dims if dim not in (FREQUENCY, *CHANNELS)]
    if len(others) > 1:
        raise ValueError(
            f"{name} has several observation dimensions ({listing(others)}). Select from one, or join them "
            f"with .stack(observation={others})."
        )
    x = _with_matching_columns(x.transpose(*others, FREQUENCY, *CHANNELS, missing_dims="ignore"), name)
    is_curves = FREQUENCY in x.dims
    values = as_matrices(x.data, name)[slice(None) if others else None, slice(None) if is_curves else None]
    return Sample(values, others[0] if others else None, is_curves, x.coords.to_dataset(), dict(x.attrs))


def _with_matching_columns(x: xr.DataArray, name: str) -> xr.DataArray:
    named = [x.indexes[dim] for dim in CHANNELS if dim in x.indexes]
    if not named:
        return x
    rows = named[0]
    columns = named[-1]
    if not rows.is_unique:
        raise ValueError(f"{name} names channel {rows[rows.duplicated()][0]} twice. Make the names unique.")
    if len(rows) != len(columns) or set(rows) != set(columns):
        raise ValueError(
            f"channel_i and channel_j of {name} differ in {listing(set(rows) ^ set(columns))}. "
            "Select the same channels in both."
        )
    if len(named) == 1:
        return x.assign_coords(dict.fromkeys(CHANNELS, rows.to_numpy()))
    return x if rows.equals(columns) else x.isel(channel_j=columns.get_indexer(rows))
