"""Gather the package's warnings, so that they reach the summary and the report as plain notes."""

import warnings
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from specdepth._support import SpecdepthWarning
from specdepth.curves import notes_of


@dataclass(frozen=True)
class Notes:
    caught: list[warnings.WarningMessage]

    def with_those_of(self, attrs: Mapping[Hashable, Any]) -> list[str]:
        """Return a result's own notes, and the warnings since the last call that it does not record."""
        recorded = notes_of(attrs)
        said = [str(warning.message) for warning in self.caught if warning.category is SpecdepthWarning]
        self.caught.clear()
        return list(dict.fromkeys([*(text for text in said if not text.startswith(tuple(recorded))), *recorded]))


@contextmanager
def gathering_notes() -> Iterator[Notes]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SpecdepthWarning)
        yield Notes(caught)
