"""Run tasks with one BLAS thread each: here, or on the active Dask cluster, for which they must be picklable."""

import sys
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from specdepth._support.forks import MAY_FORK, can_fork, run_forked
from specdepth._support.messages import progress
from specdepth._support.threads import one_blas_thread, run_in_order

Result = TypeVar("Result")
_LARGEST_REUSED_BYTES = 31 * 2**20
_has_imported = threading.Event()


def run_anywhere(
    tasks: Sequence[Callable[[], Result]], workers: int | None, label: str, *, on_cluster: bool
) -> Generator[Result, None, None]:
    """Yield each task's result, in order."""
    if tasks and on_cluster:
        yield from _on_cluster(active_client(), tasks, label)
        return
    # Once glibc has freed a block this large, it reuses smaller ones in place of asking the system each time.
    np.empty(_LARGEST_REUSED_BYTES, np.uint8)
    with one_blas_thread():
        if tasks and MAY_FORK.get() and can_fork(workers):
            if not _has_imported.is_set():
                _has_imported.set()
                yield tasks[0]()  # It imports what all later processes need, which they then inherit.
                tasks = tasks[1:]
            yield from progress(run_forked(tasks, workers), len(tasks), label)
        else:
            yield from run_in_order(lambda task: task(), tasks, workers, label)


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


def _on_cluster(client: Any, tasks: Sequence[Callable[[], Any]], label: str) -> Generator[Any, None, None]:
    pending = deque(client.map(_with_one_blas_thread, tasks, pure=False, key=f"specdepth-{label}-{uuid.uuid4().hex}"))
    try:
        # Each result is let go once it is here. Dask computes anew what a lost worker held.
        yield from progress((_result(pending.popleft()) for _ in tasks), len(tasks), label)
    finally:
        if pending and client.status == "running":
            with suppress(OSError):
                client.cancel(list(pending))


def _result(future: Any) -> Any:
    """Wait for as long as the cluster has a worker, and without one for as long as Dask waits for a connection."""
    import dask
    from distributed import KilledWorker

    patience = dask.utils.parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    last_seen = time.monotonic()
    try:
        while time.monotonic() - last_seen < patience:
            with suppress(TimeoutError):
                return future.result(1)
            last_seen = time.monotonic() if future.client.nthreads() else last_seen
    except (CancelledError, KilledWorker, OSError) as error:
        if future.status == "error" and not isinstance(error, KilledWorker):
            raise
        raise ValueError(
            f"the Dask cluster or its workers were lost midway ({type(error).__name__}). Check its logs and its "
            "memory, and run again."
        ) from error
    raise ValueError(f"the Dask cluster has had no worker for {patience:g} s. Start some, or run without it.")


def _with_one_blas_thread(task: Callable[[], Result]) -> Result:
    with one_blas_thread():
        return task()
