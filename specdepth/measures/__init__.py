"""What can be measured on a curve: one table, which tests, norms, sentences and figures read. Private."""

from specdepth.measures._export import band_table, coherence, power
from specdepth.measures._spectra import Coherency, Spectra
from specdepth.measures._table import MEASURES, POWER, Measure, measure_named, measures_named
