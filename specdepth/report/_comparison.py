"""A comparison of groups in words, as a page and as files."""

import json
from collections import Counter
from pathlib import Path

import xarray as xr

from specdepth import plot
from specdepth._support import listing
from specdepth.curves import FREQUENCY, save
from specdepth.groups import GroupComparison
from specdepth.report import _methods as methods
from specdepth.report._page import Findings, Page, Picture, Table
from specdepth.report._tables import write_table

_LEVEL = 0.05
_PERMUTED = {
    "independent": "of the recordings' labels",
    "clustered": "of whole subjects",
    "paired": "of the conditions within each subject",
}


def comparison_findings(result: GroupComparison) -> Findings:
    sizes = Counter(result.by_observation["group"].to_numpy().tolist())
    *first, last = sorted(sizes)
    groups = f"{listing(first)} and {last}"
    if result.pvalue <= _LEVEL:
        headline = f"The spectra of {groups} differ (p = {result.pvalue:.2g})."
    else:
        headline = f"No clear difference between {groups} (p = {result.pvalue:.2g})."
    shift, spread = (
        f"{'differ' if pvalue <= _LEVEL else 'do not clearly differ'} (p = {pvalue:.2g})"
        for pvalue in (result.shift_pvalue, result.spread_pvalue)
    )
    stretches = [
        f"{low:.4g}" if low == high else f"{low:.4g}–{high:.4g}" for low, high in result.significant_bands(_LEVEL)
    ]
    details = [
        f"Their centres {shift}, and their spreads {spread}. The groups explain {result.effect_size:.1%} of the "
        "variation between subjects.",
        f"They differ at {listing(stretches, 12)} Hz, after correction for all frequencies."
        if stretches
        else "No single frequency stands out after correction for all frequencies.",
        f"The design is {result.attrs['design']}, with these recordings: "
        f"{listing(f'{sizes[name]} {name}' for name in sorted(sizes))}.",
    ]
    if max(result.shift_pvalue, result.spread_pvalue) <= _LEVEL and len(set(sizes.values())) > 1:
        details.append("With groups of unequal size, a shift alone can make the smaller one look more spread out.")
    return Findings(headline, details)


def comparison_page(result: GroupComparison, spectra: xr.DataArray | None) -> Page:
    pictures = [
        Picture(
            "Depth against depth",
            "Each point is a recording, measured against the other subjects. Groups that are alike mix along the "
            "diagonal. A shift puts them on opposite sides of it; a wider spread puts one nearer to the origin.",
            lambda ax: plot.depth_vs_depth(result, ax=ax),
            (7, 5),
        )
    ]
    tables = []
    if FREQUENCY in result.by_frequency.dims:
        caption = (
            "The statistic sees power and the relations between channels together. A stretch may be wider than the "
            "true difference by the bandwidth."
        )
        pictures.insert(0, Picture("Where the groups differ", caption, lambda ax: plot.comparison(result, ax=ax)))
        tables.append(_frequency_table(result.by_frequency))
    if spectra is not None and FREQUENCY in spectra.dims:
        pictures.append(
            Picture(
                "Each group's spectra",
                "Lines are medians, and bands hold the middle half of the recordings.",
                lambda ax: plot.group_spectra(spectra, result.by_observation["group"], ax=ax),
            )
        )
    text = (
        f"{methods.preparation(result.by_observation['group'].size, result.attrs)} Groups were compared by the "
        "integrated "
        f"{methods.depth_used(result.attrs)}. A shift was tested by the rank sum of the difference between each "
        "recording's squared log depths in its own group and in the rest, with its subject left out, "
        "and a difference in spread "
        "by the ranks of the depths in the pooled sample. The smaller of the two p-values was calibrated by "
        f"{result.attrs['n_permutations']:,} permutations {_PERMUTED[result.attrs['design']]}. At each frequency, the "
        "larger of a standardised energy statistic and spread statistic was tested, with the family-wise error "
        "rate controlled by the maximum over frequencies."
    )
    return Page("Comparison", pictures, tables, text)


def _frequency_table(by_frequency: xr.Dataset) -> Table:
    is_significant = (by_frequency["pvalue"] <= _LEVEL).to_numpy().tolist()
    columns = {
        "Frequency (Hz)": by_frequency[FREQUENCY].to_numpy().tolist(),
        "Statistic": by_frequency["statistic"].to_numpy().tolist(),
        "Corrected p": by_frequency["pvalue"].to_numpy().tolist(),
        "Differs": ["yes" if flag else "" for flag in is_significant],
    }
    return Table("All frequencies", columns, is_significant)


def write_comparison_files(result: GroupComparison, spectra: xr.DataArray | None, folder: Path) -> None:
    numbers = {name: getattr(result, name) for name in ("pvalue", "shift_pvalue", "spread_pvalue", "effect_size")}
    (folder / "comparison.json").write_text(json.dumps(numbers, indent=2) + "\n", "utf-8")
    if FREQUENCY in result.by_frequency.dims:
        columns = {name: result.by_frequency[name] for name in (FREQUENCY, "statistic", "pvalue")}
        write_table(folder / "frequencies.tsv", columns)
    save(result, folder / "comparison.nc")
