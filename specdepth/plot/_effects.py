"""Maps of the local effects, one for each band."""

import math
from typing import Any

import numpy as np
import pandas as pd

from specdepth._support import documented, listing
from specdepth.plot import _style as style
from specdepth.plot._groups import checked_comparison
from specdepth.plot._scalp import Layout
from specdepth.plot._style import Axes
from specdepth.results import GroupComparison

_COLUMNS, _MOST_LINES, _MOST_NAMED = 3, 40, 12
_LOOKS: dict[bool, dict[str, Any]] = {True: {"color": style.ORANGE}, False: {"color": style.BLUE, "linestyle": "--"}}


@documented(result="comparison")
def effect_maps(
    result: GroupComparison,
    *,
    measure: str = "power",
    alpha: float = 0.05,
    contrast: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the effect on each channel's power as a scalp map for each band, with dots where it is significant.

    Parameters
    ----------
    measure
        "power" or "relative power".
    contrast
        Which to draw, such as "b vs a", if several groups are set against the control; by default the first.

    Returns
    -------
    The Matplotlib axes, with a map in dB for each band inside.

    Examples
    --------
    %(comparison)s
    >>> ax = effect_maps(result)
    """
    rows, attrs, evidence = _rows(result, measure, is_pair=False), result.attrs, result.evidence
    names, bands, regions = attrs["local_channels"], attrs["local_bands"], attrs.get("regions", {})
    if measure == "power" and evidence:
        contrasts, names = evidence["contrasts"].to_numpy().tolist(), attrs["channels"]
        if (contrast := contrast or contrasts[0]) not in contrasts:
            raise ValueError(f"there is no contrast {contrast}. Choose from {listing(contrasts)}.")
        effects, rows = evidence["band_map"].to_numpy()[contrasts.index(contrast)], rows[rows["contrast"] == contrast]
    else:
        effects, contrast = (
            rows.pivot(index="band", columns="channel", values="effect").loc[bands, names].to_numpy(),
            None,
        )
    layout, (ax, panels, spare) = Layout.of(names, attrs), _band_panels(ax, result)
    for values, (band, panel) in zip(effects, panels.items(), strict=True):
        found = rows["channel"][(rows["band"] == band) & (rows["pvalue"] <= alpha)]
        marked = {channel for site in found for channel in regions.get(site, [site])}
        image = layout.draw(panel, values, float(np.abs(effects).max()) or 1.0, marked, named=False)
    bar = ax.figure.colorbar(image, cax=spare.inset_axes((0.1, 0.05, 0.1, 0.9)))
    bar.ax.tick_params(labelsize=7)
    bar.set_label(f"{measure.capitalize()} (dB),\n{_direction(result, contrast)}", fontsize=7)
    return ax


@documented(result="comparison")
def connections(
    result: GroupComparison, *, measure: str = "coherence", alpha: float = 0.05, ax: Axes | None = None
) -> Axes:
    """Draw a line between the channels of each pair that differs, in each band: the clearest 40 at most.

    Parameters
    ----------
    measure
        "coherence" or "imaginary coherency", or either after "relative ".

    Returns
    -------
    The Matplotlib axes, with a head for each band inside.

    Examples
    --------
    %(comparison)s
    >>> ax = connections(result)
    """
    rows = _rows(result, measure, is_pair=True)
    rows = rows[rows["pvalue"] <= alpha]
    layout = Layout.of(result.attrs["local_channels"], result.attrs).as_network()
    ax, panels, spare = _band_panels(ax, result)
    for band, panel in panels.items():
        layout.draw_outline(panel)
        own = rows[rows["band"] == band][:_MOST_LINES]
        ends = np.column_stack([pd.Index(layout.names).get_indexer(own[name]) for name in ("channel", "other")])
        is_placed = np.isin(ends, layout.placed).all(1)
        ends, effects = ends[is_placed], own["effect"][is_placed]
        for pair, effect in zip(ends, effects, strict=True):
            panel.plot(layout.points[pair, 0], layout.points[pair, 1], lw=0.8, zorder=4, **_LOOKS[effect > 0])
        layout.label(panel, pd.Series(ends.ravel()).value_counts().index[:_MOST_NAMED], 7)
    entries = [(spare.plot([], [], **_LOOKS[is_up])[0], "Higher" if is_up else "Lower") for is_up in (True, False)]
    title = measure.capitalize().replace(" ", "\n") + f",\n{_direction(result)}"
    style.legend(spare, entries, loc="center", fontsize=7, title=title, title_fontsize=7)
    return ax


def _rows(result: GroupComparison, measure: str, is_pair: bool) -> pd.DataFrame:
    local = checked_comparison(result, is_local=True).local
    names = [name for name in pd.unique(local["measure"].to_numpy()) if ("power" not in name) == is_pair]
    if measure not in names:
        raise ValueError(
            f"this figure cannot show {measure!r}. Choose from {listing(sorted(names)) or 'another result'}."
        )
    return local.isel(test=local["measure"].to_numpy() == measure).to_pandas()


def _direction(result: GroupComparison, contrast: str | None = None) -> str:
    if result.is_trend:
        return f"a unit of\n{style.plain(result.attrs['tested'])}"
    first, *others = [contrast] if contrast else result.attrs["contrasts"]
    return "largest contrast" if others else "\n".join(map(style.plain, first.split(", ")))


def _band_panels(ax: Axes | None, result: GroupComparison) -> tuple[Axes, dict[str, Axes], Axes]:
    """Divide the axes into a titled panel for each band, and one to spare."""
    bands = result.attrs["local_bands"]
    # In one row, if the axes are that wide.
    is_wide = ax is not None and ax.bbox.width > len(bands) / 2 * ax.bbox.height
    columns = len(bands) + 1 if is_wide else _COLUMNS
    n_rows = math.ceil((len(bands) + 1) / columns)
    whole = style.column_panel(ax, 1.25 * n_rows)
    places = (divmod(k, columns) for k in range(len(bands) + 1))
    *panels, spare = (
        whole.inset_axes((c / columns, 1 - (r + 1) / n_rows, 0.97 / columns, 0.85 / n_rows)) for r, c in places
    )
    for each in whole, spare:
        each.set_axis_off()
    for band, panel in zip(bands, panels, strict=True):
        panel.set_title(style.plain(band), fontsize=7, pad=1)
    return whole, dict(zip(bands, panels, strict=True)), spare
