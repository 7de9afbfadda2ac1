"""A study as points on its first two principal coordinates."""

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import documented, listing
from specdepth.plot import _style as style
from specdepth.plot._groups import checked_comparison
from specdepth.plot._style import Axes
from specdepth.ranking import AXES
from specdepth.results import GroupComparison

_MOST_COLORS = 7


@documented("Gower 1966")
def study_map(result: xr.Dataset | GroupComparison, color: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the curves so that those that are alike lie near each other. Rings mark the smaller subgroups.

    Parameters
    ----------
    result
        What `specdepth.subgroups` returned, or a comparison, which is coloured by its groups.
    color
        The coordinate to colour by. By default that is "group", or else the first text with a few values.

    Returns
    -------
    The Matplotlib axes, with both directions in units of distance.

    Examples
    --------
    >>> import specdepth as sd
    >>> ax = study_map(sd.subgroups(sd.simulate.lognormal(20, 3, rng=0), rng=0))
    """
    if isinstance(result, GroupComparison):
        kept = checked_comparison(result, "map").tables["map"]
        points, shares, subgroup = (kept[name].to_numpy() for name in ("axes", "explained", "unit_subgroup"))
        names = result.attrs["groups"]
        codes = kept["unit_group"].to_numpy()
        title = result.attrs["tested"]
    else:
        style.require(result, "subgroup", "subgroups()")
        points = np.column_stack([result[name] for name in AXES])
        shares = result.attrs["explained"]
        subgroup = result["subgroup"].to_numpy()
        title = color or _grouping(result)
        if title not in result.variables:
            raise ValueError(f"there is no coordinate {title} to colour by. Choose from {listing(result.coords)}.")
        codes, names = pd.factorize(result[title].to_numpy().astype(str), sort=True)
    ax = style.column_panel(ax, 3.1)
    (x, y, _) = points.T
    entries = [
        (ax.scatter(x[codes == k], y[codes == k], s=14, lw=0, **style.point_style(k)), style.plain(name))
        for k, name in enumerate(names)
    ]
    entries = entries if 1 < len(entries) <= _MOST_COLORS else []
    if subgroup.max() > 1:
        rings = ax.scatter(x[subgroup > 1], y[subgroup > 1], s=70, c="none", edgecolors="black", lw=0.6)
        entries.append((rings, "A smaller subgroup"))
    ax.set(xlabel=f"Axis 1 ({shares[0]:.0%} of the variation)", ylabel=f"Axis 2 ({shares[1]:.0%})")
    reach = 0.55 * (max(np.ptp(x), np.ptp(y)) or 1) * np.array([-1, 1])
    ax.set(aspect="equal", xlim=(x.min() + x.max()) / 2 + reach, ylim=(y.min() + y.max()) / 2 + reach)
    if entries:
        style.legend_above(ax, entries, title=style.plain(title), title_fontsize=7, alignment="left")
    return ax


def _grouping(result: xr.Dataset) -> str:
    coords = {str(name): each.to_numpy() for name, each in result.coords.items() if each.ndim == 1}
    texts = [name for name, each in coords.items() if each.dtype.kind in "OUb"]
    few = [name for name in texts if 1 < len(set(coords[name])) <= min(_MOST_COLORS, len(coords[name]) / 2)]
    return min(few, key=lambda name: name.casefold() not in ("group", "event"), default="subgroup")
