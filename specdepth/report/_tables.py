"""Write tables that spreadsheets and programs both read as they were meant."""

import csv
import functools
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from specdepth.pipeline import cleaning_coordinates

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_table(path: Path, columns: Mapping[str, Iterable[Any]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*map(_cells, columns.values()), strict=True))


def _cells(column: Iterable[Any]) -> Iterable[Any]:
    values = np.asarray(column)
    return (
        map(functools.lru_cache(4096, typed=True)(_cell), values.tolist())
        if values.dtype.kind in "OU"
        else values.tolist()
    )


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    # A spreadsheet runs text that starts like a formula, unless an apostrophe comes first.
    text = " ".join(value.splitlines()).replace("\t", " ")
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def table_columns(result: xr.Dataset, dim: Hashable) -> dict[str, list[Any]]:
    """Return the columns of the study table, which a result carries as coordinates."""
    own = {dim, "dof", *cleaning_coordinates(result.coords).values()}
    return {
        str(name): v.to_numpy().tolist() for name, v in result.coords.items() if v.dims == (dim,) and name not in own
    }
