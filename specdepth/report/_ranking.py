"""A ranking in words, as a page and as files."""

from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from specdepth import plot
from specdepth._support import counted, evenly, free_name, listing
from specdepth.curves import FREQUENCY
from specdepth.pipeline import cleaning_coordinates
from specdepth.ranking import RANKED_BY_COMPONENTS, subgroups
from specdepth.report import _methods as methods
from specdepth.report._counts import census, noun_for
from specdepth.report._norms import NORM_METHODS, norm_findings, norm_pictures, write_deviations
from specdepth.report._page import MAP_CAPTION, Findings, Page, Picture, Table
from specdepth.report._tables import table_columns, write_table
from specdepth.results import Result, save

Row: TypeAlias = dict[str, Any]
_COLUMNS = (
    "depth",
    "rank",
    "unusual",
    "suspect",
    "channel",
    "band",
    "reason",
    "pvalue",
    "share_rejected",
    "seconds_used",
)
_NORM_COLUMNS = "largest_z", "z_pvalue", "n_deviant", "deviation"
_BLANKS = {"suspect": False, "channel": "", "band": "", "reason": ""}
_NEWCOMERS_SHOWN, _MOST_LISTED, _MOST_DRAWN = 3, 8, 50
_FEWEST_MAPPED, _MOST_MAPPED, _BANDS_MAPPED = 4, 150, 5


def ranking_findings(result: xr.Dataset) -> Findings:
    table, noun = _ordered(result), noun_for(result["rank"])
    table["name"] = _spoken_names(result, table)
    names, rows = table["name"].tolist(), _spoken_of(table)
    controls, lead = len(result.attrs.get("reference_depths", ())), ""
    if _has_norms(result):
        found = norm_findings(result, table)
        headline, details, lead = found.headline, found.details, found.lead
    elif controls:
        unlike, place = int((table["pvalue"] <= 0.05).sum()), table["rank"].iloc[0] - 1
        headline = f"Among {controls:,} controls, {unlike:,} of {len(names):,} newcomers reached p ≤ 0.05."
        if noun == "trial":
            headline = (
                f"Against a baseline of {controls:,} trials, {unlike:,} of {census(result['rank'])} reached p ≤ 0.05."
            )
        elif len(names) == 1:
            headline = f"{names[0]} is less typical than {place:,} of the {controls:,} controls."
        details = [f"Least typical: {_described(rows[:_NEWCOMERS_SHOWN])}."]
        lead = "This test covers all channels and frequencies together, so it can miss a change at a few channels."
    else:
        headline = f"Of {census(result['rank'])}, {names[0]} is the most typical and {names[-1]} the least."
        if (table["rank"] == 1).all():
            headline = f"All {len(names)} {noun}s are equally deep, so none is more typical than another."
        details = []
    unusual, others = [row for row in rows if row["unusual"]], "the controls" if controls else "the rest"
    if unusual:
        names = listing(row["name"] for row in unusual)
        details.append(f"Unusually far from {others}: {names if _has_norms(result) else _described(unusual)}.")
    elif not controls:
        details.append("None lies unusually far from the rest.")
    if suspect := [row for row in rows if row["suspect"]]:
        details.append(f"Suspect, with a channel that looks faulty: {_described(suspect)}.")
        if _has_norms(result):
            details[-1] += " Look at the traces: a focal abnormality can look the same."
    return Findings(headline, details, lead)


def _has_norms(result: xr.Dataset) -> bool:
    """Trials against a baseline are too many to read one by one."""
    return "z_pvalue" in result.data_vars and noun_for(result["rank"]) != "trial"


def _ordered(result: xr.Dataset) -> pd.DataFrame:
    """Return the ranking from its centre outward, with blanks for what one from an earlier release lacks."""
    columns: dict[str, Any] = {"name": result[result["rank"].dims[0]].to_numpy().tolist()}
    own = cleaning_coordinates(result.coords)
    for name in (*_COLUMNS, *_NORM_COLUMNS):
        if name in result.data_vars or name in own:
            columns[name] = result[own.get(name, name)].to_numpy()
        elif name in _BLANKS:
            columns[name] = _BLANKS[name]
    return pd.DataFrame(columns).sort_values("rank", kind="stable")


def _spoken_names(result: xr.Dataset, table: pd.DataFrame) -> list[Any]:
    """A trial's number says little, so it gets its place too."""
    if noun_for(result["rank"]) != "trial" or not {"recording", "onset"} <= set(result.coords):
        return list(table["name"])
    owners, onsets = (result[name].to_numpy()[table.index] for name in ("recording", "onset"))
    owners = [f" in {owner}" for owner in owners] if len(set(owners)) > 1 else [""] * len(table)
    return [
        f"trial {name} at {onset:.6g} s{owner}"
        for name, onset, owner in zip(table["name"], onsets, owners, strict=True)
    ]


