"""Who is a person, what is a unit, and what is compared: one rule for Python and the commands."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from specdepth._support import column_key, counted, note, warn
from specdepth.design._columns import column_of, covariate_table, covariates_by_name, filled, is_absent
from specdepth.design._units import Units
from specdepth.pipeline import Cut

_PEOPLE_COLUMNS = "participant_id", "subject", "participant", "subject_id"
_FEWEST_PEOPLE = 6
"""With fewer, no swapping of two conditions within people can reach p ≤ 0.05."""
_MOST_OBSERVATIONS = 10_000


@dataclass(frozen=True)
class Design:
    """Each role is the name of a column, or its values."""

    target: Any
    is_trend: bool = False
    subjects: Any = None
    covariates: Any = None
    within: Any = None
    control: Any = None

    def pinned(self, table: pd.DataFrame) -> Self:
        """Tie values that were given by position to the table's names, so that rows can be left out."""

        def pin(given: Any, role: str) -> Any:
            return given if given is None or isinstance(given, str) else column_of(table, given, role)

        covariates = covariates_by_name(self.covariates).items()
        return replace(
            self,
            target=pin(self.target, "values" if self.is_trend else "groups"),
            subjects=pin(self.subjects, "subjects"),
            covariates={name: pin(given, f"covariate {name}") for name, given in covariates},
            within=pin(self.within, "within"),
        )

    def units(self, table: pd.DataFrame, cut: Cut) -> Units:
        """Lay the design out on these observations, or say why nothing could be permuted."""
        if len(table) > _MOST_OBSERVATIONS:
            raise ValueError(
                f"{len(table):,} observations are too many: the test holds all their distances, and the limit is "
                f"{_MOST_OBSERVATIONS:,}. Average each subject's trials, or test a random subset."
            )

        def labels(given: Any, role: str) -> Any:
            return None if given is None else filled(column_of(table, given, role), role, role != "values")

        target = labels(self.target, "values" if self.is_trend else "groups")
        covariates = covariate_table(table, self.covariates)
        subjects = labels(self.subjects, "subjects")
        if subjects is None:
            subjects = people_in(table, cut)
        if cut == "conditions" and subjects.nunique() == 1:
            subjects = _recordings_of_one_person(table)
        if cut == "trials":
            is_within = target.groupby(table["recording"].to_numpy()).nunique().max() > 1
            subjects = self._people_of_trials(subjects, target, is_within)
            if subjects is None and is_within and table["recording"].nunique() > 1:
                covariates = covariates.assign(recording=pd.Categorical(table["recording"]))
        if self.is_trend:
            return Units.of_trend(target, subjects, covariates)
        return Units.of_groups(target, subjects, covariates, labels(self.within, "within"), self.control)

    def _people_of_trials(self, people: pd.Series, target: pd.Series, is_within: bool) -> pd.Series | None:
        """Return None where they are too few, so that single trials must be the unit."""
        n = people.nunique()
        is_enough = n >= _FEWEST_PEOPLE if is_within else self.is_trend or n > target.nunique()
        if n > 1 and (is_enough or self.subjects is not None or self.within is not None):
            note(f"The trials of each {people.name or 'subject'} count as one unit.")
            return people
        if n > 1:
            few = counted(n, "recording" if people.name == "recording" else "person")
            warn(
                f"Single trials are the unit of analysis, since {few} are too few for a test across people. The result "
                "holds for these recordings, and not for people in general. To test by person all the same, pass "
                f'--subject {people.name}, or subjects="{people.name}".'
            )
        if is_within:
            note("Trials are taken as independent. Neighbouring windows of one stretch are not.")
        return None


def people_column(names: Iterable[Any]) -> str | None:
    """Return the column that says whose a recording is, if one plainly does."""
    known = {column_key(str(name)): str(name) for name in names}
    return next((known[key] for key in _PEOPLE_COLUMNS if key in known), None)


def people_in(table: pd.DataFrame, cut: Cut) -> pd.Series | None:
    """Return whose each curve is; None if each is another person's, or all are one person's."""
    if (name := people_column(set(table) - {table.index.name})) is None:
        if not cut and "name" in table and table["name"].duplicated().any():
            warn("Column name repeats, yet recordings were treated as independent. To pair them, pass --subject name.")
        return table["recording"] if cut else None
    # A recording whose cell is empty is a person of its own.
    unnamed = [f"({each})" for each in (table["recording"] if cut else table.index)]
    people = table[name].astype(object).mask(is_absent(table[name], True), unnamed)
    if not cut and not 1 < people.nunique() < len(people):
        return None
    note(f"Took the column {name} to say whose each recording is.")
    return people


def _recordings_of_one_person(table: pd.DataFrame) -> pd.Series:
    """They still pair their own conditions."""
    if table["recording"].nunique() == 1:
        raise ValueError(
            "one recording has only one curve for each condition. Compare its trials, with --trials or trial_spectra()."
        )
    return table["recording"]
