"""Save curves and results as netCDF, and load them again. ``docs/saving.md`` describes the format."""

import os
from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar, Self, TypeAlias

import numpy as np
import xarray as xr

from specdepth._support import Array, never_failing, staged
from specdepth.curves._encoding import decode, encode

FORMAT_VERSION = 2
_VERSION, _KIND, _NAME = (f"specdepth_{key}" for key in ("format_version", "kind", "name"))
_VALUES = "values"


class Savable(ABC):
    """A result that is stored as a Dataset. Subclasses state their lasting name as ``kind=``."""

    _kinds: ClassVar[dict[str, type["Savable"]]] = {}
    _kind: ClassVar[str]

    def __init_subclass__(cls, kind: str | None = None) -> None:
        if kind:
            cls._kind, Savable._kinds[kind] = kind, cls

    @abstractmethod
    def _to_dataset(self) -> xr.Dataset: ...

    @classmethod
    @abstractmethod
    def _from_dataset(cls, dataset: xr.Dataset) -> Self: ...


Saved: TypeAlias = xr.DataArray | xr.Dataset | Array | Savable


def save(x: Saved, path: str | os.PathLike[str]) -> None:
    """Write curves, an array or any result of this package to a netCDF file.

    The file appears only once it is whole, so a failure leaves an older one as it was.

    Parameters
    ----------
    x
        What to keep.
    path
        The file, by custom with the extension ``.nc``. Missing folders are made.

    Returns
    -------
    None.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(np.eye(2), f"{folder}/x.nc")
    ...     load(f"{folder}/x.nc").tolist()
    [[1.0, 0.0], [0.0, 1.0]]
    """
    if isinstance(x, Savable):
        kind, dataset = x._kind, x._to_dataset()
    elif isinstance(x, xr.Dataset):
        kind, dataset = "dataset", x
    elif isinstance(x, xr.DataArray):
        kind, dataset = "dataarray", x.to_dataset(name=_VALUES).assign_attrs({_NAME: x.name})
    elif isinstance(x, np.ndarray):
        kind, dataset = "array", xr.DataArray(x).to_dataset(name=_VALUES)
    else:
        raise TypeError(f"cannot save a {type(x).__name__}. Pass curves, an array or a result of specdepth.")
    encoded = encode(dataset.compute()).assign_attrs({_VERSION: FORMAT_VERSION, _KIND: kind})
    path = Path(path).expanduser()
    with staged(path.parent) as stage, never_failing(stage / path.name) as file:
        import h5netcdf

        with h5netcdf.File(file, "w") as opened:
            encoded.dump_to_store(xr.backends.H5NetCDFStore(opened, mode="w"))


def load(path: str | os.PathLike[str]) -> Saved:
    """Read what `save` wrote, with this or any earlier release.

    Parameters
    ----------
    path
        The file. What comes back is of the type that was saved.

    Returns
    -------
    What was saved, with its dimensions, units and attributes.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(xr.DataArray([1, 2], name="depth"), f"{folder}/x.nc")
    ...     load(f"{folder}/x.nc").name
    'depth'
    """
    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"{path} is not a file. Check the path.")
    try:
        stored = xr.load_dataset(path, engine="h5netcdf")
    except (OSError, ValueError) as error:
        raise ValueError(f"{path} is cut off or is no netCDF-4 file. Pass one that save() wrote.") from error
    version, kind = stored.attrs.pop(_VERSION, None), stored.attrs.pop(_KIND, None)
    if version is None:
        raise ValueError(f"{path} was not written by specdepth. Open it with xarray.open_dataset().")
    if float(version) > FORMAT_VERSION or kind not in {"dataset", "dataarray", "array", *Savable._kinds}:
        raise ValueError(
            f"{path} is from a newer specdepth: it has format version {version}, and this release reads up "
            f"to version {FORMAT_VERSION}. Upgrade specdepth."
        )
    dataset = decode(stored.drop_encoding())
    if kind != "dataset":
        # The first release wrote coordinates with a space in their name as variables.
        dataset = dataset.set_coords([name for name in dataset.data_vars if " " in str(name)])
    if kind == "dataarray":
        return dataset[_VALUES].rename(dataset.attrs[_NAME])
    if kind == "array":
        return dataset[_VALUES].to_numpy()
    return dataset if kind == "dataset" else Savable._kinds[kind]._from_dataset(dataset)
