"""Do something to each recording of a study, in parallel. Whoever works on a file opens it."""

from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing
from functools import partial
from typing import Any, TypeVar

from specdepth._support import READING, Note, ReadError, collecting, counted, run_anywhere
from specdepth.recordings._study import Source, Study, blaming, evident_problems, is_for_cluster, source_of
from specdepth.recordings._types import TimeSeries

Result = TypeVar("Result")
_MOST_NAMED = 50


def over_recordings(
    study: Study, works: Mapping[Any, Callable[[TimeSeries], Result]], workers: int | None, label: str
) -> Iterator[tuple[Result, list[Note]]]:
    """Yield the result of each named recording's work, with its warnings. A file that cannot be read ends the pass."""
    names, problems = list(works), evident_problems(study, works)
    run: Callable[..., Generator[Any, None, None]] = partial(
        run_anywhere, _attempt, workers=workers, on_cluster=is_for_cluster(study)
    )
    if not problems:
        tasks = [(source_of(study, name), work) for name, work in works.items()]
        with closing(run(tasks, label=label)) as outcomes:
            for done, outcome in enumerate(outcomes):
                if isinstance(outcome, ReadError):
                    problems, names = {names[done]: outcome}, names[done:]
                    break
                yield outcome
            else:
                return
    # The rest are only opened, so that the user can mend all at once.
    others = [name for name in names if name not in problems]
    tried = run([(source_of(study, name), _nothing) for name in others], label="checking")
    problems |= {name: outcome for name, outcome in zip(others, tried, strict=True) if isinstance(outcome, ReadError)}
    first, *more = (problems[name] for name in names if name in problems)
    if not more:
        raise first
    rest = f" There are {len(more) - _MOST_NAMED} more." if len(more) > _MOST_NAMED else ""
    listed = " ".join(map(str, more[:_MOST_NAMED]))
    raise ReadError(
        first.path, f"{first.problem} {counted(len(more), 'other file')} cannot be read either. {listed}{rest}"
    )


def _attempt(task: tuple[Source, Callable[[TimeSeries], Result]]) -> tuple[Result, list[Note]] | ReadError:
    source, work = task
    try:
        with blaming(source.path), collecting() as said:
            return work(_opened(source)), said
    except ReadError as error:
        return ReadError(source.path, error.problem) if error.path.name == source.path.name else error


def _opened(source: Source) -> TimeSeries:
    with READING:
        return source.study[source.name]


def _nothing(data: TimeSeries) -> None:
    """Opening the file was the point."""
