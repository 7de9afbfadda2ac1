"""Figures of curves and results.

Each function draws on ``ax``, or on a new figure, and returns the Matplotlib axes. One with several panels
takes either that many axes or one to divide. Colours are from Okabe and Ito's palette and from viridis, and
no meaning rests on colour alone.
"""

from specdepth.plot._curves import functional_boxplot, group_spectra, spectral_matrix
from specdepth.plot._depths import depth_map, ranking
from specdepth.plot._deviations import deviation_maps
from specdepth.plot._effects import connections, effect_maps
from specdepth.plot._findings import finding
from specdepth.plot._fit import spectral_fit
from specdepth.plot._groups import comparison, depth_vs_depth, leading_finding, paired_differences
from specdepth.plot._map import study_map
from specdepth.plot._profiles import extremes, region
from specdepth.plot._screens import before_and_after, channel_map, flagged_shares
from specdepth.plot._suspects import data_used, diagnosis
from specdepth.plot._time import depth_over_time
from specdepth.plot._trials import outlier_map, outlier_scores, traces

__all__ = [
    "before_and_after",
    "channel_map",
    "comparison",
    "connections",
    "data_used",
    "depth_map",
    "depth_over_time",
    "depth_vs_depth",
    "deviation_maps",
    "diagnosis",
    "effect_maps",
    "extremes",
    "finding",
    "flagged_shares",
    "functional_boxplot",
    "group_spectra",
    "leading_finding",
    "outlier_map",
    "outlier_scores",
    "paired_differences",
    "ranking",
    "region",
    "spectral_fit",
    "spectral_matrix",
    "study_map",
    "traces",
]
