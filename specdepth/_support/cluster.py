"""Run tasks on the active Dask cluster. joblib's back end for Dask would wait for ever for a worker that is lost."""

import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from specdepth._support.messages import progress
from specdepth._support.threads import one_blas_thread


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


def run_on_cluster(tasks: Sequence[Callable[[], Any]], label: str) -> Generator[Any, None, None]:
    """Yield each task's result, in order. Dask cancels a task whose future is let go."""
    pending = deque(active_client().map(_with_one_blas_thread, tasks, pure=False))
    try:
        yield from progress((_result(pending.popleft()) for _ in tasks), len(tasks), label)
    finally:
        pending.clear()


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


def _with_one_blas_thread(task: Callable[[], Any]) -> Any:
    with one_blas_thread():
        return task()
