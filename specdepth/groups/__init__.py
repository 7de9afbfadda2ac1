"""Whether groups or conditions differ, or follow a score, and where. Private."""

from specdepth.groups._compare import checked_question, compare_groups, trend_test
from specdepth.groups._nuisances import NUISANCES
from specdepth.groups._question import Question, is_missing
from specdepth.groups._result import NUMBERS, GroupComparison
from specdepth.groups._views import MEASURES

__all__ = [
    "MEASURES",
    "NUISANCES",
    "NUMBERS",
    "GroupComparison",
    "Question",
    "checked_question",
    "compare_groups",
    "is_missing",
    "trend_test",
]
