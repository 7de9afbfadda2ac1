"""Open each command's input, and hand it to its task."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from specdepth import simulate
from specdepth._support import listing, warn
from specdepth.cli._notes import Notes
from specdepth.cli._tasks import run_compare, run_outliers, run_rank
from specdepth.groups import make_design
from specdepth.io import PARTICIPANT, ReadError, Study, column_key, read_recording, read_study
from specdepth.report import Findings

Outcome = dict[str, Findings]
"""From the subfolder that was written, or "" for the folder itself, to what was found."""


@contextmanager
def _blaming(*paths: Path) -> Iterator[None]:
    """Put the input's name before an error that does not name a file."""
    try:
        yield
    except ReadError:
        raise
    except ValueError as error:
        names = [str(path) for path in paths]
        raise ValueError(
            str(error) if str(error).startswith(tuple(names)) else f"{listing(names, 2)}: {error}"
        ) from error


def _rank(options: Namespace, notes: Notes, out: Path) -> Outcome:
    with _blaming(*options.inputs):
        study = read_study(options.inputs, sfreq=options.sfreq)
        if len(study) == 1:
            study[next(iter(study))]  # A broken file should be reported as broken.
            raise ValueError(
                "this is only one recording, and a ranking needs at least two. Add more, or use "
                "'specdepth outliers' to score its trials."
            )
        source = listing((path.resolve().name for path in options.inputs), 3)
        return {"": run_rank(study, source, options, notes, out)}


def _outliers(options: Namespace, notes: Notes, out: Path) -> Outcome:
    with _blaming(options.file):
        path = options.file
        if path.is_dir() and len(found := read_study(path).paths) == 1:
            (path,) = found.values()
        return {"": run_outliers(read_recording(path, options.sfreq), path.name, options, notes, out)}


def _compare(options: Namespace, notes: Notes, out: Path) -> Outcome:
    with _blaming(options.table):
        study = _with_groups(read_study(options.table, sfreq=options.sfreq), options.by)
        groups, subjects = study.column(options.by), _subjects(study, options.subject)
        make_design(groups, subjects)  # Refuse a bad design before any recording is read.
        source = f"{options.table.resolve().name} by {options.by}"
        return {"": run_compare(study, groups, subjects, source, options, notes, out)}


def _with_groups(study: Study, by: str) -> Study:
    groups = study.column(by)
    if not any(groups):
        raise ValueError(f"column {by} is empty. Fill it in, or choose another.")
    if unlabelled := [name for name, group in zip(study, groups, strict=True) if not group]:
        warn(f"Left out for having no {by}: {listing(unlabelled)}.")
    return replace(
        study,
        paths={name: path for name, path in study.paths.items() if name not in unlabelled},
        columns={
            name: [cell for cell, group in zip(cells, groups, strict=True) if group]
            for name, cells in study.columns.items()
        },
    )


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


def _demo(options: Namespace, notes: Notes, out: Path) -> Outcome:
    study, trials = simulate.eeg_study(rng=options.seed), simulate.eeg_trials(rng=options.seed)
    trials = trials.assign_coords(onset=2.0 * trials["trial"])
    for name in "rank", "outliers", "compare":
        (out / name).mkdir()
    planted = listing(f"{fault} in {name}" for name, fault in sorted(study.outliers.items()))
    warn(f"Planted in this simulation: {planted}.")
    ranked = run_rank(study.recordings, "a simulated study", options, notes, out / "rank")
    warn(f"Planted in this simulation: faults in trials {listing(trials['trial'][trials['fault'] != ''].to_numpy())}.")
    screened = run_outliers(trials, "a simulated recording", options, notes, out / "outliers")
    warn("Planted in this simulation: weaker alpha rhythms, near 10 Hz, in the patients.")
    compared = run_compare(study.recordings, study.groups, None, "a simulated study", options, notes, out / "compare")
    return {"rank": ranked, "outliers": screened, "compare": compared}


COMMANDS: dict[str, Callable[[Namespace, Notes, Path], Outcome]] = {
    "demo": _demo,
    "rank": _rank,
    "outliers": _outliers,
    "compare": _compare,
}
