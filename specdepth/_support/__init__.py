"""Plumbing that every layer shares: messages, threads and safe writing. Private."""

from specdepth._support.arrays import Array, Seed, as_double, blocks, is_lazy, runs
from specdepth._support.display import Summarized
from specdepth._support.files import staged
from specdepth._support.messages import (
    SpecdepthWarning,
    check_choice,
    check_count,
    counted,
    is_number,
    listing,
    logger,
    progress,
    warn,
)
from specdepth._support.threads import run_in_order
from specdepth._support.version import VERSION

__all__ = [
    "VERSION",
    "Array",
    "Seed",
    "SpecdepthWarning",
    "Summarized",
    "as_double",
    "blocks",
    "check_choice",
    "check_count",
    "counted",
    "is_lazy",
    "is_number",
    "listing",
    "logger",
    "progress",
    "run_in_order",
    "runs",
    "staged",
    "warn",
]
