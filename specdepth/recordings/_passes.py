"""Do something to each recording of a study, in parallel. Whoever works on a file opens it."""

from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from functools import partial
from typing import Any, TypeVar

from specdepth._support import READING, BadSamples, Note, ReadError, blocks, collecting, counted, run_anywhere
from specdepth.recordings._conversion import as_recording
from specdepth.recordings._recording import NUMBERS_AT_ONCE
from specdepth.recordings._study import BaseStudy, Source, blaming, evident_problems, is_for_cluster, source_of
from specdepth.recordings._types import TimeSeries

Result = TypeVar("Result")


def over_recordings(
    study: BaseStudy, works: Mapping[Any, Callable[[TimeSeries], Result]], workers: int | None, label: str
) -> Generator[tuple[Result, list[Note]], None, None]:
    """Yield the result of each named recording's work, with its warnings. An unreadable file ends the pass."""
    run = partial(run_anywhere, _attempt, workers=workers, on_cluster=is_for_cluster(study))
    problems, pending = evident_problems(study, works), dict(works)
    if not problems:
        with closing(run([(source_of(study, name), work) for name, work in works.items()], label=label)) as outcomes:
            for name, outcome in zip(works, outcomes, strict=True):
                if isinstance(outcome, ReadError):
                    problems[name] = outcome
                    break
                del pending[name]
                yield outcome
    if problems:
        # Only open the remaining files, so that the user can mend all at once.
        others = [name for name in pending if name not in problems]
        tried = zip(others, run([(source_of(study, name), id) for name in others], label="checking"), strict=True)
        problems |= {name: outcome for name, outcome in tried if isinstance(outcome, ReadError)}
        raise _joined(*(problems[name] for name in study if name in problems))


def unreadable(study: BaseStudy, workers: int | None) -> dict[Any, ReadError]:
    """Read all of each recording, and return what is wrong with those that fail. If all do, raise that."""
    tasks = [(source_of(study, name), _read_through) for name in study]
    outcomes = zip(
        study, run_anywhere(_attempt, tasks, workers, "checking", on_cluster=is_for_cluster(study)), strict=True
    )
    problems = {name: outcome for name, outcome in outcomes if isinstance(outcome, ReadError)}
    if len(problems) == len(study):
        raise _joined(*problems.values())
    return problems


def _read_through(data: TimeSeries) -> None:
    recording = as_recording(data, None)
    for trial in range(recording.n_trials):
        for times in blocks(recording.n_times, NUMBERS_AT_ONCE / len(recording.names)):
            recording.read(slice(trial, trial + 1), times)


def _attempt(source: Source, work: Callable[[TimeSeries], Result]) -> tuple[Result, list[Note]] | ReadError:
    try:
        with blaming(source.path), collecting() as said:
            with READING:
                data = source.study[source.name]
            try:
                return work(data), said
            except BadSamples as error:
                raise ReadError(source.path, str(error)) from error
    except ReadError as error:
        # Name the file as the user did, and not by a worker's absolute path.
        return ReadError(source.path, error.problem) if error.path.name == source.path.name else error


def _joined(first: ReadError, *more: ReadError) -> ReadError:
    if not more:
        return first
    listed = " ".join(map(str, more))
    rest = " To go on without them, pass --skip-unreadable."
    return ReadError(
        first.path, f"{first.problem} {counted(len(more), 'other file')} cannot be read either. {listed}{rest}"
    )
