"""Figures of depths."""

import numpy as np
import xarray as xr

from specdepth.curves import FREQUENCY, Curves
from specdepth.plot import _style as style
from specdepth.plot._style import Axes

_MOST_NAMES = 80


def ranking(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw the depths of `specdepth.rank` in order, with the unusual ones marked.

    Parameters
    ----------
    result
        What `specdepth.rank` returned.
    ax
        The axes to draw on; by default those of a new figure.

    Examples
    --------
    >>> import specdepth as sd
    >>> x = sd.multitaper(sd.simulate.eeg_trials(12, n_outliers=1, rng=0)[:, :3], fmax=20)
    >>> ax = ranking(sd.rank(x))
    """
    style.require(result, "rank", "rank()")
    ax = style.panel(ax, (9, 3.8))
    result = result.sortby("rank")
    dim, is_unusual = result["rank"].dims[0], result["unusual"].to_numpy()
    positions, depths = np.arange(len(is_unusual)), result["depth"].to_numpy()
    entries = [
        (ax.scatter(positions[some], depths[some], s=22, **style.point_style(k)), label)
        for k, (some, label) in enumerate([(~is_unusual, "Within the usual range"), (is_unusual, "Unusual")])
        if some.any()
    ]
    if len(positions) <= _MOST_NAMES:
        style.label_positions(ax.xaxis, list(result[dim].to_numpy()), _MOST_NAMES, rotation=90, fontsize=7)
    ax.set(xlabel=f"{style.plain(dim).capitalize()}, from central to outlying", ylabel=_depth_label(result))
    ax.margins(x=0.01)
    style.legend(ax, entries, loc="upper right")
    return ax


def depth_map(depths: xr.Dataset | Curves, *, ax: Axes | None = None) -> Axes:
    """Draw depth by observation and frequency, with the deepest on top.

    Each is shown as a share of the median at its frequency, so that the frequencies can be compared.

    Parameters
    ----------
    depths
        The result of ``rank(x, by_frequency=True)`` or of ``depth(x, integrate=False)``.
    ax
        The axes to draw on; by default those of a new figure.

    Examples
    --------
    >>> import specdepth as sd
    >>> x = sd.multitaper(sd.simulate.eeg_trials(12, n_outliers=1, rng=0)[:, :3], fmax=20)
    >>> ax = depth_map(sd.rank(x, by_frequency=True))
    """
    order = None
    if isinstance(depths, xr.Dataset):
        style.require(depths, "depth_by_frequency", "rank(x, by_frequency=True)")
        order, depths = np.argsort(depths["rank"].to_numpy(), kind="stable"), depths["depth_by_frequency"]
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
    style.heatmap(ax, positions, shares[order], "Depth, as a share of the median", vmax=np.quantile(shares, 0.99))
    # The most outlying is the one that readers look for, so the labels count from it.
    names = depths[depths.dims[0]].to_numpy()[order]
    rows = np.arange(len(names))[:: -int(np.ceil(len(names) / 40))]
    ax.set_yticks(rows, [style.plain(name) for name in names[rows]], fontsize=7)
    ax.set_ylabel(f"{style.plain(depths.dims[0]).capitalize()}, deepest on top")
    return ax


def _depth_label(result: xr.Dataset) -> str:
    return f"{result.attrs.get('method', '')} depth".strip().capitalize()
