"""Riemannian distances between two sets of matrices, given their Cholesky factors.

For factors A and B, the distance is the norm of the logarithms of the eigenvalues of T Tᴴ, with T = A⁻¹ B.
"""

from typing import Any

import numpy as np

from specdepth._kernels.grids import Grid, gather_lower, grid, grid_beside, n_lanes
from specdepth._kernels.lanes import Lanes, abs2, conj, log, real, sqrt, where
from specdepth._kernels.loader import inlined, kernel
from specdepth._kernels.log_squares import N_ROWS, UNSURE, sum_of_log_squares
from specdepth._kernels.scratch import lane_array, lane_groups, lane_matrix, width_of
from specdepth._kernels.tridiagonal import tridiagonalize
from specdepth._support import Array

_LIMITS = {64: (0.0, 1e60), 32: (300.0, 1e8)}
"""By the factors' bits, the limits of `sum_of_log_squares`. In single precision, that is an error of about 2e-5."""


def run(a: Array, b: Array, upper: bool) -> Array:
    """Return distances (F, m, n) between factors (F, m, d, d) and (F, n, d, d), with d ≥ 2.

    A pair that is too ill-conditioned for this route gets a negative value. With ``upper``, the two sets
    are the same, and entries on and below the diagonal are skipped and left at zero. In single precision, d must
    be at least 3, and the matrices are reduced in that precision and finished in double.
    """
    n_frequencies, m, d, _ = a.shape
    n = b.shape[1]
    width = width_of(a.dtype)
    limits = _LIMITS[np.finfo(a.dtype).bits]
    out = lane_array(n_frequencies * m, lane_groups(n, width), width=width)
    matrices = lane_matrix(d, a.dtype), lane_matrix(d if upper else 1, a.dtype), lane_matrix(d, a.dtype)
    vectors = lane_array(2, d, a.dtype), lane_array(N_ROWS, d + 1, width=width)
    _distances(np.ascontiguousarray(a), np.ascontiguousarray(b), upper, limits, *matrices, *vectors, out)
    return out.reshape(n_frequencies, m, -1)[..., -n:]


def warm_up(dtype: Any) -> None:
    identity = np.eye(2, dtype=dtype)[None, None]
    run(identity, identity, False)


@inlined
def _solve(a: Array | Grid, b: Grid, t: Grid, d: int) -> None:
    """Set ``t`` to A⁻¹ B by substitution, which gives exactly the identity for equal factors."""
    for i in range(d):
        pivot = real(a[i, i])
        scale = -1.0 / pivot
        for j in range(i):
            total = a[i, j] * real(t[j, j]) - b[i, j]
            for k in range(j + 1, i):
                total += a[i, k] * t[k, j]
            t[i, j] = total * scale
        t[i, i] = real(b[i, i]) / pivot


@inlined
def _from_two_by_two(t: Grid, wide: Grid) -> Lanes:
    # The singular values of a triangular 2 × 2 matrix have a closed form that loses no digits.
    wide[0, 0] = real(t[0, 0])
    wide[0, 1] = real(t[1, 1])
    wide[0, 2] = abs2(t[1, 0])
    first = wide[0, 0]
    second = wide[0, 1]
    off = wide[0, 2]
    larger = 0.5 * (sqrt(abs2(first + second) + off) + sqrt(abs2(first - second) + off))
    smaller = first * second / larger
    distance = 2.0 * sqrt(abs2(log(larger)) + abs2(log(smaller)))
    return where(larger <= 1e150, where(smaller > 1e-150, distance, UNSURE), UNSURE)


@inlined
def _from_larger(t: Grid, d: int, vectors: Grid, reduced: Grid, limits: tuple[float, float]) -> Lanes:
    # T Tᴴ overwrites T from the last entry back, so each entry is read before it is replaced.
    for i in range(d - 1, -1, -1):
        for j in range(i, -1, -1):
            total = t[i, j] * real(t[j, j])
            for k in range(j):
                total += t[i, k] * conj(t[j, k])
            t[i, j] = total
    tridiagonalize(t, d, vectors, reduced)
    squared = sum_of_log_squares(reduced, d, limits[0], limits[1])
    return where(squared > 0.0, sqrt(squared), squared)


@kernel
def _distances(
    a: Array,
    b: Array,
    upper: bool,
    limits: tuple[float, float],
    group: Array,
    turned: Array,
    quotient: Array,
    vectors: Array,
    reduced: Array,
    out: Array,
) -> None:
    n_frequencies, m, d, _ = a.shape
    factors = grid(group)
    partners = grid(turned)
    t = grid(quotient)
    rows = grid_beside(reduced, t)
    results = grid_beside(out, t)
    width = n_lanes(t)
    for f in range(n_frequencies):
        for g in range(out.shape[1]):
            # The short group comes first, where no row lies above it to be met with idle lanes.
            stop = b.shape[1] - (out.shape[1] - 1 - g) * width
            first = max(stop - width, 0)
            idle = max(width - stop, 0)
            gather_lower(b[f, first:stop], factors, -idle)
            for row in range(first if upper else m):
                if d == 2:  # With a constant size, the compiler leaves no loop.
                    _solve(a[f, row], factors, t, 2)
                    results[f * m + row, g] = _from_two_by_two(t, rows)
                else:
                    _solve(a[f, row], factors, t, d)
                    results[f * m + row, g] = _from_larger(t, d, grid(vectors), rows, limits)
            # Within a group, a row at a time would leave half the lanes idle. Half a turn of the ring meets each pair.
            size = stop - first if upper else 0
            for turn in range(1, size // 2 + 1):
                gather_lower(b[f, first:stop], partners, turn - idle)
                _solve(factors, partners, t, d)
                rows[0, 0] = _from_two_by_two(t, rows) if d == 2 else _from_larger(t, d, grid(vectors), rows, limits)
                for one in range(size):
                    other = (one + turn) % size
                    out[f * m + first + min(one, other), g, idle + max(one, other)] = reduced[0, 0, idle + one]
