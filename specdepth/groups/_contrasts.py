"""One group against another, or a slope: its size, its interval and each subject's part in its test.

Nothing here takes the groups to be equally spread, and a unit that lacks a value is left out of that test alone.
Without covariates, the intervals are Welch's, or those of the paired t test.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from specdepth._support import Array, evenly
from specdepth.design import Units

_NOTHING = 1e-9
_LOPSIDED = 0.05
"""The skewness of the weights of 15 against 20."""
_TESTS_FOR_NOISE = 256
_PRIOR_TESTS = 10
"""Equal noise is presumed with the weight of so many."""


class Contrast(NamedTuple):
    group: int
    against: int
    sessions: tuple[int, int] | None
    """The earlier and the later, if their difference is what is compared."""

    @classmethod
    def all_of(cls, units: Units, control: int | None) -> list[Self]:
        """Return each group against the control, or else against each earlier one; with each pair of sessions."""
        groups = range(len(units.names))
        pairs = itertools.combinations(groups, 2) if control is None else ((control, g) for g in groups if g != control)
        sessions: list[Any] = list(itertools.combinations(range(len(units.sessions)), 2)) or [None]
        return [cls(group, against, each) for (against, group), each in itertools.product(pairs, sessions)]

    def parts(self, units: Units) -> list[str]:
        """Return the names of what is subtracted and of the group, and then of the sessions; none for a slope."""
        sessions = (units.sessions[s] for s in self.sessions or ())
        return [units.names[self.against], units.names[self.group], *sessions] if units.values is None else []

    def name(self, units: Units) -> str:
        parts = self.parts(units)
        return ", ".join(map("{} vs {}".format, parts[1::2], parts[::2])) or "slope"


class Estimates(NamedTuple):
    effect: Array
    low: Array
    high: Array
    d: Array
    t: Array


class Parts(NamedTuple):
    """Each subject's part in some estimates, which is as likely negative as positive if there is no effect."""

    effects: Array
    by_subject: Array
    """(subject, test), of length one."""
    exchangeable: Array
    weights: Array
    """(unit, test) and (unit,), if the fit is lopsided: what a permutation moves, and each place's weight."""


