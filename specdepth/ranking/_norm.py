"""What a sample's power and correlations are usually like, to draw one recording against."""

import numpy as np
import xarray as xr

from specdepth._support import Array
from specdepth.curves import CHANNELS, FREQUENCY, Sample
from specdepth.geometry import diagonal, unit_diagonal


def usual_spectra(sample: Sample) -> xr.Dataset:
    """Return the 10%, 50% and 90% quantiles of power, and the median of `correlations`."""
    values = np.asarray(sample.values)
    power = ("quantile", FREQUENCY, CHANNELS[0]), np.quantile(diagonal(values), [0.1, 0.5, 0.9], axis=0)
    return xr.Dataset({"power": power, "correlation": (CHANNELS, np.median(list(map(correlations, values)), axis=0))})


def correlations(curve: Array) -> Array:
    """Return the channels' correlations (d, d), with the same weight for each frequency."""
    return unit_diagonal(curve.real).mean(0)
