"""Figures of a comparison of groups."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from specdepth._support import runs
from specdepth.curves import FREQUENCY
from specdepth.groups import GroupComparison
from specdepth.plot import _style as style
from specdepth.plot._style import Axes


def comparison(result: GroupComparison, *, alpha: float = 0.05, ax: Axes | None = None) -> Axes:
    """Draw the statistic over frequency, shaded where the corrected p-value is at most ``alpha``.

    Parameters
    ----------
    result
        What `specdepth.compare_groups` returned.
    alpha
        The level of the test.
    ax
        The axes to draw on; by default those of a new figure.

    Examples
    --------
    >>> import specdepth as sd
    >>> x = sd.multitaper(sd.simulate.eeg_trials(12, n_outliers=1, rng=0)[:, :3], fmax=20)
    >>> ax = comparison(sd.compare_groups(x, ["odd", "even"] * 6, n_permutations=99))
    """
    table = _checked(result).by_frequency
    if FREQUENCY not in table.dims:
        raise ValueError("single matrices were compared, so there is no frequency axis. Use depth_vs_depth().")
    ax = style.panel(ax)
    has_grid = FREQUENCY in table.coords
    table = table.sortby(FREQUENCY) if has_grid else table
    grid = style.frequency_axis(ax, table[FREQUENCY].to_numpy() if has_grid else None, table.sizes[FREQUENCY])
    statistic, is_significant = table["statistic"].to_numpy(), table["pvalue"].to_numpy() <= alpha
    edges = np.concatenate([grid[:1], (grid[1:] + grid[:-1]) / 2, grid[-1:]])
    for start, stop in runs(is_significant):
        ax.axvspan(edges[start], edges[stop], color=style.ORANGE, alpha=0.15, lw=0)
    ax.plot(grid, statistic, color=style.BLUE, lw=1.8)
    dots = ax.scatter(grid[is_significant], statistic[is_significant], s=12, zorder=3, **style.point_style(1))
    label = f"p ≤ {alpha:g}, corrected for all frequencies{'' if is_significant.any() else ': nowhere'}"
    style.legend(ax, [(dots, label)], loc="lower right", bbox_to_anchor=(1, 1))
    ax.set_ylabel("Difference between groups (z)")
    ax.set_ylim(min(0, statistic.min() - 0.2), max(3.5, statistic.max() + 0.4))
    ax.margins(x=0)
    return ax


def depth_vs_depth(
    result: GroupComparison, *, groups: tuple[Hashable, Hashable] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw each curve's depth in one group against its depth in another; by default the first two.

    Groups that do not differ mix along the diagonal. A shift puts them on opposite sides of it, and a
    difference in spread puts one nearer to the origin.

    Parameters
    ----------
    result
        What `specdepth.compare_groups` returned.
    groups
        The names of the groups along the two axes.
    ax
        The axes to draw on; by default those of a new figure.

    Examples
    --------
    >>> import specdepth as sd
    >>> x = sd.multitaper(sd.simulate.eeg_trials(12, n_outliers=1, rng=0)[:, :3], fmax=20)
    >>> ax = depth_vs_depth(sd.compare_groups(x, ["odd", "even"] * 6, n_permutations=99))
    """
    table = _checked(result).by_observation
    names = table["in_group"].to_numpy().tolist()
    pair = names[:2] if groups is None else [str(name) for name in groups]
    if len(pair) != 2 or not set(pair) <= set(names):
        raise ValueError(f"groups must be two of {names}.")
    ax = style.panel(ax, (6, 4.6))
    across, up = (table["depth"].sel(in_group=name).to_numpy() for name in pair)
    entries: list[tuple[Any, str]] = []
    for k, name in enumerate(names):
        some = table["group"].to_numpy() == name
        dots = ax.scatter(across[some], up[some], s=24, alpha=0.8, lw=0, **style.point_style(k))
        entries.append((dots, style.plain(name)))
    ends = [min(across.min(), up.min()), max(across.max(), up.max())]
    entries.append((ax.plot(ends, ends, color=style.GREY, linestyle="--", lw=1)[0], "Equally deep"))
    ax.set(xlabel=f"Depth in {style.plain(pair[0])}", ylabel=f"Depth in {style.plain(pair[1])}", aspect="equal")
    ax.locator_params(nbins=5)
    style.legend_beside(ax, entries)
    return ax


def _checked(result: Any) -> GroupComparison:
    if not isinstance(result, GroupComparison):
        raise ValueError(f"this figure needs the result of compare_groups(), not a {type(result).__name__}.")
    return result
