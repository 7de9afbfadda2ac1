"""Figures of depths."""

from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array, documented
from specdepth.curves import FREQUENCY, Curves
from specdepth.plot import _style as style
from specdepth.plot._style import Axes

_MOST_NAMES = 80


@documented(result="ranking")
def ranking(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw the depths of `specdepth.rank` in order, with the unusual and the suspect marked and named.

    Returns
    -------
    The Matplotlib axes, with depth against rank.

    Examples
    --------
    %(curves)s
    >>> ax = ranking(sd.rank(x))
    """
    style.require(result, "rank", "rank()")
    ax = style.panel(ax, (9, 3.8))
    result = result.sortby("rank")
    dim = result["rank"].dims[0]
    is_unusual = result["unusual"].to_numpy()
    depths = result["depth"].to_numpy()
    is_suspect = result["suspect"].to_numpy()
    names = result[dim].to_numpy()
    positions = np.arange(len(depths), dtype=float)
    entries: list[tuple[Any, str]] = []
    is_named = is_unusual | is_suspect
    if controls := result.attrs.get("reference_depths"):
        positions = result["rank"].to_numpy() - 0.5
        is_named = is_named | (len(names) <= _MOST_NAMES / 4)
        entries.append((ax.plot(np.arange(len(controls)) + 1, controls, ".", color=style.GREY, ms=4)[0], "Controls"))
    elif len(names) <= _MOST_NAMES:
        style.label_positions(ax.xaxis, list(names), _MOST_NAMES, rotation=90, fontsize=7)
    for k, (some, label) in enumerate([(~is_unusual, "Within the usual range"), (is_unusual, "Unusual")]):
        if some.any():
            entries.append((ax.scatter(positions[some], depths[some], s=22, **style.point_style(k)), label))
    if is_suspect.any():
        rings = ax.scatter(positions[is_suspect], depths[is_suspect], s=110, c="none", edgecolors="black", lw=0.9)
        entries.append((rings, "Suspect"))
    what = "Place among the controls" if controls else style.plain(dim).capitalize()
    ax.set(xlabel=f"{what}, from central to outlying", ylabel=_depth_label(result))
    ax.margins(x=0.015)
    _name_points(ax, positions[is_named], depths[is_named], names[is_named])
    style.legend(ax, entries, loc="lower left")
    return ax


def _name_points(ax: Axes, x: Array, y: Array, names: Array) -> None:
    """Write names above the axes, each as near to its point as its neighbours allow, with a line to the point."""
    if not len(names):
        return
    (left, right) = ax.get_xlim()
    inches = ax.bbox.width / ax.figure.dpi
    gap = min(9 / 72 / inches, 1 / len(names))
    steps = gap * np.arange(len(names))
    slots = np.maximum.accumulate((x - left) / (right - left) - steps).clip(max=1 - steps[-1]) + steps
    line = {"arrowstyle": "-", "color": style.GREY, "lw": 0.4, "relpos": (0.5, 0)}
    for name, point, slot in zip(names, zip(x, y, strict=True), slots, strict=True):
        look: dict[str, Any] = {"rotation": 90, "ha": "center", "va": "bottom", "fontsize": 56 * gap * inches}
        ax.annotate(style.plain(name), point, (slot, 1.0), textcoords="axes fraction", arrowprops=line, **look)


@documented()
def depth_map(depths: xr.Dataset | Curves, *, ax: Axes | None = None) -> Axes:
    """Draw depth by observation and frequency, with the deepest on top.

    Each is set against the median at its frequency, so that the frequencies can be compared.

    Parameters
    ----------
    depths
        The result of ``rank(x, by_frequency=True)`` or of ``depth(x, integrate=False)``.

    Returns
    -------
    The Matplotlib axes, with a map (observation, frequency in Hz).

    Examples
    --------
    %(curves)s
    >>> ax = depth_map(sd.rank(x, by_frequency=True))
    """
    order = None
    if isinstance(depths, xr.Dataset):
        style.require(depths, "depth_by_frequency", "rank(x, by_frequency=True)")
        order = np.argsort(depths["rank"].to_numpy(), kind="stable")
        depths = depths["depth_by_frequency"]
    if np.ndim(depths) != 2:
        raise ValueError("this figure needs a depth for each frequency. Pass depth(x, integrate=False).")
    if not isinstance(depths, xr.DataArray):
        depths = xr.DataArray(depths, dims=("observation", FREQUENCY))
    depths = depths.transpose(..., FREQUENCY)
    usual = depths.median([depths.dims[0]])
    shares = (depths / usual.where(usual > 0, 1)).to_numpy()
    order = np.argsort(-shares.mean(1), kind="stable") if order is None else order
    ax = style.panel(ax, (7.5, 5.5))
    grid = depths[FREQUENCY].to_numpy() if FREQUENCY in depths.coords else None
    positions = style.frequency_axis(ax, grid, shares.shape[1])
    doublings = np.log2(shares[order].clip(1e-9))
    low, high = np.quantile(doublings, [0.01, 0.99])
    style.heatmap(ax, positions, doublings, "Depth against the median (log₂ ratio)", vmin=low, vmax=high)
    # The most outlying is the one that readers look for, so the labels count from it.
    names = depths[depths.dims[0]].to_numpy()[order]
    rows = np.arange(len(names))[:: -int(np.ceil(len(names) / 40))]
    ax.set_yticks(rows, [style.plain(name) for name in names[rows]], fontsize=7)
    ax.set_ylabel(f"{style.plain(depths.dims[0]).capitalize()}, deepest on top")
    return ax


def _depth_label(result: xr.Dataset) -> str:
    return f"{result.attrs.get('method', '')} depth".strip().capitalize()