def _spoken_of(table: pd.DataFrame) -> list[Row]:
    """Return the marked rows and the least typical newcomers, the least typical first."""
    is_last = np.arange(len(table)) >= len(table) - _NEWCOMERS_SHOWN * ("pvalue" in table)
    return table[table["unusual"] | table["suspect"] | is_last].to_dict("records")[::-1]


def _described(rows: list[Row]) -> str:
    def words(row: Row) -> str:
        place = listing(filter(None, (row["channel"], row["band"])))
        fault = ": ".join(filter(None, (place, row["reason"])))
        if place and not (row["unusual"] or row["suspect"] or row["pvalue"] <= 0.05):
            fault = f"differs most at {place}"  # A reason would make an ordinary newcomer sound faulty.
        details = listing(filter(None, (f"p = {row['pvalue']:.2g}" if "pvalue" in row else "", fault)))
        return f"{row['name']} ({details})" if details else str(row["name"])

    more = f"; and {len(rows) - _MOST_LISTED} more" if len(rows) > _MOST_LISTED else ""
    return "; ".join(map(words, rows[:_MOST_LISTED])) + more


def ranking_page(result: xr.Dataset, spectra: xr.DataArray | None) -> Page:
    n, is_placed, noun = result["rank"].size, result.attrs["kind"] == "placement", noun_for(result["rank"])
    pictures = [
        Picture(
            f"Depth of each {noun}",
            f"A deeper {noun} is more like the others. Unusual ones are outliers in a boxplot of the depths. "
            "Suspect ones have a channel that looks faulty, however deep they are.",
            partial(plot.ranking, result),
            (9, 4.2),
        ),
    ]
    if spectra is not None and FREQUENCY in spectra.dims:
        if not is_placed:
            caption = (
                f"Depth also depends on each channel and the relations between channels, so a {noun} may be "
                "unusual for a reason that this mean does not show."
            )
            draw = partial(plot.functional_boxplot, spectra, result)
            pictures.append(Picture(f"Spectra of the central and the outlying {noun}s", caption, draw))
        pictures += _diagnoses(result, spectra) if "suspect" in result.data_vars else []
    if result.sizes.get(FREQUENCY) and not is_placed:
        caption = f"Dark stretches are the frequencies at which a {noun} lies far from the others."
        pictures.append(
            Picture(f"Where each {noun} differs", caption, partial(plot.depth_map, result), (9, min(6, 2 + n / 8)))
        )
    if "deviations" in Result.of(result).tables and _has_norms(result):
        pictures[:0] = norm_pictures(result, _ordered(result))
    elif spectra is not None and not is_placed and n >= _FEWEST_MAPPED:
        shown = evenly(n, _MOST_MAPPED)
        caption = MAP_CAPTION + f" It shows {len(shown)} of the {n:,}, evenly spaced." * (len(shown) < n)
        draw_map = partial(_draw_map, spectra[shown] if len(shown) < n else spectra, result.attrs["metric"])
        pictures.insert(1, Picture("A map of the study", caption, draw_map, (4.6, 4)))
    pictures[:0] = _over_time(result) if noun == "trial" and "onset" in result.coords else []
    if "share_rejected" in cleaning_coordinates(result.coords):
        caption = (
            "Each curve rests on the same amount of clean data. Stretches that the files mark as bad are not shown."
        )
        pictures.append(Picture("How much was rejected", caption, partial(plot.data_used, result), (9, 3.4)))
    return Page("Ranking", pictures, [_table(result)], _methods(result))


