"""What can be measured on a curve: one table, which tests, norms, sentences and figures read. Private."""

from specdepth.measures._export import band_table, coherence, lagged_coherence, loaded_sample, power
from specdepth.measures._fit import PEAK_RANGE
from specdepth.measures._own import own_measure
from specdepth.measures._parameters import fit_of, parameterize
from specdepth.measures._spectra import Coherency, Spectra, averaging, to_fit
from specdepth.measures._table import MEASURES, POWER, Measure, measure_named, measures_named
