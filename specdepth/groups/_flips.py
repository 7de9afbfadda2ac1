"""Correct many tests for each other, by flipping the sign of each subject's part in all of them at once.

Unlike a permutation, a flip leaves each subject in its group, with its own spread and its own missing values (Winkler
et al. 2014). The whole model is fitted again after each flip, which keeps the far tail right in small samples. Each
family of tests has its largest statistic under each flip. The families' p-values are compared on the same flips, so
that the many pairs do not drown the few channels (Westfall and Young 1993).

Flips take the values to be symmetric, which matters where groups are unequal. There the subjects are permuted too, and
the larger of the two p-values counts.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from specdepth._support import Array, blocks
from specdepth.groups._contrasts import Contrast, Fit, Parts
from specdepth.groups._model import Model, Permuted
from specdepth.groups._statistics import pvalues

_FLIPS_AT_ONCE = 1000
_TESTS_AT_ONCE = 256
"""Their product stays in the processor's cache. The first is even, so as not to part a flip from its mirror image."""
_ROUNDING = 1e-5
_FEWEST_FLIPS = 999
_MOST_PRODUCTS = 200_000
"""Of tests, subjects and terms, for which all the flips are made."""
_DECILE_OF_ONE_TEST = 1.645


class Tests(NamedTuple):
    effects: Array
    statistics: Array
    """Both (contrast, window, column)."""
    null: Array
    """(2, 1 + flips): the largest of all the statistics, as observed and under each flip; and so for permutations."""


