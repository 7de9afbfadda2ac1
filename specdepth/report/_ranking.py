"""A ranking in words, as a page and as files."""

from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from specdepth import plot
from specdepth._support import counted, listing
from specdepth.curves import FREQUENCY, save
from specdepth.report import _methods as methods
from specdepth.report._outliers import fault_of
from specdepth.report._page import Findings, Page, Picture, Table
from specdepth.report._tables import table_columns, write_table

_COLUMNS = "depth", "rank", "unusual", "suspect", "channel", "band", "reason", "pvalue"
_AMOUNTS = "share_rejected", "seconds_used"
_MOST_LISTED, _MOST_DRAWN = 8, 50


def ranking_findings(result: xr.Dataset) -> Findings:
    ordered = _ordered(result)
    names, rows = ordered["name"].to_numpy(), _rows(ordered)[::-1]
    if controls := len(result.attrs.get("reference_depths", ())):
        unlike, place = int((ordered["pvalue"] <= 0.05).sum()), ordered["rank"].to_numpy()[0] - 1
        headline = f"Among {controls:,} controls, {unlike:,} of {len(names):,} newcomers reached p ≤ 0.05."
        if len(names) == 1:
            headline = f"{names[0]} is less typical than {place:,} of the {controls:,} controls."
        details = [f"Least typical: {_described(rows[:3])}."]
    else:
        headline = f"Of {counted(len(names), 'recording')}, {names[0]} is the most typical and {names[-1]} the least."
        if (ordered["rank"] == 1).all():
            headline = f"All {len(names)} recordings are equally deep, so none is more typical than another."
        details = []
    unusual, others = [row for row in rows if row["unusual"]], "the controls" if controls else "the rest"
    details.append(
        f"Unusually far from {others}: {_described(unusual)}." if unusual else f"None lies unusually far from {others}."
    )
    if suspect := [row for row in rows if row["suspect"]]:
        details.append(f"Suspect, with a channel that looks faulty: {_described(suspect)}.")
    return Findings(headline, details)


def _ordered(result: xr.Dataset) -> xr.Dataset:
    """Return the ranking from its centre outward, with the columns that one from an earlier release lacks."""
    ordered = result.sortby("rank")
    dim = ordered["rank"].dims[0]
    blanks = {"suspect": False, "channel": "", "band": "", "reason": ""} if "suspect" not in result.data_vars else {}
    columns: dict[str, Any] = {name: (dim, [blank] * result.sizes[dim]) for name, blank in blanks.items()}
    columns |= {
        name: ordered[name].variable for name in (*_COLUMNS, *_AMOUNTS) if name not in blanks and name in ordered
    }
    return xr.Dataset({"name": (dim, ordered[dim].to_numpy()), **columns}).rename({dim: "row"} if dim != "row" else {})


def _rows(ordered: xr.Dataset) -> list[xr.Dataset]:
    """Return the rows that the report speaks of: the marked ones, and the least typical newcomers."""
    is_shown = (ordered["unusual"] | ordered["suspect"]).to_numpy().copy()
    is_shown[-3:] |= "pvalue" in ordered
    return [ordered.isel(row=i) for i in is_shown.nonzero()[0]]


def _described(rows: list[xr.Dataset]) -> str:
    def words(row: xr.Dataset) -> str:
        pvalue = f"p = {row['pvalue'].item():.2g}" if "pvalue" in row else ""
        where = listing(filter(None, (pvalue, row["channel"].item(), row["band"].item())))
        return (
            f"{row['name'].item()} ({where}: {row['reason'].item()})"
            if row["reason"].item()
            else listing(filter(None, (row["name"].item(), pvalue)))
        )

    more = f"; and {len(rows) - _MOST_LISTED} more" if len(rows) > _MOST_LISTED else ""
    return "; ".join(map(words, rows[:_MOST_LISTED])) + more


