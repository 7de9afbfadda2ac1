"""Tell whether a sample is one population or several, and which column of its table goes with the split."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from specdepth._support import Array, listing
from specdepth.design import as_numbers, is_categorical
from specdepth.ranking._map import AXES, robust_coordinates

_LEAST_SHARE = 0.1
_FEWEST_MEMBERS = 4
"""Fewer are outliers, and no subgroup."""
_STRONG_EVIDENCE = 10
"""Twice the log Bayes factor that each further subgroup needs (Kass and Raftery 1995)."""
_ISOLATED_Z = 3
_MOST_SUBGROUPS = 6
_POINTS_PER_AXIS = 6
_STARTS = 60
_STEPS = 25
_REPEAT_RATIO = 0.9
_LEAST_EXPLAINED = 0.5


def split(distances: Array, count: int | None, rng: np.random.Generator) -> Array:
    """Return each point's subgroup from 1, the largest first. Without a ``count``, it is chosen."""
    stand_ins = _first_of_repeats(distances) if count is None else np.arange(len(distances))
    kept = np.unique(stand_ins)
    if len(kept) > 2 * max(_FEWEST_MEMBERS, count or 0):
        kept = kept[~_are_isolated(distances[np.ix_(kept, kept)])]
    fitted = _labels(distances[np.ix_(kept, kept)], count, rng)
    # The others join the subgroup whose centre is nearest.
    shares = (fitted[:, None] == np.unique(fitted)) / np.unique(fitted, return_counts=True)[1]
    to_members = distances[:, kept] ** 2 @ shares
    labels = np.unique(fitted)[(to_members - (to_members[kept] * shares).sum(0) / 2).argmin(1)]
    labels[kept] = fitted
    codes = pd.factorize(labels[stand_ins])[0]
    return np.asarray(1 + np.argsort(-np.bincount(codes), kind="stable").argsort()[codes])


def _are_isolated(distances: Array) -> Array:
    """A batch lies far from the rest too, but only an outlier lies far from its nearest neighbours."""
    gaps = np.sort(distances, axis=1)[:, 1 : 1 + _FEWEST_MEMBERS].mean(1)
    limit = np.median(gaps) + _ISOLATED_Z * 1.4826 * np.median(np.abs(gaps - np.median(gaps)))
    # More than a few such are a subgroup that varies more.
    return gaps > max(limit, np.sort(gaps)[-1 - max(_FEWEST_MEMBERS - 1, int(_LEAST_SHARE * len(gaps)))])


def _labels(distances: Array, count: int | None, rng: np.random.Generator) -> Array:
    n_axes = max(1, min(max(len(AXES), (count or 0) - 1), len(distances) // _POINTS_PER_AXIS))
    points = robust_coordinates(distances, n_axes)
    fewest = max(_FEWEST_MEMBERS, _LEAST_SHARE * len(points))
    best, evidence = _mixture(points, count or 1, rng, fewest)
    if not np.isfinite(evidence):
        best = _mixture(points, count or 1, rng)[0]
    for k in () if count else range(2, 1 + min(_MOST_SUBGROUPS, int(len(points) / fewest))):
        labels, criterion = _mixture(points, k, rng, fewest)
        if criterion > evidence + _STRONG_EVIDENCE:
            best = labels
            evidence = criterion
    return best


def _mixture(points: Array, count: int, rng: np.random.Generator, fewest: float = 1) -> tuple[Array, float]:
    """Fit Gaussians of one shape to uncorrelated axes, by classification EM (Celeux and Govaert 1992).

    Return the labels, and their integrated completed likelihood less that of one cluster.
    """
    n, p = points.shape
    if count == 1 or not p:
        return np.zeros(n, int), 0.0
    x = (points - points.mean(0)) / points.std(0)
    # Each start cuts along one direction, since clusters may lie side by side.
    along = rng.normal(size=(_STARTS, p)) @ x.T
    seeds = np.take_along_axis(along, rng.random(along.shape).argsort(1)[:, :count], 1)
    labels = np.abs(along[..., None] - seeds[:, None]).argmin(-1)
    for _ in range(_STEPS):
        members = np.eye(count)[labels]
        sizes = members.sum(1)
        means = members.swapaxes(1, 2) @ x / sizes.clip(1)[..., None]
        left = x - members @ means
        within = left.swapaxes(1, 2) @ left / n + 1e-9 * np.eye(p)
        pull = means @ np.linalg.inv(within)
        log_shares = np.log(sizes.clip(1e-9) / n)
        fitted = labels
        labels = (x @ pull.swapaxes(1, 2) + (log_shares - (pull * means).sum(-1) / 2)[:, None]).argmax(-1)
        if np.array_equal(fitted, labels):
            break
    gains = 2 * (sizes * log_shares).sum(1) - n * np.linalg.slogdet(within)[1]
    gains[sizes.min(1) < fewest] = -np.inf
    return fitted[gains.argmax()], gains.max() - (count - 1) * (p + 1) * math.log(n)


def _first_of_repeats(distances: Array) -> Array:
    """Two curves that are nearer to each other than either is to any third are one person's, and count once."""
    own = np.arange(len(distances))
    if len(own) < 3:
        return own
    others = np.where(own[:, None] == own, np.inf, distances)
    nearest = others.argmin(1)
    first, second = np.partition(others, 1, axis=1)[:, :2].T
    is_repeat = (nearest[nearest] == own) & (first < _REPEAT_RATIO * np.minimum(second, second[nearest]))
    return np.where(is_repeat, np.minimum(own, nearest), own)


def column_behind(labels: Array, columns: pd.DataFrame) -> str:
    """Return the column that explains most of the split, if that is over half and beyond chance; else ""."""
    from scipy.special import fdtrc

    members = np.eye(labels.max())[labels - 1]
    shares = dict[str, float]()
    members -= members.mean(0)
    for name, values in columns.items() if labels.max() > 1 else ():
        column = values.astype(object)
        codes = pd.factorize(column.astype(str))[0]
        numbers = as_numbers(column)
        # Numbers may be a quantity, or the names of sites.
        encodings = [np.eye(codes.max() + 1)[codes]] if 2 * codes.max() < len(codes) else []
        if not is_categorical(column):
            encodings.append(np.column_stack([np.ones(len(codes)), np.nan_to_num(numbers - np.nanmean(numbers))]))
        for terms in encodings:
            coefficients, _, rank, _ = np.linalg.lstsq(terms, members, rcond=None)
            left = max(np.square(members - terms @ coefficients).sum() / np.square(members).sum(), 1e-12)
            used = rank - 1
            free = len(labels) - rank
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
