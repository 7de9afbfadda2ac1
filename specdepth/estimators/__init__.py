"""Estimators for scikit-learn: trials to curves, curves to vectors, and curves to classes.

Each learns in ``fit`` alone, so a trial's result is the same by itself as among others.
"""

from specdepth.estimators._classifier import DepthClassifier
from specdepth.estimators._spectral_matrices import SpectralMatrices
from specdepth.estimators._tangent_vectors import TangentVectors

__all__ = ["DepthClassifier", "SpectralMatrices", "TangentVectors"]
