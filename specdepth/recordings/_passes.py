"""Do something to each recording of a study, in parallel. Whoever works on a file opens it."""

import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing
from functools import partial
from typing import Any, TypeVar

from specdepth._support import READING, Note, ReadError, Spool, collecting, counted, run_and_keep, run_anywhere
from specdepth.recordings._study import BaseStudy, Source, blaming, evident_problems, is_for_cluster, source_of
from specdepth.recordings._types import TimeSeries

Result = TypeVar("Result")
Opener = Callable[[], TimeSeries]
_MOST_NAMED = 50


class Passes:
    """Work in two steps. The first leaves what the second needs where it ran, so that a file is opened once."""

    def __init__(self, study: BaseStudy, workers: int | None) -> None:
        self.study = study
        self._where: dict[str, Any] = {"workers": workers, "on_cluster": is_for_cluster(study)}
        self._kept: dict[Any, Any] = {}
        self._to_close = ExitStack()

    def first(
        self, work: Callable[[Spool, TimeSeries], tuple[Result, Any]], label: str
    ) -> Iterator[tuple[Result, list[Note]]]:
        """Yield each result, with its warnings. ``work`` also gives what to keep. An unreadable file ends the pass."""
        self.close()
        spool = self._to_close.enter_context(closing(Spool.of(uuid.uuid4().hex)))
        problems = evident_problems(self.study)
        if not problems:
            attempt, tasks = partial(_first, work, spool.run), [(source_of(self.study, n),) for n in self.study]
            outcomes = run_and_keep(attempt, tasks, label=label, **self._where)
            self._to_close.callback(outcomes.close)  # The caller may give up part-way.
            for name, (outcome, kept) in zip(self.study, outcomes, strict=True):
                if isinstance(outcome, ReadError):
                    outcomes.close()
                    problems[name] = outcome
                    break
                self._kept[name] = kept
                yield outcome
        if problems:
            raise self._with_the_others(problems)

    def second(self, works: Mapping[Any, Callable[[Any, Opener], Result]], label: str) -> Iterator[Result]:
        """Yield the named recordings' results. A work gets what was kept, and a way to open the file again."""
        tasks = [(source_of(self.study, name), work, self._kept.pop(name)) for name, work in works.items()]
        return run_anywhere(_second, tasks, label=label, **self._where)

    def close(self) -> None:
        self._kept.clear()
        self._to_close.close()

    def _with_the_others(self, problems: dict[Any, ReadError]) -> ReadError:
        """Only open the remaining files, so that the user can mend all at once."""
        others = [name for name in self.study if name not in problems and name not in self._kept]
        tried = run_anywhere(_problem, [(source_of(self.study, n),) for n in others], label="checking", **self._where)
        problems |= {name: problem for name, problem in zip(others, tried, strict=True) if problem}
        first, *more = (problems[name] for name in self.study if name in problems)
        if not more:
            return first
        rest = f" There are {len(more) - _MOST_NAMED} more." if len(more) > _MOST_NAMED else ""
        listed = " ".join(map(str, more[:_MOST_NAMED]))
        return ReadError(
            first.path, f"{first.problem} {counted(len(more), 'other file')} cannot be read either. {listed}{rest}"
        )


def over_recordings(
    study: BaseStudy, work: Callable[[TimeSeries], Result], workers: int | None, label: str
) -> Iterator[tuple[Result, list[Note]]]:
    """Make a single pass."""
    with closing(Passes(study, workers)) as passes:
        yield from passes.first(partial(_keeping_nothing, work), label)


def _keeping_nothing(work: Callable[[TimeSeries], Result], spool: Spool, data: TimeSeries) -> tuple[Result, None]:
    return work(data), None


def _first(
    work: Callable[[Spool, TimeSeries], tuple[Result, Any]], run: str, source: Source
) -> tuple[tuple[Result, list[Note]] | ReadError, Any]:
    try:
        with blaming(source.path), collecting() as said:
            result, kept = work(Spool.of(run), _opened(source))
            return (result, said), kept
    except ReadError as error:
        return _as_given(error, source), None


def _second(source: Source, work: Callable[[Any, Opener], Result], kept: Any) -> Result:
    with blaming(source.path), collecting():  # The first pass has heard the reader's warnings.
        return work(kept, partial(_opened, source))


def _problem(source: Source) -> ReadError | None:
    try:
        with blaming(source.path), collecting():
            _opened(source)
    except ReadError as error:
        return _as_given(error, source)
    return None


def _as_given(error: ReadError, source: Source) -> ReadError:
    """Name the file as the user did, and not by a worker's absolute path."""
    return ReadError(source.path, error.problem) if error.path.name == source.path.name else error


def _opened(source: Source) -> TimeSeries:
    with READING:
        return source.study[source.name]
