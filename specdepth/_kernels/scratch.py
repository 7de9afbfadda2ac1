"""Memory in the layout that the lane kernels use."""

import math
from typing import Any

import numpy as np

from specdepth._support import Array

_SIMD: dict[str, list[str]] = np.show_config("dicts")["SIMD Extensions"]  # type: ignore[assignment]
_HAS_AVX512 = any(name.startswith(("AVX512", "X86_V4")) for key in ("baseline", "found") for name in _SIMD.get(key, ()))
WIDTH = 16 if _HAS_AVX512 else 8
"""Matrices handled at once. Two vector registers' worth hide the latency of a sum, and more would spill."""

_CACHE_LINE = 64


def width_of(dtype: Any) -> int:
    """Single precision has twice the lanes."""
    return WIDTH * 64 // np.finfo(dtype).bits


def lane_array(rows: int, columns: int, dtype: Any = np.float64, width: int = 0) -> Array:
    """Return zeros (rows, columns, lanes), aligned so that no load straddles two cache lines."""
    width = width or width_of(dtype)
    size = rows * columns * width * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(rows, columns, width)


def lane_matrix(d: int, dtype: Any) -> Array:
    """Return room for a d × d matrix in each lane. An odd row length spreads a column over the cache."""
    return lane_array(d, d | 1, dtype)


def lane_groups(n: int, width: int = WIDTH) -> int:
    """Return how many groups of lanes hold ``n`` matrices."""
    return math.ceil(n / width)
