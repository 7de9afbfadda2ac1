"""Do something to each recording of a study, in parallel. Whoever works on a file opens it."""

import operator
from collections.abc import Callable, Collection, Generator, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from specdepth._support import (
    READING,
    BadSamples,
    Note,
    ReadError,
    active_client,
    blocks,
    counted,
    merged,
    note,
    noting,
    one_blas_thread,
    run_in_order,
    run_on_cluster,
)
from specdepth.recordings._conversion import as_recording
from specdepth.recordings._recording import NUMBERS_AT_ONCE
from specdepth.recordings._study import BaseStudy, OpenStudy, naming_input
from specdepth.recordings._types import TimeSeries

Value = TypeVar("Value")
Works: TypeAlias = Mapping[Any, Callable[[TimeSeries], Value]]


def over_recordings(
    study: BaseStudy, works: Works[Value], workers: int | None, label: str
) -> Generator[tuple[Value, list[Note]], None, None]:
    """Yield the result of each named recording's work, with its notes. An unreadable file ends the pass."""
    problems = _evident_problems(study, works)
    pending = dict(works)
    with closing(_attempts(study, {} if problems else works, workers, label)) as outcomes:
        for name, outcome in zip(works, outcomes, strict=False):
            if isinstance(outcome, ReadError):
                problems[name] = outcome
                break
            del pending[name]
            yield outcome
    if problems:
        # Only open the remaining files, so that the user can mend all at once.
        problems |= _problems(study, {name: id for name in pending if name not in problems}, workers)
        raise _joined(*(problems[name] for name in study if name in problems))


def unreadable(study: BaseStudy, workers: int | None) -> dict[Any, ReadError]:
    """Read all of each recording, and return what is wrong with those that fail. If all do, raise that."""
    if len(problems := _problems(study, dict.fromkeys(study, _read_through), workers)) == len(study):
        raise _joined(*problems.values())
    return problems


def _problems(study: BaseStudy, works: Works[Any], workers: int | None) -> dict[Any, ReadError]:
    outcomes = zip(works, _attempts(study, works, workers, "checking"), strict=True)
    return {name: outcome for name, outcome in outcomes if isinstance(outcome, ReadError)}


def _evident_problems(study: BaseStudy, names: Iterable[Any]) -> dict[Any, ReadError]:
    problems = {}
    for name in names:
        try:
            study._check(name)
        except ReadError as error:
            problems[name] = error
    return problems


def _read_through(data: TimeSeries) -> None:
    recording = as_recording(data, None)
    for trial in range(recording.n_trials):
        for times in blocks(recording.n_times, NUMBERS_AT_ONCE / len(recording.names)):
            recording.read(slice(trial, trial + 1), times)


def _attempts(study: BaseStudy, works: Works[Any], workers: int | None, label: str) -> Generator[Any, None, None]:
    # Recordings that are open already stay here: sending them would cost about as much as the work.
    on_cluster = not isinstance(study, OpenStudy) and active_client() is not None

    def sent(name: Any) -> BaseStudy:
        if not on_cluster:
            return study
        return replace(study, paths={name: Path(study.paths[name]).absolute()}, columns={}, notes=())

    tasks = [partial(_attempt, sent(name), name, study.paths[name], work) for name, work in works.items()]
    with one_blas_thread():
        yield from run_on_cluster(tasks, label) if on_cluster else run_in_order(operator.call, tasks, workers, label)


def _attempt(study: BaseStudy, name: Any, path: Path, work: Callable[[TimeSeries], Any]) -> Any:
    """Return the result with its notes, or the ReadError."""
    try:
        with naming_input(path), noting(silently=True) as said:
            with READING:
                data = study[name]
            try:
                return work(data), said
            except BadSamples as error:
                raise ReadError(path, str(error)) from error
    except ReadError as error:
        # Name the file as the user did, and not by a worker's absolute path.
        return ReadError(path, error.problem) if error.path.name == path.name else error


def _joined(first: ReadError, *more: ReadError) -> ReadError:
    if not more:
        return first
    listed = " ".join(map(str, more))
    others = f"{counted(len(more), 'other file')} cannot be read either. {listed}"
    return ReadError(first.path, f"{first.problem} {others} To go on without them, pass --skip-unreadable.")


def note_study(study: BaseStudy, said: Mapping[Any, Sequence[Note]], kept: Collection[Any]) -> None:
    """Pass on what each recording's pass noted: any warning, and the other notes of those that are kept."""
    warnings = (entry.about(name) for name, notes in said.items() for entry in notes if entry.warns)
    others = (entry.about(name) for name in kept for entry in said[name] if not entry.warns)
    note(*study.notes, *merged(warnings, len(study)), *merged(others, len(kept)))
