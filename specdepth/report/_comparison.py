"""The report of a comparison of groups, or of a trend."""

import math
from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from specdepth._support import listing, noting
from specdepth.curves import FREQUENCY, as_sample
from specdepth.groups import LEVEL, NUISANCES
from specdepth.measures import Measure, Spectra, band_table, parameterize
from specdepth.recordings import place_in_words, short_name
from specdepth.report._report import Report, Table
from specdepth.results import NUMBERS, GroupComparison
from specdepth.spectra import rhythm

_FEWEST_ROWS = 10
_MOST_ROWS = 100
_TITLES = {"pvalue": "Corrected p", "low": "95% from", "high": "to", "d": "d", "statistic": "t²"}
_TITLES |= {"fmin": "From Hz", "fmax": "To Hz", "frequency": "Peak Hz"}
_ONLY_IN_FILE = [
    "connections",
    "basis",
    "peak_effect",
    "relative_effect",
    "relative_low",
    "relative_high",
    "change_against",
]
_SETTINGS = "design", "tested", "sessions", "covariates", "n_permutations", "nuisances", "search_pvalue"


class ComparisonReport(Report):
    template = "comparison.jinja"
    are_tables_folded = True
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
        """The user named bands, regions or single numbers, and asked nothing about the rest."""
        is_of_whole_spectra = not any(measure.has_frequencies for measure in self.measures)
        return bool({"bands", "regions"} & set(self.attrs["stated"])) or is_of_whole_spectra

    @property
    def measures(self) -> list[Measure]:
        return list(map(self.result.measure_of, self.attrs["measures"]))

    @property
    def has_fitted_measures(self) -> bool:
        return any(measure.subject for measure in self.measures)

    @cached_property
    def findings(self) -> list[dict[Any, Any]]:
        """A finding that follows none has its side effects with it, and theirs."""
        rows = self.result.findings.to_pandas().reset_index().to_dict("records") if self.result.findings else []
        rows = list(map(self._with_wording, rows))
        roots: dict[tuple[str, ...], dict[Any, Any]] = {}
        for row in rows:
            contrast = row["contrast"], row["against"], row["change"]
            root = roots.get((row["follows"], *contrast), row)
            roots.setdefault((row["measure"].name, *contrast), root)
            root["side_effects"] += [row] if row["follows"] else []
        return rows

    def _with_wording(self, row: dict[Any, Any]) -> dict[Any, Any]:
        measure = self.result.measure_of(row["measure"])
        is_named = row["band"] and row["band"][0] not in "0123456789."
        two_digits = 1 - math.floor(math.log10(abs(row["effect"]) or 1))
        sign = math.copysign(1, row["effect"])
        return row | {
            "measure": measure,
            "rhythm": row["band"] if is_named else rhythm(row["fmin"], row["fmax"], row["frequency"]),
            "sites": list(map(short_name, row["channels"].split(", "))),
            "place": place_in_words(row["channels"].split(", "), self.attrs.get("local_channels", ()), self.attrs),
            "is_relative": not math.isnan(row["relative_effect"]),
            "side_effects": [],
            "pairs": ["–".join(map(short_name, pair.split("–"))) for pair in row["connections"].split(", ")],
            "decimals": f".{max(1 if measure.unit else 2, two_digits)}f",
            "interval": sorted([sign * row["low"], sign * row["high"]]),
            "relative_interval": sorted([sign * row["relative_low"], sign * row["relative_high"]]),
        }

    def tables(self) -> list[Table]:
        tables = [self._findings_table()] if self.findings else []
        if self.result.local:
            tables += [self._nuisance_table(), self._local_table()]
        return tables

    def _titled(self, table: Any) -> pd.DataFrame:
        shown = (measure for measure in self.measures if measure.name in set(table["measure"]))
        units = listing(f"{measure.name} in {measure.unit}" for measure in shown if measure.unit)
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
        local = self.result.local
        n_shown = np.clip(np.sum(local["pvalue"].to_numpy() <= LEVEL), _FEWEST_ROWS, _MOST_ROWS)
        table = local.isel(test=slice(n_shown)).to_pandas()
        title = f"Local tests in fixed bands: the first {len(table):,} of {local.sizes['test']:,}"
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
            "bands.tsv": None if result.curves is None else self._band_table(self._labelled_curves),
            "parameters.tsv": self._parameter_table(),
        }

    @property
    def _labelled_curves(self) -> Any:
        curves: Any = self.result.curves
        if self.result.is_trend or self.attrs["tested"] in curves.coords:
            return curves
        return curves.assign_coords({self.attrs["tested"]: (curves.dims[0], self.rows["group"].to_numpy())})

    def _parameter_table(self) -> pd.DataFrame | None:
        if self.result.curves is None or not Spectra.of(as_sample(self.result.curves)).has_background:
            return None
        with noting(silently=True):  # The notes name the dead channels.
            fit = parameterize(self._labelled_curves)
        table = fit.to_dataframe(list(fit["exponent"].dims)).reset_index()
        return table[[*(name for name in table if name not in fit.data_vars), *fit.data_vars]]

    def _band_table(self, curves: Any) -> pd.DataFrame:
        attrs = self.attrs
        bands = (
            dict(zip(attrs["local_bands"], attrs["band_edges"], strict=True)) if "bands" in attrs["stated"] else None
        )
        with noting(silently=True):  # The notes name the dead channels.
            return band_table(curves, bands)
