"""Time series to curves, and what improves curves. Private."""

from specdepth.spectra._bands import band_average, pool
from specdepth.spectra._denoise import denoise
from specdepth.spectra._multitaper import multitaper
from specdepth.spectra._regularize import fit_regularizer, regularize
from specdepth.spectra._segments import DEFAULT_SEGMENT_SECONDS, estimate_attrs
from specdepth.spectra._shrinkage import median_of_positive, robust_center, shrunk
from specdepth.spectra._tapers import default_band, frequency_grid, in_band, plan_tapering, segment_length

__all__ = [
    "DEFAULT_SEGMENT_SECONDS",
    "band_average",
    "default_band",
    "denoise",
    "estimate_attrs",
    "fit_regularizer",
    "frequency_grid",
    "in_band",
    "median_of_positive",
    "multitaper",
    "plan_tapering",
    "pool",
    "regularize",
    "robust_center",
    "segment_length",
    "shrunk",
]
