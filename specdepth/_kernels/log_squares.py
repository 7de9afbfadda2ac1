"""Σ log² λ over the eigenvalues of a positive tridiagonal matrix, without finding them.

For the nodes tⱼ = exp(−(j + ½) h), Jacobi's triple product gives

    Σⱼ log[(1 + λ tⱼ)(1 + tⱼ / λ)] = log² λ / (2h) + constant,

up to a ripple of size exp(−2π² / h), which is 5e-15 here. Summed over λ, the left side is the logarithm of a
product of values of det(I + t M) and det(I + t M⁻¹). Those are one polynomial with positive coefficients, read
forwards and backwards. So some twenty steps of Horner's rule replace a QR iteration and its divisions.
"""

import math

from specdepth._kernels.grids import Grid
from specdepth._kernels.lanes import Lanes, abs2, every, log, repeated, where
from specdepth._kernels.loader import inlined
from specdepth._kernels.tridiagonal import DIAGONAL, SQUARES

UNSURE = -1.0
N_ROWS = 4
"""The rows of the grid: the matrix's two, and two for polynomials."""

_NEWER = 2
_OLDER = 3
_STEP = 0.6
_RATIO = math.exp(-_STEP)
_CONSTANT = 2 * math.fsum(math.log1p(_RATIO ** (j + 0.5)) for j in range(80))
_TAIL_START = 3e-4
"""Once λ t is this small, three terms of the logarithm's series give the rest of the sum."""
_LARGEST_CONDITION = 3e6
"""Forming the matrix cost its smallest eigenvalue about 1e-16 times the condition number, relatively."""
_NEAR_IDENTITY = 4e-6


@inlined
def _characteristic(t: Grid, d: int, scale: Lanes) -> None:
    """Put the coefficients of det(I + t · scale · M) into the newer row, by the three-term recurrence."""
    t[_OLDER, 0] = 1.0
    t[_NEWER, 0] = 1.0
    t[_NEWER, 1] = scale * t[DIAGONAL, 0]
    for i in range(1, d):
        entry = scale * t[DIAGONAL, i]
        square = abs2(scale) * t[SQUARES, i - 1]
        current = repeated(0.0, t)
        for k in range(i + 1, 1, -1):
            below = t[_NEWER, k - 1]
            t[_NEWER, k] = current + entry * below - square * t[_OLDER, k - 2]
            t[_OLDER, k - 1] = below
            current = below
        t[_NEWER, 1] = current + entry


@inlined
def _tail(first: Lanes, second: Lanes, third: Lanes, node: float) -> Lanes:
    """Sum log det(I + t M) over the nodes from ``node`` on, given the polynomial's lowest coefficients."""
    squares = abs2(first) - 2.0 * second
    cubes = first * (squares - second) + 3.0 * third
    series = squares * (-1 / (2 - 2 * _RATIO**2)) + cubes * (node * (1 / (3 - 3 * _RATIO**3)))
    return (first * (1 / (1 - _RATIO)) + series * node) * node


@inlined
def _near_identity(t: Grid, d: int) -> Lanes:
    """Return tr(N² − N³ + 11 N⁴ / 12) for N = M − I. Unlike the product, it is exact at zero."""
    total = repeated(0.0, t)
    before = repeated(0.0, t)
    for i in range(d):
        entry = t[DIAGONAL, i] - 1.0
        after = t[SQUARES, i] if i < d - 1 else repeated(0.0, t)
        pair = entry + (t[DIAGONAL, i + 1] - 1.0) if i < d - 1 else entry
        row = abs2(entry) + before + after
        fourth = abs2(row) + 2.0 * after * (abs2(pair) + before)
        total += row - (entry * abs2(entry) + 3.0 * after * pair) + (11 / 12) * fourth
        before = after
    return total


@inlined
def sum_of_log_squares(t: Grid, d: int, amplification: float, largest_size: float) -> Lanes:
    """Return Σ log² λ for d ≥ 3, or `UNSURE` where the eigenvalues are too far apart, or from one.

    It is also unsure where the relative error of the root may exceed the matrix's own by more than ``amplification``,
    unless that is zero.
    """
    size = t[DIAGONAL, 0]
    for i in range(1, d):
        size += t[DIAGONAL, i]
    size *= 1.0 / d
    _characteristic(t, d, 1.0 / size)
    determinant = t[_NEWER, d]
    over_determinant = 1.0 / determinant
    condition = t[_NEWER, d - 1] * over_determinant
    # Every test is false for NaN. Lanes that fail must not keep the loop going.
    reach = where(condition <= _LARGEST_CONDITION, where(determinant > 1e-250, condition, 0.0), 0.0)
    reach = where(size <= largest_size, where(size > 1 / largest_size, reach, 0.0), 0.0)

    total = repeated(0.0, t)
    product = repeated(1.0, t)
    node = math.sqrt(_RATIO)
    while not every(reach * node <= _TAIL_START):
        forwards = determinant
        backwards = repeated(1.0, t)
        for k in range(1, d + 1):
            forwards = forwards * node + t[_NEWER, d - k]
            backwards = backwards * node + t[_NEWER, k]
        product *= forwards * (backwards * over_determinant)
        node *= _RATIO
        if not every(product <= 1e30):
            reach = where(product <= 1e300, reach, 0.0)
            total += log(product)
            product = repeated(1.0, t)
    total += log(product) + _tail(t[_NEWER, 1], t[_NEWER, 2], t[_NEWER, 3], node)
    total += _tail(condition, t[_NEWER, d - 2] * over_determinant, t[_NEWER, d - 3] * over_determinant, node)

    log_size = log(size)
    squared = (2 * _STEP) * (total - d * _CONSTANT) + log_size * (2.0 * log(determinant) + d * log_size)
    if not every(squared > _NEAR_IDENTITY):
        squared = where(squared > _NEAR_IDENTITY, squared, _near_identity(t, d))
    # An error that is spread over all entries reaches an eigenvalue as ‖M‖ ‖M⁻¹‖ / √d does, in Frobenius norms.
    norms = (abs2(t[_NEWER, 1]) - 2.0 * t[_NEWER, 2]) * (abs2(condition) - 2.0 * t[_NEWER, d - 2] * over_determinant)
    reach = where(norms > (d * amplification**2) * squared, 0.0, reach) if amplification else reach
    return where(reach > 0.0, squared, UNSURE)
