"""Whether groups or conditions differ, and where. Private."""

from specdepth.groups._compare import compare_groups
from specdepth.groups._design import labels_of_kept, make_design
from specdepth.groups._result import GroupComparison

__all__ = ["GroupComparison", "compare_groups", "labels_of_kept", "make_design"]