@dataclass(frozen=True)
class Flips:
    model: Model
    signs: Array
    places: Array
    """Both (subject, flip). The second holds permutations."""
    count: int
    """How long a null is. Where there are fewer flips, they repeat, and the observed arrangement with them."""
    mirror: Array
    """(subject,): if there are two groups, every second flip is the one before times these signs. Or else zeros."""

    @classmethod
    def of(cls, model: Model, permuted: Permuted, generator: np.random.Generator) -> Self:
        units = model.units
        places = permuted.orders[1:].T
        signs = 2 * generator.integers(2, size=(units.n_subjects, places.shape[1]), dtype=np.int8) - 1
        mirror = np.zeros(units.n_subjects)
        if units.group.max() == 1 and not units.is_paired:
            mirror = np.where(units.group, 1, -1)
            signs[:, 1::2] = signs[:, :-1:2] * mirror[:, None]
        return cls(model, signs, places, 1 + places.shape[1], mirror)

    @property
    def unflipped(self) -> Self:
        """For statistics that need no null distribution."""
        return replace(self, signs=self.signs[:, :0], count=1)

    def affordable(self, n_tests: int) -> Self:
        """Return fewer flips for very many tests. That raises only the smallest p-value that those can have."""
        products = n_tests * len(self.signs) * (1 + len(self.model.covariates))
        count = max(_FEWEST_FLIPS, self.count * _MOST_PRODUCTS // max(products, 1))
        return replace(self, signs=self.signs[:, :count], places=self.places[:, :count])

    def test(self, values: Array, contrasts: list[Contrast]) -> Tests:
        effects, statistics = np.zeros((2, len(contrasts), *values.shape[1:]), np.float32)
        largest = np.zeros((2, 1 + self.signs.shape[1]), np.float32)
        for k, contrast in enumerate(contrasts):
            for fit, columns, known in self.model.by_known_units(values, contrast):
                parts = fit.parts(known)
                # Few subjects often get their own signs back, and rounding must not put that flip below the data.
                slightly_less = (1 - _ROUNDING) * parts.by_subject.T
                as_is = _squares(slightly_less, fit.factors[..., None])[:, 0]
                observed = parts.effects, np.sign(parts.effects) * _as_normal(as_is, fit)
                effects[k][:, columns], statistics[k][:, columns] = np.reshape(observed, (2, values.shape[1], -1))
                np.maximum(largest[:, 1:], _as_normal(self._largest_squares(parts, fit), fit), out=largest[:, 1:])
        largest[:, 0] = np.abs(statistics).max()
        return Tests(effects, statistics, largest[:, np.arange(self.count) % largest.shape[1]])

    def _largest_squares(self, parts: Parts, fit: Fit) -> Array:
        largest = np.zeros((1 + fit.is_lopsided, self.signs.shape[1]), np.float32)
        for some in blocks(self.signs.shape[1], _FLIPS_AT_ONCE):
            largest[0, some] = self._largest_flipped(parts.by_subject, fit, self.signs[fit.subjects, some])
            if fit.is_lopsided:
                orders = self.places[fit.subjects, some].argsort(0, kind="stable")
                permuted = (fit.factors * parts.weights)[:, orders]
                largest[1, some] = _largest(_permuted_squares, parts.exchangeable, permuted)
        return largest

    def _largest_flipped(self, parts: Array, fit: Fit, signs: Array) -> Array:
        n, count = signs.shape
        if len(fit.factors) != 2 or not np.isclose(np.square(fit.factors[1] @ self.mirror[fit.subjects]), n):
            return _largest(_squares, parts, fit.factors[..., None] * signs)
        patterns = np.array([fit.common_pattern, fit.factors[1]])
        in_pairs = n * _largest(_mirrored_squares, parts, patterns[..., None] * signs[:, ::2])
        return in_pairs.T.ravel()[:count]


def _largest(squares: Callable[[Array, Array], Array], values: Array, weights: Array) -> Array:
    """Return each flip's largest statistic, from values (subject, test) and weights (factor, subject, flip)."""
    tests = values.astype(np.float32).T
    weights = np.ascontiguousarray(weights, np.float32)
    return np.max([squares(tests[part], weights).max(-2) for part in blocks(len(tests), _TESTS_AT_ONCE)], axis=0)


def _squares(tests: Array, weights: Array, total: Array | float = 1) -> Array:
    """Return the squared sums (test, flip) of the weighted tests, over what the patterns leave of the total square."""
    plain, *patterned = weights
    left = (1 + _ROUNDING) * total
    for each in patterned:
        explained = tests @ each
        np.square(explained, out=explained)
        left = np.subtract(left, explained, out=explained)
    squares = tests @ plain
    np.square(squares, out=squares)
    squares /= left
    return np.asarray(squares)


def _mirrored_squares(tests: Array, weights: Array) -> Array:
    """In two equal groups, a flip's mirror image has the same two products, each in the other's place."""
    squares = tests @ weights
    np.square(squares, out=squares)
    squares /= 1 + _ROUNDING - squares[::-1]
    return np.asarray(squares)


def _permuted_squares(tests: Array, weights: Array) -> Array:
    """Unlike a flip, a permutation changes the total."""
    return _squares(tests, weights, np.square(tests) @ np.square(weights[0]) + _ROUNDING)


def _as_normal(squares: Array, fit: Fit) -> Array:
    """Return about the z score of Welch's t (Wallace 1959), so that tests on few subjects do not drown the rest."""
    squares = squares.astype(float)
    # What the common pattern explains rises with the sum, and so only the largest needs this step.
    squares /= 1 + _ROUNDING - squares * fit.common_pattern.max() ** 2
    n = fit.effective_size
    return np.asarray(np.sqrt(n * np.log1p(squares / n)))


@dataclass(frozen=True)
class Correction:
    floor: float
    """The design's smallest possible p-value."""
    weights: Mapping[Any, float] = field(default_factory=dict)
    """The families whose share of the error rate is not one."""
    largest: dict[Any, Array] = field(default_factory=dict)
    """Each family's `Tests.null`."""

    def add(self, family: Hashable, null: Array) -> None:
        self.largest[family] = np.maximum(self.largest.get(family, 0), null)

    @cached_property
    def nulls(self) -> dict[Any, Array]:
        """Raise each flip's statistic to that of the permutation of its rank, if that is larger."""
        nulls = {}
        for family, (flipped, permuted) in self.largest.items():
            ranks = flipped[1:].argsort().argsort()
            nulls[family] = np.maximum(flipped, np.append(0, np.sort(permuted[1:])[ranks]))
        return nulls

    @cached_property
    def offsets(self) -> dict[Any, float]:
        """Return the log of each family's weight over its effective number of tests, plus a constant.

        That number is read where the null has many flips, so a score does not hang on its few largest.
        """
        from scipy.special import log_ndtr

        deciles = {family: max(np.quantile(null, 0.9), _DECILE_OF_ONE_TEST) for family, null in self.nulls.items()}
        return {family: log_ndtr(-float(z)) + np.log(self.weights.get(family, 1)) for family, z in deciles.items()}

    def scores(self, family: Hashable, statistics: Array) -> Array:
        """Put a family's z scores on the scale that all share: minus the log of Bonferroni's p-value."""
        from scipy.special import log_ndtr

        return np.asarray(self.offsets[family] - log_ndtr(-np.abs(statistics).astype(float)))

    def critical(self, family: Hashable, level: float) -> float:
        """Return the family's largest z score that is not significant."""
        from scipy.special import ndtri_exp

        score = self.best[self.pvalues(self.best) > level].max()
        return float(-ndtri_exp(min(self.offsets[family] - score, np.log(0.5))))

    @cached_property
    def best(self) -> Array:
        return np.max([self.scores(family, null) for family, null in self.nulls.items()], axis=0)

    def pvalues(self, scores: Array) -> Array:
        return np.maximum(pvalues(scores, self.best, _ROUNDING), self.floor)
