"""Find what says whose each recording is."""

import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from specdepth._support import column_key, listing, note, warn
from specdepth.design._columns import is_absent
from specdepth.pipeline import Cut

_NUMBER = r"_?(id|no|nr|num(ber)?|code)?"
_PLAINLY_PEOPLE = re.compile(rf"(participant|subj(ect)?|sub|person|patient(?=.)){_NUMBER}")
_PERHAPS_PEOPLE = re.compile(rf"id|name|(patient|proband|volunteer|individual|child|infant|animal|mouse|rat){_NUMBER}")
_MOST_KINDS = 3
"""A column of so few values rather says what one is, such as a patient."""
_UP_TO_PERSON = r"(?i)^(.*?(?<![a-z])(?:sub-[a-z]*\d[a-z\d]*|(?:sub|subj|subject|participant)[ _-]?\d+))"
_UP_TO_RUN = r"(?i)^(.+?)(?:(?:[ _-](?:run|ses|session|visit|block)[ _-]?|(?<=\d)r)\d+)+\D*$"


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
        if (people := _people_in_names(recordings, groups)) is not None:
            return people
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
    if not _PERHAPS_PEOPLE.fullmatch(column_key(str(column.name))) or varies_within(column, recordings):
        return False
    return column.nunique() > _MOST_KINDS and _repeats_in_a_group(column, recordings, groups)


def _people_in_names(recordings: pd.Series, groups: Any) -> pd.Series | None:
    """Names such as sub-01_task-rest and ann_run2 begin with the person."""
    names = recordings.astype(str)
    for pattern, fewest in (_UP_TO_PERSON, 1), (_UP_TO_RUN, _MOST_KINDS):
        people = names.str.extract(pattern)[0].fillna(names).rename("person")
        if people.nunique() > fewest and _repeats_in_a_group(people, recordings, groups):
            note(f"Took the recordings' names to say whose each is: {listing(people.unique(), 3)}.")
            return people
    return None


def _repeats_in_a_group(people: pd.Series, recordings: pd.Series, groups: Any) -> bool:
    """A vague sign of people counts only then, since each group may be numbered from one."""
    rows = pd.DataFrame({"person": people.to_numpy(), "group": groups, "recording": recordings.to_numpy()})
    return bool(rows.drop_duplicates().duplicated(["person", "group"]).any())


def varies_within(values: pd.Series, parts: pd.Series) -> bool:
    return bool(values.groupby(parts.to_numpy()).nunique().max() > 1)
