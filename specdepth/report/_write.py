"""The public `write_report` and `summarize`."""

import os
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import joblib
import xarray as xr

from specdepth._support import as_text, counted, listing, notes_of, staged
from specdepth.io import check_events_folder
from specdepth.recordings import TimeSeries, channel_key, short_name
from specdepth.report._comparison import comparison_page, write_comparison_files
from specdepth.report._files import outdated_files
from specdepth.report._findings import comparison_findings
from specdepth.report._outlier_page import outlier_page
from specdepth.report._outliers import outlier_findings, write_outlier_files
from specdepth.report._page import Findings, Page, as_svg, render
from specdepth.report._ranking import ranking_findings, ranking_page, write_ranking_files
from specdepth.results import GroupComparison, Result

_PAGE = "report.html"
_LINE_WIDTH, _MOST_CHANNELS = 100, 64


class _Task(NamedTuple):
    """How the results of one task are reported."""

    findings: Callable[[Any], Findings]
    page: Callable[[Any, Any], Page]
    write_files: Callable[[Any, Any, Path], None]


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
        What the task was given. With it, the page also shows traces or spectra.
    source
        What to call the data in the page's title.
    workers
        How many forked processes write the files and draw the figures; None for one on each core.
        It applies only on Linux, in a program that runs no other thread. The page is the same either way.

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
    task, target = _task_of(result), Path(path).expanduser()
    evidence = (
        data if Result.of(result).kind in ("outliers", "study_outliers") else Result.of(result).with_curves(data).curves
    )
    is_page_alone = target.suffix.lower() in (".html", ".htm")
    page = target if is_page_alone else target / _PAGE
    if not is_page_alone and Result.of(result).kind == "outliers":
        check_events_folder(target)
    with staged(page.parent, outdated_files) as stage:
        content = task.page(result, evidence)
        if not is_page_alone:
            task.write_files(result, evidence, stage)
        drawn = joblib.Parallel(workers or -1)(map(joblib.delayed(as_svg), content.pictures))
        html = render(content, drawn, _findings(result), notes_of(result.attrs), as_text(source))
        (stage / page.name).write_text(html, "utf-8")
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
    fill = partial(textwrap.fill, width=_LINE_WIDTH, break_long_words=False, break_on_hyphens=False)
    findings = _findings(result)
    item, notes = partial(fill, initial_indent="  - ", subsequent_indent="    "), notes_of(result.attrs)
    lines = [
        fill(findings.headline),
        fill(findings.lead),
        *(item(each.line) for each in notes if each.is_caution),
        *map(fill, findings.details),
    ]
    return "\n".join(filter(None, lines + [item(each.line) for each in notes if not each.is_caution]))


def _findings(result: Any) -> Findings:
    """Return the task's findings, and after them the channels and the rate that they rest on."""
    found, attrs = _task_of(result).findings(result), result.attrs
    records = list(attrs.get("recordings", {"": attrs}).values())
    names = list({channel_key(name): name for record in records for name in record.get("channels", ())}.values())
    names = attrs.get("channels", names)
    rates = sorted({rate for record in records for rate in record.get("rates", [record.get("sfreq")]) if rate})
    at = f" at {listing(f'{rate:g}' for rate in rates)} Hz" if rates else ""
    used = (
        [f"Used {counted(len(names), 'channel')}{at}: {listing(map(short_name, names), _MOST_CHANNELS)}."]
        if names
        else []
    )
    return replace(found, details=[*found.details, *used])


def _task_of(result: object) -> _Task:
    if isinstance(result, GroupComparison):
        return _Task(comparison_findings, comparison_page, write_comparison_files)
    if Result.of(result).kind in ("ranking", "placement"):
        return _Task(ranking_findings, ranking_page, write_ranking_files)
    if Result.of(result).kind in ("outliers", "study_outliers"):
        return _Task(outlier_findings, outlier_page, write_outlier_files)
    raise ValueError(
        f"this {type(result).__name__} is no result of a task. Pass what rank(), detect_outliers(), screen_study(), "
        "compare_groups() or trend_test() returned."
    )
