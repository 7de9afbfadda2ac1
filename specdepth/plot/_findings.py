"""One finding: the groups' spectra there, each person's value, and the place on the scalp."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import documented, listing
from specdepth.measures import POWER, Measure
from specdepth.plot import _style as style
from specdepth.plot._groups import checked_comparison, draw_values
from specdepth.plot._scalp import Layout
from specdepth.plot._style import Axes
from specdepth.results import GroupComparison

_MOST_LINKS = 12
_MOST_NAMED = 12


@documented(result="comparison")
def finding(result: GroupComparison, index: int = 0, *, ax: Axes | Sequence[Axes] | None = None) -> list[Axes]:
    """Draw a finding in three panels: mean spectra with 95% intervals, each subject's value, and a scalp map.

    The first two are not adjusted for covariates. The map is, and shows that finding's contrast alone.

    Parameters
    ----------
    index
        The row of ``result.findings``, among the first sixteen.

    Returns
    -------
    A list of three Matplotlib axes. Power is in dB, and frequency in Hz.

    Examples
    --------
    >>> import specdepth as sd
    >>> study = sd.simulate.eeg_study(16, seconds=8, rng=0)
    >>> axes = finding(sd.compare_groups(study.recordings, study.groups, n_permutations=199, rng=0))
    """
    if not 0 <= index < (count := checked_comparison(result).evidence.sizes.get("finding", 0)):
        raise ValueError(f"there is no finding {index} to draw: this result has {count}. See result.findings.")
    row = {name: values.item(index) for name, values in result.findings.items()}
    measure = result.measure_of(row["measure"])
    behind = result.evidence.isel(finding=index)
    spectra, values, place = axes = style.panels(ax, 3, (10, 3.1))
    shown = measure if measure.has_frequencies and not measure.is_share else POWER
    _draw_spectra(style.column_panel(spectra), behind, row, result.attrs, shown)
    draw_values(style.column_panel(values), result, behind["value"].to_numpy() + _scale(values, measure, result.attrs))
    values.set_title(f"Each {result.unit}", fontsize=8)
    _draw_place(place, behind, row, result.attrs, measure)
    return axes


def _scale(ax: Axes, measure: Measure, attrs: Mapping[Hashable, Any]) -> float:
    """Label the y axis, and return what to add to the values."""
    offset, label = (
        style.decibel_scale(attrs) if measure.is_density else (0, style.with_unit(measure.name, measure.unit))
    )
    ax.set_ylabel(label)
    ax.locator_params("y", nbins=7)
    return offset


def _draw_spectra(
    ax: Axes, behind: xr.Dataset, row: Mapping[Any, Any], attrs: Mapping[Hashable, Any], measure: Measure
) -> None:
    offset = _scale(ax, measure, attrs)
    order = np.argsort(behind["frequencies"].to_numpy())
    grid = behind["frequencies"].to_numpy()[order]
    entries = list[tuple[Any, str]]()
    means, reaches = (behind[name].to_numpy()[..., order] for name in ("mean", "reach"))
    for g, group in enumerate(attrs["groups"]):
        for s, session in enumerate(attrs["sessions"] or [""]):
            if row["against"] and group not in (row["against"], row["contrast"]):
                continue
            look = style.line_style(g) | ({"linestyle": style.line_style(s)["linestyle"]} if session else {})
            mean = means[g, s] + offset
            reach = reaches[g, s]
            if len(grid) == 1:
                line = ax.errorbar(grid + 0.1 * len(entries), mean, reach, marker="o", **look)[0]
            else:
                (line,) = ax.plot(grid, mean, lw=1.4, **look)
                ax.fill_between(grid, mean - reach, mean + reach, color=look["color"], alpha=0.16, lw=0)
            entries.append((line, ", ".join(map(style.plain, filter(None, (group, session))))))
    half = np.diff(grid).min(initial=1) / 2 * (not row["band"])
    if len(grid) > 1 and row["fmax"] >= row["fmin"]:
        ax.axvspan(row["fmin"] - half, row["fmax"] + half, color=style.GREY, alpha=0.15, lw=0, zorder=0)
    ax.margins(x=0 if len(grid) > 1 else 0.5)
    style.frequency_axis(ax, grid if "fmin" in attrs else None, len(grid))
    ax.locator_params("x", nbins=5)
    style.legend(ax, entries, fontsize=7, loc="upper right" if measure.is_density else "best")
    ax.set_title("Mean and 95% interval", fontsize=8)


def _draw_place(
    ax: Axes, behind: xr.Dataset, row: Mapping[Any, Any], attrs: Mapping[Hashable, Any], measure: Measure
) -> None:
    names = attrs["channels"]
    members = np.flatnonzero(behind["is_member"])
    layout = Layout.of(names, attrs, [names[members[0]]] if len(members) <= 2 else [])
    direction = (
        f"{style.plain(row['contrast'])} − {style.plain(row['against'])}"
        if row["against"]
        else f"a unit of {style.plain(row['contrast'])}"
    )
    if measure.on == "channel":
        values = behind["map"].to_numpy()
        image = layout.draw(ax, values, np.abs(values).max() or 1, {names[c] for c in members}, named=False)
        if layout.is_scalp:
            layout.label(ax, members[np.argsort(-np.abs(values[members]))][:_MOST_NAMED], 7, below=True)
        bar = ax.figure.colorbar(image, ax=ax, shrink=0.75)
        bar.ax.tick_params(labelsize=7)
        bar.ax.locator_params(nbins=4)
        bar.set_label(listing(filter(None, (measure.unit, direction))), fontsize=8)
        return
    layout = layout.as_network()
    links = behind["links"].to_numpy()[:_MOST_LINKS]
    layout.draw_outline(ax)
    links = links[np.isin(links, layout.placed).all(1)]
    color = style.ORANGE if row["effect"] > 0 else style.BLUE
    for k, pair in enumerate(links):
        ax.plot(*layout.points[pair].T, color=style.GREY if k and measure.higher else color, lw=0.8 if k else 2.2)
    layout.label(ax, list(dict.fromkeys(links.ravel()))[:_MOST_NAMED], 8)
    ax.set_title(f"{'Higher' if row['effect'] > 0 else 'Lower'}, {direction}", fontsize=8)
