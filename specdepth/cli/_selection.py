"""Keep the recordings or curves that ``--where`` asks for, and that have the columns needed."""

import itertools
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from typing import Any

import pandas as pd

from specdepth._support import Array, cell_key, column_key, listing, note, noting, warn
from specdepth.curves import as_sample
from specdepth.design import column_in, column_of, is_absent, is_missing_code, table_of
from specdepth.pipeline import is_cleaning_coordinate
from specdepth.recordings import BaseStudy

Where = Sequence[tuple[str, Sequence[str]]]
_BIDS_NAMES = {"sub": "participant_id", "subject": "participant_id", "ses": "session", "acq": "acquisition"}
_COLUMNS_OF_CUTS = {"event", "recording", "window"}
_WHAT_WAS_DONE = {"task", "session", "run", "acquisition", "processing", "description"}


def table_behind(data: Any) -> pd.DataFrame:
    """Return the columns of a study or of curves, less their names."""
    table = table_of(data if isinstance(data, BaseStudy) else as_sample(data))
    return table.drop(columns=table.index.name, errors="ignore")


def _subset(data: Any, is_kept: Array) -> Any:
    return data.select(itertools.compress(data, is_kept)) if isinstance(data, BaseStudy) else data[is_kept]


def chosen(data: Any, where: Where | None) -> Any:
    """Keep those that have, in each of the columns, one of its values."""
    total = len(data)
    noun = "recording" if isinstance(data, BaseStudy) or data.dims[0] != "trial" else "trial"
    for name, values in where or ():
        table = table_behind(data)
        cells = column_of(table, _column(table, name), name).astype(str)
        if unknown := [value for value in values if cell_key(value) not in set(map(cell_key, cells))]:
            choices = listing((f"{cell or 'empty'} ({n})" for cell, n in Counter(cells).items()), 24)
            among = f", among the {len(data):,} that the other conditions leave" if len(data) < total else ""
            raise ValueError(f"no {noun} has {name}={listing(unknown)}{among}. Choose from {choices}.")
        data = _subset(data, cells.map(cell_key).isin(list(map(cell_key, values))).to_numpy())
    if where:
        asked = " and ".join(f"{name} is {' or '.join(values)}" for name, values in where)
        note(f"Used the {len(data):,} of {total:,} {noun}s whose {asked}.")
    return data


def of_recordings(data: Any, options: Namespace) -> Any:
    """Apply ``--where`` to the columns that the study has. Any other is taken to be one of its trials."""
    table = table_behind(data)
    has_trials = isinstance(data, BaseStudy) and (options.trials or options.events or options.windows)
    options.where_trials = [
        each for each in options.where or () if has_trials and column_in(table, _column(table, each[0])) is None
    ]
    return chosen(data, [each for each in options.where or () if each not in options.where_trials])


def controls_for(newcomers: Any, controls: BaseStudy, where: Where | None) -> BaseStudy:
    """Let the controls have the newcomers' task and session, and leave out the newcomers themselves."""
    if not where or not isinstance(newcomers, BaseStudy):
        return controls
    table = table_behind(controls)
    files = {path.resolve() for path in newcomers.paths.values()}
    shared = _WHAT_WAS_DONE & set(map(column_key, table))
    with noting(silently=True):
        controls = chosen(controls, [each for each in where if column_key(_column(table, each[0])) in shared])
    if not (others := [name for name, path in controls.paths.items() if path.resolve() not in files]):
        raise ValueError("every recording of the reference is a newcomer too. Let --where choose only the newcomers.")
    return controls.select(others)


def where_filled(data: Any, options: Namespace) -> Any:
    """Leave out those with an empty cell in a column that is needed. Cleaning and trials bring more columns later."""
    labels = options.by, options.within
    is_cut = bool(options.events or options.windows or options.trials)
    are_more_to_come = options.trials and isinstance(data, BaseStudy)
    for name in filter(None, (*labels, options.subject, options.trend, *(options.adjust or ()))):
        table = table_of(data if isinstance(data, BaseStudy) else as_sample(data))
        is_ours = is_cut and column_key(name) in _COLUMNS_OF_CUTS
        if is_ours or (column_in(table, name) is None and (are_more_to_come or is_cleaning_coordinate(name))):
            continue
        column = column_of(table, name, name)
        is_empty = is_absent(column, name in labels)
        if name not in (*labels, options.subject) and (is_code := is_missing_code(column)).any():
            warn(f"Took a {name} of {listing(column[is_code].unique())} to be a code for a missing value.")
            is_empty |= is_code
        if is_empty.all():
            raise ValueError(f"column {name} is empty. Fill it in, or choose another.")
        if is_empty.any():
            warn(f"Left out for having no {name}: {listing(table.index[is_empty])}.")
            data = _subset(data, ~is_empty)
    return data


def _column(table: pd.DataFrame, name: str) -> str:
    return column_in(table, name) or column_in(table, _BIDS_NAMES.get(column_key(name), name)) or name
