"""What may be permuted in a study.

The thing that moves is a *unit*: all the observations of one subject in one group. A subject's trials are
alike for reasons of their own, so they always move together.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from specdepth._support import Array, Seed, counted, listing, note, warn
from specdepth.design._columns import as_numbers, checked_numbers
from specdepth.design._runs import RUN, TRIAL
from specdepth.design._terms import spelled_as

_HALVES = ["lower half", "upper half"]
_MANY_NUMBERS = 6
_MOST_GROUPS = 99


@dataclass(frozen=True)
class Units:
    tested: str
    names: list[str]
    """The groups' names. A trend has the two halves of its values, for display alone."""
    noun: str
    """What a subject is: a person, a recording, a run, a trial, or an observation of which nothing more is known."""
    covariates: pd.DataFrame
    rows: Array
    """The positions of the observations that take part."""
    unit: Array
    """Each one's unit. Units are ordered by subject, and then by group."""
    group: Array
    subject: Array
    """Each unit's group and subject, as positions."""
    session: Array
    sessions: list[str]
    """Each observation's session, and their names: none, unless an interaction is tested."""
    control: int | None = None
    values: Array | None = None
    """Each unit's value, for a trend."""

    @classmethod
    def of_groups(
        cls,
        groups: pd.Series,
        subjects: pd.Series | None,
        covariates: pd.DataFrame,
        within: pd.Series | None,
        control: Any,
        firsts: Sequence[Any],
    ) -> Self:
        """The control may be a group or a session. In a factor where it is none, one of ``firsts`` may be."""
        group, names = _codes(groups)
        subject, subject_names = _codes(range(len(groups)) if subjects is None else subjects)
        session, sessions = (0 * group, []) if within is None else _codes(within)
        _check_counts(names, sessions, subjects)
        check_control(control, [*names, *sessions])
        bases = [*firsts] if control is None else [control, *firsts]
        if first := _place_of(bases, sessions):
            order = np.argsort(np.arange(len(sessions)) != first, kind="stable")
            session = np.argsort(order)[session]
            sessions = [sessions[k] for k in order]
        advice = ""
        if len(names) >= _MANY_NUMBERS and np.isfinite(as_numbers(groups)).all():
            advice = (
                f"The groups are {len(names)} different numbers. To test them as a score, use --trend or trend_test()."
            )
        cells = pd.DataFrame({"group": group, "cell": group * len(groups) + session}).groupby(subject).nunique()
        needs = [names if cells["group"].max() > 1 else [], sessions]
        is_complete = cells["cell"].to_numpy() == math.prod(max(len(each), 1) for each in needs)
        lacking = listing(np.array(subject_names)[~is_complete], 24)
        needed = " in ".join(listing(each) for each in needs if each)
        if lacking and is_complete.sum() < 2:
            raise ValueError(
                f"this design cannot be permuted: a subject needs all of {needed}, and these do not: {lacking}. "
                + (advice or "Check the subjects' labels, or keep only one recording of each subject.")
            )
        rows = np.flatnonzero(is_complete[subject])
        unit, own, whose = _units(subject[rows], group[rows])
        if (sizes := np.bincount(own, minlength=len(names))).min() < 2:
            noun = f"complete {_noun(subjects)}" if lacking else _noun(subjects)
            raise ValueError(
                f"group {names[sizes.argmin()]} has {'only one' if sizes.min() else 'no'} {noun}, and each group needs "
                f"at least two. {advice or 'Add more, or leave that group out.'}"
            )
        if lacking:
            warn(f"Left out {counted(np.sum(~is_complete), 'subject')} for not having all of {needed}: {lacking}.")
        if advice:
            warn(advice)
        layout = covariates.iloc[rows], rows, unit, own, whose, session[rows], sessions
        return cls(str(groups.name or "group"), names, _noun(subjects), *layout, _place_of(bases, names))

    @classmethod
    def of_trend(cls, scores: pd.Series, subjects: pd.Series | None, covariates: pd.DataFrame) -> Self:
        values = checked_numbers(scores, str(scores.name or "values"), "A trend needs a score.")
        if not np.ptp(values):
            raise ValueError(f"all the values are {values[0]:g}, so there is no trend. Choose a score that varies.")
        subject, subject_names = _codes(range(len(scores)) if subjects is None else subjects)
        means = pd.Series(values).groupby(subject).transform("mean").to_numpy()
        varies = pd.Series(values).groupby(subject).nunique().to_numpy() > 1
        rows = np.arange(len(values))
        if np.var(values - means) > np.var(means):
            note("The values vary mostly within subjects, so the trend is tested there.")
            rows = rows[varies[subject]]
            if not varies.all():
                warn(f"Left out for having only one value: {listing(np.array(subject_names)[~varies], 24)}.")
        elif varies.any():
            note("The values vary mostly between subjects, so each subject counts with its mean.")
            values = means
        levels, level = np.unique(values[rows], return_inverse=True)
        unit, own, whose = _units(subject[rows], level)
        middle = np.median(levels[own])
        is_upper = levels[own] > middle if middle < levels[-1] else levels[own] == middle
        layout = covariates.iloc[rows], rows, unit, is_upper.astype(int), whose, 0 * rows, list[str]()
        return cls(str(scores.name or "the score"), _HALVES, _noun(subjects), *layout, values=levels[own])

    @property
    def n_subjects(self) -> int:
        return int(self.subject[-1]) + 1

    @property
    def is_paired(self) -> bool:
        """What is tested varies within subjects, and not between them."""
        return len(self.subject) > self.n_subjects

    @property
    def kind(self) -> str:
        if self.sessions:
            return "mixed"
        return "paired" if self.is_paired else "clustered" if len(self.unit) > len(self.group) else "independent"

    @property
    def n_sessions(self) -> int:
        return max(len(self.sessions), 1)

    @property
    def cell(self) -> Array:
        """Each observation's unit and session, as one number."""
        return self.unit * self.n_sessions + self.session

    @property
    def sizes(self) -> Array:
        """The number of units in each group."""
        return np.bincount(self.group, minlength=len(self.names))

    @property
    def blocks(self) -> Array:
        """Each unit's block, within which it may change places."""
        return self.subject if self.is_paired else np.zeros_like(self.subject)

    @property
    def smallest_pvalue(self) -> float:
        """The share of arrangements that differ from the observed one only by the groups' names."""
        if self.values is not None:
            return min(1, 2 * math.exp(-sum(math.lgamma(size + 1) for size in np.bincount(self.blocks))))
        if self.is_paired:
            return math.exp(-math.lgamma(len(self.names) + 1) * (self.sizes[0] - 1))
        renamings = sum(math.lgamma(count + 1) for count in np.bincount(self.sizes))
        return math.exp(
            renamings + sum(math.lgamma(size + 1) for size in self.sizes) - math.lgamma(len(self.group) + 1)
        )

    def permutations(self, count: int, rng: Seed) -> Array:
        """Return orders of the units (1 + count, units): as observed, and then at random within blocks."""
        n = len(self.group)
        generator = np.random.default_rng(rng)
        sizes = np.bincount(self.blocks)
        orders = np.tile(np.arange(n, dtype=np.min_scalar_type(n)), (1 + count, 1))
        if np.ptp(sizes):
            parts = np.split(orders[1:], np.cumsum(sizes)[:-1], axis=1)
        else:
            parts = [orders[1:].reshape(count, -1, sizes[0])]
        for movable in parts:
            generator.permuted(movable, axis=-1, out=movable)
        return orders

    def between_units(self, distances: Array) -> Array:
        """Average distances (n, n) over each pair of units. Those within a subject become zero."""
        order = np.argsort(self.unit, kind="stable")
        counts = np.bincount(self.unit)
        if not np.array_equal(self.unit, np.arange(len(self.unit))):
            starts = np.cumsum(counts) - counts
            sums = np.add.reduceat(np.add.reduceat(distances[order], starts)[:, order], starts, axis=1)
            distances = sums / np.outer(counts, counts)
        return distances * (self.subject[:, None] != self.subject)

    def aligned(self, values: Array) -> Array:
        """In a paired design, take each subject's mean off values (..., units): subjects differ anyway."""
        if not self.is_paired:
            return values
        by_subject = values.reshape(*values.shape[:-1], -1, len(self.names))
        return (by_subject - by_subject.mean(-1, keepdims=True)).reshape(values.shape)


