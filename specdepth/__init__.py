"""Rank, screen and compare multichannel recordings by the data depth of their spectral matrices.

The public interface is what this module lists in ``__all__``, and `specdepth.estimators`.
All else may change in any release.
"""

from importlib import import_module as _import_module

from specdepth import geometry, plot, simulate
from specdepth._support import VERSION, SpecdepthWarning
from specdepth.depths import (
    DepthRegion,
    OnlineDepth,
    RankTestResult,
    bartels_test,
    central_region,
    confidence_region,
    depth,
    distance,
    kruskal_test,
    mean,
    median,
    pairwise_distances,
    rank_sum_test,
    signed_rank_test,
)
from specdepth.groups import compare_groups, trend_test
from specdepth.io import Study, read_recording, read_study
from specdepth.measures import band_table, coherence, lagged_coherence, parameterize, power
from specdepth.pipeline import band_average, clean_spectra, denoise, multitaper, regularize, rereference, trial_spectra
from specdepth.ranking import deviations, rank, subgroups
from specdepth.report import summarize, write_report
from specdepth.results import GroupComparison, load, save
from specdepth.screening import detect_outliers, screen_study, to_annotations

__version__ = VERSION

__all__ = [
    "DepthRegion",
    "GroupComparison",
    "OnlineDepth",
    "RankTestResult",
    "SpecdepthWarning",
    "Study",
    "band_average",
    "band_table",
    "bartels_test",
    "central_region",
    "clean_spectra",
    "coherence",
    "compare_groups",
    "confidence_region",
    "denoise",
    "depth",
    "detect_outliers",
    "deviations",
    "distance",
    "geometry",
    "kruskal_test",
    "lagged_coherence",
    "load",
    "mean",
    "median",
    "multitaper",
    "pairwise_distances",
    "parameterize",
    "plot",
    "power",
    "rank",
    "rank_sum_test",
    "read_recording",
    "read_study",
    "regularize",
    "rereference",
    "save",
    "screen_study",
    "signed_rank_test",
    "simulate",
    "subgroups",
    "summarize",
    "to_annotations",
    "trend_test",
    "trial_spectra",
    "write_report",
]


def __getattr__(name: str) -> object:
    # scikit-learn is slow to import, so its users alone wait for it.
    if name == "estimators":
        return _import_module("specdepth.estimators")
    raise AttributeError(f"module 'specdepth' has no attribute {name!r}")
