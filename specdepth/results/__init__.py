"""What a task returns: its tables, notes and curves; saving, and all migrations. Private."""

from specdepth.results._comparison import NUMBERS, GroupComparison
from specdepth.results._result import Result
from specdepth.results._storage import load, save
