"""Work out what may be permuted in a study, and draw the permutations.

The thing that moves is a *unit*: all the observations of one subject in one group. A subject's trials are
alike for reasons of their own, so they always move together.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from specdepth._support import Array, Note, Seed, counted, listing
from specdepth.curves import as_numbers, checked_numbers
from specdepth.groups._question import Question

_HALVES = ["lower half", "upper half"]
_MANY_NUMBERS, _MOST_GROUPS = 6, 99


@dataclass(frozen=True)
class Units:
    tested: str
    names: list[Any]
    """The groups' names. A trend has the two halves of its values, for display alone."""
    rows: Array
    """The positions of the observations that take part."""
    unit: Array
    """Each one's unit. Units are ordered by subject, and then by group."""
    group: Array
    subject: Array
    """Each unit's group and subject, as positions."""
    session: Array
    sessions: list[Any]
    """Each observation's session, and their names: none, unless an interaction is tested."""
    values: Array | None = None
    """Each unit's value, for a trend."""
    notes: tuple[Note, ...] = ()

    @property
    def is_paired(self) -> bool:
        """What is tested varies within subjects, and not between them."""
        return len(self.subject) > int(self.subject[-1]) + 1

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
        n, generator, sizes = len(self.group), np.random.default_rng(rng), np.bincount(self.blocks)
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
        order, counts = np.argsort(self.unit, kind="stable"), np.bincount(self.unit)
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


def make_units(question: Question) -> Units:
    """Return the design of a resolved question, or say why nothing can be permuted."""
    subjects = _codes(range(len(question.target)) if question.subjects is None else question.subjects)
    return _trend(question, *subjects) if question.is_trend else _groups(question, *subjects)


def _groups(question: Question, subject: Array, subject_names: list[Any]) -> Units:
    group, names = _codes(question.target)
    if len(names) < 2:
        raise ValueError(f"there is only one group ({names[0]}). A comparison needs at least two.")
    if len(names) > _MOST_GROUPS:
        raise ValueError(
            f"there are {len(names):,} groups ({listing(names, 3)}), and the limit is {_MOST_GROUPS}. If those are "
            "identifiers, name the column of groups; if they are a score, use --trend or trend_test()."
        )
    session, sessions = _sessions(question)
    is_score = len(names) >= _MANY_NUMBERS and np.isfinite(as_numbers(question.target)).all()
    advice = f"The groups are {len(names)} different numbers. To test them as a score, use --trend or trend_test()."
    cells = pd.DataFrame({"group": group, "cell": group * max(len(sessions), 1) + session}).groupby(subject).nunique()
    is_paired = cells["group"].max() > 1
    is_complete = (cells["cell"] == (len(names) if is_paired else 1) * max(len(sessions), 1)).to_numpy()
    lacking = listing((subject_names[s] for s in np.flatnonzero(~is_complete)), 24)
    needed = " in ".join(listing(each) for each in (names if is_paired else [], sessions) if each)
    if lacking and is_complete.sum() < 2:
        raise ValueError(
            f"this design cannot be permuted: a subject needs all of {needed}, and these do not: {lacking}. "
            + (advice if is_score else "Check the subjects' labels, or keep only one recording of each subject.")
        )
    rows = np.flatnonzero(is_complete[subject])
    units = Units(
        str(question.target.name or "group"), names, rows, *_units(subject[rows], group[rows]), session[rows], sessions
    )
    if units.sizes.min() < 2:
        noun = "observation" if question.subjects is None else "complete subject" if lacking else "subject"
        remedy = advice if is_score else "Add more, or leave that group out."
        if len(subject_names) == 1:
            remedy = "To compare the trials of one subject, leave the subjects out."
        small, count = names[units.sizes.argmin()], "only one" if units.sizes.min() else "no"
        raise ValueError(f"group {small} has {count} {noun}, and each group needs at least two. {remedy}")
    missed = f"Left out {counted(int(np.sum(~is_complete)), 'subject')} for not having all of {needed}: {lacking}."
    return replace(
        units,
        notes=tuple(Note(text, is_caution=True) for text, holds in ((missed, lacking), (advice, is_score)) if holds),
    )


def _sessions(question: Question) -> tuple[Array, list[Any]]:
    if question.within is None:
        return np.zeros(len(question.target), int), []
    if question.subjects is None:
        raise ValueError("within needs to know whose each recording is. Name the subjects too.")
    session, names = _codes(question.within)
    if len(names) < 2:
        raise ValueError(f"within has only one session ({names[0]}), and an interaction needs two. Leave it out.")
    return session, names


def _trend(question: Question, subject: Array, subject_names: list[Any]) -> Units:
    values = checked_numbers(question.target, str(question.target.name or "values"), "A trend needs a score.")
    if not np.ptp(values):
        raise ValueError(f"all the values are {values[0]:g}, so there is no trend to test. Choose a score that varies.")
    by_subject = pd.Series(values).groupby(subject)
    means, varies = by_subject.transform("mean").to_numpy(), by_subject.nunique().to_numpy() > 1
    rows, notes = np.arange(len(values)), []
    # The test goes where the values vary more: within subjects, or between them.
    if np.var(values - means) > np.var(means):
        rows, notes = (
            rows[varies[subject]],
            [Note("The values vary mostly within subjects, so the trend is tested there.")],
        )
        if not varies.all():
            lacking = listing((subject_names[s] for s in np.flatnonzero(~varies)), 24)
            notes.append(Note(f"Left out for having only one value: {lacking}.", is_caution=True))
    elif varies.any():
        values, notes = means, [Note("The values vary mostly between subjects, so each subject counts with its mean.")]
    levels, level = np.unique(values[rows], return_inverse=True)
    unit, own, subjects = _units(subject[rows], level)
    middle = np.median(levels[own])
    is_upper = levels[own] > middle if middle < levels[-1] else levels[own] == middle
    return Units(
        str(question.target.name or "the score"),
        _HALVES,
        rows,
        unit,
        is_upper.astype(int),
        subjects,
        0 * rows,
        [],
        levels[own],
        tuple(notes),
    )


def _units(subject: Array, level: Array) -> tuple[Array, Array, Array]:
    """Return each observation's unit, and each unit's level and subject."""
    count = level.max() + 1
    cells, unit = np.unique(np.unique(subject, return_inverse=True)[1] * count + level, return_inverse=True)
    return unit, cells % count, cells // count


def _codes(labels: Any) -> tuple[Array, list[Any]]:
    codes, names = pd.factorize(pd.Series(list(labels), dtype=object), sort=True)
    return codes, [name.item() if isinstance(name, np.generic) else name for name in names]
