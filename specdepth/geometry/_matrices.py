"""Linear algebra on stacks of Hermitian and triangular matrices."""

import functools
import math
from collections.abc import Callable

import numpy as np

from specdepth._support import Array

_LARGE = 12
"""From this size on, a call of BLAS for each matrix beats a loop over the rows of all."""
_LARGEST_WHOLE = 48
MANY_CHANNELS = 80
"""From here on, LAPACK takes a logarithm faster than our kernel does."""
_WELL_CONDITIONED = 1e-6


def adjoint(x: Array) -> Array:
    return x.conj().swapaxes(-1, -2)


def gram(x: Array) -> Array:
    """Return x xᴴ, exactly Hermitian."""
    return hermitian_part(x @ adjoint(x))


def hermitian_part(x: Array) -> Array:
    return 0.5 * (x + adjoint(x))


def congruence(g: Array, x: Array) -> Array:
    """Return g x gᴴ for Hermitian x, exactly Hermitian."""
    return hermitian_part(g @ x @ adjoint(g))


def diagonal(x: Array) -> Array:
    """Return the real diagonal of each matrix."""
    return x.diagonal(axis1=-2, axis2=-1).real


def unit_diagonal(x: Array) -> Array:
    """Scale each channel to power one, which removes its units. A channel without power is left alone."""
    power = np.abs(diagonal(x))
    scale = 1 / np.sqrt(np.where(power > 0, power, 1))
    return x * (scale[..., :, None] * scale[..., None, :])


def apply_function(function: Callable[[Array], Array], x: Array) -> Array:
    """Apply a function to the eigenvalues of Hermitian matrices."""
    values, vectors = np.linalg.eigh(x)
    return (vectors * function(values)[..., None, :]) @ adjoint(vectors)


def apply_to_gram(function: Callable[[Array], Array], factor: Array) -> Array:
    """Apply a function to the eigenvalues of factor factorᴴ without forming it, which keeps small ones exact."""
    if factor.shape[-1] >= MANY_CHANNELS:  # The product is twice as fast, and as good if it is well-conditioned.
        values, vectors = np.linalg.eigh(factor @ adjoint(factor))
        if (values[..., 0] > _WELL_CONDITIONED * values[..., -1]).all():
            return (vectors * function(values)[..., None, :]) @ adjoint(vectors)
    vectors, singular, _ = np.linalg.svd(factor)
    values = np.maximum(singular**2, np.finfo(float).tiny)
    return (vectors * function(values)[..., None, :]) @ adjoint(vectors)


def low_rank_factor(x: Array, least: float = -1) -> Array:
    """Return f (rank, d) with fᵀ f = x, for one real semidefinite matrix. It stops at ``least``, or at rounding."""
    from scipy.linalg.lapack import dpstrf

    packed, order, rank, _ = dpstrf(x.T, least, lower=True)
    return np.triu(packed.T[:rank])[:, np.argsort(order)]


def whitened_eigenvalues(frames: Array, x: Array) -> Array:
    """Return those of w x wᵀ, for real and semidefinite x whose channels have like units.

    Many channels often span few directions, and a factor of that rank then gives a smaller problem.
    """
    if (d := x.shape[-1]) < MANY_CHANNELS:
        return np.linalg.eigvalsh(frames @ x @ adjoint(frames)).clip(0)
    frames = np.broadcast_to(frames, x.shape)
    values = np.zeros(x.shape[:-1])
    for at in np.ndindex(x.shape[:-2]):
        factor = low_rank_factor(x[at]) @ frames[at].T
        values[at][d - len(factor) :] = np.linalg.eigvalsh(factor @ factor.T).clip(0)
    return values


def solve_lower(a: Array, b: Array) -> Array:
    """Return a⁻¹ b for lower triangular a. Unlike pivoting, substitution is blind to the channels' units."""
    out = np.zeros(np.broadcast_shapes(a.shape, b.shape), np.result_type(a, b))
    if a.shape[-1] >= _LARGE:
        from scipy.linalg import get_blas_funcs

        solve = get_blas_funcs("trsm", (out,))
        (a, b) = np.broadcast_arrays(a, b)
        for at in np.ndindex(out.shape[:-2]):
            out[at] = solve(1.0, a[at].T, b[at].T, side=1).T  # Transposes are in Fortran's order, and need no copy.
        return out
    for i in range(a.shape[-1]):
        known = np.einsum("...k,...kj->...j", a[..., i, :i], out[..., :i, :])
        out[..., i, :] = (b[..., i, :] - known) / a[..., i, i, None].real
    return out


