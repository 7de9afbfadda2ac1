"""Newcomers' z scores, in words and as maps and a table."""

from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from specdepth import plot
from specdepth._support import Array, listing
from specdepth.groups import LEVEL
from specdepth.ranking import LARGE_Z, Z_LIMIT
from specdepth.report._page import Findings, Picture
from specdepth.report._tables import write_table
from specdepth.results import Result

_MOST_TOLD, _MOST_DRAWN = 8, 20
NORM_METHODS = (
    "In each band and channel, log power, the logit of relative power and Fisher's z of the mean coherence with the "
    "other channels were set against the controls' norm with Student's t for a new case (Crawford and Garthwaite "
    "2006), and expressed as z. Each newcomer's largest z was given a Bonferroni-corrected p or, if larger, "
    "that of its place among the controls' own where one of those was as large."
)


def norm_findings(result: xr.Dataset, table: pd.DataFrame) -> Findings:
    """``table`` has a row for each newcomer."""
    controls = np.array(result.attrs["controls_largest_z"])
    total, rows = _n_scores(result), _by_deviation(table)
    n, marked = len(controls), [row for row in rows if abs(row["largest_z"]) > LARGE_Z]
    adjusted = f", adjusted for {listing(names)}" if (names := result.attrs.get("covariates")) else ""
    if len(rows) == 1:
        (row,) = rows
        headline = f"Against {n:,} controls{adjusted}, {row['name']} has {_leading(row)}{_doubt(row, controls)}."
        details = [f"{row['name']}: {row['deviation'] or _leading(row)}. {_numbers(row, n, total)}"]
    else:
        headline = (
            f"Of {len(rows):,} newcomers, {len(marked) or 'none'} {'have' if marked[1:] else 'has'} a z score beyond "
            f"±{LARGE_Z}, against {np.sum(controls > LARGE_Z) or 'none'} of the {n:,} controls{adjusted}."
        )
        told = marked[:_MOST_TOLD] or rows[:1]
        details = [*_most_common(rows), *(f"{row['name']}: {_leading(row)}{_doubt(row, controls)}." for row in told)]
        details += [f"The maps and the table have the other {len(rows) - len(told):,}."] * (len(rows) > len(told))
    if whole := [f"{row['name']} (p = {row['pvalue']:.2g})" for row in rows if row["pvalue"] <= LEVEL]:
        details.append(f"Unlike the controls over all channels and frequencies together: {listing(whole)}.")
    lead = (
        f"Each newcomer has {total:,} z scores, of which about {LEVEL * total:.0f} lie beyond ±{Z_LIMIT} by chance, "
        "often in patches. Scores in the usual range do not show that an EEG is normal: spectra miss spikes and brief "
        "events."
    )
    return Findings(headline, details, lead)


def _most_common(rows: list[dict[Any, Any]]) -> list[str]:
    counts = Counter(phrase.partition(" at ")[0] for row in rows for phrase in row["deviation"].split("; ") if phrase)
    common = [f"{what} in {count} of them" for what, count in counts.most_common(3) if count >= max(3, len(rows) / 4)]
    return [f"The newcomers' largest deviations are most often: {'; '.join(common)}."] * bool(common)


def _n_scores(result: xr.Dataset) -> int:
    return result.attrs["n_scores"]


def _by_deviation(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return sorted(table.to_dict("records"), key=lambda row: -abs(row["largest_z"]))


def _leading(row: dict[Any, Any]) -> str:
    return row["deviation"].partition("; ")[0] or f"no z beyond ±{Z_LIMIT}"


def _doubt(row: dict[Any, Any], controls: Array) -> str:
    """A few controls with as large a z are not the same as chance, so say how many."""
    if not row["deviation"] or row["z_pvalue"] <= LEVEL:
        return ""
    if not (count := np.sum(controls >= abs(row["largest_z"]))):
        return ", which may be chance"
    largest = f"the largest z of any measure, {abs(row['largest_z']):.1f}"
    return f"; {largest}, is reached by {count:,} of the {len(controls):,} controls"


def _numbers(row: dict[Any, Any], n: int, total: int) -> str:
    verdict = "is significant" if row["z_pvalue"] <= LEVEL else "is not significant"
    return (
        f"Scores beyond ±{Z_LIMIT}: {row['n_deviant']} of {total:,}. The largest {verdict} after correction "
        f"(p = {row['z_pvalue']:.2g}). Over all channels and frequencies together, the recording is less typical than "
        f"{row['rank'] - 1:,} of the {n:,} controls (p = {row['pvalue']:.2g})."
    )


def norm_pictures(result: xr.Dataset, table: pd.DataFrame) -> list[Picture]:
    found, rows = Result.of(result).tables["deviations"].assign_attrs(result.attrs), _by_deviation(table)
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


def write_deviations(result: xr.Dataset, path: Path) -> None:
    found = (
        Result.of(result).tables["deviations"].assign_attrs(result.attrs)[["z", "difference"]].reset_coords(drop=True)
    )
    table = found.to_dataframe(found["z"].dims).dropna().reset_index()
    write_table(path, dict(zip(["name", *table.columns[1:]], (table[name] for name in table), strict=True)))
