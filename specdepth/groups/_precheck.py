"""Settle which recordings a comparison can use. A bad design is refused before any is read."""

from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from specdepth._support import TooLittleData, listing, note, noting, warn
from specdepth.curves import Sample
from specdepth.depths import first_of_duplicates
from specdepth.design import (
    Design,
    check_control,
    check_size,
    column_in,
    column_of,
    covariates_by_name,
    table_of,
)
from specdepth.groups._model import Model
from specdepth.pipeline import Preprocessing, is_cleaning_coordinate
from specdepth.recordings import BaseStudy, over_recordings

_KNOWN_AFTER_CLEANING = "outlier", "duration", "dof"


def usable_part(study: BaseStudy, design: Design, options: Preprocessing, workers: int | None) -> BaseStudy:
    """Return the recordings that the design can use."""
    table = _table_of_parts(study, options)
    if options.by_trial:
        _check_trials(study, table, design, options, workers)
        return study
    covariates = covariates_by_name(design.covariates)
    for name in [name for name in covariates if is_cleaning_coordinate(name) and column_in(table, name) is None]:
        del covariates[name]
    with noting(silently=True) as notes:
        units = replace(design, covariates=covariates).units(table, options.cut)
        Model.of(units)
    if len(units.rows) < len(table):
        note(*(each for each in notes if each.warns))
    return study.select(np.array(list(study), object)[units.rows // len(options.parts)])


def without_copies(sample: Sample, design: Design) -> tuple[Sample, Design]:
    """One recording under two names would count as two people of its group."""
    table = table_of(sample)
    pinned = design.pinned(table)
    twins = first_of_duplicates(sample.values)
    groups = column_of(table, pinned.target, "groups").to_numpy()
    is_copy = pd.DataFrame({"twin": twins, "group": groups}).duplicated().to_numpy()
    if not (is_copy.any() and table.index.is_unique):  # Under one name, they are one person's already.
        return sample, design
    copies = listing(f"{table.index[k]} (as {table.index[twins[k]]})" for k in np.flatnonzero(is_copy))
    warn(f"Left out for holding the same data as another of its group: {copies}.")
    return sample.at_observations(~is_copy), pinned


def _table_of_parts(study: BaseStudy, options: Preprocessing) -> pd.DataFrame:
    table = table_of(study)
    if not options.cut:
        return table
    parts = pd.DataFrame(options.epoching.parts * len(study), columns=["event", "window"])
    table = table.assign(recording=list(study)).drop(columns=table.index.name if table.index.name == "subject" else [])
    table = table.loc[table.index.repeat(len(options.epoching.parts))]
    return table.assign(**{str(name): labels.to_numpy() for name, labels in parts.items() if labels.any()})


def _check_trials(
    study: BaseStudy, table: pd.DataFrame, design: Design, options: Preprocessing, workers: int | None
) -> None:
    """Trials bring columns of their own, and only the files' lists of events tell how many there are."""
    factors = list(filter(None, (design.target, design.within, "window" if options.epoching.windows else None)))
    if all(column_in(table, name) for name in factors):
        levels = (str(level) for name in factors for level in column_of(table, name, name).unique())
        check_control(design.control, list(dict.fromkeys(levels)))
    named = filter(None, (*factors, design.subjects, *covariates_by_name(design.covariates)))
    unknown = [name for name in named if name not in _KNOWN_AFTER_CLEANING and not is_cleaning_coordinate(name)]
    works = dict.fromkeys(study, partial(_count_and_columns, options))
    n_trials = 0
    with closing(over_recordings(study, works, workers, "counting trials")) as results:
        for (count, columns), _ in results:
            for name in unknown if count else ():
                column_of(table.assign(**dict.fromkeys(set(columns) - set(table), "")), name, name)
            n_trials += count
            check_size(n_trials)


def _count_and_columns(options: Preprocessing, data: Any) -> tuple[int, list[str]]:
    try:
        trials = options.part(options.recording(data), "")
    except TooLittleData:
        return 0, []
    return len(trials.trial_lengths) * len(options.parts), list(map(str, trials.labels.coords))
