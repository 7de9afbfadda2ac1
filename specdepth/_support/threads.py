"""Run blocks of work on threads, with results in a fixed order."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from specdepth._support.messages import check_count, progress

Task = TypeVar("Task")
Result = TypeVar("Result")

READING = threading.RLock()
"""Held while another package reads: they change the process's log level and warning filters as they go."""


def thread_count(workers: int | None) -> int:
    """Return the number of threads to use: all usable cores for ``None`` or -1."""
    if workers is None or workers == -1:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    check_count("workers", workers)
    return workers


def run_in_order(
    work: Callable[[Task], Result], tasks: Sequence[Task], workers: int | None, label: str
) -> Iterator[Result]:
    """Yield ``work(task)`` for each task. The order is fixed, so sums do not depend on ``workers``."""
    threads = min(thread_count(workers), len(tasks))
    results = map(work, tasks) if threads <= 1 else _on_threads(work, tasks, threads)
    return progress(results, len(tasks), label)


def _on_threads(work: Callable[[Task], Result], tasks: Sequence[Task], threads: int) -> Iterator[Result]:
    # A pool for each call survives a fork. A short queue bounds memory and lets Ctrl-C end the call.
    pool = ThreadPoolExecutor(threads, thread_name_prefix="specdepth")
    pending: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            pending.append(pool.submit(work, task))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
