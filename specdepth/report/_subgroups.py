"""The report of a study's subgroups."""

from typing import Any

import pandas as pd

from specdepth.ranking import AXES
from specdepth.report._report import Report, Table


class SubgroupsReport(Report):
    template = "subgroups.jinja"

    @property
    def table(self) -> pd.DataFrame:
        columns = {name: self.rows[name].to_numpy() for name in ("subgroup", *AXES)}
        return pd.DataFrame({"name": self.names.to_numpy(), **columns}).sort_values("subgroup", kind="stable")

    @property
    def members(self) -> dict[Any, list[Any]]:
        return {subgroup: own["name"].tolist() for subgroup, own in self.table.groupby("subgroup")}

    def tables(self) -> list[Table]:
        cells = self.table.rename(columns=lambda name: name.replace("_", " ").capitalize())
        return [Table(f"All {self.noun}s", self.with_study_columns(cells))]

    def files(self) -> dict[str, Any]:
        return {"subgroups.tsv": self.with_study_columns(self.table), "subgroups.nc": self.rows}
