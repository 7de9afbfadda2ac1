"""The table of what is known of each observation, and the one way in which its columns are found and typed."""

from collections.abc import Hashable, Mapping, Sequence
from datetime import date
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import (
    Array,
    column_key,
    counted,
    in_one_spelling,
    is_missing,
    is_missing_number,
    listing,
    spells_number,
    to_numbers,
)
from specdepth.curves import Labels, Sample
from specdepth.recordings import BaseStudy, study_labels

Covariates: TypeAlias = str | Sequence[str] | Mapping[str, Labels] | pd.DataFrame
_MISSING_CODES = -9, -99, -999, -9999, 99, 999, 9999
_FEWEST_FOR_RANGE = 8


def table_of(x: Sample | BaseStudy) -> pd.DataFrame:
    """Return a row for each curve or recording, under the names that the curves have or will have."""
    if isinstance(x, Sample):
        dim = x.noun
        columns = x.observation_coordinates
    else:
        dim, columns = study_labels(x)
    index = pd.Index(columns.get(dim, np.arange(len(x))), tupleize_cols=False, name=dim)
    return pd.DataFrame(columns, index)


def column_in(table: pd.DataFrame, name: str) -> str | None:
    """Find a column in any letter case, also where our own names made it take another."""
    spellings = {column_key(known): known for known in table}
    return name if name in table else spellings.get(column_key(name)) or spellings.get(column_key(f"{name}_label"))


def column_of(table: pd.DataFrame, given: Any, role: str, title: Hashable | None = None) -> pd.Series:
    """Return the column of that name, or the given values in the table's order."""
    if isinstance(given, str):
        if (name := column_in(table, given)) is None:
            others = [known for known in table if known != table.index.name]
            remedy = f"Choose from {listing(others, 24)}" if others else "Pass a study table or curves that have one"
            raise ValueError(f"there is no column {given}. {remedy}.")
        cells = table[name].astype(object).tolist()
        return pd.Series(
            cells if name in (table.index.name, "event") else in_one_spelling(cells), table.index, object, title or name
        )
    if isinstance(given, xr.DataArray) and table.index.name in given.indexes:
        given = given.to_series()
    if isinstance(given, pd.Series) and given.index.is_unique and set(table.index) <= set(given.index):
        given = given.iloc[pd.Index(list(given.index), tupleize_cols=False).get_indexer(table.index)]
    values = np.asarray(given, dtype=object)
    if values.shape != table.index.shape:
        each = counted(len(table), table.index.name)
        raise ValueError(f"{role} has {counted(values.size, 'label')}. Give one for each of the {each}.")
    has_categories = isinstance(getattr(given, "dtype", None), pd.CategoricalDtype)
    return pd.Series(
        values, table.index, "category" if has_categories else object, title or getattr(given, "name", None)
    )


def is_absent(column: pd.Series, is_label: bool) -> Array:
    if is_label:
        return np.array([pd.isna(cell) or cell == "" for cell in column])
    return np.array(list(map(is_missing if is_categorical(column) else is_missing_number, column)))


def is_missing_code(column: pd.Series) -> Array:
    """Statistics programs write the likes of 999 for no value. One counts if it lies far outside all the others."""
    numbers = as_numbers(column)
    is_code = np.isin(numbers, _MISSING_CODES)
    others = numbers[np.isfinite(numbers) & ~is_code]
    if is_categorical(column) or len(others) < _FEWEST_FOR_RANGE or not np.ptp(others):
        return np.zeros(len(column), bool)
    return np.asarray(is_code & (np.abs(numbers - numbers.clip(others.min(), others.max())) > np.ptp(others)))


def without_codes(column: pd.Series, role: str) -> pd.Series:
    if (is_code := is_missing_code(column)).any():
        raise ValueError(
            f"{role} has {column[is_code].iloc[0]} for {column.index.name} {listing(column.index[is_code])}, which "
            "looks like a code for a missing value. Leave those out; or add 0.1 to it, if it is true."
        )
    return column


def filled(column: pd.Series, role: str, is_label: bool) -> pd.Series:
    if absent := listing(column.index[is_absent(column, is_label)]):
        raise ValueError(f"{role} has no label for {column.index.name} {absent}. Fill it in, or leave that one out.")
    return column


def covariates_by_name(covariates: Any) -> dict[str, Any]:
    if covariates is None or isinstance(covariates, Mapping | pd.DataFrame):
        return {} if covariates is None else {str(name): values for name, values in covariates.items()}
    if isinstance(covariates, pd.Series | xr.DataArray):
        return {str(covariates.name or "covariate"): covariates}
    names = [covariates] if isinstance(covariates, str) else list(covariates)
    if not all(isinstance(name, str) for name in names):
        raise ValueError('covariates must be names, a DataFrame, or a mapping such as {"age": ages}.')
    return dict(zip(names, names, strict=True))


def covariate_table(table: pd.DataFrame, covariates: Any, side: int | None = None) -> pd.DataFrame:
    """Where newcomers meet a reference, ``side`` picks from a pair of sequences."""
    chosen = pd.DataFrame(index=table.index)
    for name, given in covariates_by_name(covariates).items():
        if side is not None and isinstance(given, str) and column_in(table, given) is None:
            raise ValueError(
                f"{'the reference' if side else 'x'} has no covariate {given}, only {listing(table, 24)}. Add it to "
                f'the study table, or pass {{"{given}": (of the newcomers, of the reference)}}.'
            )
        if side is not None and isinstance(given, tuple) and len(given) == 2:
            given = given[side] if np.ndim(given[side]) else [given[side]]
        role = f"covariate {name}"
        chosen[name] = without_codes(filled(column_of(table, given, role), role, False), role).array
    return chosen


def as_numbers(column: pd.Series) -> Array:
    """Return a column as numbers, with dates in days and NaN for other text."""
    is_text = np.array([isinstance(cell, str) for cell in column])
    days = (
        pd.Timestamp(cell).timestamp() / 86400 if isinstance(cell, date) and pd.notna(cell) else cell for cell in column
    )
    numbers = np.array([float(cell) if isinstance(cell, Real | np.bool_) else np.nan for cell in days])
    numbers[is_text] = to_numbers(pd.Series([cell.strip() for cell in column[is_text]], dtype=str))
    return numbers


def checked_numbers(column: pd.Series, what: str, remedy: str) -> Array:
    numbers = as_numbers(column)
    if (is_text := ~np.isfinite(numbers)).any():
        cell = column[is_text].iloc[0]
        where = f"{column.index.name} {column.index[is_text][0]}"
        remedy = "Write it with a decimal point, and no other mark." if spells_number(str(cell)) else remedy
        raise ValueError(f"{what} holds {cell!r} for {where}, which is no clear and finite number. {remedy}")
    return numbers


def is_categorical(column: pd.Series) -> bool:
    cells = [cell for cell in column if not is_missing_number(cell)]
    n_labels = sum(not spells_number(cell.strip()) if isinstance(cell, str) else False for cell in cells)
    n_others = sum(not isinstance(cell, str | Real | np.bool_ | date) for cell in cells)
    return isinstance(column.dtype, pd.CategoricalDtype) or 2 * (n_labels + n_others) >= len(cells)
