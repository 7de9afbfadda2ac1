"""Eigenvalues of Hermitian matrices, one matrix to a lane."""

from specdepth._kernels.grids import Grid
from specdepth._kernels.lanes import Lanes, abs2, conj, every, real, repeated, sqrt, where
from specdepth._kernels.loader import helper

DIAGONAL, SQUARES = 0, 1
"""Rows of a tridiagonal matrix: its diagonal, and the squared moduli of the entries beside it."""

_V, _W = 0, 1
_MOST_SWEEPS = 30


@helper
def tridiagonalize(m: Grid, d: int, vectors: Grid, out: Grid) -> None:
    """Reduce the lower triangle of ``m``, which is destroyed, by Householder reflections.

    The result is stored in reverse. That puts its smallest off-diagonal entries where `diagonalize` starts.
    """
    for k in range(d - 1, 1, -1):
        # The reflection I − v vᴴ / h empties row k to the left of entry k − 1.
        squared = repeated(0.0)
        for j in range(k):
            squared += abs2(m[k, j])
            vectors[_V, j] = conj(m[k, j])
        out[DIAGONAL, d - 1 - k] = real(m[k, k])
        out[SQUARES, d - 1 - k] = squared
        last = vectors[_V, k - 1]
        norm, modulus = sqrt(squared), sqrt(abs2(last))
        has_phase = modulus > 1e-140
        stretch = where(has_phase, 1.0 + norm / modulus, 1.0)
        vectors[_V, k - 1] = last * stretch + where(has_phase, 0.0, norm)
        over_h = where(squared > 1e-240, 1.0 / (squared + modulus * norm), 0.0)

        for i in range(k):
            v = vectors[_V, i]
            total = v * real(m[i, i])
            for j in range(i):
                entry = m[i, j]
                total += entry * vectors[_V, j]
                vectors[_W, j] += conj(entry) * v
            vectors[_W, i] = total
        along = repeated(0.0)
        for i in range(k):
            along += real(conj(vectors[_V, i]) * vectors[_W, i])
        along *= 0.5 * over_h
        for i in range(k):
            v = vectors[_V, i]
            w = (vectors[_W, i] - v * along) * over_h
            vectors[_W, i] = w
            for j in range(i + 1):
                m[i, j] -= v * conj(vectors[_W, j]) + w * conj(vectors[_V, j])
    out[DIAGONAL, d - 1] = real(m[0, 0])
    out[DIAGONAL, d - 2] = real(m[1, 1])
    out[SQUARES, d - 2] = abs2(m[1, 0])


@helper
def _repulsion(first: Lanes, second: Lanes, square: Lanes, floor: Lanes) -> Lanes:
    """Return r such that a 2 × 2 matrix has the eigenvalues first + r and second − r."""
    half_gap = 0.5 * (first - second)
    root = sqrt(abs2(half_gap) + square + floor)
    return where(half_gap > 0.0, root, 0.0 - root) - half_gap


@helper
def diagonalize(t: Grid, d: int, tolerance: Lanes) -> bool:
    """Turn the diagonal of a positive tridiagonal matrix into its eigenvalues; tell whether all converged.

    This is the root-free QR iteration of Pal, Walker and Kahan, with all lanes in lockstep. An entry beside
    the diagonal counts as zero when its square is under ``tolerance`` times the product of its neighbours.
    """
    # Lanes cannot split a matrix at different places, so a floor keeps every matrix in one piece.
    floor = abs2(t[DIAGONAL, 0]) * 1e-70
    for last in range(d - 1, 1, -1):
        for sweep in range(_MOST_SWEEPS + 1):
            corner, above, square = t[DIAGONAL, last], t[DIAGONAL, last - 1], t[SQUARES, last - 1]
            if every(abs2(square) <= abs2(tolerance * corner * above)):
                break
            if sweep == _MOST_SWEEPS:
                return False
            shift = corner - _repulsion(above, corner, square, floor)

            cos2, sin2 = repeated(1.0), repeated(0.0)
            gamma = t[DIAGONAL, 0] - shift
            p = abs2(gamma)
            for i in range(last):
                square = t[SQUARES, i] + floor
                r = p + square
                if i:
                    t[SQUARES, i - 1] = sin2 * r
                over_r, at_zero = 1.0 / r, cos2 * square
                cos2, sin2 = p * over_r, square * over_r
                below, previous = t[DIAGONAL, i + 1], gamma
                gamma = cos2 * (below - shift) - sin2 * previous
                t[DIAGONAL, i] = previous + (below - gamma)
                p = where(cos2 > 1e-100, abs2(gamma) * (r / p), at_zero)
            t[SQUARES, last - 1] = sin2 * p
            t[DIAGONAL, last] = shift + gamma
    apart = _repulsion(t[DIAGONAL, 0], t[DIAGONAL, 1], t[SQUARES, 0], floor)
    t[DIAGONAL, 0] += apart
    t[DIAGONAL, 1] -= apart
    return True
