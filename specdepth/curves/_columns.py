"""What is known of each observation, such as its group or age, as users give it."""

from collections.abc import Hashable, Mapping, Sequence
from datetime import date
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Array, counted, is_missing, listing, to_numbers
from specdepth.curves._sample import Labels

Covariates: TypeAlias = str | Sequence[str] | Mapping[str, Labels] | pd.DataFrame


def covariates_by_name(covariates: Any) -> Mapping[Any, Any]:
    if covariates is None or isinstance(covariates, Mapping | pd.DataFrame):
        return {} if covariates is None else dict(covariates.items())
    if isinstance(covariates, pd.Series | xr.DataArray):
        return {covariates.name or "covariate": covariates}
    names = [covariates] if isinstance(covariates, str) else list(covariates)
    if not all(isinstance(name, str) for name in names):
        raise ValueError('covariates must be names, a DataFrame, or a mapping such as {"age": ages}.')
    return dict(zip(names, names, strict=True))


def as_series(given: Any, index: pd.Index, role: str, title: Hashable | None) -> pd.Series:
    if isinstance(given, xr.DataArray) and index.name in given.indexes:
        given = given.to_series()
    if isinstance(given, pd.Series) and given.index.is_unique and set(index) <= set(given.index):
        given = given.iloc[pd.Index(list(given.index), tupleize_cols=False).get_indexer(index)]
    labels, what = np.asarray(given, dtype=object), f"covariate {title}" if role == "covariates" else role
    if labels.shape != index.shape:
        raise ValueError(
            f"{what} has {counted(labels.size, 'label')}. Give one for each of the {counted(len(index), index.name)}."
        )
    is_absent = is_missing if role in ("values", "covariates") else lambda label: pd.isna(label) or label == ""
    if missing := [name for name, label in zip(index, labels, strict=True) if is_absent(label)]:
        raise ValueError(f"{what} has no label for {index.name} {listing(missing)}. Fill it in, or leave that one out.")
    has_categories = role == "covariates" and isinstance(getattr(given, "dtype", None), pd.CategoricalDtype)
    return pd.Series(labels, index, "category" if has_categories else object, title or getattr(given, "name", None))


def as_numbers(column: pd.Series) -> Array:
    """Return a column as numbers, in any country's spelling, with dates in days and NaN for other text."""
    is_text = np.array([isinstance(cell, str) for cell in column])
    days = (pd.Timestamp(cell).timestamp() / 86400 if isinstance(cell, date) else cell for cell in column)
    numbers = np.array([float(cell) if isinstance(cell, Real | np.bool_) else np.nan for cell in days])
    if is_text.any():
        text = pd.Series([cell.strip() for cell in column[is_text]])
        numbers[is_text] = to_numbers(text)
    return numbers


def checked_numbers(column: pd.Series, what: str, remedy: str) -> Array:
    numbers = as_numbers(column)
    if (is_text := ~np.isfinite(numbers)).any():
        where = f"{column.index.name} {column.index[is_text][0]}"
        raise ValueError(f"{what} holds {column[is_text].iloc[0]!r} for {where}, which is no finite number. {remedy}")
    return numbers


def is_categorical(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype) or bool(np.isnan(as_numbers(column)).mean() >= 0.5)


def covariate_columns(column: pd.Series) -> tuple[Array, bool]:
    """Return a covariate's columns (n, k) of the model, and whether it counts as categories."""
    if is_categorical(column):
        codes, names = pd.factorize(column)
        return np.eye(len(names))[codes], True
    return checked_numbers(column, f"covariate {column.name}", "Correct it, or leave that one out.")[:, None], False
