"""Copy a recording's samples to a spool, from which they come back faster than from the file."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from specdepth._support import Array, Shelf, Spool, blocks
from specdepth.recordings._recording import NUMBERS_AT_ONCE, Recording

_NUMBERS_A_READ = 4 * NUMBERS_AT_ONCE


@dataclass(frozen=True)
class Copy:
    """It holds neither the file's reader nor its events."""

    bare: Recording
    shelf: Shelf
    """A row for each sample of each trial."""

    @classmethod
    def of(cls, recording: Recording, spool: Spool) -> Self:
        n, length, d = recording.n_trials, recording.n_times, len(recording.names)
        shelf = spool.shelf((n * length, d), float)
        if recording.dim is None:
            parts = [(slice(0, 1), times) for times in blocks(length, _NUMBERS_A_READ / d)]
        else:
            parts = [(trials, slice(0, length)) for trials in blocks(n, _NUMBERS_A_READ / (d * length))]
        for trials, times in parts:
            if shelf.is_whole:
                data = np.asarray(recording.source(trials, times))
                shelf.put(trials.start * length + times.start, data.swapaxes(1, 2))
        return cls(replace(recording, source=slice, events=list), shelf)

    @property
    def recording(self) -> Recording | None:
        """None if there was no room."""
        return replace(self.bare, source=self._read) if self.shelf.is_whole else None

    def _read(self, trials: slice, times: slice) -> Array:
        length = self.bare.n_times
        within, firsts = range(length)[times], length * np.arange(self.bare.n_trials)[trials]
        return self.shelf.take(firsts + within.start, len(within)).swapaxes(1, 2)
