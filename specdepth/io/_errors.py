"""Turn whatever goes wrong with a file into a `ReadError`."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from specdepth._support import Array, Note, ReadError, counted, warn


def cut_off(path: Path, evidence: str) -> ReadError:
    return ReadError(path, f"the file is cut off: {evidence}. Copy or export it again.")


def warn_of_skipped(is_skipped: Array, noun: str, why: str) -> None:
    if is_skipped.any():
        amount = counted(int(is_skipped.sum()), noun)
        warn(Note(f"Skipped {amount} {why}.", f"Skipped {noun}s {why}.", amount))


@contextmanager
def parsing(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever another package's reader raises on a broken file into a ReadError."""
    try:
        yield
    except (ReadError, MemoryError):
        raise
    except FileNotFoundError as error:
        raise ReadError(path, f"a file that it refers to is missing ({_first_line(error)}). Put it back.") from error
    except Exception as error:  # Parsers fail on bad bytes with anything from AssertionError to struct.error.
        if package := _missing_package(error):
            raise ReadError(path, f"reading it needs the package {package}. Run: pip install {package}") from error
        problem = f"it is cut off, damaged or not {kind} ({_first_line(error)})"
        raise ReadError(path, f"{problem}. Check its type, or export it again.") from error


def _missing_package(error: Exception) -> str | None:
    # MNE reports a missing package as a RuntimeError, in words that vary with its version.
    match = re.search(r"the (?:module )?([\w.-]+)(?:>=\S+)? (?:module )?is needed", str(error))
    name = match[1] if match else error.name if isinstance(error, ImportError) else None
    return name and name.partition(".")[0]


def _first_line(error: Exception) -> str:
    text = str(error).strip().partition("\n")[0].rstrip(".")
    return "".join(c for c in text[:200] if c.isprintable()) or type(error).__name__


def check_file(path: Path) -> None:
    if not path.exists():
        raise ReadError(path, "there is no such file. Check the path.")
    if path.is_file() and not path.stat().st_size:
        raise ReadError(path, "the file is empty. Copy or export it again.")
