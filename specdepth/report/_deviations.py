"""The report of newcomers' z scores."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from specdepth.groups import LEVEL
from specdepth.ranking import Z_LIMIT, summary_of
from specdepth.report._report import Report, Table

Z_TITLES = {"z_pvalue": "p of the largest z", "n_deviant": f"z beyond ±{Z_LIMIT}", "leading": "Largest deviation"}


@dataclass(frozen=True)
class ZScores:
    """What a placement's report shares with that of `deviations`."""

    summary: pd.DataFrame
    """A row for each newcomer."""
    scores: xr.Dataset | None

    @property
    def table(self) -> pd.DataFrame:
        return self.summary.assign(leading=self.summary["deviation"].str.partition("; ")[0])

    @property
    def newcomers(self) -> list[dict[Any, Any]]:
        """The most deviant first."""
        table = self.table.assign(size=self.summary["largest_z"].abs())
        return table.sort_values("size", ascending=False, kind="stable").to_dict("records")

    @property
    def most_common(self) -> list[tuple[str, int]]:
        """The deviations that at least three newcomers, and a quarter of them, share."""
        phrases = [phrase for row in self.newcomers for phrase in row["deviation"].split("; ")[:3] if phrase]
        counts = Counter(re.split(r" (?:at|over|mainly) | \(z", phrase)[0] for phrase in phrases)
        return [(what, count) for what, count in counts.most_common(3) if count >= max(3, len(self.summary) / 4)]

    def every_score(self) -> pd.DataFrame | None:
        if self.scores is None:
            return None
        dims = self.scores["z"].dims
        table = self.scores[["z", "difference"]].reset_coords(drop=True).to_dataframe(dims)
        return table.dropna().rename_axis(["name", *dims[1:]]).reset_index()


class DeviationsReport(Report):
    template = "deviations.jinja"

    @cached_property
    def z(self) -> ZScores:
        return ZScores(pd.DataFrame({"name": self.names.to_numpy(), **summary_of(self.rows)}), self.rows)

    def tables(self) -> list[Table]:
        table = self.z.table.sort_values("largest_z", key=abs, ascending=False, kind="stable")
        cells = table[["name", *Z_TITLES]].rename(columns={"name": "Name", **Z_TITLES})
        return [Table("All newcomers", self.with_study_columns(cells), table["z_pvalue"] <= LEVEL)]

    def files(self) -> dict[str, Any]:
        return {"deviations.tsv": self.z.every_score(), "deviations.nc": self.rows}
