"""Keep the recordings that ``--where`` asks for, and that have the columns needed."""

import itertools
import re
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace

from specdepth._support import Note, column_key, is_missing, listing, warn
from specdepth.pipeline import is_cleaning_coordinate
from specdepth.recordings import BaseStudy

Where = Sequence[tuple[str, Sequence[str]]]
_BIDS_NAMES = {"sub": "participant_id", "subject": "participant_id", "ses": "session", "acq": "acquisition"}
_WHAT_WAS_DONE = {"task", "session", "run", "acquisition", "processing", "description"}


def chosen(study: BaseStudy, where: Where) -> BaseStudy:
    """Keep the recordings that have, in each of the columns, one of its values."""
    total = len(study)
    for name, values in where:
        cells = study.column(_column(study, name))
        if unknown := [value for value in values if _key(value) not in set(map(_key, cells))]:
            choices = listing((f"{cell or 'empty'} ({cells.count(cell)})" for cell in dict.fromkeys(cells)), 24)
            among = f", among the {len(study):,} that the other conditions leave" * (len(study) < total)
            raise ValueError(f"no recording has {name}={listing(unknown)}{among}. Choose from {choices}.")
        wanted = set(map(_key, values))
        study = study.select(each for each, cell in zip(study, cells, strict=True) if _key(cell) in wanted)
    asked = " and ".join(f"{name} is {' or '.join(values)}" for name, values in where)
    note = Note(f"Used the {len(study):,} of {total:,} recordings whose {asked}.")
    return replace(study, notes=(*study.notes, note)) if where else study


def controls_for(newcomers: BaseStudy, controls: BaseStudy, where: Where) -> BaseStudy:
    """Let the controls have the newcomers' task and session, and leave out the newcomers themselves."""
    if not where:
        return controls
    columns, files = set(map(column_key, controls.columns)), {path.resolve() for path in newcomers.paths.values()}
    shared = [each for each in where if column_key(_column(controls, each[0])) in _WHAT_WAS_DONE & columns]
    controls = chosen(controls, shared)
    if not (others := [name for name, path in controls.paths.items() if path.resolve() not in files]):
        raise ValueError("every recording of the reference is a newcomer too. Let --where choose only the newcomers.")
    return controls.select(others)


def where_filled(study: BaseStudy, column: str, is_label: bool) -> BaseStudy:
    is_filled = [bool(cell) if is_label else not is_missing(cell) for cell in study.column(column)]
    if not any(is_filled):
        raise ValueError(f"column {column} is empty. Fill it in, or choose another.")
    if unlabelled := [name for name, filled in zip(study, is_filled, strict=True) if not filled]:
        warn(f"Left out for having no {column}: {listing(unlabelled)}.")
    return study.select(itertools.compress(study, is_filled))


def with_covariates(study: BaseStudy, options: Namespace) -> BaseStudy:
    """Keep the recordings for which the table has all that is to be adjusted for. Trials bring columns of their own."""
    is_cut, known = options.trials or options.conditions, set(map(column_key, study.columns))
    for name in options.adjust:
        if column_key(name) in known or not (
            is_cleaning_coordinate(name) or options.trials or (is_cut and name == "event")
        ):
            study = where_filled(study, name, False)
    return study


def _column(study: BaseStudy, name: str) -> str:
    has = set(map(column_key, study.columns))
    alias = _BIDS_NAMES.get(column_key(name), name)
    return alias if column_key(name) not in has and column_key(alias) in has else name


def _key(value: str) -> str:
    """Let 1, 01 and run-01 be the same."""
    return re.sub(r"^0+(?=\d)", "", re.sub(r"^(sub|ses|task|acq|run)-", "", value.strip().casefold()))
