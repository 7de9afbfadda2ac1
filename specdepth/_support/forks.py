"""Share out work that holds the interpreter's lock, such as reading and drawing, among forked processes."""

import multiprocessing
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import ExitStack, suppress
from contextvars import ContextVar
from typing import Any, TypeVar

from specdepth._support.threads import thread_count

Result = TypeVar("Result")

MAY_FORK = ContextVar("specdepth_may_fork", default=False)
"""The commands set it. A library must not fork a program that it knows nothing of."""
WHILE_WAITING = ContextVar[Callable[[], object]]("specdepth_while_waiting", default=tuple)
"""Loads what is needed after the processes, when every other core would wait for it."""
_MOST_PROCESSES = 8
_inherited: list[Any] = []


def can_fork(workers: int | None) -> bool:
    # Elsewhere a fork is unsafe, and another thread's lock would stay held in the child for ever.
    is_safe = sys.platform == "linux" and threading.active_count() == 1 and not multiprocessing.current_process().daemon
    return is_safe and thread_count(workers) > 1


def run_forked(tasks: Sequence[Callable[[], Result]], workers: int | None) -> Iterator[Result]:
    """Yield each task's result. Tasks are inherited, not pickled. If the pool breaks, the rest is done here."""
    processes, done = min(thread_count(workers), len(tasks), _MOST_PROCESSES), 0
    if processes > 1 and can_fork(workers):
        with suppress(OSError, BrokenExecutor), ExitStack() as stack:
            pool = ProcessPoolExecutor(processes, multiprocessing.get_context("fork"), _start, (tasks,))
            stack.callback(pool.shutdown, cancel_futures=True)
            results = pool.map(_work_on, range(len(tasks)))
            _load_if_possible()
            for result in results:
                done += 1
                yield result
    yield from (task() for task in tasks[done:])


def _load_if_possible() -> None:
    try:
        WHILE_WAITING.get()()
    except Exception as error:  # Whoever needs the module will meet the error again.
        if isinstance(error.__cause__, KeyboardInterrupt):  # An extension module wraps Ctrl-C.
            raise error.__cause__ from None


def _start(tasks: Sequence[Any]) -> None:
    _inherited[:] = tasks
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:  # The cleaning up, and any complaint, are the parent's.
        signal.signal(number, signal.SIG_DFL)


def _work_on(position: int) -> Any:
    return _inherited[position]()
