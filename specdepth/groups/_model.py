"""A linear model of the units under permutation, for whole curves and for nuisances.

What is tested is made orthogonal to the covariates, permuted within blocks, and made orthogonal again (Dekker,
Krackhardt and Snijders 2007; Smith's method in Winkler et al. 2014). Without covariates that is the exact test.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from specdepth._support import Array, Seed, blocks, counted, listing, note
from specdepth.design import Terms, Units, are_codes, as_numbers
from specdepth.groups._contrasts import Contrast, Estimates, Fit

_NOTHING = 1e-9
_ORDERS_AT_ONCE = 512


@dataclass(frozen=True)
class Model:
    units: Units
    averages: list[Any]
    """Sparse (units, observations). With sessions, one for each: that session less the subject's mean."""
    target: Array
    """(q, units)."""
    covariates: Array
    """(z, units), orthonormal and without the blocks' means."""
    kinds: dict[str, str]
    """How each covariate counts."""
    _fits: dict[tuple[Contrast, bytes], Fit | None] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, units: Units) -> Self:
        """Return the model, or say why it cannot be tested."""
        target = np.eye(len(units.names))[1:, units.group] if units.values is None else units.values[None]
        model = cls(units, _averages(units), target, np.empty((0, len(units.group))), {})
        for name in units.covariates:
            model = model._adjusted(name)
        if model.residual_dof < 1:
            counts = f"{counted(units.n_subjects, units.noun)} and {counted(len(model.covariates), 'covariate term')}"
            raise ValueError(f"with {counts}, nothing is left to test against. Add subjects, or adjust for less.")
        return model

    def _adjusted(self, name: str) -> Self:
        units = self.units
        covariate = units.covariates[[name]]
        if are_codes(covariate[name], units.subject[units.unit]):
            covariate = pd.DataFrame({name: pd.Categorical(as_numbers(covariate[name]))})
        terms = Terms.of(covariate)
        columns = terms.columns(covariate).T
        columns -= columns.mean(1, keepdims=True)
        means = np.array([np.bincount(units.unit, each) / np.bincount(units.unit) for each in columns])
        rows = np.concatenate([means, *self.of_units(columns)]) if units.sessions else means
        _, sizes, directions = np.linalg.svd(self.residuals(rows), full_matrices=False)
        added = directions[sizes > _NOTHING * np.linalg.norm(columns)]
        if not len(added):
            why = "the pairing already holds it fixed" if units.is_paired else "it adds nothing to the model"
            note(f"Did not adjust for {name}: {why}.")
            return self
        kinds = {**self.kinds, name: "categories" if terms.categories else "number"}
        model = replace(self, covariates=np.concatenate([self.covariates, added]), kinds=kinds)
        left = np.linalg.svd(model.residuals(self.target), compute_uv=False)
        if left.min() <= 1e-7 * np.linalg.norm(self.target - self.target.mean(1, keepdims=True)):
            raise ValueError(
                f"the {'groups' if units.values is None else 'values'} follow from the covariate {listing(kinds)}, so "
                f"their effects cannot be told apart. Leave {name} out."
            )
        return model

    @property
    def residual_dof(self) -> int:
        """The degrees of freedom of the residuals."""
        return len(self.units.group) - self.units.blocks[-1] - 1 - len(self.covariates) - len(self.target)

    def of_units(self, values: Array) -> Array:
        """Turn values (m, observations) into (sessions or 1, m, units)."""
        return np.array([(average @ values.T).T for average in self.averages])

    def residuals(self, values: Array) -> Array:
        """Take the blocks' means and the covariates out of values (..., units)."""
        counts = np.bincount(self.units.blocks)
        means = np.add.reduceat(values, np.cumsum(counts) - counts, axis=-1) / counts
        centered = values - means[..., self.units.blocks]
        return centered - centered @ self.covariates.T @ self.covariates

    def standardized(self, values: Array) -> Array:
        """Return the residuals of values (sessions or 1, m, units) at length one, or zero for rounding noise."""
        residuals = self.residuals(values)
        lengths = np.sqrt(np.square(residuals).sum((0, 2), keepdims=True))
        is_real = lengths > _NOTHING * (1 + np.abs(values).max((0, 2), keepdims=True))
        return (residuals * np.divide(1, lengths, np.zeros_like(lengths), where=is_real)).astype(np.float32)

    def gram(self, distances: Array) -> Array:
        """Return the units' inner products (Gower 1966), up to what centring removes."""
        return np.asarray(sum(average @ (average @ (-0.5 * distances**2)).T for average in self.averages))

    def cells(self, values: Array) -> Array:
        """Return the mean (unit, session, ...) of each unit's observations in each session."""
        from scipy.sparse import csr_array

        cell = self.units.cell
        shape = len(self.units.group), self.units.n_sessions, *values.shape[1:]
        if len(cell) == shape[0] * shape[1]:
            return values[np.argsort(cell)].reshape(shape)
        sums = csr_array((np.ones(len(cell)), (cell, np.arange(len(cell)))))
        flat = values.reshape(len(cell), -1)
        counts = sums @ np.isfinite(flat).astype(float)
        return np.asarray(sums @ np.nan_to_num(flat) / np.where(counts, counts, np.nan)).reshape(shape)

    def estimates(self, values: Array, contrast: Contrast, critical: float = 0) -> Estimates:
        """From values (observation, window, column), of which whole columns of an observation may be NaN.

        What cannot be estimated has an effect of zero, and an endless interval.
        """
        numbers = np.zeros((len(Estimates._fields), *values.shape[1:]))
        numbers[1] = -np.inf
        numbers[2] = np.inf
        for fit, columns, some in self.by_known_units(values, contrast):
            numbers[..., columns] = fit.estimates(some, critical).reshape(*numbers.shape[:2], -1)
        return Estimates(*numbers)

    def can_estimate(self, values: Array, contrast: Contrast) -> bool:
        return any(self.by_known_units(values[:, None, None], contrast))

    def by_known_units(self, values: Array, contrast: Contrast) -> Iterator[tuple[Fit, list[int], Array]]:
        """Yield a fit for each set of columns that know the same units, with those columns and their values."""
        cells = self.cells(values)
        sessions = contrast.sessions
        by_unit = cells[:, 0] if sessions is None else cells[:, sessions[1]] - cells[:, sessions[0]]
        is_known = np.isfinite(by_unit[:, 0]).T
        alike = defaultdict(list)
        for column, pattern in enumerate(is_known):
            alike[pattern.tobytes()].append(column)
        for key, columns in alike.items():
            pattern = is_known[columns[0]]
            if (contrast, key) not in self._fits:
                self._fits[contrast, key] = Fit.of(self.units, self.covariates, contrast, pattern)
            if (fit := self._fits[contrast, key]) is not None:
                known = by_unit if is_known.all() else by_unit[..., columns][pattern]
                yield fit, columns, known.reshape(pattern.sum(), -1)

    def permuted(self, count: int, rng: Seed) -> "Permuted":
        orders = self.units.permutations(count, rng)
        target = self.residuals(self.target)
        bases = np.empty((len(orders), *target.shape), np.float32)
        for part in blocks(len(orders), _ORDERS_AT_ONCE):
            moved = self.residuals(target[:, orders[part]].swapaxes(0, 1))
            squares, axes = np.linalg.eigh(moved @ moved.swapaxes(1, 2))
            scales = np.where(squares > 1e-15 * np.square(target).sum(), squares, np.inf) ** -0.5
            bases[part] = scales[..., None] * axes.swapaxes(1, 2) @ moved
        return Permuted(self, orders, bases)


