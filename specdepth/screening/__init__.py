"""Which trials are bad, and why. Private."""

from specdepth.screening._outliers import band_scores, detect_outliers
from specdepth.screening._trials import trials_of

__all__ = ["band_scores", "detect_outliers", "trials_of"]
