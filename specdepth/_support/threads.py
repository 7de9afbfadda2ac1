"""Run blocks of work on threads or on a cluster, with results in a fixed order."""

import sys
import threading
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np

from specdepth._support.messages import check_count, progress
from specdepth._support.resources import usable_cores

Task = TypeVar("Task")
Result = TypeVar("Result")

READING = threading.RLock()
"""Held while another package reads: they change the process's log level and warning filters as they go."""
_LARGEST_REUSED_BYTES = 31 * 2**20
_blas_lock, _blas_restore, _blas_users = threading.Lock(), ExitStack(), 0


def thread_count(workers: int | None) -> int:
    """Return the number of threads to use: all usable cores for ``None`` or -1."""
    if workers is None or workers == -1:
        return usable_cores()
    check_count("workers", workers)
    return workers


def run_in_order(
    work: Callable[[Task], Result], tasks: Sequence[Task], workers: int | None, label: str
) -> Iterator[Result]:
    """Yield ``work(task)`` for each task. The order is fixed, so sums do not depend on ``workers``."""
    threads = min(thread_count(workers), len(tasks))
    results = map(work, tasks) if threads <= 1 else _on_threads(work, tasks, threads)
    return progress(results, len(tasks), label)


def run_anywhere(
    work: Callable[[Task], Result], tasks: Sequence[Task], workers: int | None, label: str, *, on_cluster: bool
) -> Generator[Result, None, None]:
    """Do the same with one BLAS thread: here, or on the active Dask cluster, for which ``work`` must be picklable."""
    if not on_cluster:
        # Once glibc has freed a block this large, it reuses smaller ones in place of asking the system each time.
        np.empty(_LARGEST_REUSED_BYTES, np.uint8)
        with one_blas_thread():
            yield from run_in_order(work, tasks, workers, label)
        return
    client, alone = active_client(), partial(_with_one_blas_thread, work)
    # Each result is let go once it is here. Dask computes anew what a lost worker held.
    pending = deque(client.map(alone, list(tasks), pure=False, key=f"specdepth-{label}-{uuid.uuid4().hex}"))
    try:
        yield from progress((pending.popleft().result() for _ in tasks), len(tasks), label)
    finally:
        client.cancel(list(pending))


def active_client() -> Any:
    if "distributed" not in sys.modules:
        return None
    from distributed import default_client, get_worker

    with suppress(ValueError):
        get_worker()
        return None  # A task that waits for other tasks could leave no worker to run them.
    with suppress(ValueError):
        return default_client()
    return None


def _with_one_blas_thread(work: Callable[[Task], Result], task: Task) -> Result:
    with one_blas_thread():
        return work(task)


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