def _draw_map(spectra: xr.DataArray, metric: str, ax: Any) -> None:
    if "band" not in spectra.coords and FREQUENCY in spectra.dims:  # Neighbouring frequencies say much the same.
        size, grid = (
            spectra.sizes[FREQUENCY],
            spectra.drop_vars([n for n in spectra.coords if FREQUENCY in spectra[n].dims]),
        )
        spectra = grid.coarsen({FREQUENCY: max(1, size // _BANDS_MAPPED)}, "trim").reduce(np.mean)
    plot.study_map(subgroups(spectra, rng=0, metric=metric, workers=1), ax=ax)


def _over_time(result: xr.Dataset) -> list[Picture]:
    names = (
        list(dict.fromkeys(result["recording"].to_numpy().ravel().tolist())) if "recording" in result.coords else [None]
    )
    caption = "A dip is a moment unlike the rest. Colours show the events."
    if len(names) > _MOST_LISTED:
        caption += f" These are the first {_MOST_LISTED} recordings, and plot.depth_over_time() draws any other."
    return [
        Picture(
            listing(filter(None, ("Depth over time", name))),
            caption,
            partial(plot.depth_over_time, result, recording=name),
            (9, 3),
        )
        for name in names[:_MOST_LISTED]
    ]


def _diagnoses(result: xr.Dataset, spectra: xr.DataArray) -> list[Picture]:
    rows, pictures = _spoken_of(_ordered(result)), []
    for k, row in enumerate(rows[:_MOST_DRAWN], 1):
        marks = [mark for mark in ("unusual", "suspect") if row[mark]]
        caption = f"Rank {listing([row['rank'], *marks])}. The ring marks the channel that differs most."
        if k == _MOST_DRAWN < len(rows):
            caption += f" The table has the other {len(rows) - k}, and plot.diagnosis() draws any of them."
        draw = partial(plot.diagnosis, spectra, result, row["name"])
        pictures.append(Picture(_described([row]), caption, draw, (10, 2.9), (1, 3)))
    return pictures


def _table(result: xr.Dataset) -> Table:
    table = _ordered(result)
    is_marked = table["unusual"] | table["suspect"]
    cells: dict[str, Any] = {"Rank": table["rank"], "Name": table["name"], "Depth": table["depth"]}
    cells |= {"p": table["pvalue"]} if "pvalue" in table else {}
    if "z_pvalue" in table:
        cells |= {"p of the largest z": table["z_pvalue"], "z beyond ±1.96": table["n_deviant"]}
        cells["Largest deviation"] = table["deviation"].str.partition("; ")[0]
    cells |= {mark.capitalize(): np.where(table[mark], "yes", "") for mark in ("unusual", "suspect")}
    cells |= {
        name.capitalize(): table[name].where(is_marked | (table.get("pvalue", 1) <= 0.05), "")
        for name in ("channel", "band", "reason")
    }
    if "share_rejected" in table:
        cells["Rejected, %"] = (100 * table["share_rejected"]).round().astype(int)
    cells["Rank-deficient"] = np.where(table["name"].map(str).isin(result.attrs["rank_deficient"]), "yes", "")
    columns = {name: values.tolist() for name, values in cells.items()}
    for name, values in table_columns(result, result["rank"].dims[0]).items():
        columns.setdefault(name, [values[i] for i in table.index])
    return Table(f"All {noun_for(result['rank'])}s", columns, is_marked.tolist())


def _methods(result: xr.Dataset) -> str:
    n, depth = len(result.attrs.get("reference_depths", ())), methods.depth_used(result.attrs)
    noun = noun_for(result["rank"])
    curves = counted(result["rank"].size + n, noun) if n else census(result["rank"])
    text = f"{noun.capitalize()}s were ordered from the centre outward by their integrated {depth}."
    if n:
        text = (
            f"Each newcomer's integrated {depth} among {n:,} controls was compared with the controls' leave-one-out "
            f"depths: p = (1 + the number of controls at most as deep) / {n + 1:,}."
        )
    text += " The depth was averaged over all pairs of channels." * bool(result.attrs.get("pairs"))
    if count := result.attrs.get("components"):
        text += f" It used the first {counted(count, 'principal component')} of the {'controls' if n else 'study'}."
    if adjusted := result.attrs.get("covariates"):
        text += (
            f" The linear effects of {listing(adjusted)} were first removed from each channel's log power, and then "
            "in the tangent space at the mean."
        )
    text += f" {NORM_METHODS}" * ("z_pvalue" in result.data_vars)
    return f"{methods.preparation(curves, result.attrs, result['rank'])} {text}"


def write_ranking_files(result: xr.Dataset, spectra: xr.DataArray | None, folder: Path) -> None:
    table, columns = _ordered(result), table_columns(result, result["rank"].dims[0])
    own = {free_name(name, table): [values[i] for i in table.index] for name, values in columns.items()}
    write_table(folder / "ranking.tsv", dict(table.items()) | own)
    save(result, folder / "ranking.nc")
    if spectra is not None:
        count = result.attrs.get("components")
        save(spectra.assign_attrs({RANKED_BY_COMPONENTS: count} if count else {}), folder / "spectra.nc")
        if "deviations" in Result.of(result).tables:
            write_deviations(result, folder / "deviations.tsv")
