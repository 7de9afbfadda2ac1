"""Samples to spectral matrices, and the mathematics that improves curves. It knows nothing of studies. Private."""

from specdepth.spectra._bands import BandEdges, Bands, check_bands, pool
from specdepth.spectra._definite import Definite
from specdepth.spectra._denoise import denoised
from specdepth.spectra._exact import spectra_by_trial
from specdepth.spectra._levelled import for_distances
from specdepth.spectra._line_noise import find_lines_and_notches, note_filtering, warn_of_leakage, without_lines
from specdepth.spectra._regularize import Regularized, Regularizer
from specdepth.spectra._rhythms import rhythm
from specdepth.spectra._roll_off import roll_off, shown_high_pass, shown_low_pass, usual_roll_off
from specdepth.spectra._sampling import SOUND_DOF_A_CHANNEL, overlaps_of, stated_dof, typical_dof, window_noise
from specdepth.spectra._segments import Segments, from_cosines
from specdepth.spectra._shrinkage import pooled, shrunk
from specdepth.spectra._span import AS_RECORDED, REFERENCE, Span
from specdepth.spectra._tapers import (
    FINE_HALF_BANDWIDTH,
    HALF_BANDWIDTH,
    Multitaper,
    default_bandwidth,
    demeaned,
    frequency_grid,
    in_band,
    plan_multitaper,
    segment_length,
)
