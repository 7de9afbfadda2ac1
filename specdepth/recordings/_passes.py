"""Do something to each recording of a study, in parallel. Whoever works on a file opens it."""

from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from functools import partial
from typing import Any, TypeVar

from specdepth._support import READING, Note, ReadError, collecting, counted, run_anywhere
from specdepth.recordings._study import BaseStudy, Source, blaming, evident_problems, is_for_cluster, source_of
from specdepth.recordings._types import TimeSeries

Result = TypeVar("Result")
_MOST_NAMED = 50


def over_recordings(
    study: BaseStudy, works: Mapping[Any, Callable[[TimeSeries], Result]], workers: int | None, label: str
) -> Generator[tuple[Result, list[Note]], None, None]:
    """Yield the result of each named recording's work, with its warnings. An unreadable file ends the pass."""
    run = partial(run_anywhere, _attempt, workers=workers, on_cluster=is_for_cluster(study))
    problems, pending = evident_problems(study), dict(works)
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


def _attempt(source: Source, work: Callable[[TimeSeries], Result]) -> tuple[Result, list[Note]] | ReadError:
    try:
        with blaming(source.path), collecting() as said:
            with READING:
                data = source.study[source.name]
            return work(data), said
    except ReadError as error:
        # Name the file as the user did, and not by a worker's absolute path.
        return ReadError(source.path, error.problem) if error.path.name == source.path.name else error


def _joined(first: ReadError, *more: ReadError) -> ReadError:
    if not more:
        return first
    rest = f" There are {len(more) - _MOST_NAMED} more." if len(more) > _MOST_NAMED else ""
    listed = " ".join(map(str, more[:_MOST_NAMED]))
    return ReadError(
        first.path, f"{first.problem} {counted(len(more), 'other file')} cannot be read either. {listed}{rest}"
    )
