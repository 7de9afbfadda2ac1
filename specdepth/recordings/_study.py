"""The recordings of a study, with what its table says of each."""

import itertools
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Array, Note, ReadError, column_key, counted, free_name, in_one_spelling, listing
from specdepth.curves import CHANNELS, RESERVED_NAMES
from specdepth.recordings._types import TimeSeries


@dataclass(frozen=True, repr=False, eq=False)
class BaseStudy(Mapping[str, TimeSeries]):
    """A mapping from name to recording. Subclasses say where the recordings come from."""

    paths: dict[str, Path]
    columns: dict[str, list[str]]
    sfreq: float | None = None
    notes: tuple[Note, ...] = ()
    variable: str | None = None

    def _check(self, name: str) -> None:
        """Raise ReadError if a recording is plainly unreadable, without reading it."""

    def __iter__(self) -> Iterator[str]:
        return iter(self.paths)

    def __len__(self) -> int:
        return len(self.paths)

    def __contains__(self, name: object) -> bool:
        return name in self.paths

    def __repr__(self) -> str:
        return f"<Study of {counted(len(self), 'recording')}: {listing(self, 4)}>"

    def column(self, name: str) -> list[str]:
        """Return a column. Values that differ only in letter case get one spelling.

        Parameters
        ----------
        name
            The column's name, in any letter case.
        """
        for known, values in sorted(self.columns.items(), key=lambda column: column[0] != name):
            if column_key(known) == column_key(name):
                return in_one_spelling(values)
        choices = f"Choose from {listing(self.columns, 24)}" if self.columns else "Pass a study table that has one"
        raise ValueError(f"there is no column {name}. {choices}.")

    def select(self, names: Iterable[str]) -> Self:
        """Return the study of some of the recordings.

        Parameters
        ----------
        names
            The recordings to keep. They stay in the study's order.
        """
        wanted = set(names)
        if unknown := [name for name in wanted if name not in self]:
            raise ValueError(f"there is no recording {listing(unknown)}. Choose from {listing(self)}.")
        is_kept = [name in wanted for name in self]
        return replace(
            self,
            paths={name: path for name, path in self.paths.items() if name in wanted},
            columns={name: list(itertools.compress(cells, is_kept)) for name, cells in self.columns.items()},
        )


@dataclass(frozen=True, repr=False, eq=False)
class OpenStudy(BaseStudy):
    """Recordings that the user has opened. Their names stand in for their paths."""

    recordings: Mapping[Any, TimeSeries] = field(default_factory=dict)

    def __getitem__(self, name: str) -> TimeSeries:
        return self.recordings[name]


def as_study(recordings: Mapping[Any, TimeSeries]) -> BaseStudy:
    if not isinstance(recordings, Mapping):
        raise ValueError(
            f"a study is needed, not a {type(recordings).__name__}. Pass the result of read_study(), or a mapping "
            "from name to recording."
        )
    if not recordings:
        raise ValueError("the mapping is empty. Give it one recording for each subject.")
    if isinstance(recordings, BaseStudy):
        return recordings
    return OpenStudy({name: Path(str(name)) for name in recordings}, {}, recordings=recordings)


def holds_plain_arrays(recordings: Any) -> bool:
    """Tell whether a study's recordings state neither their rate nor their channels."""
    # Any mapping but a dict may read its recordings on demand.
    return isinstance(recordings, dict) and all(isinstance(data, np.ndarray) for data in recordings.values())


@contextmanager
def naming_input(*paths: Path) -> Iterator[None]:
    """Put the input's name before an error that does not name it."""
    try:
        yield
    except ValueError as error:
        names = [str(path) for path in paths]
        if isinstance(error, ReadError) or str(error).startswith(tuple(f"{name}: " for name in names)):
            raise
        raise ValueError(f"{listing(names, 2)}: {error}") from error


def study_labels(study: BaseStudy) -> tuple[str, dict[str, Array]]:
    """Return the name of the dimension that runs over the recordings, and its coordinates."""
    dim = "recording" if "subject" in study.columns else "subject"
    taken = taken_columns(study.columns)
    columns = {free_name(name, taken): np.asarray(study.column(name)) for name in study.columns}
    return dim, {**columns, dim: np.asarray([recording_name(key) for key in study])}


def taken_columns(columns: Collection[str]) -> list[str]:
    """Return those of a table's columns that cannot keep their names as coordinates."""
    return [name for name in columns if name in RESERVED_NAMES or (name == "recording" and "subject" in columns)]


def recording_name(key: Hashable) -> Hashable:
    return "/".join(map(str, key)) if isinstance(key, tuple) else key


def is_recordings(x: Any) -> bool:
    """Tell a study, or one recording that is not a plain array, from curves."""
    if isinstance(x, xr.DataArray):
        return "time" in x.dims and CHANNELS[0] not in x.dims
    return not isinstance(x, xr.Dataset) and (isinstance(x, Mapping | pd.DataFrame) or hasattr(x, "get_data"))
