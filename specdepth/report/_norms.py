"""Newcomers' z scores, in words and as maps and a table."""

from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from specdepth import plot
from specdepth._support import listing
from specdepth.curves import as_sample
from specdepth.groups import LEVEL
from specdepth.ranking import Z_LIMIT, deviations_behind
from specdepth.report._page import Findings, Picture
from specdepth.report._tables import write_table

_MOST_TOLD, _MOST_DRAWN = 8, 20
NORM_METHODS = (
    "In each band and channel, log power, the logit of relative power and Fisher's z of the mean coherence with the "
    "other channels were set against the controls' norm with Student's t for a new case (Crawford and Garthwaite "
    "2006), and expressed as z. Each newcomer's largest z was given a Bonferroni-corrected p or, if larger, "
    "that of its place among the controls' own where one of those was as large."
)


def norm_findings(result: xr.Dataset, table: pd.DataFrame) -> Findings:
    """``table`` has a row for each newcomer."""
    n, total, rows = len(result.attrs["reference_depths"]), _n_scores(result), _by_deviation(table)
    found, adjusted = [row for row in rows if _stands_out(row)], result.attrs.get("covariates")
    controls = f"{n:,} controls" + (f", adjusted for {listing(adjusted)}" if adjusted else "")
    if len(rows) > 1:
        verb = "stand" if len(found) > 1 else "stands"
        headline = f"Among {controls}, {len(found) or 'none'} of {len(rows):,} newcomers {verb} out clearly"
        headline += f": {listing((row['name'] for row in found), _MOST_TOLD)}." if found else "."
    else:
        headline = f"Against {controls}, {rows[0]['name']} has {_leading(rows[0])}."
    told = rows[: min(_MOST_TOLD, max(len(found), 1))]
    details = [*_most_common(rows), *(f"{row['name']}: {_account(row, n, total)}" for row in told)]
    details += [f"The maps and the table have the other {len(rows) - len(told):,}."] * (len(rows) > len(told))
    lead = (
        f"Each newcomer has {total:,} z scores, of which about {LEVEL * total:.0f} lie beyond ±{Z_LIMIT} by chance, "
        "often in patches. Scores in the usual range do not show that an EEG is normal: spectra miss spikes and brief "
        "events."
    )
    return Findings(headline, details, lead)


def _most_common(rows: list[dict[Any, Any]]) -> list[str]:
    counts = Counter(phrase.partition(" at ")[0] for row in rows for phrase in row["deviation"].split("; ") if phrase)
    common = [f"{what} in {count}" for what, count in counts.most_common(3) if count >= max(3, len(rows) / 4)]
    return [f"Across the {len(rows):,} newcomers, the largest deviations are most often: {listing(common)}."] * bool(
        common
    )


def _n_scores(result: xr.Dataset) -> int:
    return int(np.size(result.attrs["reference_norms"]["spread"]))


def _stands_out(row: dict[Any, Any]) -> bool:
    return bool(min(row["z_pvalue"], row["pvalue"]) <= LEVEL)


def _by_deviation(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return sorted(table.to_dict("records"), key=lambda row: (not _stands_out(row), row["z_pvalue"], -row["n_deviant"]))


def _leading(row: dict[Any, Any]) -> str:
    if not row["deviation"]:
        return f"no z beyond ±{Z_LIMIT}"
    return row["deviation"].partition("; ")[0] + ", which may be chance" * (row["z_pvalue"] > LEVEL)


def _account(row: dict[Any, Any], n: int, total: int) -> str:
    return f"{row['deviation'] or f'no z beyond ±{Z_LIMIT}'}. {_numbers(row, n, total)}"


def _numbers(row: dict[Any, Any], n: int, total: int) -> str:
    verdict = "survives" if row["z_pvalue"] <= LEVEL else "does not survive"
    return (
        f"{row['n_deviant']} of {total:,} scores lie beyond ±{Z_LIMIT}, and the largest {verdict} correction "
        f"(p = {row['z_pvalue']:.2g}). The whole curve is less typical than {row['rank'] - 1:,} of the {n:,} controls "
        f"(p = {row['pvalue']:.2g})."
    )


def norm_pictures(result: xr.Dataset, table: pd.DataFrame, spectra: xr.DataArray) -> list[Picture]:
    found, rows = deviations_behind(result, as_sample(spectra)), _by_deviation(table)
    n, size = (
        len(result.attrs["reference_depths"]),
        (min(10, 1.7 * found.sizes["band"] + 1), 1.6 * found.sizes["measure"] + 0.3),
    )
    key = f" Red is more than in the controls and blue less; white dots mark a z beyond ±{Z_LIMIT}."
    key += " Coherence that is high everywhere can also come from the reference electrode." * (
        "coherence" in found["measure"]
    )
    more = f" These are the first {_MOST_DRAWN}; deviations.tsv has all." * (len(rows) > _MOST_DRAWN)
    return [
        Picture(
            f"{row['name']}: {_leading(row)}",
            _numbers(row, n, _n_scores(result)) + key + more * (row is rows[0]),
            partial(plot.deviation_maps, found, row["name"]),
            size,
        )
        for row in rows[:_MOST_DRAWN]
    ]


def write_deviations(result: xr.Dataset, spectra: xr.DataArray, path: Path) -> None:
    found = deviations_behind(result, as_sample(spectra))[["z", "difference"]].reset_coords(drop=True)
    table = found.to_dataframe(found["z"].dims).dropna().reset_index()
    write_table(path, dict(zip(["name", *table.columns[1:]], (table[name] for name in table), strict=True)))