@dataclass(frozen=True)
class Fit:
    """A contrast's linear model on some of the units."""

    blocks: Array
    """Where each begins."""
    nuisance: Array
    """(z, units), orthonormal and without the blocks' means."""
    tested: Array
    """(units,), orthogonal to those."""
    subjects: Array
    starts: Array
    """Each subject's position among all, and its first unit."""
    leverage: Array
    """The share of each subject's noise that fitting the nuisance takes away."""
    variance_groups: Array
    """(group, unit): marks those that are equally spread."""
    dof: int
    scale: float
    """From an effect over the residuals' deviation to a standardised size."""

    @classmethod
    def of(cls, units: Units, covariates: Array, contrast: Contrast, is_known: Array) -> Self | None:
        """Return None if too few units are left."""
        group = units.group[is_known]
        is_trend = units.values is not None
        if is_known.sum() < 3 or not (is_trend or min(np.sum(group == g) for g in contrast[:2]) >= 2):
            return None
        blocks = np.unique(units.blocks[is_known], return_index=True)[1]
        subjects, starts = np.unique(units.subject[is_known], return_index=True)
        others = [group == g for g in range(len(units.names)) if g not in contrast[:2]]
        terms = _centered(np.column_stack([*others, covariates[:, is_known].T]).astype(float), blocks)
        nuisance = _basis(terms.T)
        target = (group == contrast.group).astype(float) if units.values is None else units.values[is_known]
        tested = _centered(target, blocks)
        tested -= tested @ nuisance.T @ nuisance
        dof = len(group) - len(blocks) - len(nuisance) - 1
        if dof < 1 or np.abs(tested).max() <= _NOTHING * np.abs(target).max():
            return None
        reach = np.square(np.add.reduceat(nuisance.T * tested[:, None], starts)).sum(1)
        leverage = reach / np.add.reduceat(tested**2, starts).clip(1e-300) + (not units.is_paired) / len(group)
        scale = _centered(target, blocks).std() if is_trend else 0.5**0.5 if units.is_paired else 1.0
        alike = group * (not units.is_paired)
        variance_groups = np.unique(alike)[:, None] == alike
        return cls(blocks, nuisance, tested, subjects, starts, leverage, variance_groups, dof, scale)

    def residuals(self, values: Array) -> Array:
        """Return values (units, m) less all that is not tested, or zero where only rounding is left."""
        left = _centered(values, self.blocks)
        if len(self.nuisance):
            left -= self.nuisance.T @ (self.nuisance @ left)
        return left * (np.abs(left).max(0) > _NOTHING * (1 + np.abs(values[0])))

    def by_subject(self, residuals: Array) -> Array:
        """Return each subject's part in the estimate."""
        parts = residuals * self.weights[:, None]
        return parts if len(self.starts) == len(parts) else np.add.reduceat(parts, self.starts)

    @cached_property
    def weights(self) -> Array:
        """Each unit's, in the estimate."""
        return self.tested / (self.tested @ self.tested)

    @cached_property
    def shares(self) -> Array:
        """Each subject's share of the estimate's variance."""
        return np.add.reduceat(self.tested * self.weights, self.starts)

    @property
    def effective_size(self) -> float:
        return float(1 / (self.shares @ self.shares))

    @cached_property
    def _patterns(self) -> Array:
        """(k, subject), orthonormal: how the model's terms can move the subjects' parts."""
        tested = self.tested / np.linalg.norm(self.tested)
        terms = np.column_stack([np.ones(len(tested)), tested, *self.nuisance])
        return _basis(np.add.reduceat(terms * tested[:, None], self.starts).T)

    @cached_property
    def common_pattern(self) -> Array:
        """The one that moves all the parts alike, as plain groups and pairs can; or else zeros."""
        takes_part = self.shares > _NOTHING
        common = takes_part / np.sqrt(takes_part.sum())
        return common * (np.linalg.norm(self._patterns @ common) > 1 - _NOTHING)

    @cached_property
    def factors(self) -> Array:
        """(1 + k, subject): ones, and the other patterns."""
        common = self.common_pattern
        others = _basis(self._patterns - np.outer(self._patterns @ common, common))
        return np.vstack([np.ones(len(common)), others])

    @cached_property
    def is_lopsided(self) -> bool:
        """Then skewed values make the estimate skewed too."""
        return len(self.blocks) == 1 and _lopsidedness(self.tested) > _LOPSIDED

    def _noise(self, residuals: Array) -> Array:
        """Return the relative deviation in each unit's group. One test hardly tells it, so many are pooled."""
        some = residuals[:, evenly(residuals.shape[1], _TESTS_FOR_NOISE)]
        squares = np.square(some - np.outer(self.tested, self.weights @ some))
        shares = (squares / squares.mean(0).clip(1e-300)).sum(1)
        variances = self.variance_groups @ shares / (self.variance_groups.sum(1) - 1).clip(1)
        return np.asarray(np.sqrt((variances + _PRIOR_TESTS) @ self.variance_groups))

    def parts(self, values: Array) -> Parts:
        residuals = self.residuals(values)
        noise = self._noise(residuals)
        # A plain mean would hand the noisy group's error to the quiet one, and flips would then make the two too alike.
        residuals -= noise**-2 @ residuals / np.sum(noise**-2)
        own = self.by_subject(residuals)
        scale = 1 / np.sqrt(np.einsum("jm,jm->m", own, own)).clip(1e-300)
        if self.is_lopsided:
            # A subject takes on the noise of the group that it is moved to, unless that lessens the estimate's skew.
            noise = max(np.ones_like(noise), noise, key=lambda each: _lopsidedness(each * self.tested))
            residuals = _centered(residuals * scale / noise[:, None], self.blocks)
        return Parts(own.sum(0), own * scale, residuals, noise * self.weights)

    def estimates(self, values: Array, critical: float) -> Array:
        """The interval reaches as far as Student's, or as the z score ``critical`` of a search."""
        from scipy.special import stdtrit

        residuals = self.residuals(values)
        effect = self.weights @ residuals
        residuals -= np.outer(self.tested, effect)
        leverage = self.leverage + self.shares
        groups = self.variance_groups[:, self.starts]
        variances = groups @ (self.by_subject(residuals) ** 2 / (1 - leverage).clip(_NOTHING)[:, None])
        least = _NOTHING * np.abs(effect) + 1e-100
        error = np.maximum(np.sqrt(variances.sum(0)), least)
        # Satterthwaite's degrees of freedom.
        shares = ((variances / error**2) ** 2 / (groups.sum(1, keepdims=True) - 1).clip(1)).sum(0)
        dofs, places = np.unique((1 / shares.clip(1 / self.dof, 1)).round(2), return_inverse=True)
        n = self.effective_size
        critical_t = np.sqrt(n * (self.shares @ (1 - leverage).clip(0)) * np.expm1(critical**2 / n))
        reach = np.maximum(stdtrit(dofs, 0.975)[places], critical_t) * error
        deviation = np.maximum(np.sqrt(np.square(residuals).sum(0) / self.dof), least)
        return np.array([effect, effect - reach, effect + reach, self.scale * effect / deviation, effect / error])


def _basis(rows: Array) -> Array:
    """Return orthonormal rows that span these."""
    _, sizes, directions = np.linalg.svd(rows, full_matrices=False)
    return np.asarray(directions[sizes > _NOTHING])


def _lopsidedness(weights: Array) -> float:
    """Return how much of its terms' skewness a weighted sum keeps."""
    return float(abs(np.sum(weights**3)) / (weights @ weights) ** 1.5)


def _centered(values: Array, starts: Array) -> Array:
    counts = np.diff(starts, append=len(values))
    means = (np.add.reduceat(values, starts).T / counts).T
    return values - (means if len(starts) == 1 else np.repeat(means, counts, axis=0))
