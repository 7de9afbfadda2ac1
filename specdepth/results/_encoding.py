"""Rewrite what plain netCDF lacks, and restore it: complex numbers, pandas' types, odd names, most attributes."""

import json
import re
from collections.abc import Hashable, Mapping
from datetime import date, datetime
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd
import xarray as xr

_JSON, _LEVELS, _NAMES, _TYPE = (f"specdepth_{key}" for key in ("attrs", "levels", "names", "type"))
_PARTS = "real_imag"
_ACTED_ON = re.compile(
    r"(scale_factor|add_offset|missing_value|_\w+|coordinates|bounds|calendar|dtype)=.*"
    r"|units=(.* since .*|(nano|micro|milli)?seconds|minutes|hours|days)"
)
"""Attributes by which a reader of netCDF would change the values."""


def encode(dataset: xr.Dataset) -> xr.Dataset:
    levels = {dim: list(index.names) for dim, index in dataset.indexes.items() if index.nlevels > 1}
    levels = {dim: names for dim, names in levels.items() if dim in dataset.dims}
    dataset = dataset.reset_index(list(levels)).drop_encoding()
    for name, variable in dict(dataset.variables).items():
        if variable.dtype.kind == "c" and name in dataset.data_vars:
            parts = np.asarray(variable)[..., None].view(variable.real.dtype)
            dataset[name] = (*variable.dims, _PARTS), parts, variable.attrs
        elif not _is_plain(variable):
            plain, record = _without_pandas(variable)
            dataset = _with(
                dataset, name, (variable.dims, plain.reshape(variable.shape), {**variable.attrs, _TYPE: record})
            )
    # A slash would make a group, and netCDF lists a variable's coordinates with spaces between them.
    names = {
        name: f"x{quote(name, safe='')}"
        for name in {*dataset.variables, *dataset.dims}
        if isinstance(name, str) and re.search(r"/|^\.?$" if name in dataset.data_vars else r"[/\s]|^\.?$", name)
    }
    dataset = dataset.rename(names)
    renamed: dict[Hashable, Any] = {_NAMES: {new: old for old, new in sorted(names.items())}} if names else {}
    dataset.attrs = _encode_attrs({**dataset.attrs, _LEVELS: levels, **renamed})
    for stored in dataset.variables.values():
        stored.attrs = _encode_attrs(stored.attrs)
    return dataset


def decode(dataset: xr.Dataset) -> xr.Dataset:
    dataset.attrs = _decode_attrs(dataset.attrs)
    dataset = dataset.rename(dataset.attrs.pop(_NAMES, {}))
    for stored in dataset.variables.values():
        stored.attrs = _decode_attrs(stored.attrs)
    for name, variable in dict(dataset.variables).items():
        if _PARTS in variable.dims:
            values = np.ascontiguousarray(variable).view(np.result_type(variable.dtype, np.complex64))
            dataset[name] = variable.dims[:-1], values[..., 0], variable.attrs
        elif record := variable.attrs.pop(_TYPE, None):
            dataset = _with(dataset, name, (variable.dims, _with_pandas(variable.to_numpy(), record), variable.attrs))
    return dataset.set_index(dataset.attrs.pop(_LEVELS))


def _with(dataset: xr.Dataset, name: Hashable, variable: Any) -> xr.Dataset:
    return dataset.assign_coords({name: variable}) if name in dataset.coords else dataset.assign({name: variable})


def _is_plain(variable: xr.Variable) -> bool:
    if not isinstance(variable.dtype, np.dtype):
        return False
    if variable.dtype != object:
        return True
    return pd.api.types.infer_dtype(variable.to_numpy().ravel(), skipna=False) in ("string", "empty")


def _without_pandas(variable: xr.Variable) -> tuple[Any, dict[str, Any]]:
    """Return a categorical's codes, or else each cell as JSON, and what it takes to restore them."""
    if isinstance(variable.dtype, pd.CategoricalDtype):
        values = pd.Categorical(variable.data, dtype=variable.dtype)
        categories = {"categories": list(map(_cell, values.categories)), "ordered": bool(values.ordered)}
        return values.codes, categories
    cells = variable.to_numpy().ravel() if variable.dtype == object else pd.Series(variable.data).astype(object)
    return np.array([json.dumps(_cell(cell)) for cell in cells], str), {"dtype": str(variable.dtype)}


def _with_pandas(stored: Any, record: dict[str, Any]) -> Any:
    if "categories" in record:
        return pd.Categorical.from_codes(
            stored, pd.Index(list(map(_restored, record["categories"]))), record["ordered"]
        )
    cells = [_restored(json.loads(cell)) for cell in stored.ravel()]
    if record["dtype"] == "object":
        return np.array(cells, object).reshape(stored.shape)
    values = pd.array(cells, record["dtype"])
    # xarray keeps a time zone only in an index.
    return pd.Index(values) if isinstance(values.dtype, pd.DatetimeTZDtype) else values


def _cell(value: Any) -> Any:
    if isinstance(value, pd.Interval):
        return {"interval": [_cell(value.left), _cell(value.right), value.closed]}
    if value is pd.NA or value is pd.NaT:
        return {"missing": str(value)}
    if isinstance(value, datetime):
        return {
            "time": value.isoformat(),
            "zone": str(getattr(value.tzinfo, "key", None) or getattr(value.tzinfo, "zone", "")),
        }
    if isinstance(value, date):
        return {"date": value.isoformat()}
    if value is None or isinstance(value, str | int | float | np.bool_ | np.integer | np.floating):
        return value.item() if isinstance(value, np.generic) else value
    raise ValueError(f"cannot save a label of type {type(value).__name__}. Make it text, a number or a time.")


def _restored(cell: Any) -> Any:
    match cell:
        case {"interval": [left, right, closed]}:
            return pd.Interval(_restored(left), _restored(right), closed)
        case {"missing": kind}:
            return pd.NaT if kind == "NaT" else pd.NA
        case {"time": text, "zone": zone}:
            return pd.Timestamp(text).tz_convert(zone) if zone else pd.Timestamp(text)
        case {"date": text}:
            return date.fromisoformat(text)
    return cell


def _encode_attrs(attrs: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
    def is_plain(value: Any) -> bool:
        if isinstance(value, int):
            return not isinstance(value, bool) and abs(value) < 2**63
        return isinstance(value, str | float | np.number) and value != ""

    def listed(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        raise TypeError(f"cannot save an attribute of type {type(value).__name__}. Remove it, or make it text.")

    plain = {
        key: value for key, value in attrs.items() if is_plain(value) and not _ACTED_ON.fullmatch(f"{key}={value}")
    }
    others = {key: value for key, value in attrs.items() if key not in plain}
    return {**plain, _JSON: json.dumps(others, default=listed)} if others else plain


def _decode_attrs(attrs: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
    plain = {key: value.item() if isinstance(value, np.generic) else value for key, value in attrs.items()}
    others = json.loads(plain.pop(_JSON, "{}"))
    return plain | others
