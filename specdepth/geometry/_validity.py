"""Find the first matrix that is not finite, Hermitian and positive definite."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from specdepth._support import Array, as_double
from specdepth.geometry._matrices import adjoint, diagonal, unit_diagonal

_EPSILON = np.finfo(float).eps
# On a unit diagonal, so that units play no part. Both leave room for matrices stored as float32.
_LARGEST_ASYMMETRY = 1e-5
_LARGEST_NEGATIVE = 1e-4
_SUSPECT_PIVOT = 1e-7


@dataclass(frozen=True)
class Fault:
    """What is wrong with the matrix at ``index``."""

    index: tuple[int, ...]
    kind: Literal["not finite", "not Hermitian", "not positive definite", "singular"]
    rank: int = 0

    @property
    def remedy(self) -> str:
        return {
            "not finite": "Drop it, or mend the NaN or infinite values that it came from.",
            "not Hermitian": "Check the order of the axes; for rounding errors, average it with its adjoint.",
            "not positive definite": "It has a negative eigenvalue, which no spectral or covariance matrix "
            "has. Check how it was made.",
            "singular": "Use regularize().",
        }[self.kind]


def as_matrices(x: Any, name: str) -> Array:
    """Return ``x`` as an array of square matrices, or say why it is not one."""
    array = x if hasattr(x, "dask") and not hasattr(x, "dims") else np.asarray(x)
    if array.dtype.kind not in "iufc":
        raise ValueError(f"{name} must hold numbers, but is a {type(x).__name__} of {array.dtype}.")
    if array.ndim < 2 or array.shape[-1] != array.shape[-2]:
        raise ValueError(
            f"{name} must end in two axes of equal length, (..., d, d), but has shape {array.shape}. "
            "For time series, call multitaper() first."
        )
    if array.size == 0:
        raise ValueError(f"{name} is empty (shape {array.shape}). Pass at least one matrix.")
    return array


def find_fault(x: Array, *, allow_singular: bool = False) -> Fault | None:
    """Return the first fault among matrices (..., d, d), or None."""
    x = as_double(x)
    if _all_plainly_valid(x, allow_singular):
        return None
    d = x.shape[-1]
    finite = np.asarray(np.isfinite(x).all((-2, -1)))
    scaled = unit_diagonal(np.where(finite[..., None, None], x, 0))
    hermitian = np.abs(scaled - adjoint(scaled)).max((-2, -1)) <= _LARGEST_ASYMMETRY
    eigenvalues = np.linalg.eigvalsh(scaled)
    positive = eigenvalues[..., 0] >= -_LARGEST_NEGATIVE
    rank = (eigenvalues > 2 * d * _EPSILON * eigenvalues[..., -1:]).sum(-1)
    valid = finite & hermitian & positive & (allow_singular | (rank == d))
    if valid.all():
        return None
    index = tuple(int(i) for i in np.unravel_index(np.argmin(valid), valid.shape))
    if not finite[index]:
        return Fault(index, "not finite")
    if not hermitian[index]:
        return Fault(index, "not Hermitian")
    return Fault(index, "singular", int(rank[index])) if positive[index] else Fault(index, "not positive definite")


def _all_plainly_valid(x: Array, allow_singular: bool) -> bool:
    """Pass sound data at the cost of one Cholesky factorisation, in place of eigenvalues."""
    if not np.isfinite(x).all():
        return False
    scaled = unit_diagonal(x)
    asymmetry = np.ascontiguousarray(scaled - adjoint(scaled)).view(float)
    if max(asymmetry.max(), -asymmetry.min()) > _LARGEST_ASYMMETRY / 2:
        return False
    if allow_singular:
        scaled += _LARGEST_NEGATIVE * np.eye(x.shape[-1])
    try:
        pivots = diagonal(np.linalg.cholesky(scaled))
    except np.linalg.LinAlgError:
        return False
    return allow_singular or pivots.min() ** 2 > _SUSPECT_PIVOT


def checked(x: Any, name: str) -> Array:
    """Return ``x`` as positive definite matrices in double precision, or raise ValueError."""
    matrices = as_double(as_matrices(x, name))
    if fault := find_fault(matrices):
        place = f"{name}{list(fault.index) or ''}"
        rank = f" (rank {fault.rank} of {matrices.shape[-1]})" if fault.kind == "singular" else ""
        raise ValueError(f"{place} is {fault.kind}{rank}. {fault.remedy}")
    return matrices
