"""Samples to spectral matrices, and the mathematics that improves curves. It knows nothing of studies. Private."""

from specdepth.spectra._bands import BandEdges, Bands, check_bands, pool
from specdepth.spectra._denoise import denoised
from specdepth.spectra._exact import spectra_by_trial
from specdepth.spectra._line_noise import find_line_noise, note_filtering, warn_of_leakage
from specdepth.spectra._regularize import Regularized, Regularizer, spanning_channels
from specdepth.spectra._rhythms import rhythm
from specdepth.spectra._segments import Segments, from_cosines
from specdepth.spectra._shrinkage import shrunk
from specdepth.spectra._tapers import (
    Multitaper,
    default_bandwidth,
    demeaned,
    frequency_grid,
    in_band,
    plan_multitaper,
    segment_length,
)
