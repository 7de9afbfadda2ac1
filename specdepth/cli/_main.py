"""The entry point: run a command, publish its files only if it succeeds, and say what happened."""

import logging
import os
import re
import signal
import sys
import threading
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import Any, TextIO

from specdepth._support import as_text, logger, noting, one_blas_thread, staged, with_notes
from specdepth.cli._arguments import parse
from specdepth.cli._commands import COMMANDS
from specdepth.report import outdated_files, summarize, write_report

_BAD_INPUT = 2
_BY_SIGNAL = 128
_SECONDS_TO_CONNECT = 10
_ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_COMMAND_OF = {b"Ranking": "rank", b"Outlying": "outliers", b"Comparison": "compare", b"Trend": "compare"}


class _Terminated(KeyboardInterrupt):
    """A scheduler or the system has asked the process to end."""


def main(arguments: Sequence[str] | None = None) -> int:
    options = parse(arguments)
    level = logger.level
    logger.setLevel(logging.ERROR if options.quiet else level)
    try:
        with _interrupted_by_signals(), _cluster(options.scheduler), one_blas_thread():
            summary = _run(options)
    except (ValueError, OSError) as error:
        _say(f"specdepth: error: {_one_line(error)}", sys.stderr)
        return _BAD_INPUT
    except MemoryError:
        _say("specdepth: error: out of memory. Use fewer --channels, or a narrower band.", sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt as stop:
        _say("specdepth: interrupted. Nothing was written.", sys.stderr)
        return _BY_SIGNAL + (stop.args[0] if isinstance(stop, _Terminated) else signal.SIGINT)
    finally:
        logger.setLevel(level)
    if not options.quiet:
        _say(summary, sys.stdout)
    return 0


def _say(text: str, stream: TextIO) -> None:
    """Print to a stream that may lack some letters, or whose reader has gone."""
    encoding = stream.encoding or "utf-8"
    try:
        print(as_text(text).encode(encoding, "replace").decode(encoding), file=stream, flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # Python flushes once more as it ends.


@contextmanager
def _interrupted_by_signals() -> Iterator[None]:
    """Unwind as for Ctrl-C, so that the staged files are removed."""

    def stop(number: int, frame: object) -> None:
        raise _Terminated(number)

    with ExitStack() as restore:
        for number in _ENDING_SIGNALS if threading.current_thread() is threading.main_thread() else ():
            if signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
                restore.callback(signal.signal, number, signal.signal(number, stop) or signal.SIG_DFL)
        yield


def _cluster(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('--scheduler needs Dask. Run: pip install "dask[distributed]"') from None
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {address}. Check the address, and that it runs.") from error
    try:
        client.wait_for_workers(1, _SECONDS_TO_CONNECT)
    except TimeoutError as error:
        client.close()
        raise ValueError(
            f"the Dask cluster at {address} has no workers. Start some, or leave --scheduler out."
        ) from error
    return client


def _one_line(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Nothing was written. Check the permissions and the free space."
    return " ".join(str(error).splitlines())


def _run(options: Namespace) -> str:
    """Write the command's reports, and return their summaries. Our warnings join the notes; others' are noise."""
    summaries = []
    with (
        warnings.catch_warnings(action="ignore"),
        noting(silently=True) as notes,
        staged(options.out, outdated_files) as stage,
    ):
        for result, source, traces, folder in COMMANDS[options.command](options):
            result.attrs.update(with_notes(result.attrs, notes))
            page = write_report(result, stage / folder, data=traces, source=source)
            target = options.out / page.relative_to(stage)
            summaries.append(f"{summarize(result)}\n{_replacement(target, page)}Report: {target}")
            notes.clear()
        saved = options.out.expanduser() / "spectra.nc"
        if saved.exists() and any(
            path.exists() and saved.samefile(path) for path in map(Path.expanduser, options.inputs or ())
        ):
            (stage / saved.name).unlink()  # The input stays as it is, with all its curves.
    return "\n\n".join(summaries)


def _replacement(old: Path, new: Path) -> str:
    """Say so if the page is about to replace that of another command."""

    def command(page: Path) -> str:
        with page.open("rb") as file:
            match = re.search(rb"<title>(\w+)[^<]* specdepth</title>", file.read(4096))
        return _COMMAND_OF.get(match[1], "") if match else ""

    if not old.is_file() or command(old) in ("", command(new)):
        return ""
    return f"Replaced the report of 'specdepth {command(old)}', whose tables remain. Use --out to keep both.\n"
