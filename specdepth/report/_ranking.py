"""The report of ``specdepth rank``."""

from collections.abc import Sequence

import xarray as xr

from specdepth import plot
from specdepth._support import counted, listing
from specdepth.report import _methods as methods
from specdepth.report._page import Findings, Picture, Table, render


def ranking_findings(result: xr.Dataset, notes: list[str]) -> Findings:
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
    return Findings(headline, details, notes)


def ranking_report(
    source: str,
    findings: Findings,
    result: xr.Dataset,
    spectra: xr.DataArray,
    columns: dict[str, Sequence[str]],
) -> str:
    names = result[result["rank"].dims[0]].to_numpy().tolist()
    order = result["rank"].to_numpy().argsort(kind="stable")
    cells = {
        "Rank": result["rank"].to_numpy().tolist(),
        "Name": names,
        "Depth": result["depth"].to_numpy().tolist(),
        "Unusual": ["yes" if flag else "" for flag in result["unusual"].to_numpy()],
        "Rank-deficient": ["yes" if name in result.attrs["rank_deficient"] else "" for name in names],
    }
    cells |= {name: values for name, values in columns.items() if name not in cells}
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
        Picture(
            "Spectra of the central and the outlying recordings",
            "Depth also sees each channel and the relations between channels, so a recording may be unusual for a "
            "reason that this mean does not show.",
            lambda ax: plot.functional_boxplot(spectra, result, ax=ax),
        ),
        Picture(
            "Where each recording differs",
            "Dark stretches are the frequencies at which a recording lies far from the others.",
            lambda ax: plot.depth_map(result, ax=ax),
            (9, min(6, 2 + len(names) / 8)),
        ),
    ]
    text = (
        f"{methods.preparation(spectra, result.attrs)} Recordings were ordered from the centre outward by their "
        f"integrated {methods.depth_used(result.attrs)}."
    )
    return render(f"Ranking of {source}", findings, pictures, table, text)
