"""The zonoid programme: maximise Σ w, subject to A w = 0 and 0 ≤ w ≤ 1.

It has few rows and boxed variables, which suits the dual simplex method with bound flipping. The dual is to
minimise Σ max(0, gain), where gain = 1 − uᵀA. Each step searches exactly along one edge of that function.
"""

from typing import Any

import numpy as np

from specdepth._kernels.loader import helper, kernel
from specdepth._support import Array

_UNSURE = -1.0
_FEASIBLE = 1e-9
_SMALLEST_PIVOT = 1e-9
_NEVER = 1e300
_ARTIFICIAL = -1


def run(problems: Array) -> Array:
    """Return the optimum for each A in (k, p, n), or a negative value where it could not be certified."""
    k, p, n = problems.shape
    out = np.empty(k)
    rows = np.empty((4, p))
    columns = np.empty((6, n))
    indices = np.empty(p, np.intp), np.empty(n, np.intp)
    _solve_all(np.ascontiguousarray(problems), np.empty((p, p)), rows, columns, *indices, out)
    return out


def warm_up(dtype: Any) -> None:
    run(np.ones((1, 1, 2), dtype))


@helper
def _dot(x: Array, y: Array) -> float:
    total = 0.0
    for i in range(len(x)):
        total += x[i] * y[i]
    return total


@helper
def _combine_rows(a: Array, factors: Array, out: Array) -> None:
    """Set ``out`` to factorsᵀ A, four rows at a time to spare loads and stores."""
    p, n = a.shape
    for j in range(n):
        out[j] = 0.0
    for i in range(0, p - 3, 4):
        f0 = factors[i]
        f1 = factors[i + 1]
        f2 = factors[i + 2]
        f3 = factors[i + 3]
        for j in range(n):
            out[j] += f0 * a[i, j] + f1 * a[i + 1, j] + f2 * a[i + 2, j] + f3 * a[i + 3, j]
    for i in range(p - p % 4, p):
        f0 = factors[i]
        for j in range(n):
            out[j] += f0 * a[i, j]


@helper
def _collect(kinks: Array, rises: Array, slope: float, reach: float, found: Array) -> int:
    """List enough of the nearest kinks for their rises to cancel ``slope``; return how many."""
    while reach < _NEVER:
        total = 0.0
        for j in range(len(kinks)):
            total += rises[j] * (kinks[j] <= reach)
        if total >= slope:
            break
        reach = reach * 3.0 if reach < 1e9 else _NEVER
    count = 0
    for j in range(len(kinks)):
        found[count] = j
        count += kinks[j] < reach * 1.000001 and kinks[j] < _NEVER
    return count


@helper
def _select(kinks: Array, rises: Array, slope: float, found: Array, count: int) -> int:
    """Reorder ``found`` around the kink at which the slope turns, by quickselect; return its place."""
    low = 0
    high = count - 1
    while low < high:
        middle = (low + high) // 2
        pivot = found[middle]
        found[middle] = found[high]
        level = kinks[pivot]
        place = low
        passed = 0.0
        for i in range(low, high):
            j = found[i]
            # Equal kinks are split by index, so that many duplicates do not make this quadratic.
            is_before = (kinks[j] < level) | ((kinks[j] == level) & (j < pivot))
            found[i] = found[place]
            found[place] = j
            place += is_before
            passed += rises[j] * is_before
        found[high] = found[place]
        found[place] = pivot
        if passed >= slope and place > low:
            high = place - 1
        elif passed + rises[pivot] >= slope or place == high:
            return place
        else:
            slope -= passed + rises[pivot]
            low = place + 1
    return low


@helper
def _certify(a: Array, basis: Array, basic: Array, side: Array, dual: Array, w: Array, gain: Array) -> float:
    """Return Σ w if w is feasible and the dual bound, computed afresh, meets it."""
    p, n = a.shape
    for j in range(n):
        w[j] = side[j] > 0.0
    for i in range(p):
        if basis[i] != _ARTIFICIAL:
            w[basis[i]] = basic[i]
    for i in range(p):
        if not abs(_dot(a[i], w)) < 1e-7:
            return _UNSURE
    _combine_rows(a, dual, gain)
    total = 0.0
    bound = 0.0
    for j in range(n):
        total += w[j]
        bound += 1.0 - gain[j] if gain[j] < 1.0 else 0.0
    return (total if total > 0.0 else 0.0) if abs(bound - total) < 1e-9 * n else _UNSURE


