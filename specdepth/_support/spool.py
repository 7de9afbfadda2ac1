"""Keep arrays for later in a temporary file, so that they cost no memory. Nothing may rely on getting them back."""

import math
import shutil
import tempfile
import threading
import weakref
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from specdepth._support.arrays import Array

_MOST_BYTES, _SHARE_OF_FREE = 2**32, 0.25
_spools: "weakref.WeakValueDictionary[str, Spool]" = weakref.WeakValueDictionary()
_spools_lock = threading.Lock()


class Spool:
    """One run's file in this process. It is made on first use, and goes with its last shelf."""

    def __init__(self, run: str) -> None:
        self.run, self.lock, self.used = run, threading.Lock(), 0
        self.file: Any = None

    @classmethod
    def of(cls, run: str) -> "Spool":
        with _spools_lock:
            return _spools.setdefault(run, cls(run))

    def shelf(self, shape: tuple[int, ...], dtype: Any) -> "Shelf":
        """Reserve a place for an array. Without room for it, the shelf keeps nothing."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        with self.lock, suppress(OSError):
            # Asked each time, since other workers may be filling the same disk.
            free = shutil.disk_usage(tempfile.gettempdir()).free
            if self.used + size <= min(_MOST_BYTES, _SHARE_OF_FREE * (self.used + free)):
                if self.file is None:
                    self.file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
                    weakref.finalize(self, self.file.close)
                self.used += size
                return Shelf(self, self.used - size, shape, dtype)
        return Shelf(self, 0, shape, dtype, is_whole=False)

    def close(self) -> None:
        with self.lock:
            if self.file is not None:
                self.file.close()


@dataclass
class Shelf:
    spool: Spool
    start: int
    shape: tuple[int, ...]
    dtype: Any
    is_whole: bool = True

    def put(self, first: int, rows: Array) -> None:
        if not self.is_whole:
            return
        data = np.ascontiguousarray(rows, self.dtype)
        try:
            self._transfer(self.spool.file.write, first, data)
        except OSError:
            self.is_whole = False

    def take(self, firsts: Any, count: int) -> Array:
        """Return ``count`` rows from each of the rows ``firsts`` on."""
        found = np.empty((len(firsts), count, *self.shape[1:]), self.dtype)
        for first, rows in zip(firsts, found, strict=True):
            self._transfer(self.spool.file.readinto, int(first), rows)
        return found

    def _transfer(self, call: Any, first: int, rows: Array) -> None:
        rest = rows.reshape(-1).view(np.uint8)
        with self.spool.lock:
            self.spool.file.seek(self.start + first * math.prod(self.shape[1:]) * rows.itemsize)
            while len(rest):
                if not (done := call(rest)):
                    raise OSError("a temporary file was cut short. Set TMPDIR to a folder with more room.")
                rest = rest[done:]

    def __reduce__(self) -> tuple[Any, ...]:
        """A cluster may move a shelf to another worker, whose spool then takes its rows."""
        rows = self.take([0], self.shape[0])[0] if self.is_whole else None
        return _moved, (self.spool.run, self.shape, self.dtype, rows)


def _moved(run: str, shape: tuple[int, ...], dtype: Any, rows: Array | None) -> Shelf:
    if rows is None:
        return Shelf(Spool.of(run), 0, shape, dtype, is_whole=False)
    shelf = Spool.of(run).shelf(shape, dtype)
    shelf.put(0, rows)
    return shelf
