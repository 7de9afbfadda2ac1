"""A comparison of groups, or a trend, as a page and as files."""

import json
import math
from functools import partial
from pathlib import Path

import xarray as xr

from specdepth import plot
from specdepth._support import counted, listing
from specdepth.curves import FREQUENCY, save
from specdepth.groups import NUISANCES, NUMBERS, GroupComparison
from specdepth.report import _methods as methods
from specdepth.report._counts import census, n_recordings
from specdepth.report._findings import LEVEL, covariates_named, group_sizes, significant_rows
from specdepth.report._page import COLUMN, Page, Picture, Table
from specdepth.report._tables import write_table

_FEWEST_ROWS, _MOST_ROWS = 10, 500
_PERMUTED = {
    "independent": "of the recordings",
    "clustered": "of whole subjects",
    "paired": "within each subject",
    "mixed": "of whole subjects' changes",
}
_RELATIVE = " Relative means less the mean over {}, so a change elsewhere shows here with the opposite sign."


def comparison_page(result: GroupComparison, spectra: xr.DataArray | None) -> Page:
    pictures, tables = (
        (_local_pictures(result), [_local_table(result), _nuisance_table(result)]) if result.local else ([], [])
    )
    if FREQUENCY in result.by_frequency.dims:
        caption = "The statistic sees power and relations together. A stretch may be too wide by the bandwidth."
        pictures.append(Picture("Whole matrices, by frequency", caption, partial(plot.comparison, result), COLUMN))
        tables.append(_frequency_table(result.by_frequency))
    if spectra is not None and FREQUENCY in spectra.dims:
        caption = "Lines are medians, and bands hold the middle half."
        draw = partial(plot.group_spectra, spectra, result.by_observation["group"])
        pictures.append(
            Picture(
                "Spectra by half of the score" if result.is_trend else "Each group's spectra", caption, draw, COLUMN
            )
        )
        if result.local and result.attrs["design"] in ("paired", "mixed") and not result.is_trend:
            caption = f"Each subject's change in the mean power over channels. {caption}"
            pictures.append(
                Picture("Paired differences", caption, partial(plot.paired_differences, spectra, result), COLUMN)
            )
    if not result.is_trend and result.attrs["design"] != "mixed":
        caption = (
            "Each point is a recording, measured against the other subjects. A shift puts the groups on opposite sides "
            "of the diagonal; a wider spread puts one nearer to the origin."
        )
        pictures.append(Picture("Depth against depth", caption, partial(plot.depth_vs_depth, result), (COLUMN[0], 3.1)))
    return Page("Trend" if result.is_trend else "Comparison", pictures, tables, _methods(result))


def _local_pictures(result: GroupComparison) -> list[Picture]:
    found, size = (
        set(significant_rows(result)["measure"]),
        (COLUMN[0], 1.25 * math.ceil((len(result.attrs["local_bands"]) + 1) / 3)),
    )
    pictures = []
    for measure in sorted(found | {"power"}, key=lambda name: ("power" not in name, name)):
        if "power" in measure:
            draw, caption, means = (
                plot.effect_maps,
                f"Dots or frames mark a corrected p ≤ {LEVEL}.",
                "channels and over bands",
            )
        else:
            draw, caption, means = plot.connections, f"Pairs with a corrected p ≤ {LEVEL}; at most 40 a band.", "bands"
        caption += " Higher means that the earlier channel of a pair leads more." if "imaginary" in measure else ""
        caption += _RELATIVE.format(means) if "relative" in measure else ""
        pictures.append(
            Picture(f"{measure.capitalize()}, by band", caption, partial(draw, result, measure=measure), size)
        )
    caption = "The first local test, without adjustment. It was picked from many, so it looks larger than it is."
    return [
        *pictures,
        Picture("The clearest test, subject by subject", caption, partial(plot.leading_finding, result), COLUMN),
    ]


def _local_table(result: GroupComparison) -> Table:
    rows = result.local.isel(test=slice(min(max(len(significant_rows(result)), _FEWEST_ROWS), _MOST_ROWS)))
    titles = {"pvalue": "Corrected p", "statistic": "F", "effect": "Effect (power in dB)"}
    columns = {
        titles.get(str(name), str(name).capitalize()): values.to_numpy().tolist() for name, values in rows.items()
    }
    title = f"Local tests: the first {rows.sizes['test']:,} of {result.local.sizes['test']:,}"
    return Table(title, columns, (rows["pvalue"] <= LEVEL).to_numpy().tolist())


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


def _methods(result: GroupComparison) -> str:
    attrs, sizes = result.attrs, group_sizes(result)
    sentences = [methods.preparation(census(result.by_observation["group"], attrs.get("n_people")), attrs)]
    if result.is_trend:
        sentences.append(
            f"A linear trend with {attrs['tested']} was tested in {result.points['subject'].max().item() + 1} subjects."
        )
    else:
        counts = listing(
            (f"{name} (n = {n})" for name, n in zip(sizes, attrs.get("sizes") or sizes.values(), strict=True)), 24
        )
        sessions = f" in their change between {listing(attrs['sessions'], 24)}" if attrs.get("sessions") else ""
        sentences.append(f"We compared {counts}{sessions}.")
    if attrs.get("covariates"):
        sentences.append(
            f"All tests were adjusted for {covariates_named(result)}, by permuting the residuals of the tested "
            "variable (Dekker, Krackhardt and Snijders 2007)."
        )
    if result.is_trend or attrs.get("covariates") or attrs.get("sessions"):
        distances = (
            "between log powers and logarithms of coherency matrices"
            if attrs["sessions"]
            else methods.metric_used(attrs)
        )
        sentences.append(
            f"Whole curves were tested by a linear model of their distances {distances} (McArdle and Anderson 2001), "
            "and their spread by the ranks of the distances from the centre."
        )
    else:
        sentences.append(
            f"Whole curves were compared by the integrated {methods.depth_used(attrs)}: for a shift, by the rank sum "
            "of the difference between each recording's squared log depths in its own group and in the rest, with its "
            "subject left out; and for spread, by the ranks of the depths in the pooled sample."
        )
    if result.local:
        sentences.append(
            f"In each band ({listing(attrs['local_bands'], 24)}), F tests were made of each channel's log power, of "
            "Fisher's z of each pair's coherence, and of its imaginary coherency, each also less its mean over bands "
            f"(power also over channels): {counted(result.local.sizes['test'], 'test')} in all. Their family-wise "
            "error rate was controlled by the maximum statistic within each measure and the minimum p-value across "
            "measures (Westfall and Young 1993). The overall p-value is the calibrated minimum of the whole-curve and "
            "the local p-value."
        )
    sentences.append(
        f"All p-values rest on the same {attrs['n_permutations']:,} permutations {_PERMUTED[attrs['design']]}. Those "
        "by frequency were corrected by the maximum over frequencies."
    )
    return " ".join(sentences)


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
        for name in ("design", "tested", "sessions", "covariates", "n_permutations", "nuisances")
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
    save(result, folder / "comparison.nc")
