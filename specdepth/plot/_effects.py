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

_COLUMNS = 3
_MOST_LINES = 40
_MOST_NAMED = 12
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
    """Draw the effect at each channel as a scalp map for each band, with dots where it is significant.

    Parameters
    ----------
    measure
        A measure of channels in ``result.local``, such as "power" or "relative power".
    contrast
        Which to draw, such as "b vs a", if several groups are set against the control; by default the first.

    Returns
    -------
    The Matplotlib axes, with a map for each band inside.

    Examples
    --------
    %(comparison)s
    >>> ax = effect_maps(result)
    """
    rows, bands = _rows(result, measure, "channel")
    if measure in result.evidence:
        names = result.attrs["channels"]
        contrasts = result.evidence["contrasts"].to_numpy().tolist()
        if (contrast := contrast or contrasts[0]) not in contrasts:
            raise ValueError(f"there is no contrast {contrast}. Choose from {listing(contrasts)}.")
        effects = result.evidence[measure].to_numpy()[contrasts.index(contrast)]
        rows = rows[rows["contrast"] == contrast]
    else:
        names = result.attrs["local_channels"]
        contrast = None
        effects = rows.pivot(index="band", columns="channel", values="effect").loc[bands, names].to_numpy()
    layout = Layout.of(names, result.attrs)
    ax, panels, spare = _band_panels(ax, bands)
    for values, (band, panel) in zip(effects, panels.items(), strict=True):
        significant = rows["channel"][(rows["band"] == band) & (rows["pvalue"] <= alpha)]
        marked = {channel for site in significant for channel in result.attrs["regions"].get(site, [site])}
        image = layout.draw(panel, values, float(np.abs(effects).max()) or 1.0, marked, named=False)
    bar = ax.figure.colorbar(image, cax=spare.inset_axes((0.1, 0.05, 0.1, 0.9)))
    bar.ax.tick_params(labelsize=7)
    bar.set_label(
        f"{style.with_unit(measure, result.measure_of(measure).unit)},\n{_direction(result, contrast)}", fontsize=7
    )
    return ax


@documented(result="comparison")
def connections(
    result: GroupComparison, *, measure: str = "coherence", alpha: float = 0.05, ax: Axes | None = None
) -> Axes:
    """Draw a line between the channels of each pair that differs, in each band: the clearest 40 at most.

    Parameters
    ----------
    measure
        A measure of pairs in ``result.local``, such as "coherence" or "lagged coherence".

    Returns
    -------
    The Matplotlib axes, with a head for each band inside.

    Examples
    --------
    %(comparison)s
    >>> ax = connections(result)
    """
    rows, bands = _rows(result, measure, "pair")
    rows = rows[rows["pvalue"] <= alpha]
    layout = Layout.of(result.attrs["local_channels"], result.attrs).as_network()
    ax, panels, spare = _band_panels(ax, bands)
    for band, panel in panels.items():
        layout.draw_outline(panel)
        own = rows[rows["band"] == band][:_MOST_LINES]
        ends = np.column_stack([pd.Index(layout.names).get_indexer(own[name]) for name in ("channel", "other")])
        is_placed = np.isin(ends, layout.placed).all(1)
        ends = ends[is_placed]
        effects = own["effect"][is_placed]
        for pair, effect in zip(ends, effects, strict=True):
            panel.plot(layout.points[pair, 0], layout.points[pair, 1], lw=0.8, zorder=4, **_LOOKS[effect > 0])
        layout.label(panel, pd.Series(ends.ravel()).value_counts().index[:_MOST_NAMED], 7)
    entries = [(spare.plot([], [], **_LOOKS[is_up])[0], "Higher" if is_up else "Lower") for is_up in (True, False)]
    title = measure.capitalize().replace(" ", "\n") + f",\n{_direction(result)}"
    style.legend(spare, entries, loc="center", fontsize=7, title=title, title_fontsize=7)
    return ax


def _rows(result: GroupComparison, measure: str, on: str) -> tuple[pd.DataFrame, list[str]]:
    """Return a measure's local tests, and their bands."""
    local = checked_comparison(result, "local").local
    names = [name for name in pd.unique(local["measure"].to_numpy()) if result.measure_of(name).on == on]
    if measure not in names:
        choices = listing(sorted(names)) or "another result"
        raise ValueError(f"this figure cannot show {measure!r}. Choose from {choices}.")
    rows = local.isel(test=local["measure"].to_numpy() == measure).to_pandas()
    return rows, result.attrs["local_bands"] if result.measure_of(measure).has_frequencies else [""]


def _direction(result: GroupComparison, contrast: str | None = None) -> str:
    if result.is_trend:
        return f"a unit of\n{style.plain(result.attrs['tested'])}"
    first, *others = [contrast] if contrast else result.attrs["contrasts"]
    return "largest contrast" if others else "\n".join(map(style.plain, first.split(", ")))


def _band_panels(ax: Axes | None, bands: list[str]) -> tuple[Axes, dict[str, Axes], Axes]:
    """Divide the axes into a titled panel for each band, and one to spare."""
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
