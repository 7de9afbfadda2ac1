"""A linear model in the covariates, fitted to a reference sample."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from specdepth._support import Array, Note, column_key, counted, listing, warn
from specdepth.curves import Sample, as_series, checked_numbers, covariates_by_name, is_categorical

_FEWEST_LEFT = 2


def covariate_table(covariates: Any, sample: Sample, side: int | None = None) -> pd.DataFrame:
    """Return the sample's covariates. Where there are two samples, ``side`` picks from a pair of sequences."""
    known, names = sample.observation_coordinates, sample.coordinate(sample.dim)
    spelling, whose = {column_key(name): name for name in known}, "the reference" if side else "x"
    index = pd.Index(np.arange(len(sample)) if names is None else names, tupleize_cols=False, name=sample.noun)
    columns = {}
    for name, given in covariates_by_name(covariates).items():
        if isinstance(given, str):
            if column_key(given) not in spelling:
                pair = f', or pass {{"{given}": (of the newcomers, of the reference)}}' * (side is not None)
                raise ValueError(
                    f"{whose} has no covariate {given}, only {listing(known, 24)}. Add it to the study table{pair}."
                )
            given = known[given if given in known else spelling[column_key(given)]]
        elif side is not None and isinstance(given, tuple) and len(given) == 2:
            given = given[side] if np.ndim(given[side]) else [given[side]]
        columns[str(name)] = as_series(given, index, "covariates", name).reset_index(drop=True)
    return pd.DataFrame(columns, pd.RangeIndex(len(sample)))


@dataclass(frozen=True)
class Terms:
    """How covariates become the model's columns. The first column is constant."""

    ranges: dict[str, list[float]]
    categories: dict[str, list[str]]

    @classmethod
    def of(cls, table: pd.DataFrame, noun: str) -> Self:
        categories = {str(name): list(map(str, c.unique())) for name, c in table.items() if is_categorical(c)}
        numbers = {str(name): _numbers(column) for name, column in table.items() if name not in categories}
        terms = cls({name: [float(each.min()), float(each.max())] for name, each in numbers.items()}, categories)
        columns = terms.columns(table)
        if table.shape[1] and len(table) < np.linalg.matrix_rank(columns) + _FEWEST_LEFT:
            raise ValueError(
                f"{counted(len(table), noun)} are too few to adjust for {listing(table)}. Add more, or adjust for less."
            )
        if table.shape[1] and (is_alone := leverage(columns, columns) > 1 - 1e-9).any():
            rare = (f"{name} {c}" for name in categories for c, n in table[name].value_counts().items() if n == 1)
            raise ValueError(
                f"the covariates single out {counted(is_alone.sum(), noun)} ({listing(rare) or listing(table)}), of "
                "which nothing would be left to rank. Merge the rare values, or leave those out."
            )
        return terms

    @property
    def names(self) -> list[str]:
        return [*self.ranges, *self.categories]

    def columns(self, table: pd.DataFrame) -> Array:
        columns = [np.ones(len(table))]
        for name, (low, high) in self.ranges.items():
            columns.append((_numbers(table[name]) - (low + high) / 2) / (high - low or np.inf))
        for name, categories in self.categories.items():
            own = table[name].astype(str).to_numpy()
            if unknown := sorted(set(own) - set(categories)):
                raise ValueError(
                    f"no control has {name} {listing(unknown)}, only {listing(categories, 24)}. Add such controls, or "
                    f"do not adjust for {name}."
                )
            columns += [own == category for category in categories[1:]]
        return np.column_stack(columns)

    def warn_of_range(self, table: pd.DataFrame, names: list[str]) -> list[Note]:
        notes = []
        for name, (low, high) in self.ranges.items():
            values = _numbers(table[name])
            if outside := [f"{who} ({v:g})" for who, v in zip(names, values, strict=True) if not low <= v <= high]:
                text = f"Outside the controls' range of {name}, {low:g} to {high:g}, where the norm is extrapolated"
                notes.append(warn(f"{text}: {listing(outside)}."))
        return notes


def leverage(rows: Array, fitted: Array) -> Array:
    """Return the variance of a fit to the rows ``fitted`` at each of ``rows``, in units of one observation's."""
    return np.einsum("ni,ij,nj->n", rows, np.linalg.pinv(fitted.T @ fitted, hermitian=True), rows)


def _numbers(column: pd.Series) -> Array:
    return checked_numbers(column, f"covariate {column.name}", "Correct it, or leave that one out.")
