"""Which trials are bad, and why. Private."""

from specdepth.screening._annotations import flagged_spans, to_annotations
from specdepth.screening._baseline import LOUDEST_CORE, SWING_LIMIT, THRESHOLD
from specdepth.screening._diagnosis import SWING_REASON
from specdepth.screening._outliers import band_scores, detect_outliers
from specdepth.screening._review import Review
from specdepth.screening._study import (
    RECORDING,
    blamed_channels,
    by_recording,
    by_trial,
    is_study_screen,
    losses,
    screen_study,
)
from specdepth.screening._swings import QUIET_QUANTILE

__all__ = [
    "LOUDEST_CORE",
    "QUIET_QUANTILE",
    "RECORDING",
    "SWING_LIMIT",
    "SWING_REASON",
    "THRESHOLD",
    "Review",
    "band_scores",
    "blamed_channels",
    "by_recording",
    "by_trial",
    "detect_outliers",
    "flagged_spans",
    "is_study_screen",
    "losses",
    "screen_study",
    "to_annotations",
]
