"""Share out work that holds the interpreter's lock, such as drawing, among forked processes."""

import multiprocessing
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from specdepth._support.threads import thread_count

Task = TypeVar("Task")
Result = TypeVar("Result")

_MOST_PROCESSES = 8
_inherited: list[Any] = []


def run_forked(work: Callable[[Task], Result], tasks: Sequence[Task], workers: int | None) -> list[Result]:
    """Return ``work(task)`` for each task. Neither is pickled. If the pool breaks, the work is done here."""
    processes = min(thread_count(workers), len(tasks), _MOST_PROCESSES)
    # Elsewhere a fork is unsafe, and another thread's lock would stay held in the child for ever.
    is_safe = sys.platform == "linux" and threading.active_count() == 1 and not multiprocessing.current_process().daemon
    if processes > 1 and is_safe:
        fork = multiprocessing.get_context("fork")
        with suppress(OSError, BrokenExecutor), ProcessPoolExecutor(processes, fork, _start, (work, tasks)) as pool:
            return list(pool.map(_work_on, range(len(tasks))))
    return list(map(work, tasks))


def _start(work: Callable[[Any], Any], tasks: Sequence[Any]) -> None:
    _inherited[:] = work, tasks
    for number in signal.SIGINT, signal.SIGTERM:  # The cleaning up, and any complaint, are the parent's.
        signal.signal(number, signal.SIG_DFL)


def _work_on(position: int) -> Any:
    work, tasks = _inherited
    return work(tasks[position])
