"""Samples to spectral matrices, and the mathematics that improves curves. It knows nothing of studies. Private."""

from specdepth.spectra._bands import BandEdges, Bands, check_bands, pool
from specdepth.spectra._denoise import denoised, denoising_note
from specdepth.spectra._filtering import FilteredMultitaper, from_cosines
from specdepth.spectra._line_noise import filtering_notes, find_line_noise, leakage_notes
from specdepth.spectra._options import SpectralOptions, default_segment
from specdepth.spectra._regularize import Regularizer, fit_regularizer, regularizer_around, spanning_channels
from specdepth.spectra._rhythms import rhythm
from specdepth.spectra._segments import (
    AVERAGED,
    estimate_attrs,
    label_spectra,
    mean_spectrum,
    spectra_by_trial,
    trial_blocks,
)
from specdepth.spectra._shrinkage import plain_center, shrunk
from specdepth.spectra._tapers import (
    Multitaper,
    default_bandwidth,
    demeaned,
    frequency_grid,
    in_band,
    plan_multitaper,
    segment_length,
)
