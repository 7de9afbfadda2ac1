"""Memory in the layout that the lane kernels use."""

import math
from typing import Any

import numpy as np

from specdepth._support import Array

WIDTH = 16
"""Matrices handled at once."""

_CACHE_LINE = 64


def lane_array(rows: int, columns: int, dtype: Any = np.float64) -> Array:
    """Return zeros (rows, columns, WIDTH), aligned so that no load straddles two cache lines."""
    size = rows * columns * WIDTH * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(rows, columns, WIDTH)


def lane_matrix(d: int, dtype: Any) -> Array:
    """Return room for a d × d matrix in each lane. An odd row length spreads a column over the cache."""
    return lane_array(d, d | 1, dtype)


def lane_groups(n: int) -> int:
    """Return how many groups of lanes hold ``n`` matrices."""
    return math.ceil(n / WIDTH)