@helper
def _solve(a: Array, inverse: Array, rows: Array, columns: Array, basis: Array, found: Array) -> float:
    p, n = a.shape
    at_upper = rows[0]
    basic = rows[1]
    dual = rows[2]
    entering = rows[3]
    gain = columns[0]
    side = columns[1]
    edge = columns[2]
    kinks = columns[3]
    rises = columns[4]
    # side is 1 for a variable at its upper bound, −1 at its lower bound, and 0 in the basis.
    # at_upper is the sum of the columns whose side is 1. The first basis is artificial variables fixed at 0.
    for j in range(n):
        gain[j] = 1.0
        side[j] = 1.0
    for i in range(p):
        for k in range(p):
            inverse[i, k] = i == k
        basis[i] = _ARTIFICIAL
        dual[i] = 0.0
        at_upper[i] = _dot(a[i], side)
    reach = 1.0

    for _ in range(50 * p + 100):
        # The variable to leave is the one furthest out of bounds, by the steepest-edge measure.
        leaving = -1
        steepest = 0.0
        excess = 0.0
        for i in range(p):
            value = 0.0
            length = 0.0
            for k in range(p):
                value -= inverse[i, k] * at_upper[k]
                length += inverse[i, k] * inverse[i, k]
            basic[i] = value
            if basis[i] != _ARTIFICIAL and value > 0.0:
                value = value - 1.0 if value > 1.0 else 0.0
            if abs(value) > _FEASIBLE and value * value > steepest * length:
                leaving = i
                steepest = value * value / length
                excess = value
        if leaving < 0:
            return _certify(a, basis, basic, side, dual, columns[5], gain)

        sign = -1.0 if excess > 0.0 else 1.0
        _combine_rows(a, inverse[leaving], edge)
        for j in range(n):
            rise = sign * edge[j] * side[j]
            rises[j] = rise
            kinks[j] = abs(gain[j]) / rise if rise > _SMALLEST_PIVOT else _NEVER
        slope = abs(excess) - 0.5 * _FEASIBLE
        count = _collect(kinks, rises, slope, reach, found)
        if count == 0:
            return _UNSURE
        place = _select(kinks, rises, slope, found, count)
        chosen = found[place]
        step = sign * kinks[chosen]
        reach = 0.7 * kinks[chosen] + 1e-4 * reach + 1e-12

        for k in range(place):
            j = found[k]
            side[j] = -side[j]
            for i in range(p):
                at_upper[i] += side[j] * a[i, j]
        for j in range(n):
            gain[j] -= step * edge[j]
        old = basis[leaving]
        for i in range(p):
            dual[i] += step * inverse[leaving, i]
            entering[i] = a[i, chosen]
            if side[chosen] > 0.0:
                at_upper[i] -= entering[i]
            if old != _ARTIFICIAL and excess > 0.0:
                at_upper[i] += a[i, old]
        if old != _ARTIFICIAL:
            side[old] = -sign
        basis[leaving] = chosen
        side[chosen] = 0.0

        over_pivot = 1.0 / edge[chosen]
        for k in range(p):
            inverse[leaving, k] *= over_pivot
        for i in range(p):
            if i != leaving:
                factor = 0.0
                for k in range(p):
                    factor += inverse[i, k] * entering[k]
                for k in range(p):
                    inverse[i, k] -= factor * inverse[leaving, k]
    return _UNSURE


@kernel
def _solve_all(
    problems: Array, inverse: Array, rows: Array, columns: Array, basis: Array, found: Array, out: Array
) -> None:
    for k in range(len(problems)):
        out[k] = _solve(problems[k], inverse, rows, columns, basis, found)
