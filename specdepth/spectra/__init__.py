"""Time series to curves, and what improves curves. Private."""

from specdepth.spectra._bands import band_average, pool
from specdepth.spectra._denoise import denoise
from specdepth.spectra._multitaper import multitaper
from specdepth.spectra._options import DEFAULT_SEGMENT_SECONDS, SpectralOptions
from specdepth.spectra._regularize import fit_regularizer, regularize
from specdepth.spectra._segments import estimate_attrs
from specdepth.spectra._shrinkage import median_of_positive, robust_center, shrunk
from specdepth.spectra._study_spectra import study_spectra
from specdepth.spectra._tapers import in_band, segment_length

__all__ = [
    "DEFAULT_SEGMENT_SECONDS",
    "SpectralOptions",
    "band_average",
    "denoise",
    "estimate_attrs",
    "fit_regularizer",
    "in_band",
    "median_of_positive",
    "multitaper",
    "pool",
    "regularize",
    "robust_center",
    "segment_length",
    "shrunk",
    "study_spectra",
]
