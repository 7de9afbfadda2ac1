"""Compiled loops over plain arrays. Private."""

from specdepth._kernels.loader import load_kernel
from specdepth._kernels.scratch import WIDTH

__all__ = ["WIDTH", "load_kernel"]
