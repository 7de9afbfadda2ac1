"""A study to curves: fit the choices once, then treat any recording alike. Private."""

from specdepth.pipeline._electrodes import MARKED, faults_in
from specdepth.pipeline._filters import clear_of_filters, passbands_of
from specdepth.pipeline._fit import fit_transform
from specdepth.pipeline._labels import BAD_CHANNELS, cleaning_coordinates, estimate_attrs, is_cleaning_coordinate
from specdepth.pipeline._montage import Montage, on_channels
from specdepth.pipeline._pipeline import LONE_NAME, Pipeline
from specdepth.pipeline._preprocessing import Cut, Preprocessing, default_segment
from specdepth.pipeline._record import current_record, pipeline_of, recorded_pipeline
from specdepth.pipeline._refinements import band_average, denoise, regularize, rereference
from specdepth.pipeline._rereferencing import at_electrodes
from specdepth.pipeline._scale import in_unit_of, on_one_scale
from specdepth.pipeline._spectra import as_curves, clean_spectra, multitaper, trial_spectra
from specdepth.pipeline._steps import BandAverage, Denoising, Regularization, Selection, Step
from specdepth.pipeline._widening import Widening
