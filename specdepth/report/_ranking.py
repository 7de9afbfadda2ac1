"""A ranking in words, as a page and as files."""

from pathlib import Path

import xarray as xr

from specdepth import plot
from specdepth._support import counted, listing
from specdepth.curves import FREQUENCY, save
from specdepth.report import _methods as methods
from specdepth.report._page import Findings, Page, Picture, Table
from specdepth.report._tables import table_columns, write_table


def ranking_findings(result: xr.Dataset) -> Findings:
    ordered = result.sortby("rank")
    names = ordered[ordered["rank"].dims[0]].to_numpy()
    unusual = names[ordered["unusual"].to_numpy()][::-1]
    headline = f"Of {counted(len(names), 'recording')}, {names[0]} is the most typical and {names[-1]} the least."
    if (ordered["rank"] == 1).all():
        headline = f"All {len(names)} recordings are equally deep, so none is more typical than another."
    if len(unusual):
        details = [f"Unusually far from the rest, and worth a look: {listing(unusual, 12)}."]
    else:
        details = ["None lies unusually far from the rest."]
    if deficient := result.attrs["rank_deficient"]:
        details.append(f"Rank-deficient recordings tend to rank somewhat lower, and there are {len(deficient)}.")
    return Findings(headline, details)


def ranking_page(result: xr.Dataset, spectra: xr.DataArray | None) -> Page:
    names = result[result["rank"].dims[0]].to_numpy().tolist()
    order = result["rank"].to_numpy().argsort(kind="stable")
    cells = {
        "Rank": result["rank"].to_numpy().tolist(),
        "Name": names,
        "Depth": result["depth"].to_numpy().tolist(),
        "Unusual": ["yes" if flag else "" for flag in result["unusual"].to_numpy()],
        "Rank-deficient": ["yes" if str(name) in result.attrs["rank_deficient"] else "" for name in names],
    }
    cells |= {
        name: values for name, values in table_columns(result, result["rank"].dims[0]).items() if name not in cells
    }
    table = Table(
        "All recordings",
        {name: [values[i] for i in order] for name, values in cells.items()},
        result["unusual"].to_numpy()[order].tolist(),
    )
    pictures = [
        Picture(
            "Depth of each recording",
            "A deeper recording is more like the others. Unusual ones lie past the fence of a boxplot of the depths.",
            lambda ax: plot.ranking(result, ax=ax),
        ),
    ]
    if spectra is not None and FREQUENCY in spectra.dims:
        pictures.append(
            Picture(
                "Spectra of the central and the outlying recordings",
                "Depth also sees each channel and the relations between channels, so a recording may be unusual for a "
                "reason that this mean does not show.",
                lambda ax: plot.functional_boxplot(spectra, result, ax=ax),
            )
        )
    if result.sizes.get(FREQUENCY):
        pictures.append(
            Picture(
                "Where each recording differs",
                "Dark stretches are the frequencies at which a recording lies far from the others.",
                lambda ax: plot.depth_map(result, ax=ax),
                (9, min(6, 2 + len(names) / 8)),
            )
        )
    text = (
        f"{methods.preparation(len(names), result.attrs)} Recordings were ordered from the centre outward by their "
        f"integrated {methods.depth_used(result.attrs)}."
    )
    return Page("Ranking", pictures, [table], text)


def write_ranking_files(result: xr.Dataset, spectra: xr.DataArray | None, folder: Path) -> None:
    ordered = result.sortby("rank")
    names = ordered[ordered["rank"].dims[0]]
    write_table(folder / "ranking.tsv", {"name": names, "depth": ordered["depth"], "rank": ordered["rank"]})
    save(result, folder / "ranking.nc")
    if spectra is not None:
        save(spectra, folder / "spectra.nc")
