"""Which trials and recordings are bad, and why. Private."""

from specdepth.screening._annotations import flagged_spans, to_annotations
from specdepth.screening._outliers import detect_outliers
from specdepth.screening._review import Review
from specdepth.screening._scoring import band_scores
from specdepth.screening._study import (
    RECORDING,
    blamed_channels,
    by_recording,
    by_trial,
    is_study_screen,
    losses,
    screen_study,
)
