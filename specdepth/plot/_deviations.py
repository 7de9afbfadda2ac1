"""A newcomer's z scores on the scalp."""

import numpy as np
import xarray as xr

from specdepth._support import documented, listing
from specdepth.plot import _style as style
from specdepth.plot._scalp import Layout
from specdepth.plot._style import Axes
from specdepth.ranking import Z_LIMIT
from specdepth.spectra import rhythm

_FULL_SCALE = 4.0


@documented()
def deviation_maps(found: xr.Dataset, name: object = None, *, ax: Axes | None = None) -> Axes:
    """Draw one newcomer's z scores, with a row of maps for each measure and a column for each band.

    All maps run from −4 to 4, and white dots mark a z beyond ±1.96. The largest of those in each map are named.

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
    rows, columns, _ = z.shape
    is_known = np.isfinite(z).any((0, 1))
    channels = found["channel"].to_numpy()[is_known].tolist()
    z = np.nan_to_num(z[..., is_known])
    layout = Layout.of(channels, found.attrs)
    whole = style.panel(ax, (1.7 * columns + 1, 1.7 * rows))
    whole.set_axis_off()
    width = 1 / (columns + 0.6)
    for m, b in np.ndindex(rows, columns):
        panel = whole.inset_axes(((b + 0.15) * width, 0.93 * (1 - (m + 1) / rows), 0.95 * width, 0.9 / rows))
        beyond = np.argsort(-np.abs(z[m, b]))[: np.sum(np.abs(z[m, b]) > Z_LIMIT)]
        image = layout.draw(panel, z[m, b], _FULL_SCALE, {channels[c] for c in beyond}, named=False)
        if layout.is_scalp:
            layout.label(panel, beyond[:4], 6.5, below=True)
        if not m:
            band = found["band"].item(b)
            named = rhythm(*found.attrs["band_edges"][b]) if band.endswith("Hz") else ""
            panel.set_title(f"{named.capitalize()} {style.plain(band).replace('-', '–')}".strip(), fontsize=9, pad=2)
        if not b:
            text = found["measure"].item(m).capitalize()
            whole.text(0, 0.93 * (1 - (m + 0.5) / rows), text, rotation=90, va="center", fontsize=9)
    bar = whole.figure.colorbar(image, cax=whole.inset_axes((1 - 0.38 * width, 0.2, 0.07 * width, 0.55)), extend="both")
    bar.set_label("z", fontsize=9)
    bar.ax.tick_params(labelsize=8)
    return whole
