"""Share out work that holds the interpreter's lock, such as drawing, among copies of this process."""

import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, BinaryIO, TypeVar

from specdepth._support.threads import thread_count

Task = TypeVar("Task")
Result = TypeVar("Result")

_MOST_PROCESSES = 8
_TICKETS = 256
"""A ticket is one byte in a pipe, so no two processes can draw the same one."""


def run_forked(work: Callable[[Task], Result], tasks: Sequence[Task], workers: int | None) -> list[Result]:
    """Return ``work(task)`` for each task. Whatever a copy fails at is done again here, and so raises here."""
    processes = min(thread_count(workers), len(tasks), _MOST_PROCESSES)
    done: dict[int, Result] = {}
    # Elsewhere a fork is unsafe, and another thread's lock would stay held in the copy for ever.
    if processes > 1 and sys.platform == "linux" and threading.active_count() == 1:
        tickets, dispenser = os.pipe()
        os.write(dispenser, bytes(range(min(len(tasks), _TICKETS))))
        os.close(dispenser)

        def share() -> dict[int, Result]:
            drawn = iter(lambda: os.read(tickets, 1), b"")
            return {k: work(tasks[k]) for (ticket,) in drawn for k in range(ticket, len(tasks), _TICKETS)}

        with ExitStack() as stack:
            stack.callback(os.close, tickets)
            copies: list[BinaryIO] = []
            with suppress(OSError):
                copies.extend(stack.enter_context(_forked(share)) for _ in range(processes - 1))
            done = share()
            for copy in copies:
                with suppress(EOFError, pickle.UnpicklingError):
                    done |= pickle.load(copy)
    return [done[k] if k in done else work(task) for k, task in enumerate(tasks)]


@contextmanager
def _forked(job: Callable[[], Any]) -> Iterator[BinaryIO]:
    """Yield the pipe through which a copy sends its result. The copy does not outlive the block."""
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as incoming, os.fdopen(writing, "wb") as outgoing:
        if not (child := os.fork()):
            try:
                incoming.close()
                pickle.dump(job(), outgoing)
                outgoing.flush()
            finally:
                os._exit(0)  # The cleaning up, and any complaint, are the parent's.
        try:
            outgoing.close()
            yield incoming
        finally:
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)
