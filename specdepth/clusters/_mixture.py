"""Split points into Gaussian clusters of one shared shape."""

import math
from typing import NamedTuple

import numpy as np

from specdepth._support import Array

_STARTS, _STEPS = 60, 25


class Clusters(NamedTuple):
    labels: Array
    criterion: float
    """The integrated completed likelihood (Biernacki, Celeux and Govaert 2000), less that of one cluster."""


def clusters(points: Array, count: int, rng: np.random.Generator, fewest: float = 1) -> Clusters:
    """Fit by classification EM (Celeux and Govaert 1992) from many starts. The points' axes must be uncorrelated."""
    n, p = points.shape
    if count == 1 or not p:
        return Clusters(np.zeros(n, int), 0.0)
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
        pull, log_shares = means @ np.linalg.inv(within), np.log(sizes.clip(1e-9) / n)
        fitted, labels = (
            labels,
            (x @ pull.swapaxes(1, 2) + (log_shares - (pull * means).sum(-1) / 2)[:, None]).argmax(-1),
        )
        if np.array_equal(fitted, labels):
            break
    gains = np.where(
        sizes.min(1) >= fewest, 2 * (sizes * log_shares).sum(1) - n * np.linalg.slogdet(within)[1], -np.inf
    )
    return Clusters(fitted[gains.argmax()], gains.max() - (count - 1) * (p + 1) * math.log(n))
