"""Turn the flags of `specdepth compare` into a question, and refuse a bad one before any recording is read."""

import os
from argparse import Namespace
from dataclasses import replace

from specdepth._support import as_text, column_key, listing, noting, warn
from specdepth.cli._inputs import opened
from specdepth.cli._selection import chosen, where_filled
from specdepth.groups import Question, checked_question
from specdepth.io import PARTICIPANT, files_in
from specdepth.pipeline import is_cleaning_coordinate
from specdepth.recordings import BaseStudy

_FOLDER, _NAME, _EVENT, _RECORDING = "folder", "name", "event", "recording"
_SUBJECT_COLUMNS = "subject", "subject_id", "participant", _NAME


def read_question(options: Namespace) -> tuple[Question, BaseStudy]:
    study = chosen(_with_folders(opened(options.inputs, options), options), options.where)
    try:
        return _question_of(study, options)
    except ValueError as error:
        # What was amiss with the listing is the likeliest cause.
        raise ValueError(" ".join([str(error), *(str(note) for note in study.notes if note.is_caution)])) from error


def _question_of(study: BaseStudy, options: Namespace) -> tuple[Question, BaseStudy]:
    is_cut, is_session = options.trials or bool(options.conditions), column_key(options.within or "") == _EVENT
    has_events = len(dict(options.conditions)) > 1 or (options.trials and not options.conditions and len(study) == 1)
    usual = _EVENT if has_events and not is_session else _FOLDER if len(options.inputs) > 1 else None
    tested = options.by or options.trend or usual
    if tested is None:
        choices = f", from {listing(study.columns, 24)}" if study.columns else " of a study table"
        raise ValueError(
            f"nothing is to be compared. Name a folder for each group, two --events, or --by or --trend with a "
            f"column{choices}."
        )
    if options.trend and options.within:
        raise ValueError("--within tests an interaction with groups. Use it with --by, not with --trend.")
    if is_cut:
        return _question_of_curves(study, tested, options)
    known = set(map(column_key, study.columns))
    for column in filter(
        None, (tested, options.within, *(name for name in options.adjust if column_key(name) in known))
    ):
        study = where_filled(study, column, column in (options.by, options.within))
    subjects = _subjects(study, options.subject)
    return checked_question(Question(tested, bool(options.trend), subjects, options.adjust, options.within), study)


def _question_of_curves(study: BaseStudy, tested: str, options: Namespace) -> tuple[Question, BaseStudy]:
    """Where a recording gives several curves, only the table's columns can be checked beforehand."""
    spelling = {column_key(name): name for name in (*study.columns, _EVENT, _RECORDING)}

    def checked(name: str | None) -> str | None:
        nonlocal study
        if name is None or column_key(name) in (_EVENT, _RECORDING):
            return name and column_key(name)
        if column_key(name) not in spelling and (options.trials or is_cleaning_coordinate(name)):
            return name  # Epochs may bring it.
        study = where_filled(study, name, name in (options.by, options.within, options.subject))
        study = replace(study, columns={**study.columns, spelling[column_key(name)]: study.column(name)})
        return spelling[column_key(name)]

    target, subjects, within, *covariates = map(checked, (tested, options.subject, options.within, *options.adjust))
    return Question(target, bool(options.trend), subjects, covariates, within), study


def _with_folders(study: BaseStudy, options: Namespace) -> BaseStudy:
    """Add columns for the input that each recording comes from, and for its file's name."""
    if len(options.inputs) == 1:
        return study
    paths = [path.expanduser().resolve() for path in options.inputs]
    shared = os.path.commonpath([path.parent for path in paths])
    with noting(silently=True):  # The study has these notes already.
        listed = [(file.resolve(), path) for path in paths for file in files_in(path)]
    kept = {file.resolve() for file in study.paths.values()}
    folders = [as_text(path.relative_to(shared).as_posix()) for file, path in listed if file in kept]
    added = {_FOLDER: folders, _NAME: [as_text(path.stem) for path in study.paths.values()]}
    return replace(study, columns={**added, **study.columns})


def _subjects(study: BaseStudy, column: str | None) -> str | None:
    if column is None and PARTICIPANT in study.columns:
        column = PARTICIPANT
    if column is None:
        for name in study.columns:
            if column_key(name) in _SUBJECT_COLUMNS and len(set(study.column(name))) < len(study):
                warn(f"Column {name} repeats, yet recordings were treated as independent. Pass --subject {name}.")
    elif unnamed := [name for name, subject in zip(study, study.column(column), strict=True) if not subject]:
        raise ValueError(f"column {column} is empty for {listing(unnamed)}. Fill it in.")
    return column
