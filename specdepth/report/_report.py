"""What the reports of all kinds of result share."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import pandas as pd
import xarray as xr

from specdepth._support import counted, free_name
from specdepth.design import people_column
from specdepth.measures import Measure, measure_named
from specdepth.pipeline import cleaning_coordinates
from specdepth.recordings import channel_key
from specdepth.results import Result


class Table(NamedTuple):
    title: str
    cells: pd.DataFrame
    is_marked: Any = False


class Report(ABC):
    """A result's facts, tables and files. Its words and figures are in its template."""

    template: ClassVar[str]
    are_tables_folded: ClassVar[bool] = False

    def __init__(self, result: Result) -> None:
        self.result = result
        self.rows = result.rows
        self.attrs = result.attrs
        self.names = result.names

    @abstractmethod
    def tables(self) -> list[Table]:
        """Return those that the page shows."""

    @abstractmethod
    def files(self) -> dict[str, Any]:
        """Return what to write, by the name of its file."""

    @property
    def measures(self) -> list[Measure]:
        """Those that were tested, or that have z scores."""
        return list(map(measure_named, self.attrs["measures"]))

    @property
    def noun(self) -> str:
        """What one of the rows is."""
        if self.names.name == "trial":
            return "trial"
        return "curve" if self.names.name == "observation" and "recording" in self.names.coords else "recording"

    @property
    def n_recordings(self) -> int:
        return self.names.size if self.noun == "recording" else self._n_distinct("recording") or 1

    @property
    def census(self) -> str:
        """Words such as "56 curves from 28 recordings of 14 people"."""
        words = counted(self.names.size, self.noun)
        if self.noun != "recording" and "recording" in self.names.coords:
            words += f" from {counted(self.n_recordings, 'recording')}"
        n_people = self.attrs.get("n_people") or self._n_distinct(people_column(list(self.study_columns)))
        return f"{words} of {counted(n_people, 'person')}" if n_people else words

    def _n_distinct(self, coordinate: str | None) -> int:
        return len(pd.unique(self.names[coordinate].to_numpy().ravel())) if coordinate in self.names.coords else 0

    @property
    def records(self) -> list[dict[Any, Any]]:
        """The attributes of each recording of a screened study, or else the result's own."""
        return list(self.attrs.get("recordings", {"": self.attrs}).values())

    @property
    def channels(self) -> list[str]:
        spellings = {channel_key(name): name for record in self.records for name in record.get("channels", ())}
        return self.attrs.get("channels", list(spellings.values()))

    @property
    def rates(self) -> list[float]:
        return sorted({rate for record in self.records for rate in record.get("rates", [record.get("sfreq")]) if rate})

    @property
    def cleaning(self) -> dict[str, xr.DataArray]:
        """What cleaning recorded about each row."""
        return {name: self.names[stored] for name, stored in cleaning_coordinates(self.names.coords).items()}

    @property
    def study_columns(self) -> dict[str, list[Any]]:
        """The columns of the study table, which a result carries as coordinates."""
        own = {self.names.name, "dof", *cleaning_coordinates(self.names.coords).values()}
        coordinates = self.names.coords.items()
        return {str(name): each.to_numpy().tolist() for name, each in coordinates if each.ndim and name not in own}

    def with_study_columns(self, table: pd.DataFrame) -> pd.DataFrame:
        """``table`` is indexed by the rows' positions, in any order."""
        return table.join(pd.DataFrame({free_name(name, table): each for name, each in self.study_columns.items()}))


def yes_where(flags: pd.Series) -> pd.Series:
    return flags.map({True: "yes", False: ""})
