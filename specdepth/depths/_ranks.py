"""Ranks that treat values as equal when only rounding parts them."""

import numpy as np

from specdepth._support import Array

TIE_TOLERANCE = 1e-9


def tie_groups(values: Array) -> Array:
    """Number the values from 0 upwards in increasing order, with one number for those that tie."""
    order = np.argsort(values, kind="stable")
    ascending = values[order]
    # The median keeps the tolerance meaningful beside zero, where zonoid and spatial depths gather.
    scale = np.maximum(np.abs(ascending[1:]), np.median(np.abs(values)))
    groups = np.empty(len(values), int)
    groups[order] = np.concatenate([[0], np.cumsum(np.diff(ascending) > TIE_TOLERANCE * scale)])
    return groups


def mid_ranks(values: Array) -> Array:
    """Return ranks from 1 that increase with the values. Ties get the mean of their ranks."""
    groups = tie_groups(values)
    counts = np.bincount(groups)
    return (np.cumsum(counts) - (counts - 1) / 2)[groups]


def places(values: Array, tie_breaker: Array | None = None) -> Array:
    """Return places from 1 for the largest value. Ties go to the larger ``tie_breaker``, or share a place."""
    keys = tie_groups(values)
    if tie_breaker is not None:
        keys = keys * len(values) + tie_groups(tie_breaker)
    return 1 + np.searchsorted(np.sort(-keys), -keys)


def first_of_duplicates(x: Array) -> Array:
    """Return for each curve (n, F, d, d) the position of the first that equals it, which may be itself."""
    # A diagonal and a row tell nearly all curves apart, correlation matrices too, and take little memory.
    entries = np.concatenate([x.diagonal(axis1=2, axis2=3), x[:, :, -1]], axis=1).reshape(len(x), -1)
    keys = np.ascontiguousarray(entries).view(f"V{entries[0].nbytes}").ravel()
    _, first, kind = np.unique(keys, return_index=True, return_inverse=True)
    twin = first[kind]
    differing = [i for i in np.flatnonzero(twin != np.arange(len(x))) if not np.array_equal(x[i], x[twin[i]])]
    twin[differing] = differing
    return np.asarray(twin)
