"""Work out what may be permuted in a study, and draw the permutations.

The thing that moves is a *unit*: all the observations of one subject in one group. A subject's trials are
alike for reasons of their own, so they always move together.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Array, Seed, counted, listing
from specdepth.curves import Sample
from specdepth.recordings import recording_name


@dataclass(frozen=True)
class Design:
    names: list[Any]
    """The groups' names."""
    unit: Array
    """Each observation's unit. Units are ordered by subject, and then by group."""
    group: Array
    subject: Array
    """Each unit's group and subject, as positions."""

    @property
    def is_paired(self) -> bool:
        """Every subject is in every group, and not each in one."""
        return len(self.subject) > self.subject[-1] + 1

    @property
    def kind(self) -> str:
        return "paired" if self.is_paired else "clustered" if len(self.unit) > len(self.group) else "independent"

    @property
    def sizes(self) -> Array:
        """The number of units in each group."""
        return np.bincount(self.group)

    @property
    def smallest_pvalue(self) -> float:
        """The share of arrangements that differ from the observed one only by the groups' names."""
        if self.is_paired:
            return math.exp(-math.lgamma(len(self.names) + 1) * (self.sizes[0] - 1))
        renamings = sum(math.lgamma(count + 1) for count in np.bincount(self.sizes))
        return math.exp(
            renamings + sum(math.lgamma(size + 1) for size in self.sizes) - math.lgamma(len(self.group) + 1)
        )

    def permutations(self, count: int, rng: Seed) -> Array:
        """Return the units' groups (1 + count, units): as observed, and then at random."""
        labels = np.tile(self.group.astype(np.min_scalar_type(len(self.names))), (1 + count, 1))
        movable = labels[1:].reshape(count, -1, len(self.names) if self.is_paired else len(self.group))
        np.random.default_rng(rng).permuted(movable, axis=-1, out=movable)
        return labels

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


def read_design(sample: Sample, groups: Any, subjects: Any) -> Design:
    return make_design(
        _labels(sample, groups, "groups"), None if subjects is None else _labels(sample, subjects, "subjects")
    )


def labels_of_kept(labels: Any, study: Mapping[Any, Any], curves: xr.DataArray) -> Any:
    """Return a study's labels without those of the recordings that its curves leave out."""
    if isinstance(labels, str | pd.Series | None) or len(labels) != len(study):
        return labels
    left_out = curves.attrs.get("left_out", ())
    return [label for label, name in zip(labels, study, strict=True) if str(recording_name(name)) not in left_out]


def make_design(groups: Any, subjects: Any) -> Design:
    """Return the design for each observation's group and subject, or say why none can be permuted."""
    group, names = _codes(groups)
    k = len(names)
    if k < 2:
        raise ValueError(f"there is only one group ({names[0]}). A comparison needs at least two.")
    subject, subject_names = (np.arange(len(group)), []) if subjects is None else _codes(subjects)
    cells, unit = np.unique(subject * k + group, return_inverse=True)
    design = Design(names, unit, cells % k, cells // k)
    memberships = np.bincount(design.subject)
    if design.is_paired and (memberships < k).any():
        lacking = [subject_names[s] for s in np.flatnonzero(memberships < k)]
        raise ValueError(
            f"this design cannot be permuted: some subjects are in several groups, but {listing(lacking)} "
            f"{'is' if len(lacking) == 1 else 'are'} not in all of {listing(names)}. Keep only the subjects "
            "that have every condition, or only one condition of each subject."
        )
    if design.sizes.min() < 2:
        small, noun = names[design.sizes.argmin()], "observation" if subjects is None else "subject"
        remedy = "Add more, or leave that group out."
        if len(memberships) == 1:
            remedy = "To compare the trials of one subject, leave the subjects out."
        raise ValueError(f"group {small} has only one {noun}, and each group needs at least two. {remedy}")
    return design


def _codes(labels: Any) -> tuple[Array, list[Any]]:
    codes, names = pd.factorize(pd.Series(list(labels), dtype=object), sort=True)
    return codes, [name.item() if isinstance(name, np.generic) else name for name in names]


def _labels(sample: Sample, given: Any, role: str) -> Array:
    names = sample.coordinate(sample.dim)
    if isinstance(given, str):
        available = sample.observation_coordinates
        if given not in available:
            raise ValueError(
                f"{role}={given!r} is no coordinate of x. Choose from {listing(available)}, or pass an array."
            )
        given = available[given]
    elif isinstance(given, xr.DataArray) and sample.dim in given.indexes:
        given = given.to_series()
    if isinstance(given, pd.Series) and names is not None and given.index.is_unique and set(given.index) == set(names):
        given = given.loc[names]
    labels = np.asarray(given, dtype=object)
    if labels.shape != (len(sample),):
        raise ValueError(
            f"{role} has {counted(labels.size, 'label')}. Give one for each of the {counted(len(sample), sample.noun)}."
        )
    if missing := [i for i, label in enumerate(labels) if pd.isna(label) or label == ""]:
        raise ValueError(
            f"{role} has no label for {sample.noun} {listing(sample.names[i] for i in missing)}. "
            "Fill it in, or leave that one out."
        )
    return labels
