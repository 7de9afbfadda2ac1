"""A report as one HTML page."""

import joblib
import pandas as pd

from specdepth._support import PAPER, VERSION, WORKS
from specdepth.report._figures import as_svg
from specdepth.report._report import Report
from specdepth.report._words import Words


def page_of(report: Report, source: str, workers: int | None) -> str:
    import jinja2

    words = Words(report)
    figures = words.figures()
    images = joblib.Parallel(workers or -1)(map(joblib.delayed(as_svg), figures))
    methods = words.methods()
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("specdepth.report"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["number_format"] = _number_format
    return environment.get_template("report.html").render(
        title=f"{words.title}: {source}" if source else words.title,
        words=words,
        figures=list(zip(figures, images, strict=True)),
        tables=[(title, cells, pd.Series(is_marked, cells.index)) for title, cells, is_marked in report.tables()],
        are_tables_folded=report.are_tables_folded,
        methods=methods,
        references=[work for citation, work in WORKS.items() if citation in methods or citation == PAPER],
        version=VERSION,
    )


def _number_format(column: pd.Series) -> str:
    """Return one format for a column of numbers, or "" for text."""
    if column.dtype.kind == "f":
        return "%.2f" if column.max() > 1 else "%.4g"
    return "%d" if column.dtype.kind in "iu" else ""
