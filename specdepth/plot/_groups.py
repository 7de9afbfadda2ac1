"""Figures of a comparison of groups."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from specdepth._support import documented
from specdepth.curves import CELL_WIDTH, FREQUENCY, Curves, as_sample
from specdepth.geometry import diagonal
from specdepth.plot import _style as style
from specdepth.plot._style import Axes
from specdepth.results import GroupComparison


@documented(result="comparison")
def comparison(result: GroupComparison, *, alpha: float = 0.05, ax: Axes | None = None) -> Axes:
    """Draw the statistic over frequency and its threshold, marked where the corrected p-value is at most ``alpha``.

    Returns
    -------
    The Matplotlib axes, with a normal score against frequency in Hz.

    Examples
    --------
    %(comparison)s
    >>> ax = comparison(result)
    """
    table = checked_comparison(result).by_frequency
    if FREQUENCY not in table.dims:
        raise ValueError("single matrices were compared, so there is no frequency axis. Use depth_vs_depth().")
    ax = style.column_panel(ax)
    has_grid = FREQUENCY in table.coords
    table = table.sortby(FREQUENCY) if has_grid else table
    grid = style.frequency_axis(ax, table[FREQUENCY].to_numpy() if has_grid else None, table.sizes[FREQUENCY])
    statistic = table["statistic"].to_numpy()
    is_significant = table["pvalue"].to_numpy() <= alpha
    if CELL_WIDTH in table.coords:
        lows, highs = grid + np.outer([-0.5, 0.5], table[CELL_WIDTH])
        ax.hlines(statistic, lows, highs, color=style.BLUE, lw=1.5)
    else:
        edges = np.concatenate([grid[:1], (grid[1:] + grid[:-1]) / 2, grid[-1:]])
        lows = edges[:-1]
        highs = edges[1:]
        ax.plot(grid, statistic, color=style.BLUE, lw=1.5)
    dots = ax.scatter(grid[is_significant], statistic[is_significant], s=7, zorder=3, **style.point_style(1))
    entries: list[tuple[Any, str]] = [(dots, f"Corrected p ≤ {alpha:g}{'' if is_significant.any() else ': none'}")]
    top = max(3.5, statistic.max())
    if (threshold := result.attrs["critical_values"].get(f"{alpha:g}")) is not None:
        entries.append((ax.axhline(threshold, color=style.GREY, linestyle="--", lw=1), "Threshold"))
        top = max(top, threshold)
    # Shading everything would say nothing.
    for low, high in [] if is_significant.all() else zip(lows[is_significant], highs[is_significant], strict=True):
        ax.axvspan(low, high, color=style.ORANGE, alpha=0.15, lw=0)
    style.legend_above(ax, entries)
    ax.set(
        ylabel=f"{'Trend' if result.is_trend else 'Difference'} (z)", ylim=(min(0, statistic.min() - 0.2), top + 0.4)
    )
    ax.margins(x=0)
    return ax


@documented(result="comparison")
def depth_vs_depth(
    result: GroupComparison, *, groups: tuple[Hashable, Hashable] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw each curve's depth in one group against its depth in another; by default the first two.

    Groups that do not differ mix along the diagonal. A shift puts them on opposite sides of it, and a
    difference in spread puts one nearer to the origin.

    Parameters
    ----------
    groups
        The names of the groups along the two axes.

    Returns
    -------
    The Matplotlib axes, with the depths in two groups.

    References
    ----------
    Liu, Parelius and Singh (1999), Annals of Statistics 27, 783–858.

    Examples
    --------
    %(comparison)s
    >>> ax = depth_vs_depth(result)
    """
    table = checked_comparison(result).by_observation
    names = table["in_group"].to_numpy().tolist()
    pair = names[:2] if groups is None else [str(name) for name in groups]
    if len(pair) != 2 or not set(pair) <= set(names):
        raise ValueError(f"groups must be two of {names}.")
    ax = style.column_panel(ax, 3.35)
    across, up = (table["depth"].sel(in_group=name).to_numpy() for name in pair)
    entries: list[tuple[Any, str]] = []
    for k, name in enumerate(names):
        some = table["group"].to_numpy() == name
        dots = ax.scatter(across[some], up[some], s=14, alpha=0.8, lw=0, **style.point_style(k))
        entries.append((dots, style.plain(name)))
    ends = [min(across.min(), up.min()), max(across.max(), up.max())]
    entries.append((ax.plot(ends, ends, color=style.GREY, linestyle="--", lw=1)[0], "Equally deep"))
    ax.set(xlabel=f"Depth in {style.plain(pair[0])}", ylabel=f"Depth in {style.plain(pair[1])}", aspect="equal")
    ax.locator_params(nbins=4)
    for axis in ax.xaxis, ax.yaxis:  # A shared exponent would lie in the legend.
        axis.set_major_formatter("{x:.3g}")
    style.legend_above(ax, entries)
    return ax


