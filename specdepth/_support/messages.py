"""Progress bars, checks of options, and the wording that messages share."""

import logging
import re
import time
from collections.abc import Collection, Container, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

logger = logging.getLogger("specdepth")
_SECONDS_BEFORE_BAR = 1.0


def progress(items: Iterable[T], total: int, label: str) -> Iterator[T]:
    """Yield ``items``, with a bar on a terminal once the work proves long."""
    remaining = iter(items)
    started = time.monotonic()
    for done, item in enumerate(remaining, 1):
        yield item
        is_long = time.monotonic() - started > _SECONDS_BEFORE_BAR
        if is_long and done < total and logger.isEnabledFor(logging.WARNING):
            from tqdm import tqdm

            yield from tqdm(remaining, label, total, initial=done, leave=False, disable=None, miniters=1)


def listing(names: Iterable[Any], most: int = 8) -> str:
    """Join names for a message, cutting a long list short."""
    words = [str(name) for name in names]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most} more"
    return ", ".join(words)


def counted(number: int, noun: str) -> str:
    """Return "1 trial" or "2,000 trials"."""
    return f"{number:,} {noun if number == 1 else 'people' if noun == 'person' else f'{noun}s'}"


def span(values: Any) -> str:
    """Return "2 to 30", or "2" if all are that."""
    return " to ".join(dict.fromkeys([f"{np.min(values):g}", f"{np.max(values):g}"]))


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    """Refuse an option that is not among ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"unknown {name} {value!r}. Choose from {listing(choices)}.")


def is_number(value: Any) -> bool:
    """Tell whether an option is one finite real number, perhaps as NumPy hands it out of a file."""
    array = np.asarray(value)
    return array.size == 1 and array.dtype.kind in "iuf" and bool(np.isfinite(array).all())


def check_count(name: str, value: Any, least: int = 1) -> None:
    """Refuse anything but a whole number of at least ``least``."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def column_key(name: str) -> str:
    """Return a column's name without its case and spacing, so that "File Name" is "file_name"."""
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def free_name(name: Any, taken: Container[Any]) -> Any:
    """Return the name under which a user's column stands beside our own."""
    return f"{name}_label" if name in taken else name


class BadSamples(ValueError):
    """A recording holds what no instrument measures."""


class TooLittleData(ValueError):
    """A recording cannot be analysed as asked, though nothing is wrong with its file. A study goes on without it."""


def as_text(name: str) -> str:
    """Return a file's name with the bytes that are not UTF-8 read as Windows-1252, so that it can be written."""
    return re.sub("[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), name)
