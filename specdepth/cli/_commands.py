"""Open each command's input, and hand it to its task."""

import itertools
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from specdepth import simulate
from specdepth._support import Note, column_key, listing, warn
from specdepth.cli._tasks import compared, ranked, screened
from specdepth.groups import GroupComparison, make_design
from specdepth.io import PARTICIPANT, read_study
from specdepth.recordings import Study, blaming


class Outcome(NamedTuple):
    result: xr.Dataset | GroupComparison
    data: Any
    source: str
    """What to call the input."""
    folder: str = ""
    """Where in --out its files go."""


def _rank(options: Namespace) -> Iterator[Outcome]:
    with blaming(*options.inputs):
        study = read_study(options.inputs, sfreq=options.sfreq)
        if len(study) == 1 and options.reference is None:
            study[next(iter(study))]  # A broken file should be reported as broken.
            raise ValueError(
                "this is only one recording, and a ranking needs at least two. Add more, name controls with "
                "--reference, or use 'specdepth outliers' to score its trials."
            )
        yield Outcome(*ranked(study, options), _names_of(options.inputs))


def _outliers(options: Namespace) -> Iterator[Outcome]:
    with blaming(*options.inputs):
        study = read_study(options.inputs, sfreq=options.sfreq)
        if len(study) > 1:
            yield Outcome(*screened(study, options), _names_of(options.inputs))
        else:
            ((name, path),) = study.paths.items()
            yield Outcome(*screened(study[name], options), path.name)


def _names_of(inputs: Sequence[Path]) -> str:
    return listing((path.resolve().name for path in inputs), 3)


def _compare(options: Namespace) -> Iterator[Outcome]:
    with blaming(options.table):
        study = _with_groups(read_study(options.table, sfreq=options.sfreq), options.by)
        groups, subjects = study.column(options.by), _subjects(study, options.subject)
        make_design(groups, subjects)  # Refuse a bad design before any recording is read.
        yield Outcome(*compared(study, groups, subjects, options), f"{options.table.resolve().name} by {options.by}")


def _with_groups(study: Study, by: str) -> Study:
    groups = study.column(by)
    if not any(groups):
        raise ValueError(f"column {by} is empty. Fill it in, or choose another.")
    if unlabelled := [name for name, group in zip(study, groups, strict=True) if not group]:
        warn(f"Left out for having no {by}: {listing(unlabelled)}.")
    return study.select(itertools.compress(study, groups))


def _subjects(study: Study, column: str | None) -> list[str] | None:
    if column is None and PARTICIPANT in study.columns:
        column = PARTICIPANT
    if column is None:
        for name in study.columns:
            if column_key(name) in ("subject", "subject_id", "participant") and len(set(study.column(name))) < len(
                study
            ):
                warn(f"Column {name} repeats, yet recordings were treated as independent. Pass --subject {name}.")
        return None
    subjects = study.column(column)
    if unnamed := [name for name, subject in zip(study, subjects, strict=True) if not subject]:
        raise ValueError(f"column {column} is empty for {listing(unnamed)}. Fill it in.")
    return subjects


def _demo(options: Namespace) -> Iterator[Outcome]:
    study, trials = simulate.eeg_study(rng=options.seed), simulate.eeg_trials(rng=options.seed)
    trials = trials.assign_coords(onset=2.0 * trials["trial"])

    def tell(planted: str) -> None:
        warn(Note(f"Planted in this simulation: {planted}."))

    tell(listing(f"{fault} in {name}" for name, fault in sorted(study.outliers.items())))
    yield Outcome(*ranked(study.recordings, options), "a simulated study", "rank")
    tell(f"faults in trials {listing(trials['trial'][trials['fault'] != ''].to_numpy())}")
    yield Outcome(*screened(trials, options), "a simulated recording", "outliers")
    tell("weaker alpha rhythms, near 10 Hz, in the patients")
    yield Outcome(*compared(study.recordings, study.groups, None, options), "a simulated study", "compare")


COMMANDS: dict[str, Callable[[Namespace], Iterator[Outcome]]] = {
    "demo": _demo,
    "rank": _rank,
    "outliers": _outliers,
    "compare": _compare,
}
