"""Save curves and results as netCDF, and load them again. ``docs/saving.md`` describes the format."""

import io
import os
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from specdepth._support import Array, documented, staged
from specdepth.depths import DepthRegion, RankTestResult
from specdepth.results._comparison import GroupComparison
from specdepth.results._encoding import decode, encode
from specdepth.results._migration import migrated
from specdepth.results._result import KINDS, Result

FORMAT_VERSION = 3
_VERSION, _KIND, _NAME, _TABLES = (f"specdepth_{key}" for key in ("format_version", "kind", "name", "tables"))
_CLASSES: dict[str, Any] = {"depth_region": DepthRegion, "rank_test": RankTestResult}

Saved: TypeAlias = xr.DataArray | xr.Dataset | Array | GroupComparison | DepthRegion | RankTestResult


@documented()
def save(x: Saved, path: str | os.PathLike[str]) -> None:
    """Write curves, an array or any result of this package to a netCDF file.

    The file appears only once it is whole, so a failure leaves an older one as it was.

    Parameters
    ----------
    x, path
        What to keep, and the file, by custom with the extension ``.nc``. Missing folders are made.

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
    import h5netcdf

    kind, stored = _as_stored(x)
    header = {_VERSION: FORMAT_VERSION, _KIND: kind, _TABLES: " ".join(stored.tables)}
    groups: dict[str | None, xr.Dataset] = {None: encode(stored.rows.compute()).assign_attrs(header)}
    groups |= {name: encode(table) for name, table in stored.tables.items()}
    # HDF5 crashes on a full disk, so it writes to memory.
    with io.BytesIO() as image:
        with h5netcdf.File(image, "w") as file:
            for group, dataset in groups.items():
                dataset.dump_to_store(xr.backends.H5NetCDFStore(file, group, mode="w"))
        path = Path(path).expanduser()
        with staged(path.parent) as stage:
            (stage / path.name).write_bytes(image.getbuffer())


def _as_stored(x: Saved) -> tuple[str, Result]:
    if isinstance(x, GroupComparison):
        return "group_comparison", x
    if isinstance(x, xr.Dataset):
        return "dataset", Result.of(x) if x.attrs.get("kind") in KINDS else Result(x)
    if isinstance(x, xr.DataArray):
        return "dataarray", Result(x.to_dataset(name="values").assign_attrs({_NAME: x.name}))
    if isinstance(x, np.ndarray):
        return "array", Result(xr.DataArray(x).to_dataset(name="values"))
    for kind, cls in _CLASSES.items():
        if isinstance(x, cls):
            return kind, Result(x._to_dataset())
    raise TypeError(f"cannot save a {type(x).__name__}. Pass curves, an array or a result of specdepth.")


def load(path: str | os.PathLike[str]) -> Saved:
    """Read what `save` wrote, with this or any earlier release.

    Parameters
    ----------
    path
        The file.

    Returns
    -------
    What was saved, with its type, dimensions, units and attributes.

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
    root = _read(path, None)
    version, kind, tables = (root.attrs.pop(key, "") for key in (_VERSION, _KIND, _TABLES))
    if not version:
        raise ValueError(f"{path} was not written by specdepth. Open it with xarray.open_dataset().")
    if float(version) > FORMAT_VERSION:
        raise ValueError(
            f"{path} is from a newer specdepth: it has format version {version}, and this release reads up "
            f"to version {FORMAT_VERSION}. Upgrade specdepth."
        )
    stored = Result(decode(root), {name: decode(_read(path, name)) for name in tables.split()})
    stored = migrated(stored, kind, int(version))
    if kind == "group_comparison":
        return GroupComparison(stored.rows, stored.tables)
    if kind == "dataarray":
        return stored.rows["values"].rename(stored.attrs[_NAME])
    if kind == "array":
        return stored.rows["values"].to_numpy()
    return stored.as_dataset() if kind == "dataset" else _CLASSES[kind]._from_dataset(stored.rows)


def _read(path: Path, group: str | None) -> xr.Dataset:
    try:
        return xr.load_dataset(path, engine="h5netcdf", group=group).drop_encoding()
    except (OSError, ValueError) as error:
        raise ValueError(f"{path} is cut off or is no netCDF-4 file. Pass one that save() wrote.") from error
