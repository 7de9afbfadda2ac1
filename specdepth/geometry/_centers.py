"""Intrinsic means and medians, many at once."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from specdepth._support import Array, blocks, run_in_order, warn
from specdepth.geometry._descent import TOLERABLE, TOLERANCE, Slope, descend, dot
from specdepth.geometry._spaces import Space
from specdepth.geometry._tiles import tangent_pairs_at_once, tile_points

_USUAL_ITERATIONS = 6
_LARGE_CAP = 48
_MEDIAN_MEMORY = 6
"""The mean's cost is nearly round and needs no memory of its curvature. The median's can be a long valley."""

_Rule: TypeAlias = Callable[[Array, Array, Array], Slope]
"""From log maps (F, m, p, n), weights (F, m, n) and resolutions (F, m)."""


def _combine(logs: Array, weights: Array) -> Array:
    return np.einsum("fmpn,fmn->fmp", logs, weights)


def squared_lengths(logs: Array) -> Array:
    return np.einsum("fmpn,fmpn->fmn", logs, logs)


def _towards_mean(logs: Array, weights: Array, resolution: Array) -> Slope:
    cost = dot(squared_lengths(logs), weights)
    force = _combine(logs, weights)
    return Slope(cost, force, force, _error(force, np.sqrt(cost), resolution), cost, np.zeros(cost.shape, bool))


def _towards_median(logs: Array, weights: Array, resolution: Array) -> Slope:
    # Weiszfeld's step bounds each distance by a parabola, and so crawls near a data point. Keeping the
    # nearest point's distance exact lands on that point if it is the median, and leaves it at once if not.
    lengths = np.sqrt(squared_lengths(logs))
    nearest = np.where(weights > 0, lengths, np.inf).argmin(-1)
    anchor = np.take_along_axis(logs, nearest[..., None, None], -1)
    is_anchor = squared_lengths(logs - anchor) <= resolution[..., None] ** 2
    pulls = np.divide(weights, lengths, out=np.zeros_like(lengths), where=lengths > resolution[..., None])
    pull = dot(pulls, ~is_anchor)
    spread = np.divide(1, pull, out=np.zeros_like(pull), where=pull > 0)
    tug = _combine(logs, pulls * ~is_anchor) - pull[..., None] * anchor[..., 0]
    hold = dot(is_anchor, weights)
    escape = 1 - hold / np.maximum(np.sqrt(dot(tug, tug)), hold)
    step = anchor[..., 0] + (escape * spread)[..., None] * tug
    error = _error(step, 0.01 * spread, resolution)
    return Slope(dot(lengths, weights), _combine(logs, pulls), step, error, spread**2, escape == 0)


def _error(step: Array, spread: Array, resolution: Array) -> Array:
    # The floor keeps rounding noise from counting as an error when there is no spread at all.
    return np.sqrt(dot(step, step)) / (spread + 1e5 * resolution + 1e-300)


def _centers(
    space: Space,
    rule: _Rule,
    x: Array,
    weights: Array,
    start: Array | None,
    workers: int | None,
    tolerance: float = TOLERANCE,
) -> Array:
    """Return centres (m, F, d, d) of curves (n, F, d, d), one for each row of ``weights`` (m, n)."""
    (n, n_frequencies) = x.shape[:2]
    m = len(weights)
    routine = space.tangent_routine(_USUAL_ITERATIONS * n_frequencies * m * n)
    at_once = tangent_pairs_at_once(space) / n
    tasks = [(part, rows) for part in blocks(n_frequencies, at_once / m) for rows in blocks(m, at_once)]
    weights = weights / weights.sum(1, keepdims=True)
    out = np.empty((m, *x.shape[1:]), space.dtype)

    def solve(task: tuple[slice, slice]) -> float:
        frequencies, rows = task
        points = tile_points(space, x, frequencies, slice(None))
        first = space.rough_center(points) if start is None else space.frame(space.point(start[frequencies]))
        frames = np.repeat(first[:, None], len(weights[rows]), axis=1)

        def slope_at(some: Array, f: Array, row: Array) -> Slope:
            logs = routine(some, points if len(f) == len(points) else points[f])
            return rule(logs, np.broadcast_to(weights[rows][row], logs[:, :, 0].shape), space.resolution(some))

        frames, left_over = descend(space, slope_at, frames, 0 if rule is _towards_mean else _MEDIAN_MEMORY, tolerance)
        centers = space.matrix(frames)
        if rule is _towards_median:
            # A median that is a data point is returned as that very matrix, so that depths see the tie.
            lengths = squared_lengths(routine(frames, points))
            f, row = np.nonzero(lengths.min(-1) <= space.resolution(frames) ** 2)
            centers[f, row] = x[lengths.argmin(-1)[f, row], frequencies.start + f]
        out[rows, frequencies] = centers.swapaxes(0, 1)
        return left_over

    left_over = max(run_in_order(solve, tasks, workers, "centres"))
    if not left_over <= max(TOLERABLE, tolerance):
        warn(
            f"the {'mean' if rule is _towards_mean else 'median'} did not converge: its last step was "
            f"{left_over:.1e} of the spread. Nearly singular matrices are the usual cause; use regularize()."
        )
    return out


def means(space: Space, x: Array, weights: Array, workers: int | None, start: Array | None = None) -> Array:
    """Return weighted means (m, F, d, d) of curves (n, F, d, d). ``start`` is a curve near them all."""
    return _centers(space, _towards_mean, x, weights, start, workers)


def mean_curve(space: Space, x: Array, workers: int | None, weights: Array | None = None) -> Array:
    """Return the mean (F, d, d) of curves (n, F, d, d)."""
    return means(space, x, np.ones((1, len(x))) if weights is None else weights[None], workers)[0]


def base_curve(space: Space, x: Array, workers: int | None) -> Array:
    """Return the mean as the base of a tangent space. On a large cap, it is found only to within its sampling error."""
    tolerance = TOLERANCE if space.d < _LARGE_CAP else len(x) ** -0.5
    return _centers(space, _towards_mean, x, np.ones((1, len(x))), None, workers, tolerance)[0]


def median_curve(space: Space, x: Array, workers: int | None, weights: Array | None = None) -> Array:
    """Return the median (F, d, d) of curves (n, F, d, d)."""
    rows = np.ones((1, len(x))) if weights is None else weights[None]
    return _centers(space, _towards_median, x, rows, None, workers)[0]
