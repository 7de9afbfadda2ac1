"""Results to one HTML page that works offline. Private."""

from specdepth.report._comparison import comparison_findings, comparison_report
from specdepth.report._outliers import outlier_findings, outlier_report
from specdepth.report._page import Findings
from specdepth.report._ranking import ranking_findings, ranking_report

__all__ = [
    "Findings",
    "comparison_findings",
    "comparison_report",
    "outlier_findings",
    "outlier_report",
    "ranking_findings",
    "ranking_report",
]
