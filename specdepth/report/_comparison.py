"""A comparison of groups, or a trend, as a page and as files."""

import json
import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from specdepth import plot
from specdepth._support import listing, noting
from specdepth.curves import FREQUENCY
from specdepth.groups import LEVEL, NUISANCES
from specdepth.measures import band_table
from specdepth.recordings import short_name
from specdepth.report._comparison_methods import comparison_methods
from specdepth.report._counts import n_recordings
from specdepth.report._findings import finding_rows, group_sizes, is_stated
from specdepth.report._page import COLUMN, MAP_CAPTION, Page, Picture, Table
from specdepth.report._sentences import claim
from specdepth.report._tables import write_table
from specdepth.results import NUMBERS, GroupComparison, save

_FEWEST_ROWS, _MOST_ROWS = 10, 100
_MOST_DRAWN, _MOST_CONTRASTS = 5, 4
_TITLES = {"pvalue": "Corrected p", "effect": "Effect (power in dB)", "low": "95% from", "high": "to", "d": "d"}
_TITLES |= {"fmin": "From Hz", "fmax": "To Hz", "frequency": "Peak Hz", "statistic": "t²"}


def comparison_page(result: GroupComparison, spectra: xr.DataArray | None) -> Page:
    rows, attrs = finding_rows(result), result.attrs
    pictures = [
        Picture(
            claim(row, attrs), _caption(row, attrs), partial(plot.finding, result, row["finding"]), (10, 3.1), (1, 3)
        )
        for row in rows[:_MOST_DRAWN]
        if row["finding"] < result.evidence.sizes["finding"]
    ]
    if result.local and "power" in attrs.get("measures", ["power"]):
        pictures += _band_maps(result)
    if spectra is not None and FREQUENCY in spectra.dims:
        pictures += _overview(result, spectra)
    if "map" in result.tables:
        pictures.append(Picture("A map of the study", MAP_CAPTION, partial(plot.study_map, result), (COLUMN[0], 3.1)))
    tables = [_findings_table(result)] if rows else []
    tables += [_nuisance_table(result), _local_table(result)] if result.local else []
    if not is_stated(result):
        pictures += _whole_curves(result)
        tables += [_frequency_table(result.by_frequency)] if FREQUENCY in result.by_frequency.dims else []
    return Page("Trend" if result.is_trend else "Comparison", pictures, tables, comparison_methods(result))


def _caption(row: dict[str, Any], attrs: dict[Any, Any]) -> str:
    what, right = (
        ("the pair with the thick line", "the pairs that differ")
        if row["other"]
        else ("the marked electrodes", "the difference at every electrode")
    )
    caption = (
        f"Left: the spectrum of {what}, with the finding's frequencies in grey. Middle: the single values at those "
        f"frequencies. Right: {right}."
    )
    if attrs["design"] == "paired":
        caption += " Lines join each subject's values, so the test can be clear where the intervals overlap."
    if attrs["covariates"]:
        caption += " The left and middle panels are not adjusted for the covariates."
    return caption + " An effect that was found by searching tends to be overestimated." * (attrs["n_tests"] > 1)


def _band_maps(result: GroupComparison) -> list[Picture]:
    contrasts = result.evidence["contrasts"].to_numpy().tolist()[:_MOST_CONTRASTS] if result.evidence else [None]
    caption, n = (
        f"White dots or frames mark a p ≤ {LEVEL} in the table of local tests.",
        len(result.attrs["local_bands"]),
    )
    size = (1.6 * (n + 1), 1.7) if n <= 6 else (6, 2 * math.ceil((n + 1) / 3))
    return [
        Picture(
            "Power, by band" + f": {contrast}" * (len(contrasts) > 1),
            caption,
            partial(plot.effect_maps, result, contrast=contrast),
            size,
        )
        for contrast in contrasts
    ]


def _overview(result: GroupComparison, spectra: xr.DataArray) -> list[Picture]:
    caption, title = "Lines are medians, and the shading is the interquartile range.", "Each group's spectra"
    draw = partial(plot.group_spectra, spectra, result.by_observation["group"])
    pictures = [Picture("Spectra by half of the score" if result.is_trend else title, caption, draw, COLUMN)]
    if result.local and result.attrs["design"] in ("paired", "mixed") and not result.is_trend:
        caption = f"Each subject's change in the mean power over channels. {caption}"
        pictures.append(
            Picture("Paired differences", caption, partial(plot.paired_differences, spectra, result), COLUMN)
        )
    return pictures


def _whole_curves(result: GroupComparison) -> list[Picture]:
    pictures = []
    if FREQUENCY in result.by_frequency.dims:
        caption = "The statistic covers all channels at once. It shows how certain a difference is, and not how large."
        pictures.append(Picture("Whole matrices, by frequency", caption, partial(plot.comparison, result), COLUMN))
    if not result.is_trend and result.attrs["design"] != "mixed":
        caption = (
            "Each point is a curve, measured against the other subjects. A shift puts the groups on opposite sides "
            "of the diagonal; a wider spread puts one nearer to the origin."
        )
        pictures.append(Picture("Depth against depth", caption, partial(plot.depth_vs_depth, result), (COLUMN[0], 3.1)))
    return pictures


