"""How covariates become the columns of a linear model, for tests and for norms alike."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from specdepth._support import Array, counted, folded, listing, warn
from specdepth.design._columns import as_numbers, checked_numbers, is_categorical

_FEWEST_LEFT = 2
_MOST_CODES = 12
_FEWEST_A_CODE = 3


@dataclass(frozen=True)
class Terms:
    ranges: dict[str, tuple[float, float]]
    categories: dict[str, list[str]]

    @classmethod
    def of(cls, covariates: pd.DataFrame) -> Self:
        categories = {str(name): list(map(str, c.unique())) for name, c in covariates.items() if is_categorical(c)}
        numbers = {str(name): _numbers(column) for name, column in covariates.items() if name not in categories}
        return cls({name: (each.min(), each.max()) for name, each in numbers.items()}, categories)

    @classmethod
    def for_norms(cls, covariates: pd.DataFrame, noun: str) -> Self:
        """Refuse covariates that would leave nothing of some observation."""
        terms = cls.of(covariates)
        columns = terms.columns(covariates)
        if terms.names and len(columns) < np.linalg.matrix_rank(columns) + _FEWEST_LEFT:
            few = counted(len(columns), noun)
            raise ValueError(f"{few} are too few to adjust for {listing(covariates)}. Add more, or adjust for less.")
        if terms.names and (n_alone := int(np.sum(leverage(columns, columns) > 1 - 1e-9))):
            counts = {name: covariates[name].value_counts() for name in terms.categories}
            rare = listing(f"{name} {value}" for name, each in counts.items() for value in each.index[each == 1])
            raise ValueError(
                f"the covariates single out {counted(n_alone, noun)} ({rare or listing(covariates)}), of which "
                "nothing would be left to rank. Merge the rare values, or leave those out."
            )
        return terms

    @property
    def names(self) -> list[str]:
        return [*self.ranges, *self.categories]

    def columns(self, covariates: pd.DataFrame) -> Array:
        """The first is constant. Warn of a number outside the range that was fitted."""
        columns = [np.ones(len(covariates))]
        for name, (low, high) in self.ranges.items():
            values = _numbers(covariates[name])
            columns.append((values - (low + high) / 2) / (high - low or np.inf))
            named = zip(covariates.index, values, strict=True)
            if outside := listing(f"{who} ({value:g})" for who, value in named if not low <= value <= high):
                span = f"{name}, {low:g} to {high:g}"
                warn(f"Outside the controls' range of {span}, where the norm is extrapolated: {outside}.")
        for name, categories in self.categories.items():
            own = [spelled_as(categories, str(label)) for label in covariates[name]]
            if unknown := sorted(set(own) - set(categories)):
                raise ValueError(
                    f"no control has {name} {listing(unknown)}, only {listing(categories, 24)}. Add such controls, or "
                    f"do not adjust for {name}."
                )
            columns += [np.equal(own, category) for category in categories[1:]]
        return np.column_stack(columns)


def are_codes(column: pd.Series, subject: Array) -> bool:
    """Tell whether a covariate holds a few whole numbers that many subjects share, as those of sites are."""
    numbers = as_numbers(column)
    n_values = len(np.unique(numbers))
    n_subjects = len(set(zip(subject, numbers, strict=True)))
    is_whole = np.isfinite(numbers).all() and np.array_equal(numbers, numbers.round())
    return bool(is_whole and 2 < n_values <= min(_MOST_CODES, n_subjects / _FEWEST_A_CODE))


def spelled_as(labels: list[str], label: str) -> str:
    """Return the label that matches exactly, or else the only one that does in another letter case."""
    if label in labels:
        return label
    alike = [each for each in labels if folded(each.strip()) == folded(label.strip())]
    return alike[0] if len(alike) == 1 else label


def leverage(rows: Array, fitted: Array) -> Array:
    """Return the variance of a fit to the rows ``fitted`` at each of ``rows``, in units of one observation's."""
    return np.einsum("ni,ij,nj->n", rows, np.linalg.pinv(fitted.T @ fitted, hermitian=True), rows)


def _numbers(column: pd.Series) -> Array:
    return checked_numbers(column, f"covariate {column.name}", "Correct it, or leave that one out.")
