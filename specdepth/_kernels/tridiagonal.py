"""Reduce Hermitian matrices to tridiagonal ones with the same eigenvalues, one matrix to a lane."""

from specdepth._kernels.grids import Grid
from specdepth._kernels.lanes import abs2, add_product, conj, real, repeated, sqrt, where
from specdepth._kernels.loader import helper

DIAGONAL, SQUARES = 0, 1
"""Rows of a tridiagonal matrix: its diagonal, and the squared moduli of the entries beside it."""

_V = 0
_W = 1


@helper
def tridiagonalize(m: Grid, d: int, vectors: Grid, out: Grid) -> None:
    """Reduce the lower triangle of ``m``, which is destroyed, by Householder reflections."""
    for k in range(d - 1, 1, -1):
        # The reflection I − v vᴴ / h empties row k to the left of entry k − 1.
        squared = repeated(0.0, m)
        for j in range(k):
            squared += abs2(m[k, j])
            vectors[_V, j] = conj(m[k, j])
        out[DIAGONAL, k] = real(m[k, k])
        out[SQUARES, k - 1] = squared
        last = vectors[_V, k - 1]
        norm = sqrt(squared)
        modulus = sqrt(abs2(last))
        has_phase = modulus > 1e-140
        stretch = where(has_phase, 1.0 + norm / modulus, 1.0)
        vectors[_V, k - 1] = last * stretch + where(has_phase, 0.0, norm)
        over_h = where(squared > 1e-240, 1.0 / (squared + modulus * norm), 0.0)

        for i in range(k):
            v = vectors[_V, i]
            total = v * real(m[i, i])
            for j in range(i):
                entry = m[i, j]
                total = add_product(total, entry, vectors[_V, j])
                vectors[_W, j] = add_product(vectors[_W, j], conj(entry), v)
            vectors[_W, i] = total
        along = repeated(0.0, m)
        for i in range(k):
            along += real(conj(vectors[_V, i]) * vectors[_W, i])
        along *= 0.5 * over_h
        for i in range(k):
            v = vectors[_V, i]
            w = (v * along - vectors[_W, i]) * over_h  # Negated, so that the update only adds.
            vectors[_W, i] = w
            for j in range(i + 1):
                m[i, j] = add_product(add_product(m[i, j], v, conj(vectors[_W, j])), w, conj(vectors[_V, j]))
    out[DIAGONAL, 0] = real(m[0, 0])
    out[DIAGONAL, 1] = real(m[1, 1])
    out[SQUARES, 0] = abs2(m[1, 0])