def ranking_page(result: xr.Dataset, spectra: xr.DataArray | None) -> Page:
    n, is_placed = result["rank"].size, "reference_depths" in result.attrs
    pictures = [
        Picture(
            "Depth of each recording",
            "A deeper recording is more like the others. Unusual ones lie past the fence of a boxplot of the depths. "
            "Suspect ones have a channel that looks faulty, however deep they are.",
            partial(plot.ranking, result),
            (9, 4.2),
        ),
    ]
    if spectra is not None and FREQUENCY in spectra.dims:
        if not is_placed:
            caption = (
                "Depth also sees each channel and the relations between channels, so a recording may be unusual for a "
                "reason that this mean does not show."
            )
            draw = partial(plot.functional_boxplot, spectra, result)
            pictures.append(Picture("Spectra of the central and the outlying recordings", caption, draw))
        pictures += _diagnoses(result, spectra) if "suspect" in result.data_vars else []
    if result.sizes.get(FREQUENCY) and not is_placed:
        caption = "Dark stretches are the frequencies at which a recording lies far from the others."
        pictures.append(
            Picture("Where each recording differs", caption, partial(plot.depth_map, result), (9, min(6, 2 + n / 8)))
        )
    if "share_rejected" in result.coords:
        caption = (
            "Each curve rests on the same amount of clean data. Stretches that the files mark as bad are not shown."
        )
        pictures.append(Picture("How much was rejected", caption, partial(plot.data_used, result), (9, 3.4)))
    return Page("Ranking", pictures, [_table(result)], _methods(result))


def _diagnoses(result: xr.Dataset, spectra: xr.DataArray) -> list[Picture]:
    rows = _rows(_ordered(result))[::-1]
    pictures: list[Picture] = []
    for row in rows[:_MOST_DRAWN]:
        name, marks = row["name"].item(), [mark for mark in ("unusual", "suspect") if row[mark]]
        caption = f"Rank {listing([row['rank'].item(), *marks])}. The ring marks the channel that differs most."
        if len(pictures) == _MOST_DRAWN - 1 < len(rows) - 1:
            caption += f" The table has the other {len(rows) - _MOST_DRAWN}, and plot.diagnosis() draws any of them."
        title = f"{name}: {fault_of(row)}" if row["reason"].item() else str(name)
        pictures.append(Picture(title, caption, partial(plot.diagnosis, spectra, result, name), (10, 2.9), (1, 3)))
    return pictures


def _table(result: xr.Dataset) -> Table:
    ordered = _ordered(result)
    columns = {name: values.to_numpy().tolist() for name, values in ordered.items()}
    is_marked = (ordered["unusual"] | ordered["suspect"]).to_numpy().tolist()
    cells = {"Rank": columns["rank"], "Name": columns["name"], "Depth": columns["depth"]}
    cells |= {"p": columns["pvalue"]} if "pvalue" in columns else {}
    cells |= {mark.capitalize(): ["yes" if flag else "" for flag in columns[mark]] for mark in ("unusual", "suspect")}
    for name in "channel", "band", "reason":
        cells[name.capitalize()] = [
            cell if shown or "pvalue" in columns else "" for cell, shown in zip(columns[name], is_marked, strict=True)
        ]
    if "share_rejected" in columns:
        cells["Rejected, %"] = [round(100 * share) for share in columns["share_rejected"]]
    cells["Rank-deficient"] = ["yes" if str(name) in result.attrs["rank_deficient"] else "" for name in columns["name"]]
    labels = table_columns(result.sortby("rank"), result["rank"].dims[0])
    return Table(
        "All recordings", cells | {name: values for name, values in labels.items() if name not in cells}, is_marked
    )


def _methods(result: xr.Dataset) -> str:
    n, depth = len(result.attrs.get("reference_depths", ())), methods.depth_used(result.attrs)
    text = f"Recordings were ordered from the centre outward by their integrated {depth}."
    if n:
        text = (
            f"Each newcomer's integrated {depth} among {n:,} controls was compared with the controls' leave-one-out "
            f"depths: p = (1 + the number of controls at most as deep) / {n + 1:,}."
        )
    return f"{methods.preparation(result['rank'].size + n, result.attrs)} {text}"


def write_ranking_files(result: xr.Dataset, spectra: xr.DataArray | None, folder: Path) -> None:
    write_table(folder / "ranking.tsv", {str(name): values for name, values in _ordered(result).items()})
    save(result, folder / "ranking.nc")
    if spectra is not None:
        save(spectra, folder / "spectra.nc")
