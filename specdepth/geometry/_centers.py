"""Intrinsic means and medians, many at once.

Both follow the step that would be exact, or nearly so, in a flat space. Its length is corrected for
curvature from the change between successive steps (the rule of Barzilai and Borwein).
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from specdepth._support.arrays import Array, blocks
from specdepth._support.messages import warn
from specdepth._support.threads import run_in_order
from specdepth.geometry._spaces import Space, TangentRoutine
from specdepth.geometry._tiles import tangent_pairs_at_once, tile_points

_MOST_ITERATIONS = 500
_USUAL_ITERATIONS = 6
_TOLERANCE = 1e-8
_TOLERABLE = 1e-6
"""Rounding may keep the steps above the tolerance. Up to this size, that is not worth a warning."""


class _Proposal(NamedTuple):
    step: Array
    cost: Array
    scale: Array
    """The length beside which a step counts as small."""
    squared_spread: Array


_Rule: TypeAlias = Callable[[Array, Array, Array], _Proposal]
"""From log maps (F, m, p, n), weights (F, m, n) and resolutions (F, m)."""


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("...p,...p->...", a, b)


def _combine(logs: Array, weights: Array) -> Array:
    return np.einsum("fmpn,fmn->fmp", logs, weights)


def squared_lengths(logs: Array) -> Array:
    return np.einsum("fmpn,fmpn->fmn", logs, logs)


def _towards_mean(logs: Array, weights: Array, resolution: Array) -> _Proposal:
    cost = _dot(squared_lengths(logs), weights)
    return _Proposal(_combine(logs, weights), cost, np.sqrt(cost), cost)


def _towards_median(logs: Array, weights: Array, resolution: Array) -> _Proposal:
    # Weiszfeld's step bounds each distance by a parabola, and so crawls near a data point. Keeping the
    # nearest point's distance exact lands on that point if it is the median, and passes it quickly if not.
    lengths = np.sqrt(squared_lengths(logs))
    nearest = np.where(weights > 0, lengths, np.inf).argmin(-1)
    anchor = np.take_along_axis(logs, nearest[..., None, None], -1)
    is_anchor = squared_lengths(logs - anchor) <= resolution[..., None] ** 2
    pulls = np.divide(weights, lengths, out=np.zeros_like(lengths), where=~is_anchor & (lengths > 0))
    pull = pulls.sum(-1)
    over_pull = np.divide(1, pull, out=np.zeros_like(pull), where=pull > 0)
    force = _combine(logs, pulls) - pull[..., None] * anchor[..., 0]
    hold = _dot(is_anchor, weights)
    escape = 1 - hold / np.maximum(np.sqrt(_dot(force, force)), hold)
    step = anchor[..., 0] + (escape * over_pull)[..., None] * force
    return _Proposal(step, _dot(lengths, weights), 0.01 * over_pull, over_pull**2)


def _descend(
    space: Space, routine: TangentRoutine, rule: _Rule, frames: Array, points: Array, weights: Array
) -> tuple[Array, float]:
    """Improve frames (F, m) for points (F, n) and weights (m, n). Also return the worst step left over."""
    shape = frames.shape[:2]
    frames = np.array(frames)
    last_step, last_move = np.zeros((2, *shape, space.dimension))
    last_cost, left_over = np.full((2, *shape), np.inf)
    longest = 1.0 if rule is _towards_mean else 1e4
    for iteration in range(_MOST_ITERATIONS):
        searching = left_over > _TOLERANCE
        if not searching.any():
            break
        rows, columns = np.flatnonzero(searching.any(1)), np.flatnonzero(searching.any(0))
        at = np.ix_(rows, columns)
        logs = routine(frames[at], points if len(rows) == len(points) else points[rows])
        resolution = space.resolution(frames[at])
        step, cost, scale, spread = rule(logs, np.broadcast_to(weights[columns], logs[:, :, 0].shape), resolution)

        share = space.first_step(spread)
        if iteration:
            moved = last_move[at]
            bend = _dot(moved, last_step[at] - step)
            share = np.divide(_dot(moved, moved), bend, out=np.full_like(bend, longest), where=bend > 0)
            share = share.clip(0.02, longest)
        size = np.sqrt(_dot(step, step)) / (scale + 1e-3 / _TOLERANCE * resolution + 1e-300)
        overshot = (cost > last_cost[at] * (1 + 1e-9)) & (size > _TOLERABLE)
        share[size <= _TOLERANCE] = share[size <= _TOLERANCE].clip(max=1)
        back = overshot[..., None]
        move = np.where(back, -0.5 * last_move[at], share[..., None] * step) * searching[at][..., None]

        frames[at] = space.move(frames[at], move)
        last_move[at] = np.where(back, -move, move)
        last_step[at] = np.where(back, last_step[at], step)
        last_cost[at] = np.where(overshot, last_cost[at], cost)
        left_over[at] = np.where(searching[at], size, left_over[at])
    return frames, float(left_over.max())


def _centers(space: Space, rule: _Rule, x: Array, weights: Array, start: Array | None, workers: int | None) -> Array:
    """Return centres (m, F, d, d) of curves (n, F, d, d), one for each row of ``weights`` (m, n)."""
    (n, n_frequencies), m = x.shape[:2], len(weights)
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
        frames, left_over = _descend(space, routine, rule, frames, points, weights[rows])
        found = space.matrix(frames)
        if rule is _towards_median:
            # A median that is a data point is returned as that very matrix, so that depths see the tie.
            lengths = squared_lengths(routine(frames, points))
            f, row = np.nonzero(lengths.min(-1) <= space.resolution(frames) ** 2)
            found[f, row] = x[lengths.argmin(-1)[f, row], frequencies.start + f]
        out[rows, frequencies] = found.swapaxes(0, 1)
        return left_over

    left_over = max(run_in_order(solve, tasks, workers, "centres"))
    if not left_over <= _TOLERABLE:
        warn(
            f"the {'mean' if rule is _towards_mean else 'median'} did not converge in {_MOST_ITERATIONS} "
            f"iterations: its last step was {left_over:.1e} of the spread. Nearly singular matrices are the "
            "usual cause; use regularize()."
        )
    return out


def means(space: Space, x: Array, weights: Array, workers: int | None, start: Array | None = None) -> Array:
    """Return weighted means (m, F, d, d) of curves (n, F, d, d). ``start`` is a curve near them all."""
    return _centers(space, _towards_mean, x, weights, start, workers)


def mean_curve(space: Space, x: Array, workers: int | None, weights: Array | None = None) -> Array:
    """Return the mean (F, d, d) of curves (n, F, d, d)."""
    return means(space, x, np.ones((1, len(x))) if weights is None else weights[None], workers)[0]


def median_curve(space: Space, x: Array, workers: int | None, weights: Array | None = None) -> Array:
    """Return the median (F, d, d) of curves (n, F, d, d)."""
    rows = np.ones((1, len(x))) if weights is None else weights[None]
    return _centers(space, _towards_median, x, rows, None, workers)[0]
