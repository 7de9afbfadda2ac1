"""Whether groups or conditions differ, and where. Private."""

from specdepth.groups._compare import compare_groups
from specdepth.groups._design import make_design
from specdepth.groups._result import GroupComparison

__all__ = ["GroupComparison", "compare_groups", "make_design"]
