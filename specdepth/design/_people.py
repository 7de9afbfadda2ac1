"""Find the column that says whose each recording is."""

import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from specdepth._support import column_key, note, warn
from specdepth.design._columns import is_absent
from specdepth.pipeline import Cut

_NUMBER = r"_?(id|no|nr|num(ber)?|code)?"
_PLAINLY_PEOPLE = re.compile(rf"(participant|subj(ect)?|sub|person|patient(?=.)){_NUMBER}")
_PERHAPS_PEOPLE = re.compile(rf"id|name|(patient|proband|volunteer|individual|child|infant|animal|mouse|rat){_NUMBER}")
_MOST_KINDS = 3
"""A column of so few values rather says what one is, such as a patient."""


def people_column(names: Iterable[Any]) -> str | None:
    """Return the column that says whose a recording is, if one plainly does."""
    fitting = sorted(str(name) for name in names if _PLAINLY_PEOPLE.fullmatch(column_key(str(name))))
    return min(fitting, key=lambda name: column_key(name) != "participant_id", default=None)


def people_in(table: pd.DataFrame, cut: Cut, groups: Any = "") -> pd.Series | None:
    """Return whose each curve is; None if each is another person's, or all are one person's."""
    recordings = table["recording"] if cut else table.index.to_series()
    name = people_column(set(table) - {table.index.name if table.index.is_unique else None})
    name = name or next((each for each in table if _joins_runs(table[each], recordings, groups)), None)
    if name is None:
        if not cut and "name" in table and table["name"].duplicated().any():
            warn("Column name repeats, yet recordings were treated as independent. To pair them, pass --subject name.")
        return recordings if cut else None
    # A recording whose cell is empty is a person of its own.
    people = table[name].astype(object).mask(is_absent(table[name], False), [f"({each})" for each in recordings])
    if not cut and not 1 < people.nunique() < len(people):
        return None
    note(f"Took the column {name} to say whose each recording is.")
    return people


def _joins_runs(column: pd.Series, recordings: pd.Series, groups: Any) -> bool:
    """A vaguer name counts only if the column repeats within a group, since each group may be numbered from one."""
    if not _PERHAPS_PEOPLE.fullmatch(column_key(str(column.name))) or varies_within(column, recordings):
        return False
    rows = pd.DataFrame({"person": column.to_numpy(), "group": groups, "recording": recordings.to_numpy()})
    return column.nunique() > _MOST_KINDS and rows.drop_duplicates().duplicated(["person", "group"]).any()


def varies_within(values: pd.Series, parts: pd.Series) -> bool:
    return bool(values.groupby(parts.to_numpy()).nunique().max() > 1)