def _check_counts(names: list[str], sessions: list[str], subjects: pd.Series | None) -> None:
    if len(names) < 2:
        raise ValueError(f"there is only one group ({names[0]}). A comparison needs at least two.")
    if len(names) > _MOST_GROUPS:
        raise ValueError(
            f"there are {len(names):,} groups ({listing(names, 3)}), and the limit is {_MOST_GROUPS}. If those are "
            "identifiers, name the column of groups; if they are a score, use --trend or trend_test()."
        )
    if sessions and subjects is None:
        raise ValueError("within needs to know whose each recording is. Name the subjects too.")
    if len(sessions) == 1:
        raise ValueError(f"within has only one session ({sessions[0]}), and an interaction needs two. Leave it out.")


def check_control(control: Any, levels: list[str]) -> None:
    if control is not None and _place_of([control], levels) is None:
        raise ValueError(f"the control {control} is none of the groups. Choose from {listing(levels, 24)}.")


def _place_of(labels: Sequence[Any], levels: list[str]) -> int | None:
    """Return that of the first of the labels that is a level."""
    spelled = (spelled_as(levels, str(label)) for label in labels)
    return next((levels.index(label) for label in spelled if label in levels), None)


def _noun(subjects: pd.Series | None) -> str:
    if subjects is None:
        return "observation"
    return str(subjects.name) if subjects.name in ("recording", RUN, TRIAL) else "person"


def _units(subject: Array, level: Array) -> tuple[Array, Array, Array]:
    """Return each observation's unit, and each unit's level and subject."""
    count = level.max() + 1
    cells, unit = np.unique(np.unique(subject, return_inverse=True)[1] * count + level, return_inverse=True)
    return unit, cells % count, cells // count


def _codes(labels: Any) -> tuple[Array, list[str]]:
    codes, names = pd.factorize(pd.Series(list(labels), dtype=object), sort=True)
    return codes, list(map(str, names))
