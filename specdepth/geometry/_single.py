"""Riemannian distances in single precision, and in double for the pairs that need it."""

from collections.abc import Callable

import numpy as np

from specdepth._kernels import WIDTH
from specdepth._support import Array
from specdepth.geometry._matrices import diagonal

_ODD_SHARE = 0.15
_ERROR_PER_CONDITION = 2e-3
"""A factor's rounding error times its condition number is under 1e-4 of any distance above this many times that."""


def in_single_precision(
    kernel: Callable[..., Array], in_double: Callable[..., Array], a: Array, b: Array, upper: bool
) -> Array:
    """Return the distances (F, m, n) between Cholesky factors."""
    # Whitening changes no distance, and takes away the ill condition that the matrices share.
    sizes = np.exp(np.log(diagonal(a)).mean(-1))
    center = np.einsum("fnij,fn->fij", a, np.median(sizes, axis=1, keepdims=True) / sizes) / a.shape[1]
    frames = np.tril(np.linalg.inv(center))
    dtype = np.complex64 if np.iscomplexobj(a) else np.float32
    with np.errstate(all="ignore"):  # What overflows is unsure.
        first = (frames[:, None] @ a).astype(dtype)
        second = first if b is a else (frames[:, None] @ b).astype(dtype)
        out = kernel(first, second, upper)
        condition = np.abs(first.view(first.real.dtype)).max((2, 3)) / diagonal(first).min(-1)
    is_unsure = ~(out > _ERROR_PER_CONDITION * condition[..., None])
    is_unsure = np.triu(is_unsure, 1) if upper else is_unsure
    # A few odd matrices make most of the unsure pairs, so their rows and columns are redone whole. A pair that is
    # redone alone costs as much as a group of lanes.
    rows = is_unsure.mean(2) > _ODD_SHARE
    columns = (is_unsure & ~rows[..., None]).mean(1) > _ODD_SHARE
    is_unsure &= ~rows[..., None] & ~columns[:, None]
    if rows.mean() + columns.mean() + WIDTH * is_unsure.mean() > 1 - upper / 2:
        return in_double(a, b, upper)
    for k in np.flatnonzero(rows.any(1)):
        out[k, rows[k]] = in_double(a[None, k, rows[k]], b[None, k], False)[0]
    for k in np.flatnonzero(columns.any(1)):
        out[k].T[columns[k]] = in_double(b[None, k, columns[k]], a[None, k], False)[0]
    if is_unsure.any():
        f, i, j = np.nonzero(is_unsure)
        out[f, i, j] = in_double(a[f, i, None], b[f, j, None], False).ravel()
    return np.triu(out, 1) if upper else out
