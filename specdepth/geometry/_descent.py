"""Minimise many convex costs on a space at once, by limited-memory BFGS with backtracking.

Frames carry their bases along each move, so the forces and moves of successive iterations can be compared as
plain vectors. All arrays lead with the grid (F, m) of problems.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from specdepth._support import Array
from specdepth.geometry._spaces import Space

MOST_ITERATIONS = 500
TOLERABLE = 1e-6
"""Rounding may keep the error above the tolerance. Up to this size, that is not worth a warning."""
TOLERANCE = 1e-8
_FASTEST_GROWTH = 4.0


class Slope(NamedTuple):
    """What a cost looks like from some frames."""

    cost: Array
    force: Array
    """The negative gradient."""
    step: Array
    """The move that would be right, or safe, in a flat space."""
    error: Array
    """The length of that move, relative to the sample's spread."""
    squared_spread: Array
    is_at_kink: Array
    """The step ends on a corner of the cost, which a quasi-Newton move would circle for ever."""


def dot(a: Array, b: Array) -> Array:
    return np.einsum("...p,...p->...", a, b)


def _ratio(a: Array, b: Array, otherwise: Array | float) -> Array:
    return np.divide(a, b, out=np.array(np.broadcast_to(otherwise, b.shape), float), where=b > 0)


def _quasi_newton_move(force: Array, moves: Array, changes: Array, softness: Array) -> Array:
    """The two-loop recursion, over past moves and the drops in force that they made, newest first."""
    weights = _ratio(np.ones(()), dot(moves, changes), 0.0)
    shares = []
    for move, change, weight in zip(moves, changes, weights, strict=True):
        shares.append(weight * dot(move, force))
        force = force - shares[-1][..., None] * change
    out = softness[..., None] * force
    for move, change, weight, share in reversed(list(zip(moves, changes, weights, shares, strict=True))):
        out += (share - weight * dot(change, out))[..., None] * move
    return out


def descend(
    space: Space, slope_at: Callable[[Array, Array, Array], Slope], frames: Array, memory: int, tolerance: float
) -> tuple[Array, float]:
    """Return the best frames, and the worst error left. ``slope_at`` takes frames and their rows and columns."""
    shape = frames.shape[:2]
    frames = np.array(frames)
    accepted = frames.copy()
    last_force, last_move = np.zeros((2, *shape, space.dimension))
    moves, changes = np.zeros((2, memory, *shape, space.dimension))
    last_cost, errors = np.full((2, *shape), np.inf)
    for iteration in range(MOST_ITERATIONS):
        searching = errors > tolerance
        if not searching.any():
            break
        rows = np.flatnonzero(searching.any(1))
        columns = np.flatnonzero(searching.any(0))
        at = (slice(None), slice(None)) if (len(rows), len(columns)) == shape else np.ix_(rows, columns)
        slope = slope_at(frames[at], rows, columns)
        is_worse = searching[at] & ~(slope.cost <= last_cost[at] * (1 + 1e-10)) & ~(slope.error <= TOLERABLE)
        is_better = searching[at] & ~is_worse

        move = np.where(slope.is_at_kink, 1, space.first_step(slope.squared_spread))[..., None] * slope.step
        if iteration:
            moved = last_move[at]
            change = last_force[at] - slope.force
            for history, newest in (moves, moved), (changes, change):
                past = history[:, *at]
                history[:, *at] = np.where(is_better[..., None], np.concatenate([newest[None], past])[:memory], past)
            # Where the cost shows no curvature, go as far as is allowed.
            bend = dot(moved, change)
            softness = _ratio(bend, dot(change, change) * (bend > 0), 1e6 * np.sqrt(slope.squared_spread))
            wanted = _quasi_newton_move(slope.force, moves[:, *at], changes[:, *at], softness)
            allowed = np.maximum(_FASTEST_GROWTH**2 * dot(moved, moved), dot(move, move))
            wanted *= np.sqrt(_ratio(allowed, dot(wanted, wanted), 1.0).clip(max=1))[..., None]
            # Nothing checks the last move, so it is the safe one.
            move = np.where((slope.is_at_kink | (slope.error <= tolerance))[..., None], move, wanted)

        chosen = np.nonzero(is_better)
        where = rows[chosen[0]], columns[chosen[1]]
        accepted[where] = frames[where]
        last_force[where] = slope.force[chosen]
        last_cost[where] = slope.cost[chosen]
        errors[where] = slope.error[chosen]
        last_move[at] = np.where(is_better[..., None], move, last_move[at] / np.where(is_worse, 4, 1)[..., None])
        frames[searching] = space.move(accepted[searching], last_move[searching])
    is_unfinished = errors > tolerance
    frames[is_unfinished] = accepted[is_unfinished]
    return frames, float(errors.max())
