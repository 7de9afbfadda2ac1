"""Keep arrays for later in a temporary file, so that they cost no memory. Nothing may rely on getting them back."""

import math
import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from specdepth._support.arrays import Array

_MOST_BYTES, _SHARE_OF_FREE = 2**32, 0.25
_ITEM_BYTES = np.dtype(complex).itemsize


@dataclass
class Spool:
    file: Any = None
    room: float = 0
    used: int = 0
    lock: Any = field(default_factory=threading.Lock)

    def shelf(self, n_rows: int, row_shape: tuple[int, ...]) -> "Shelf | None":
        """Reserve a place for complex rows, if there is room."""
        size = n_rows * math.prod(row_shape) * _ITEM_BYTES
        with self.lock:
            if self.used + size > self.room:
                return None
            self.used += size
            return Shelf(self, self.used - size, row_shape)


@dataclass
class Shelf:
    spool: Spool
    start: int
    row_shape: tuple[int, ...]
    is_whole: bool = True

    def put(self, first: int, rows: Array) -> None:
        data = np.ascontiguousarray(rows, complex)
        try:
            with self.spool.lock:
                self.spool.file.seek(self.start + first * data[0].nbytes)
                self.is_whole &= self.spool.file.write(data.data) == data.nbytes
        except OSError:
            self.is_whole = False

    def take(self, places: Array) -> Array:
        rows = np.empty((len(places), *self.row_shape), complex)
        with self.spool.lock:
            for place, row in zip(places, rows, strict=True):
                self.spool.file.seek(self.start + int(place) * row.nbytes)
                self.spool.file.readinto(row.data)
        return rows


@contextmanager
def spooling() -> Iterator[Spool]:
    spool = Spool()
    with ExitStack() as files:
        with suppress(OSError):
            file = files.enter_context(tempfile.TemporaryFile(buffering=0))
            spool = Spool(file, min(_MOST_BYTES, _SHARE_OF_FREE * shutil.disk_usage(tempfile.gettempdir()).free))
        yield spool
