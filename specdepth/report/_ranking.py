"""The report of a ranking, or of newcomers' places among controls."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from specdepth import plot
from specdepth._support import evenly
from specdepth.curves import FREQUENCY, as_sample
from specdepth.groups import LEVEL
from specdepth.pipeline import Widening
from specdepth.ranking import RANKED_BY_COMPONENTS, subgroups
from specdepth.report._deviations import Z_TITLES, ZScores
from specdepth.report._report import Report, Table, yes_where

_COLUMNS = "depth", "rank", "unusual", "suspect", "channel", "band", "reason", "pvalue"
_COLUMNS_OF_CLEANING = "share_rejected", "seconds_used"
_COLUMNS_OF_Z = "largest_z", "z_pvalue", "n_deviant", "deviation"
_NEWCOMERS_SHOWN = 3
_BANDS_MAPPED = 5


class RankingReport(Report):
    template = "ranking.jinja"

    @cached_property
    def table(self) -> pd.DataFrame:
        """The ranking, from its centre outward."""
        columns = {"name": self.names}
        columns |= {name: self.rows[name] for name in _COLUMNS if name in self.rows.data_vars}
        columns |= {name: self.cleaning[name] for name in _COLUMNS_OF_CLEANING if name in self.cleaning}
        columns |= {name: self.rows[name] for name in _COLUMNS_OF_Z if name in self.rows.data_vars}
        table = pd.DataFrame({name: column.to_numpy() for name, column in columns.items()})
        return table.sort_values("rank", kind="stable")

    @cached_property
    def told(self) -> pd.DataFrame:
        """The same, with the name that sentences use. A trial's number says little, so it gets its place too."""
        if self.noun != "trial" or not {"recording", "onset"} <= set(self.rows.coords):
            return self.table.assign(label=self.table["name"])
        trials = zip(*(self.rows[name].to_numpy() for name in ("trial", "onset", "recording")), strict=True)
        pattern = "trial {} at {:.6g} s in {}" if self.n_recordings > 1 else "trial {} at {:.6g} s"
        return self.table.assign(label=self.table["name"], name=pd.Series([pattern.format(*each) for each in trials]))

    @property
    def singled_out(self) -> list[dict[Any, Any]]:
        """The marked rows and the least typical newcomers, the least typical first."""
        table = self.told[::-1]
        is_shown = table["unusual"] | table["suspect"]
        if self.result.kind == "placement":
            is_shown |= np.arange(len(table)) < _NEWCOMERS_SHOWN
        return table[is_shown].to_dict("records")

    @cached_property
    def z(self) -> ZScores | None:
        if "z_pvalue" not in self.rows.data_vars:
            return None
        scores = self.result.tables.get("deviations")
        return ZScores(self.table, None if scores is None else scores.assign_attrs(self.attrs))

    def draw_map(self, most: int, ax: Any) -> None:
        curves: Any = self.result.curves
        curves = curves[evenly(len(curves), most)]
        sample = as_sample(curves)
        widening = Widening.of(sample)
        curves = widening(sample).as_curves()
        if "band" not in curves.coords and FREQUENCY in curves.dims:  # Neighbouring frequencies say much the same.
            width = max(1, curves.sizes[FREQUENCY] // _BANDS_MAPPED)
            curves = curves.drop_vars(
                [name for name in curves.coords if FREQUENCY in curves[name].dims or name == "dof"]
            )
            curves = curves.coarsen({FREQUENCY: width}, "trim").reduce(np.mean)
        plot.study_map(subgroups(curves, rng=0, metric=self.attrs["metric"], workers=1), ax=ax)

    def tables(self) -> list[Table]:
        table = self.z.table if self.z else self.table
        titles = {"rank": "Rank", "name": "Name", "depth": "Depth", "pvalue": "p", **Z_TITLES}
        cells = table.filter(titles).rename(columns=titles)
        is_marked = table["unusual"] | table["suspect"]
        for name in "unusual", "suspect":
            cells[name.capitalize()] = yes_where(table[name])
        for name in "channel", "band", "reason":
            cells[name.capitalize()] = table[name].where(is_marked | (table.get("pvalue", 1) <= LEVEL), "")
        if "share_rejected" in table:
            cells["Rejected, %"] = (100 * table["share_rejected"]).round().astype(int)
        cells["Rank-deficient"] = yes_where(table["name"].map(str).isin(self.attrs["rank_deficient"]))
        return [Table(f"All {self.noun}s", self.with_study_columns(cells), is_marked)]

    def files(self) -> dict[str, Any]:
        curves = self.result.curves
        if curves is not None and self.attrs.get("components"):
            curves = curves.assign_attrs({RANKED_BY_COMPONENTS: self.attrs["components"]})
        return {
            "ranking.tsv": self.with_study_columns(self.table),
            "ranking.nc": self.result.as_dataset(),
            "spectra.nc": curves,
            "deviations.tsv": self.z.every_score() if self.z else None,
        }