def _titled(rows: xr.Dataset) -> dict[str, list[Any]]:
    return {_TITLES.get(str(name), str(name).capitalize()): values.to_numpy().tolist() for name, values in rows.items()}


def _findings_table(result: GroupComparison) -> Table:
    rows = result.findings.drop_vars(["connections", "basis", "peak_effect"], errors="ignore")
    rows["channels"] = (
        "finding",
        [listing(map(short_name, each.split(", ")), 4) for each in rows["channels"].to_numpy()],
    )
    title, pairs = "Findings", set(zip(*(rows[name].to_numpy() for name in ("contrast", "against")), strict=True))
    if len(pairs) == 1:
        title, rows = f"Findings: {' − '.join(filter(None, pairs.pop()))}", rows.drop_vars(["contrast", "against"])
    filled = [name for name, values in rows.items() if any(values.to_numpy())]
    return Table(title, _titled(rows[filled]), [False] * rows.sizes["finding"])


def _local_table(result: GroupComparison) -> Table:
    """Relative measures stay in the file: they show a change elsewhere with the opposite sign."""
    is_plain = np.isin(result.local["measure"], ["power", "coherence", "imaginary coherency"])
    n_found = np.sum(result.local["pvalue"].to_numpy()[is_plain] <= LEVEL)
    rows = result.local.isel(test=np.flatnonzero(is_plain)[: np.clip(n_found, _FEWEST_ROWS, _MOST_ROWS)])
    title = f"Local tests in fixed bands: the first {rows.sizes['test']:,} of {is_plain.sum():,}"
    return Table(title, _titled(rows), (rows["pvalue"] <= LEVEL).to_numpy().tolist())


def _nuisance_table(result: GroupComparison) -> Table:
    found = result.attrs["nuisances"]
    columns: dict[str, list] = {"Nuisance": [NUISANCES[name][0].upper() + NUISANCES[name][1:] for name in found]}
    for g, group in enumerate(result.attrs["groups"]):
        columns[f"Mean in {group}"] = [each["means"][g] for each in found.values()]
    columns["p"] = [each["pvalue"] for each in found.values()]
    return Table("What else could differ", columns, [p <= LEVEL for p in columns["p"]])


def _frequency_table(by_frequency: xr.Dataset) -> Table:
    is_significant = (by_frequency["pvalue"] <= LEVEL).to_numpy().tolist()
    title, name = ("Band", "band") if "band" in by_frequency.coords else ("Frequency (Hz)", FREQUENCY)
    columns = {
        title: by_frequency[name].to_numpy().tolist(),
        "Statistic": by_frequency["statistic"].to_numpy().tolist(),
        "Corrected p": by_frequency["pvalue"].to_numpy().tolist(),
        "Differs": ["yes" if flag else "" for flag in is_significant],
    }
    return Table("All frequencies", columns, is_significant)


def write_comparison_files(result: GroupComparison, spectra: xr.DataArray | None, folder: Path) -> None:
    summary = {name: getattr(result, name) for name in NUMBERS}
    summary |= (
        {"groups": [], "sizes": {}}
        if result.is_trend
        else {"groups": list(group_sizes(result)), "sizes": group_sizes(result)}
    )
    summary["n_recordings"] = n_recordings(result.by_observation["group"])
    summary |= {
        name: result.attrs[name]
        for name in ("design", "tested", "sessions", "covariates", "n_permutations", "nuisances", "search_pvalue")
        if name in result.attrs
    }
    summary["n_curves"] = result.by_observation["group"].size
    (folder / "comparison.json").write_text(json.dumps(summary, indent=2) + "\n", "utf-8")
    if FREQUENCY in (table := result.by_frequency).dims:
        write_table(
            folder / "frequencies.tsv",
            {
                name: table[name]
                for name in (FREQUENCY, "statistic", "pvalue", "band")
                if name in table or name == FREQUENCY
            },
        )
    if result.local:
        write_table(folder / "local.tsv", {str(name): values for name, values in result.local.items()})
    if result.findings:
        write_table(folder / "findings.tsv", {str(name): values for name, values in result.findings.items()})
    save(result, folder / "comparison.nc")
    if spectra is not None:
        save(spectra, folder / "spectra.nc")
        write_table(folder / "bands.tsv", dict(_band_table(result, spectra).items()))


def _band_table(result: GroupComparison, spectra: xr.DataArray) -> pd.DataFrame:
    attrs, groups = result.attrs, result.by_observation["group"].to_numpy()
    bands = (
        dict(zip(attrs["local_bands"], attrs["band_edges"], strict=True))
        if "bands" in attrs.get("stated", ())
        else None
    )
    if not result.is_trend and (tested := attrs.get("tested", "group")) not in spectra.coords:
        spectra = spectra.assign_coords({tested: (spectra.dims[0], groups)})
    with noting(silently=True):  # The notes name the dead channels.
        return band_table(spectra, bands)
