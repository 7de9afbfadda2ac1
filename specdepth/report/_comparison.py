"""The report of a comparison of groups, or of a trend."""

import math
from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from specdepth._support import listing, noting
from specdepth.curves import FREQUENCY
from specdepth.groups import LEVEL, NUISANCES
from specdepth.measures import band_table
from specdepth.recordings import short_name
from specdepth.report._report import Report, Table, yes_where
from specdepth.results import NUMBERS, GroupComparison
from specdepth.spectra import rhythm

_FEWEST_ROWS = 10
_MOST_ROWS = 100
_TITLES = {"pvalue": "Corrected p", "low": "95% from", "high": "to", "d": "d", "statistic": "t²"}
_TITLES |= {"fmin": "From Hz", "fmax": "To Hz", "frequency": "Peak Hz"}
_ONLY_IN_FILE = ["connections", "basis", "peak_effect", "relative_effect", "relative_low", "relative_high"]
_SETTINGS = "design", "tested", "sessions", "covariates", "n_permutations", "nuisances", "search_pvalue"


class ComparisonReport(Report):
    template = "comparison.jinja"
    result: GroupComparison

    @property
    def sizes(self) -> dict[str, int]:
        """How many curves each group has."""
        counts = Counter(self.rows["group"].to_numpy().tolist())
        return {name: counts[name] for name in self.rows["in_group"].to_numpy().tolist()}

    @property
    def n_units(self) -> int:
        """How many people, or other subjects, the test counts."""
        return int(self.result.points["subject"].max()) + 1 if self.result.points else sum(self.attrs["sizes"])

    @property
    def is_stated(self) -> bool:
        """The user named bands or regions, and asked nothing about the rest."""
        return bool({"bands", "regions"} & set(self.attrs["stated"]))

    @cached_property
    def findings(self) -> list[dict[Any, Any]]:
        """The strongest, and then those of channels, from which changes in connections often follow."""
        rows = self.result.findings.to_pandas().reset_index().to_dict("records") if self.result.findings else []
        rows = list(map(self._with_wording, rows))
        return rows[:1] + sorted(rows[1:], key=lambda row: row["measure"].on == "pair")

    def _with_wording(self, row: dict[Any, Any]) -> dict[Any, Any]:
        measure = self.result.measure_of(row["measure"])
        is_named = row["band"] and row["band"][0] not in "0123456789."
        two_digits = 1 - math.floor(math.log10(abs(row["effect"]) or 1))
        sign = math.copysign(1, row["effect"])
        return row | {
            "measure": measure,
            "rhythm": row["band"] if is_named else rhythm(row["fmin"], row["fmax"], row["frequency"]),
            "sites": list(map(short_name, row["channels"].split(", "))),
            "pairs": ["–".join(map(short_name, pair.split("–"))) for pair in row["connections"].split(", ")],
            "decimals": f".{max(1 if measure.unit else 2, two_digits)}f",
            "interval": sorted([sign * row["low"], sign * row["high"]]),
            "relative_interval": sorted([sign * row["relative_low"], sign * row["relative_high"]]),
        }

    def tables(self) -> list[Table]:
        tables = [self._findings_table()] if self.findings else []
        if self.result.local:
            tables += [self._nuisance_table(), self._local_table()]
        if not self.is_stated and FREQUENCY in self.result.by_frequency.dims:
            tables.append(self._frequency_table())
        return tables

    def _titled(self, table: Any) -> pd.DataFrame:
        units = listing(f"{measure.name} in {measure.unit}" for measure in self.measures if measure.unit)
        titles = _TITLES | {"effect": f"Effect ({units})" if units else "Effect"}
        if self.attrs["design"] == "paired" and not self.result.is_trend:
            titles["d"] = "d_z"
        return table.rename(columns=lambda name: titles.get(name, name.capitalize()))

    def _findings_table(self) -> Table:
        table: Any = self.result.findings.to_pandas().drop(columns=_ONLY_IN_FILE)
        table["channels"] = [listing(map(short_name, each.split(", ")), 4) for each in table["channels"]]
        title = "Findings"
        if len(contrasts := table[["contrast", "against"]].drop_duplicates()) == 1:
            title += f": {' − '.join(filter(None, contrasts.iloc[0]))}"
            table = table.drop(columns=contrasts.columns)
        return Table(title, self._titled(table.loc[:, table.astype(bool).any()]))

    def _local_table(self) -> Table:
        """Tests relative to their means stay in the file: they show a change elsewhere with the opposite sign."""
        local = self.result.local
        plain = np.flatnonzero(np.isin(local["measure"], self.attrs["measures"]))
        n_shown = np.clip(np.sum(local["pvalue"].to_numpy()[plain] <= LEVEL), _FEWEST_ROWS, _MOST_ROWS)
        table = local.isel(test=plain[:n_shown]).to_pandas()
        title = f"Local tests in fixed bands: the first {len(table):,} of {len(plain):,}"
        return Table(title, self._titled(table), table["pvalue"] <= LEVEL)

    def _nuisance_table(self) -> Table:
        tests = self.attrs["nuisances"]
        cells = pd.DataFrame({"Nuisance": [NUISANCES[name][0].upper() + NUISANCES[name][1:] for name in tests]})
        for g, group in enumerate(self.attrs["groups"]):
            cells[f"Mean in {group}"] = [test["means"][g] for test in tests.values()]
        cells["p"] = [test["pvalue"] for test in tests.values()]
        return Table("What else could differ", cells, cells["p"] <= LEVEL)

    @property
    def _by_frequency(self) -> pd.DataFrame:
        return self.result.by_frequency.to_dataframe().reset_index().filter([FREQUENCY, "statistic", "pvalue", "band"])

    def _frequency_table(self) -> Table:
        table = self._by_frequency
        titles = {"band": "Band"} if "band" in table else {FREQUENCY: "Frequency (Hz)"}
        titles |= {"statistic": "Statistic", "pvalue": "Corrected p"}
        differs = table["pvalue"] <= LEVEL
        cells = table.filter(titles).rename(columns=titles).assign(Differs=yes_where(differs))
        return Table("All frequencies", cells, differs)

    def files(self) -> dict[str, Any]:
        result = self.result
        sizes = {} if result.is_trend else self.sizes
        summary = {name: self.attrs[name] for name in NUMBERS}
        summary |= {"groups": list(sizes), "sizes": sizes, "n_recordings": self.n_recordings}
        summary |= {name: self.attrs[name] for name in _SETTINGS} | {"n_curves": self.names.size}
        return {
            "comparison.json": summary,
            "comparison.nc": result,
            "findings.tsv": result.findings.to_pandas() if result.findings else None,
            "local.tsv": result.local.to_pandas() if result.local else None,
            "frequencies.tsv": self._by_frequency if FREQUENCY in result.by_frequency.dims else None,
            "spectra.nc": result.curves,
            "bands.tsv": None if result.curves is None else self._band_table(result.curves),
        }

    def _band_table(self, curves: Any) -> pd.DataFrame:
        attrs = self.attrs
        bands = (
            dict(zip(attrs["local_bands"], attrs["band_edges"], strict=True)) if "bands" in attrs["stated"] else None
        )
        if not self.result.is_trend and attrs["tested"] not in curves.coords:
            curves = curves.assign_coords({attrs["tested"]: (curves.dims[0], self.rows["group"].to_numpy())})
        with noting(silently=True):  # The notes name the dead channels.
            return band_table(curves, bands)