@documented(result="comparison")
def leading_finding(result: GroupComparison, *, ax: Axes | None = None) -> Axes:
    """Draw each recording's value in the first row of ``result.local``. Lines join those of one subject.

    Returns
    -------
    The Matplotlib axes, with each subject's value, in dB for power.

    Examples
    --------
    %(comparison)s
    >>> ax = leading_finding(result)
    """
    row = checked_comparison(result, "local").local.isel(test=0)
    ax = style.column_panel(ax)
    draw_values(ax, result, result.points["leading"].to_numpy())
    place = " – ".join(style.plain(row[name].item()) for name in ("channel", "other") if row[name].item())
    ax.set_title(", ".join(filter(None, (place, style.plain(row["band"].item())))), fontsize=8)
    ax.set_ylabel(style.with_unit(row["measure"].item(), result.measure_of(row["measure"].item()).unit))
    return ax


def draw_values(ax: Axes, result: GroupComparison, values: Any) -> None:
    """Draw each subject's mean of the observations' values, by group or against the score."""
    points = result.points.to_pandas().assign(leading=values).dropna()
    attrs = result.attrs
    if result.is_trend:
        points["x"] = points["value"]
        ax.set_xlabel(style.plain(attrs["tested"]))
    else:
        sessions = attrs["sessions"] or [""]
        points["x"] = points["group"] * len(sessions) + points["session"]
        names = [f"{style.plain(group)}\n{style.plain(each)}".strip() for group in attrs["groups"] for each in sessions]
        ax.set_xticks(range(len(names)), names, rotation=0 if len(names) * max(map(len, names)) < 60 else 60)
        ax.set_xlim(-0.5, len(names) - 0.5)
    cells = points.groupby(["subject", "x", "group"], as_index=False)["leading"].mean()
    across = cells["x"] + (0 if result.is_trend else 0.3 * (cells["subject"] * 0.618 % 1 - 0.5))
    if len(ends := np.flatnonzero(np.diff(cells["subject"])) + 1) < len(cells) - 1:
        broken = (np.insert(each.to_numpy(float), ends, np.nan) for each in (across, cells["leading"]))
        ax.plot(*broken, color=style.GREY, alpha=0.5, lw=0.5)
    for k, own in cells.groupby("group"):
        ax.scatter(
            across[own.index], own["leading"], s=9, lw=0, zorder=3, **style.point_style(0 if result.is_trend else k)
        )
    if not result.is_trend:
        means = cells.groupby("x")["leading"].mean()
        ax.hlines(means, means.index - 0.25, means.index + 0.25, color="black", lw=1.5, zorder=4)


@documented()
def paired_differences(x: Curves, result: GroupComparison, *, ax: Axes | None = None) -> Axes:
    """Draw the median and middle half of the subjects' changes in mean power since their first or control condition.

    Parameters
    ----------
    x
        The curves that were compared.
    result
        What `specdepth.compare_groups` returned for a paired design, or with ``within``.

    Returns
    -------
    The Matplotlib axes, with changes in dB against frequency in Hz.

    Examples
    --------
    %(curves)s
    >>> result = sd.compare_groups(x, ["before", "later"] * 6, subjects=np.arange(12) // 2, n_permutations=99)
    >>> ax = paired_differences(x, result)
    """
    attrs = checked_comparison(result, "local").attrs
    sample = as_sample(x).loaded()
    if attrs["design"] not in ("paired", "mixed") or result.is_trend or len(sample) != result.points["subject"].size:
        raise ValueError(
            "this figure needs a paired or mixed comparison, and the curves that took part in it. Pass those."
        )
    ax = style.column_panel(ax)
    groups = attrs["groups"]
    sessions = attrs["sessions"]
    power = pd.DataFrame(style.decibels(diagonal(sample.values), {})[0].mean(-1).filled(np.nan))
    cells = power.groupby([result.points[name].to_numpy() for name in ("group", "session", "subject")]).mean()
    if sessions:
        changes = {
            f"{group}: {later} − {sessions[0]}": cells.loc[g, s] - cells.loc[g, 0]
            for g, group in enumerate(groups)
            for s, later in enumerate(sessions)
            if s
        }
    else:
        base = groups.index(attrs["control"])
        changes = {
            f"{name} − {groups[base]}": cells.loc[g, 0] - cells.loc[base, 0]
            for g, name in enumerate(groups)
            if g != base
        }
    grid = style.frequency_axis(ax, sample.frequency, sample.n_frequencies)
    entries = []
    for k, (name, change) in enumerate(changes.items()):
        lower, middle, upper = change.quantile([0.25, 0.5, 0.75]).to_numpy()
        entries.append((ax.plot(grid, middle, lw=1.5, **style.line_style(k))[0], style.plain(name)))
        ax.fill_between(grid, lower, upper, color=style.line_style(k)["color"], alpha=0.16, lw=0)
    ax.axhline(0, color=style.GREY, lw=0.7)
    ax.set_ylabel("Change in power (dB)")
    ax.margins(x=0)
    style.legend_above(ax, entries)
    return ax


def checked_comparison(result: Any, table: str = "by_frequency") -> GroupComparison:
    if not isinstance(result, GroupComparison):
        raise ValueError(f"this figure needs the result of compare_groups(), not a {type(result).__name__}.")
    if not result.tables.get(table):
        raise ValueError("an earlier release saved this result without what this figure needs. Run the test again.")
    return result
