"""Who is a person, what is a unit, and what is compared: one rule for Python and the commands."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from specdepth._support import warn
from specdepth.design._columns import as_numbers, column_of, covariate_table, covariates_by_name, filled, without_codes
from specdepth.design._conditions import in_shared_conditions
from specdepth.design._people import people_in, varies_within
from specdepth.design._runs import trials_or_runs
from specdepth.design._units import Units
from specdepth.pipeline import Cut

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
        check_size(len(table))

        def labels(given: Any, role: str) -> Any:
            is_label = role in ("groups", "within")
            return None if given is None else filled(column_of(table, given, role), role, is_label)

        target = labels(self.target, "values" if self.is_trend else "groups")
        covariates = covariate_table(table, self.covariates)
        within = labels(self.within, "within")
        firsts = []
        if cut and "window" in table and varies_within(table["window"], table["recording"]):
            if self.is_trend:
                raise ValueError("a trend would pool the windows. Choose one of them.")
            # The earliest window is the baseline. Whatever else is tested, is tested on the change from it.
            is_tested = not varies_within(target, table["window"])
            within = labels("window", "within") if within is None and not is_tested else within
            earliest = (target if is_tested else table["window"]).groupby(table["recording"].to_numpy()).first()
            firsts.append(earliest.mode().iloc[0])
        subjects = labels(self.subjects, "subjects")
        subjects = people_in(table, cut, target.to_numpy()) if subjects is None else subjects
        is_one_person = subjects is None or subjects.nunique() == 1
        if cut == "conditions" and is_one_person:
            subjects = _recordings_of_one_person(table)
        elif cut == "trials" and not varies_within(target, table["recording"]):
            subjects = table["recording"] if is_one_person else subjects
        elif table.index.name == "trial" and "onset" in table and (is_one_person or self._are_few_runs(subjects)):
            scores = as_numbers(target)
            halves = pd.Series(np.where(scores > np.median(scores), "high values", "low values"))
            subjects = trials_or_runs(table, halves if self.is_trend else target)
            if cut and table["recording"].nunique() > 1:
                covariates = covariates.assign(recording=pd.Categorical(table["recording"]))
        if self.is_trend:
            return Units.of_trend(without_codes(target, "values"), subjects, covariates)
        rows = in_shared_conditions(table, target, subjects, [*covariates, getattr(within, "name", "")])
        subjects, within = (None if each is None else each.iloc[rows] for each in (subjects, within))
        units = Units.of_groups(target.iloc[rows], subjects, covariates.iloc[rows], within, self.control, firsts)
        return replace(units, rows=rows[units.rows])

    def _are_few_runs(self, subjects: pd.Series) -> bool:
        """A few recordings that name no people are taken to be one person's."""
        if self.subjects is not None or subjects.name != "recording" or subjects.nunique() >= _FEWEST_PEOPLE:
            return False
        warn(
            f"The {subjects.nunique()} recordings name no people, and were taken as one person's. The result holds for "
            "these recordings, and not for people in general. If each is another person's, pass --subject recording, "
            'or subjects="recording".'
        )
        return True


def check_size(n: int) -> None:
    if n > _MOST_OBSERVATIONS:
        raise ValueError(
            f"{n:,} observations are too many: the test holds all their distances, and the limit is "
            f"{_MOST_OBSERVATIONS:,}. Leave out --trials, so that each condition is averaged, or test fewer."
        )


def _recordings_of_one_person(table: pd.DataFrame) -> pd.Series:
    """They still pair their own conditions."""
    if table["recording"].nunique() == 1:
        raise ValueError(
            "one recording has only one curve for each condition. Compare its trials, with --trials or trial_spectra()."
        )
    return table["recording"]
