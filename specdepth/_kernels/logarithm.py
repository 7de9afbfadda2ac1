"""Matrix logarithms Log(W X Wᴴ) for whitening matrices W and matrices X = L Lᴴ.

One-sided Jacobi rotations make the columns of W L orthogonal. They are then the eigenvectors of W X Wᴴ,
scaled by the roots of its eigenvalues. The product is never formed, so ill-conditioning does no harm.
"""

import math
from typing import Any

import numpy as np

from specdepth._kernels.grids import Grid, gather_lower, grid
from specdepth._kernels.lanes import abs2, conj, every, imag, log, real, repeated, sqrt, where
from specdepth._kernels.loader import helper, kernel
from specdepth._kernels.scratch import WIDTH, lane_array, lane_groups, lane_matrix
from specdepth._support import Array

_MOST_SWEEPS = 40
_ROOT_TWO = math.sqrt(2)
# Squared cosines between columns: not worth a rotation, and small enough for this sweep to be the last.
_NEGLIGIBLE = 1e-29
_CONVERGED = 1e-21


def run(whiteners: Array, factors: Array) -> Array:
    """Return coordinates (F, m, p, n) for whiteners (F, m, d, d) and factors (F, n, d, d).

    The coordinates are the diagonal, then √2 times the real parts below it, then the imaginary parts.
    """
    n_frequencies, m, d, _ = whiteners.shape
    n = factors.shape[1]
    dtype = factors.dtype
    p = d * d if dtype.kind == "c" else d * (d + 1) // 2
    out = lane_array(n_frequencies * m * p, lane_groups(n))
    scratch = lane_matrix(d, dtype), lane_matrix(d, dtype), lane_array(1, d)
    _logarithms(np.ascontiguousarray(whiteners), np.ascontiguousarray(factors), p, *scratch, out)
    return out.reshape(n_frequencies, m, p, -1)[..., :n]


def warm_up(dtype: Any) -> None:
    identity = np.eye(2, dtype=dtype)[None, None]
    run(identity, identity)


@helper
def _orthogonalize(c: Grid, d: int) -> None:
    """Rotate the vectors ``c[0], c[1], ...`` in pairs until they are orthogonal."""
    for _ in range(_MOST_SWEEPS):
        converged = True
        for p in range(d - 1):
            for q in range(p + 1, d):
                alpha = abs2(c[p, 0])
                beta = abs2(c[q, 0])
                gamma = conj(c[p, 0]) * c[q, 0]
                for i in range(1, d):
                    alpha += abs2(c[p, i])
                    beta += abs2(c[q, i])
                    gamma += conj(c[p, i]) * c[q, i]
                overlap = abs2(gamma)
                if every(overlap <= _NEGLIGIBLE * (alpha * beta)):
                    continue
                converged &= every(overlap <= _CONVERGED * (alpha * beta))
                half_gap = 0.5 * (beta - alpha)
                root = sqrt(abs2(half_gap) + overlap + 1e-60 * (alpha * beta))
                leg = where(half_gap > 0.0, half_gap + root, half_gap - root)
                scale = 1.0 / sqrt(abs2(leg) + overlap)
                cos = leg * scale
                sin = gamma * scale
                for i in range(d):
                    x = c[p, i]
                    y = c[q, i]
                    c[p, i] = cos * x - conj(sin) * y
                    c[q, i] = cos * y + sin * x
        if converged:
            return


@kernel
def _logarithms(
    whiteners: Array, factors: Array, p: int, group: Array, columns: Array, weighting: Array, out: Array
) -> None:
    n_frequencies, m, d, _ = whiteners.shape
    lower = grid(group)
    c = grid(columns)
    weights = grid(weighting)
    results = grid(out)
    below = d * (d - 1) // 2
    for f in range(n_frequencies):
        for g in range(out.shape[1]):
            gather_lower(factors[f, g * WIDTH : (g + 1) * WIDTH], lower, 0)
            for row in range(m):
                for j in range(d):
                    for i in range(d):
                        total = whiteners[f, row, i, j] * lower[j, j]
                        for k in range(j + 1, d):
                            total += whiteners[f, row, i, k] * lower[k, j]
                        c[j, i] = total
                _orthogonalize(c, d)
                for k in range(d):
                    eigenvalue = repeated(0.0, weights)
                    for i in range(d):
                        eigenvalue += abs2(c[k, i])
                    weights[0, k] = log(eigenvalue) / eigenvalue

                start = (f * m + row) * p
                place = start + d
                for i in range(d):
                    for j in range(i + 1):
                        total = weights[0, 0] * c[0, i] * conj(c[0, j])
                        for k in range(1, d):
                            total += weights[0, k] * c[k, i] * conj(c[k, j])
                        if j == i:
                            results[start + i, g] = real(total)
                            continue
                        results[place, g] = _ROOT_TWO * real(total)
                        if p > d + below:
                            results[place + below, g] = _ROOT_TWO * imag(total)
                        place += 1
