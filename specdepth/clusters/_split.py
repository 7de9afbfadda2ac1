"""Tell whether a sample is one population or several, and which column of its table goes with the split."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from specdepth._support import Array, listing
from specdepth.clusters._map import AXES, robust_coordinates
from specdepth.clusters._mixture import clusters
from specdepth.design import as_numbers, is_categorical

_FEWEST_MEMBERS, _LEAST_SHARE = 4, 0.1
"""Fewer are outliers, and no subgroup."""
_STRONG_EVIDENCE = 10
"""Twice the log Bayes factor that each further subgroup needs (Kass and Raftery 1995)."""
_MOST_SUBGROUPS, _POINTS_PER_AXIS = 6, 6
_REPEAT_RATIO = 0.9
_LEAST_EXPLAINED = 0.5


def split(distances: Array, count: int | None, rng: np.random.Generator) -> Array:
    """Return each point's subgroup from 1, the largest first. Without a ``count``, it is chosen."""
    kept, place = np.unique(
        _first_of_repeats(distances) if count is None else range(len(distances)), return_inverse=True
    )
    n_axes = max(1, min(max(len(AXES), (count or 0) - 1), len(kept) // _POINTS_PER_AXIS))
    points = robust_coordinates(distances[np.ix_(kept, kept)], n_axes)
    fewest = max(_FEWEST_MEMBERS, _LEAST_SHARE * len(kept))
    if count is None:
        best = clusters(points, 1, rng)
        for k in range(2, 1 + min(_MOST_SUBGROUPS, int(len(kept) / fewest))):
            found = clusters(points, k, rng, fewest)
            best = found if found.criterion > best.criterion + _STRONG_EVIDENCE else best
    elif not np.isfinite((best := clusters(points, count, rng, fewest)).criterion):
        best = clusters(points, count, rng)
    codes = pd.factorize(best.labels[place])[0]
    return np.asarray(1 + np.argsort(-np.bincount(codes), kind="stable").argsort()[codes])


def _first_of_repeats(distances: Array) -> Array:
    """Two curves that are nearer to each other than either is to any third are one person's, and count once."""
    own = np.arange(len(distances))
    if len(own) < 3:
        return own
    others = np.where(own[:, None] == own, np.inf, distances)
    nearest, (first, second) = others.argmin(1), np.partition(others, 1, axis=1)[:, :2].T
    is_repeat = (nearest[nearest] == own) & (first < _REPEAT_RATIO * np.minimum(second, second[nearest]))
    return np.where(is_repeat, np.minimum(own, nearest), own)


def column_behind(labels: Array, columns: pd.DataFrame) -> str:
    """Return the column that explains most of the split, if that is over half and beyond chance; else ""."""
    from scipy.special import fdtrc

    members, shares = np.eye(labels.max())[labels - 1], dict[str, float]()
    members -= members.mean(0)
    for name, values in columns.items() if labels.max() > 1 else ():
        column = values.astype(object)
        codes, numbers = pd.factorize(column.astype(str))[0], as_numbers(column)
        # Numbers may be a quantity, or the names of sites.
        encodings = [np.eye(codes.max() + 1)[codes]] if 2 * codes.max() < len(codes) else []
        if not is_categorical(column):
            encodings.append(np.column_stack([np.ones(len(codes)), np.nan_to_num(numbers - np.nanmean(numbers))]))
        for terms in encodings:
            coefficients, _, rank, _ = np.linalg.lstsq(terms, members, rcond=None)
            left = max(np.square(members - terms @ coefficients).sum() / np.square(members).sum(), 1e-12)
            used, free = rank - 1, len(labels) - rank
            if used and fdtrc(used, free, (1 - left) / used / (left / free)) <= 0.05 / columns.shape[1]:
                shares[name] = max(shares.get(name, 0), 1 - left * (len(labels) - 1) / free)
    return max((name for name in shares if shares[name] > _LEAST_EXPLAINED), key=shares.__getitem__, default="")


def split_in_words(labels: Array, names: Iterable[Any], column: str) -> str:
    """Return what follows a sample's name in a sentence."""
    sizes = np.bincount(labels)[1:]
    smallest = listing(name for name, label in zip(names, labels, strict=True) if label == len(sizes))
    cause = f"The split goes with the column {column}" if column else "No column of the table goes with the split"
    return (
        f"splits into {len(sizes)} subgroups, of {listing(sizes[:-1])} and {sizes[-1]}, which may be "
        f"recording batches. The smallest is {smallest}. {cause}."
    )
