"""Array types and slicing."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | Sequence[int] | np.random.SeedSequence | np.random.BitGenerator | np.random.Generator | None
"""Anything that ``numpy.random.default_rng`` takes."""


def blocks(total: int, size: float) -> list[slice]:
    """Cut ``range(total)`` into consecutive slices of at most ``size`` items, and at least one."""
    step = max(1, int(size))
    return [slice(start, min(start + step, total)) for start in range(0, total, step)]


def evenly(total: int, most: int) -> Array:
    """Return at most this many evenly spaced positions in ``range(total)``, the first and the last among them."""
    return np.linspace(0, total - 1, min(total, most)).round().astype(int)


def runs(mask: Array) -> Array:
    """Return the (start, stop) of each stretch of true values, as an array (n, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def adjacent(positions: Array, step: int = 1) -> list[slice]:
    """Join positions that follow each other into slices, so that they can be read at once."""
    stretches: list[slice] = []
    for position in positions.tolist():
        start = stretches.pop().start if stretches and stretches[-1].stop == position else position
        stretches.append(slice(start, position + step))
    return stretches


def concatenated(pieces: Sequence[Array], axis: int = 0) -> Array:
    """Concatenate, but leave a single piece as it is."""
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis)


def as_double(x: Any) -> Array:
    """Return ``x`` as float64 or complex128, without a copy where it already is."""
    array = np.asarray(x)
    return array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, copy=False)


def is_lazy(x: Any) -> bool:
    """Tell a Dask array from one in memory, without importing Dask."""
    return hasattr(x, "dask") and x.dask is not None


def quantile_of_positive(values: Array, share: float) -> Array:
    """Return a quantile over the first axis of the values above zero, or 1 where there is none."""
    count = (values > 0).sum(0, keepdims=True)
    place = len(values) - 1 - np.minimum((1 - share) * count, (count - 1).clip(0)).astype(int)
    return np.where(count > 0, np.take_along_axis(sorted_columns(values), place, 0), 1.0)[0]


def sorted_columns(values: Array) -> Array:
    """Sort along the first axis. For many short columns, that gives quantiles several times as fast as NumPy's."""
    ordered = np.moveaxis(values, 0, -1).copy()
    ordered.sort()
    return np.moveaxis(ordered, -1, 0)


def median(values: Array) -> Array:
    ordered = sorted_columns(values)
    n = len(values)
    return (ordered[(n - 1) // 2] + ordered[n // 2]) / 2
