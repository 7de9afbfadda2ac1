"""Time series to curves, and what improves curves. Private."""

from specdepth.spectra._band_edges import Bands
from specdepth.spectra._bands import band_average, pool
from specdepth.spectra._denoise import denoise
from specdepth.spectra._differences import within_filters
from specdepth.spectra._filtering import Thinning
from specdepth.spectra._line_noise import (
    find_line_noise,
    interference_note,
    study_interference_notes,
    without_interference,
)
from specdepth.spectra._multitaper import multitaper
from specdepth.spectra._options import SpectralOptions, default_segment
from specdepth.spectra._recipe import Recipe, check_memory, coarser_grid
from specdepth.spectra._regularize import Regularizer, fit_regularizer, regularize, spanning_channels
from specdepth.spectra._segments import estimate_attrs, trial_blocks
from specdepth.spectra._shrinkage import shrunk
from specdepth.spectra._study_spectra import study_spectra
from specdepth.spectra._survey import Survey, concluded, shared_channels
from specdepth.spectra._tapers import Multitaper, segment_length, summed_products

__all__ = [
    "Bands",
    "Multitaper",
    "Recipe",
    "Regularizer",
    "SpectralOptions",
    "Survey",
    "Thinning",
    "band_average",
    "check_memory",
    "coarser_grid",
    "concluded",
    "default_segment",
    "denoise",
    "estimate_attrs",
    "find_line_noise",
    "fit_regularizer",
    "interference_note",
    "multitaper",
    "pool",
    "regularize",
    "segment_length",
    "shared_channels",
    "shrunk",
    "spanning_channels",
    "study_interference_notes",
    "study_spectra",
    "summed_products",
    "trial_blocks",
    "within_filters",
    "without_interference",
]
