"""Average curves within frequency bands."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from specdepth._support import Array
from specdepth.curves import CELL_WIDTH, FREQUENCY, Sample, as_sample, cell_widths
from specdepth.spectra._tapers import in_band


def band_average(x: xr.DataArray, bands: Mapping[str, tuple[float, float]]) -> xr.DataArray:
    """Return curves with one matrix for each band, such as ``{"alpha": (8, 13)}``, ends included.

    Each is the arithmetic mean over the band, so singular matrices may become full rank. The ``frequency``
    coordinate holds the bands' middles and ``band`` their names. In later integrals, a band weighs its width.

    Parameters
    ----------
    x
        Curves with a frequency coordinate in Hz.
    bands
        From each band's name to its lowest and highest frequency.

    Examples
    --------
    >>> from specdepth import multitaper
    >>> curves = multitaper(np.random.default_rng(0).normal(size=(10, 3, 256)), 128)
    >>> band_average(curves, {"theta": (4, 8), "alpha": (8, 13)}).frequency.values.tolist()
    [6.0, 10.5]
    """
    sample = as_sample(x, single=True)
    grid = sample.frequency
    if grid is None or sample.labels is None or grid.dtype.kind not in "iuf":
        raise ValueError("band_average needs a frequency coordinate in Hz. Pass the result of multitaper().")
    if not isinstance(bands, Mapping) or not bands or any(np.shape(edges) != (2,) for edges in bands.values()):
        raise ValueError('bands must map names to pairs of frequencies, such as {"alpha": (8, 13)}.')
    members, widths = np.array([in_band(grid, *edges) for edges in bands.values()]), cell_widths(sample)
    for (name, (low, high)), member in zip(bands.items(), members, strict=True):
        if not member.any():
            raise ValueError(
                f"band {name} ({low} to {high} Hz) holds none of the frequencies, which run from "
                f"{grid.min():g} to {grid.max():g} Hz. Widen it, or leave it out."
            )
    edges = np.array(list(bands.values()), float).clip(grid.min(), grid.max())
    labels = sample.labels.drop_dims(FREQUENCY).assign_coords(
        {
            FREQUENCY: (FREQUENCY, edges.mean(1), {"units": "Hz"}),
            "band": (FREQUENCY, [str(name) for name in bands]),
            CELL_WIDTH: (FREQUENCY, np.maximum(edges[:, 1] - edges[:, 0], widths.min())),
        }
    )
    attrs = {key: value for key, value in sample.attrs.items() if key != "n_tapers"}
    if {"dof", "bandwidth"} <= attrs.keys():
        # Estimates more than a bandwidth apart are independent. One number must serve: the narrowest band's.
        attrs["dof"] = attrs["dof"] * max(1.0, float(labels[CELL_WIDTH].min()) / attrs["bandwidth"])
    averaged = Sample(pool(sample.values, members * widths), sample.dim, True, labels)
    return averaged.wrap(averaged.values, "nfij", str(x.name or "spectra"), attrs).transpose(*x.dims)


def pool(values: Array, weights: Array) -> Array:
    """Return weighted means (n, bands, d, d) of curves (n, F, d, d). Frequencies of no weight are not read."""
    means = []
    for row in weights:
        used = np.flatnonzero(row)
        is_run = used[-1] - used[0] + 1 == len(used)
        part = values[:, used[0] : used[-1] + 1] if is_run else values[:, used]
        means.append(np.einsum("nfij,f->nij", part, row[used] / row.sum()))
    return np.stack(means, axis=1)