def definite_inverse(x: Array) -> Array:
    """Return the inverses of real matrices that are positive definite."""
    factors = _inverse_factors(x)
    return factors.swapaxes(-1, -2) @ factors


def inverse_diagonal(x: Array) -> Array:
    """Return the diagonals of those inverses."""
    factors = _inverse_factors(x)
    return np.einsum("...ki,...ki->...i", factors, factors)


def _inverse_factors(x: Array) -> Array:
    try:
        return _by_halves(x)
    except np.linalg.LinAlgError:  # In a huge singular matrix, rounding can outweigh what was added to it.
        return _by_halves(x * (1 + 1e-3 * np.eye(x.shape[-1])))


def _by_halves(x: Array) -> Array:
    """Invert the Cholesky factors. For large ones, products of blocks take under two thirds of LAPACK's time."""
    from scipy.linalg.lapack import dtrtri

    if (d := x.shape[-1]) <= _LARGEST_WHOLE:
        factors: Array = np.linalg.cholesky(x)
        for factor in factors.reshape(-1, d, d):
            dtrtri(factor.T, overwrite_c=1)
        return factors
    out = np.zeros(x.shape)
    half = d // 2
    first = out[..., :half, :half] = _by_halves(x[..., :half, :half])
    below = x[..., half:, :half] @ adjoint(first)
    second = out[..., half:, half:] = _by_halves(x[..., half:, half:] - below @ adjoint(below))
    out[..., half:, :half] = -second @ (below @ first)
    return out


def whitener(x: Array) -> Array:
    """Return a matrix w with w x wᴴ = I."""
    return solve_lower(np.linalg.cholesky(x), np.eye(x.shape[-1]))


def log_determinant(x: Array) -> Array:
    return 2 * np.log(diagonal(np.linalg.cholesky(x))).sum(-1)


def wishart_log_moments(d: int, dof: float, is_complex: bool) -> tuple[float, float]:
    """Return a Wishart matrix's bias c, and about the variance of each of its tangent coordinates.

    Its intrinsic mean is exp(c) times its arithmetic mean (Chau, Ombao and von Sachs, section 3.2).
    """
    from scipy.special import polygamma

    share = 1.0 if is_complex else 0.5
    shapes = share * (dof - np.arange(d))
    return float(polygamma(0, shapes).mean() - math.log(share * dof)), float(polygamma(1, shapes).mean())


def tangent_dimension(d: int, is_complex: bool) -> int:
    return d * d if is_complex else d * (d + 1) // 2


@functools.cache
def _below(d: int) -> tuple[Array, ...]:
    return np.tril_indices(d, -1)


def to_coordinates(x: Array, *, triangular: bool = False) -> Array:
    """Flatten Hermitian or lower triangular matrices to real vectors of the same norm."""
    rows, columns = _below(x.shape[-1])
    below = x[..., rows, columns] * (1 if triangular else math.sqrt(2))
    parts = [below.real, below.imag] if np.iscomplexobj(x) else [below]
    return np.concatenate([diagonal(x), *parts], axis=-1)


def from_coordinates(vectors: Array, d: int, is_complex: bool, *, triangular: bool = False) -> Array:
    """Undo `to_coordinates`."""
    rows, columns = _below(d)
    below = vectors[..., d : d + len(rows)]
    if is_complex:
        below = below + 1j * vectors[..., d + len(rows) :]
    below = below / (1 if triangular else math.sqrt(2))
    out = np.zeros((*vectors.shape[:-1], d, d), below.dtype)
    out[..., range(d), range(d)] = vectors[..., :d]
    out[..., rows, columns] = below
    if not triangular:
        out[..., columns, rows] = below.conj()
    return out
