"""Which trials are bad, and why. Private."""

from specdepth.screening._outliers import band_scores, detect_outliers
from specdepth.screening._trials import holds_matrices, trials_of

__all__ = ["band_scores", "detect_outliers", "holds_matrices", "trials_of"]
