"""The public `write_report` and `summarize`."""

import os
import textwrap
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from specdepth._support import as_text, staged
from specdepth.io import check_events_folder
from specdepth.recordings import TimeSeries
from specdepth.report._comparison import ComparisonReport
from specdepth.report._deviations import DeviationsReport
from specdepth.report._files import outdated_files, write_file
from specdepth.report._outliers import OutlierReport
from specdepth.report._page import page_of
from specdepth.report._ranking import RankingReport
from specdepth.report._report import Report
from specdepth.report._subgroups import SubgroupsReport
from specdepth.report._words import Words
from specdepth.results import GroupComparison, Result

_PAGE = "report.html"
_LINE_WIDTH = 100
_REPORTS: dict[str, type[Report]] = {
    "ranking": RankingReport,
    "placement": RankingReport,
    "deviations": DeviationsReport,
    "subgroups": SubgroupsReport,
    "outliers": OutlierReport,
    "study_outliers": OutlierReport,
    "comparison": ComparisonReport,
}


def write_report(
    result: xr.Dataset | GroupComparison,
    path: str | os.PathLike[str],
    *,
    data: TimeSeries | Mapping[Any, TimeSeries] | None = None,
    source: str = "",
    workers: int | None = 1,
) -> Path:
    """Write a task's result as one HTML page that works offline, and return the page's path.

    Parameters
    ----------
    result
        What a task function returned, or `load` read.
    path
        A name that ends in ``.html`` gets the page alone. Any other is a folder, which gets all that the command
        writes: ``report.html``, the tables, and the result as netCDF. Files appear only once all are whole.
    data
        What the task was given. A screen needs it to show traces, and a result from `load` to show spectra.
    source
        What to call the data in the page's title.
    workers
        How many processes draw the figures; None for one on each core. The page is the same either way.

    Returns
    -------
    The path of the HTML page.

    Examples
    --------
    >>> import tempfile
    >>> from specdepth import rank, simulate
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = write_report(rank(simulate.lognormal(9, 2, rng=0)), folder)
    ...     sorted(path.name for path in page.parent.iterdir())
    ['ranking.nc', 'ranking.tsv', 'report.html', 'spectra.nc']
    """
    read = Result.of(result)
    report = OutlierReport(read, data) if "outliers" in read.kind else _REPORTS[read.kind](read.with_curves(data))
    target = Path(path).expanduser()
    is_page_alone = target.suffix.lower() in (".html", ".htm")
    page = target if is_page_alone else target / _PAGE
    if not is_page_alone and read.kind == "outliers":
        check_events_folder(target)
    files = {} if is_page_alone else report.files()
    if read.kind == "placement" and data is None and (target / "spectra.nc").exists():
        files["spectra.nc"] = None  # Those may be the controls.
    with staged(page.parent, outdated_files) as stage:
        (stage / page.name).write_text(page_of(report, as_text(source), workers), "utf-8")
        for name, content in files.items():
            if content is not None:
                write_file(content, stage / name)
    return page


def summarize(result: xr.Dataset | GroupComparison) -> str:
    """Return a task's findings and notes in words, as the commands print them.

    Parameters
    ----------
    result
        What a task function returned, or `load` read.

    Returns
    -------
    Lines of text, with the main finding first and any cautions next.

    Examples
    --------
    >>> import numpy as np
    >>> from specdepth import rank
    >>> summarize(rank(np.exp([0.0, 1.0, 3.0])[:, None, None])).splitlines()[0]
    'Of 3 recordings, 1 is the most typical and 2 the least.'
    """
    read = Result.of(result)
    words = Words(_REPORTS[read.kind](read))
    paragraph = partial(textwrap.fill, width=_LINE_WIDTH, break_long_words=False, break_on_hyphens=False)
    item = partial(paragraph, initial_indent="  - ", subsequent_indent="    ")
    lines = [*map(paragraph, words.headline), *map(item, words.cautions)]
    lines += [*map(paragraph, words.details), *map(item, words.notes)]
    return "\n".join(lines)
