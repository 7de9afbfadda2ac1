"""Correct many tests for each other, by flipping the sign of each subject's part in all of them at once.

Unlike a permutation, a flip leaves each subject in its group, with its own spread and its own missing values (Winkler
et al. 2014). Each family of tests has its largest statistic under each flip. The families' p-values are compared on
the same flips, so that the many pairs do not drown the few channels (Westfall and Young 1993).
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from specdepth._support import Array, blocks
from specdepth.groups._contrasts import Contrast, Parts
from specdepth.groups._model import Model
from specdepth.groups._statistics import pvalues

_FLIPS_AT_ONCE, _TESTS_AT_ONCE = 1024, 256
"""Their product stays in the processor's cache."""
_ROUNDING = 1e-5


class Tests(NamedTuple):
    effects: Array
    statistics: Array
    """Both (contrast, window, column)."""
    null: Array
    """The largest of all the statistics, as observed and under each flip."""


@dataclass(frozen=True)
class Flips:
    model: Model
    signs: Array
    """(subject, flip)"""

    @classmethod
    def of(cls, model: Model, count: int, generator: np.random.Generator) -> Self:
        signs = 2 * generator.integers(2, size=(model.units.n_subjects, count), dtype=np.int8) - 1
        return cls(model, signs)

    @property
    def unflipped(self) -> Self:
        """For statistics that need no null distribution."""
        return replace(self, signs=self.signs[:, :0])

    def test(self, values: Array, contrasts: list[Contrast]) -> Tests:
        effects, statistics = np.zeros((2, len(contrasts), *values.shape[1:]), np.float32)
        largest = np.zeros(1 + self.signs.shape[1], np.float32)
        for k, contrast in enumerate(contrasts):
            for columns, parts in self.model.parts(values, contrast):
                as_is = _squares(parts.observed.T, np.ones((len(parts.subjects), 1)), parts.fitted)[:, 0]
                observed = parts.effects, np.sign(parts.effects) * _as_normal(as_is, parts)
                effects[k][:, columns], statistics[k][:, columns] = np.reshape(observed, (2, values.shape[1], -1))
                np.maximum(largest[1:], _as_normal(self._largest_squares(parts), parts), out=largest[1:])
        largest[0] = np.abs(statistics).max()
        return Tests(effects, statistics, largest)

    def _largest_squares(self, parts: Parts) -> Array:
        tests = np.ascontiguousarray(parts.to_flip.T, np.float32)
        fitted = parts.fitted.astype(np.float32)
        largest = np.zeros(self.signs.shape[1], np.float32)
        for some in blocks(len(largest), _FLIPS_AT_ONCE):
            signs = self.signs[parts.subjects, some].astype(np.float32)
            for part in blocks(len(tests), _TESTS_AT_ONCE):
                np.maximum(largest[some], _squares(tests[part], signs, fitted).max(0), out=largest[some])
        return largest


def _squares(tests: Array, signs: Array, fitted: Array) -> Array:
    """Return the squared sums (test, flip) of the flipped parts, over the squares that the fitted patterns leave."""
    squares = tests @ signs
    np.square(squares, out=squares)
    if len(fitted):
        explained = np.concatenate([tests * pattern for pattern in fitted]) @ signs
        left, *others = np.split(np.square(explained, out=explained), len(fitted))
        np.subtract(1 + _ROUNDING, left, out=left)
        for each in others:
            left -= each
        squares /= left
    return np.asarray(squares)


def _as_normal(squares: Array, parts: Parts) -> Array:
    """Return about the z score of Welch's t (Wallace 1959), so that tests on few subjects do not drown the rest."""
    squares = squares.astype(float)
    if not len(parts.fitted):
        # Where all subjects weigh alike, t rises with the sum, and so only the largest needs this step.
        squares /= 1 + _ROUNDING - squares / parts.dof
    return np.asarray(np.sqrt(parts.dof * np.log1p(squares / parts.dof)))


@dataclass(frozen=True)
class Correction:
    floor: float
    """The design's smallest possible p-value."""
    weights: Mapping[Any, float] = field(default_factory=dict)
    """The families that get more than one share of the error rate."""
    nulls: dict[Any, Array] = field(default_factory=dict)
    """Each family's largest statistic, as observed and under each flip."""

    def add(self, family: Hashable, null: Array) -> None:
        self.nulls[family] = np.maximum(self.nulls.get(family, 0), null)

    def scores(self, family: Hashable, statistics: Array) -> Array:
        """Put a family's statistics on the scale that all share: minus the count of flips that reach them.

        Counts tie where they are small, so the distance from the null's mean adds a fraction.
        """
        null = self.nulls[family].astype(float)
        size = np.abs(statistics).astype(float)
        fraction = np.arctan((size - null.mean()) / max(null.std(), 1e-2) / 4) / 4
        return np.asarray(fraction - len(null) * pvalues(size, null, _ROUNDING)) / self.weights.get(family, 1)

    @cached_property
    def best(self) -> Array:
        return np.max([self.scores(family, null) for family, null in self.nulls.items()], axis=0)

    def pvalues(self, scores: Array) -> Array:
        return np.maximum(pvalues(scores, self.best, _ROUNDING), self.floor)
