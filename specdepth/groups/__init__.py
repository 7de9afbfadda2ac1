"""Whether groups or conditions differ, or follow a score, and where. Private."""

from specdepth.groups._compare import compare_groups, trend_test
from specdepth.groups._comparison import compare
from specdepth.groups._hypothesis import Hypothesis
from specdepth.groups._nuisances import NUISANCES
from specdepth.groups._precheck import usable_part
from specdepth.groups._search import LEVEL