@dataclass(frozen=True)
class Permuted:
    """A model under each permutation, with the observed order first. Its statistics are shares of variation."""

    model: Model
    orders: Array
    bases: Array
    """(orders, q, units): orthonormal rows that span what is tested."""

    def shares(self, standardized: Array) -> Iterator[Array]:
        """Yield the partial R² (some orders, m) of standardised values, for one block of orders after another."""
        for part in blocks(len(self.bases), _ORDERS_AT_ONCE):
            terms = (self.bases[part, k] @ each.T for each in standardized for k in range(self.bases.shape[1]))
            total = np.square(first := next(terms), out=first)
            for term in terms:
                total += np.square(term, out=term)
            yield total

    def share_of(self, values: Array) -> Array:
        """Return the partial R² (orders, m) of a few values (sessions or 1, m, units)."""
        return np.concatenate(list(self.shares(self.model.standardized(values)))).astype(float)

    def share_of_gram(self, gram: Array) -> Array:
        """Return the partial R² of a distance-based linear model (McArdle and Anderson 2001), for each order."""
        left = self.model.residuals(self.model.residuals(gram).T)
        if (total := np.trace(left)) <= _NOTHING * np.abs(gram).max():
            return np.zeros(len(self.bases))
        parts = (self.bases[part].astype(float) for part in blocks(len(self.bases), _ORDERS_AT_ONCE))
        return np.concatenate([(np.tensordot(part, left, 1) * part).sum((1, 2)) for part in parts]) / total


def _averages(units: Units) -> list[Any]:
    from scipy.sparse import csr_array

    centring = np.eye(units.n_sessions) - (1 / units.n_sessions if units.sessions else 0)
    weights = centring[:, units.session] / np.bincount(units.cell)[units.cell]
    return [csr_array((each, (units.unit, np.arange(len(units.unit))))) for each in weights]
