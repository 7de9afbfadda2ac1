"""Run blocks of work on threads, with results in a fixed order."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

from specdepth._support.messages import check_count, progress

Task = TypeVar("Task")
Value = TypeVar("Value")

READING = threading.RLock()
"""Held while another package reads or draws: they change the process's settings and warning filters as they go."""
_blas_lock = threading.Lock()
_blas_restore = ExitStack()
_blas_users = 0


def thread_count(workers: int | None) -> int:
    """Return the number of threads to use: all usable cores for ``None`` or -1."""
    if workers is None or workers == -1:
        import joblib

        return joblib.cpu_count()
    check_count("workers", workers)
    return workers


def run_in_order(
    work: Callable[[Task], Value], tasks: Sequence[Task], workers: int | None, label: str
) -> Iterator[Value]:
    """Yield ``work(task)`` for each task. The order is fixed, so sums do not depend on ``workers``."""
    threads = min(thread_count(workers), len(tasks))
    results = map(work, tasks) if threads <= 1 else _on_threads(work, tasks, threads)
    return progress(results, len(tasks), label)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS's threads from competing with ours, and from making the last digits depend on the machine."""
    global _blas_users
    with _blas_lock:
        if not _blas_users:
            _blas_restore.enter_context(_blas_controller().limit(limits=1, user_api="blas"))
        _blas_users += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if not _blas_users:
                _blas_restore.close()


@cache
def _blas_controller() -> Any:
    import scipy.linalg  # noqa: F401  It brings a BLAS of its own, which the controller must find.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _on_threads(work: Callable[[Task], Value], tasks: Sequence[Task], threads: int) -> Iterator[Value]:
    # A pool for each call survives a fork. A short queue bounds memory and lets Ctrl-C end the call.
    pool = ThreadPoolExecutor(threads, thread_name_prefix="specdepth")
    pending: deque[Future[Value]] = deque()
    with one_blas_thread():
        try:
            for task in tasks:
                pending.append(pool.submit(work, task))
                if len(pending) > 2 * threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)
