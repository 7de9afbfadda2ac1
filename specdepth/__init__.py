"""Rank, screen and compare multichannel recordings by the data depth of their spectral matrices.

The public interface is what this module lists in ``__all__``. All else may change in any release.
"""

from specdepth import geometry, plot, simulate
from specdepth._support.messages import SpecdepthWarning
from specdepth._support.version import VERSION
from specdepth.analysis._compare import compare_groups
from specdepth.analysis._comparison import GroupComparison
from specdepth.analysis._outliers import detect_outliers
from specdepth.analysis._rank import rank
from specdepth.analysis._rank_tests import (
    RankTestResult,
    bartels_test,
    kruskal_test,
    rank_sum_test,
    signed_rank_test,
)
from specdepth.analysis._regions import DepthRegion, central_region, confidence_region
from specdepth.curves._storage import load, save
from specdepth.curves._summaries import distance, mean, median, pairwise_distances
from specdepth.depths._depth import depth
from specdepth.depths._online import OnlineDepth
from specdepth.io._reading import read_recording
from specdepth.io._study import Study, read_study
from specdepth.spectra._bands import band_average
from specdepth.spectra._denoise import denoise
from specdepth.spectra._multitaper import multitaper
from specdepth.spectra._regularize import regularize

__version__ = VERSION

__all__ = [
    "DepthRegion",
    "GroupComparison",
    "OnlineDepth",
    "RankTestResult",
    "SpecdepthWarning",
    "Study",
    "band_average",
    "bartels_test",
    "central_region",
    "compare_groups",
    "confidence_region",
    "denoise",
    "depth",
    "detect_outliers",
    "distance",
    "geometry",
    "kruskal_test",
    "load",
    "mean",
    "median",
    "multitaper",
    "pairwise_distances",
    "plot",
    "rank",
    "rank_sum_test",
    "read_recording",
    "read_study",
    "regularize",
    "save",
    "signed_rank_test",
    "simulate",
]
