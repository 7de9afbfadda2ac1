"""A newcomer's z scores on the scalp."""

import numpy as np
import xarray as xr

from specdepth._support import documented, listing
from specdepth.measures import measure_named
from specdepth.plot import _style as style
from specdepth.plot._scalp import Layout
from specdepth.plot._style import Axes
from specdepth.ranking import Z_LIMIT
from specdepth.spectra import rhythm

_FULL_SCALE = 4.0


@documented()
def deviation_maps(found: xr.Dataset, name: object = None, *, ax: Axes | None = None) -> Axes:
    """Draw one newcomer's z scores, with a row of maps for each measure and a column for each band.

    The measures that have no bands share a row. All maps run from −4 to 4, and white dots mark a z beyond ±1.96. The
    largest of those in each map are named.

    Parameters
    ----------
    found
        What `specdepth.deviations` returned.
    name
        The newcomer's label; by default the first.

    Returns
    -------
    The Matplotlib axes, with maps (measure, band) of z inside.

    Examples
    --------
    %(study)s
    >>> ax = deviation_maps(sd.deviations(x[:1], x[1:], bands={"alpha": (8, 13)}))
    """
    style.require(found, "z", "deviations()")
    labels = [str(label) for label in found[found["z"].dims[0]].to_numpy()]
    if name is not None and str(name) not in labels:
        raise ValueError(f"there is no newcomer named {name}. Choose from {listing(labels)}.")
    z = found["z"].to_numpy()[0 if name is None else labels.index(str(name))]
    is_known = np.isfinite(z).any((0, 1))
    channels = found["channel"].to_numpy()[is_known].tolist()
    z = np.nan_to_num(z[..., is_known])
    layout = Layout.of(channels, found.attrs)
    maps = _maps(found)
    columns = max(len(row) for row in maps.values())
    whole = style.panel(ax, (1.7 * columns + 1, 1.7 * len(maps)))
    whole.set_axis_off()
    width = 1 / (columns + 0.6)
    height = 1 / len(maps)
    for r, (label, row) in enumerate(maps.items()):
        whole.text(0, 1 - (r + 0.55) * height, label.capitalize(), rotation=90, va="center", fontsize=9)
        for c, (m, b, title) in enumerate(row):
            panel = whole.inset_axes(((c + 0.15) * width, 1 - (r + 1) * height, 0.95 * width, 0.88 * height))
            beyond = np.argsort(-np.abs(z[m, b]))[: np.sum(np.abs(z[m, b]) > Z_LIMIT)]
            image = layout.draw(panel, z[m, b], _FULL_SCALE, {channels[c] for c in beyond}, named=False)
            if layout.is_scalp:
                layout.label(panel, beyond[:4], 6.5, below=True)
            panel.set_title(title, fontsize=9, pad=2)
    bar = whole.figure.colorbar(image, cax=whole.inset_axes((1 - 0.38 * width, 0.2, 0.07 * width, 0.55)), extend="both")
    bar.set_label("z", fontsize=9)
    bar.ax.tick_params(labelsize=8)
    return whole


def _maps(scores: xr.Dataset) -> dict[str, list[tuple[int, int, str]]]:
    """Return the rows of maps by their labels, with each map's measure, band and title."""
    titles = []
    for band, edges in zip(scores["band"].to_numpy(), scores.attrs["band_edges"], strict=True):
        named = rhythm(*edges) if band.endswith("Hz") else ""
        titles.append(f"{named.capitalize()} {style.plain(band).replace('-', '–')}".strip())
    rows: dict[str, list[tuple[int, int, str]]] = {}
    for m, name in enumerate(scores["measure"].to_numpy()):
        if measure_named(name).has_frequencies:
            rows[name] = [(m, b, title) for b, title in enumerate(titles)]
        else:
            rows.setdefault("whole spectrum", []).append((m, 0, name.capitalize()))
    return rows
