"""Random matrices, time series and studies whose true answers are known."""

from specdepth.simulate._eeg import SimulatedStudy, eeg_study, eeg_trials
from specdepth.simulate._matrices import generalized_normal, lognormal, wishart
from specdepth.simulate._processes import autoregressive, autoregressive_spectrum

__all__ = [
    "SimulatedStudy",
    "autoregressive",
    "autoregressive_spectrum",
    "eeg_study",
    "eeg_trials",
    "generalized_normal",
    "lognormal",
    "wishart",
]
