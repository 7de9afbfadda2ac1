"""Fill the templates, which hold all that a report says and draws.

A kind's template has the macros ``headline``, ``details``, ``figures`` and ``methods``. Lines that start with % are
statements. The others run on, and ¶ starts a paragraph.
"""

import functools
import importlib.resources
import re
from collections.abc import Callable, Iterable
from typing import Any

from specdepth import plot
from specdepth._support import counted, listing, span
from specdepth.artifacts import LOUDEST_CORE, PEAK_TO_PEAK_LIMIT, QUIET_QUANTILE, THRESHOLD
from specdepth.groups import LEVEL
from specdepth.pipeline import recorded_pipeline
from specdepth.ranking import LARGE_Z, Z_LIMIT
from specdepth.recordings import short_name
from specdepth.report._figures import COLUMN, Figure
from specdepth.report._report import Report
from specdepth.results import GroupComparison

_BREAK = "\0"
"""Stands for ¶, which a user's text may hold too."""


class Words:
    def __init__(self, report: Report) -> None:
        self._figures: list[Figure] = []
        result = report.result
        context = {
            "report": report,
            "result": result if isinstance(result, GroupComparison) else result.as_dataset(),
            "attrs": result.attrs,
            "curves": result.curves,
            "noun": report.noun,
            "figure": self._add_figure,
        }
        self._macros: Any = _environment().get_template(report.template).make_module(context)
        self.title: str = self._macros.title
        self.headline = _paragraphs(self._macros.headline())
        self.details = _paragraphs(self._macros.details())
        self.cautions = [each.line for each in result.notes if each.is_caution]
        self.notes = [each.line for each in result.notes if not each.is_caution]

    def methods(self) -> str:
        return _run_on(self._macros.methods())

    def figures(self) -> list[Figure]:
        self._figures = []
        self._macros.figures()
        return self._figures

    def _add_figure(
        self,
        title: str,
        draw: Callable[..., object],
        *data: Any,
        size: tuple[float, float] = (9, 3.8),
        grid: tuple[int, int] = (1, 1),
        is_folded: bool = False,
        caller: Callable[[], str],
        **options: Any,
    ) -> str:
        """The body of the template's call block is the caption."""
        drawing = functools.partial(draw, *data, **options)
        self._figures.append(Figure(_run_on(title), _run_on(caller()), drawing, size, grid, is_folded))
        return ""


def _paragraphs(text: str) -> list[str]:
    return [_run_on(each).strip() for each in text.split(_BREAK) if each.strip()]


def _run_on(text: Any) -> Any:
    """Join lines with a space, or without one before punctuation."""
    if not isinstance(text, str) or "\n" not in text:
        return text
    return re.sub(r"\s*\n\s*", " ", re.sub(r"\s*\n\s*(?=[,.;:](\s|$))", "", text)).strip()


def _joined(names: Iterable[Any], most: int = 8) -> str:
    *first, last = names
    return f"{listing(first, most)} and {last}" if 0 < len(first) < most else listing([*first, last], most)


def _each(items: Iterable[Any], pattern: str) -> list[str]:
    return [pattern.format(*item) if isinstance(item, tuple) else pattern.format(item) for item in items]


def _hertz(frequency: float) -> str:
    """Keep three digits, and no exponent."""
    return f"{frequency:.3g}" if frequency < 100 else f"{frequency:.0f}"


def _sentence_case(text: str) -> str:
    return re.sub(r"\S", lambda first: first[0].upper(), text, count=1)


@functools.cache
def _environment() -> Any:
    import jinja2

    folder = importlib.resources.files("specdepth.report") / "templates"
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (folder / name).read_text("utf-8").replace("¶", _BREAK)),
        undefined=jinja2.StrictUndefined,
        line_statement_prefix="%",
        finalize=_run_on,
    )
    environment.filters |= {"counted": counted, "listing": listing, "joined": _joined, "each": _each, "span": span}
    environment.filters |= {"short_name": short_name, "as": format, "n": "{:,}".format, "p": "p = {:.2g}".format}
    environment.filters |= {"hertz": _hertz, "sentence_case": _sentence_case}
    environment.globals |= {"plot": plot, "zip": zip, "recorded_pipeline": recorded_pipeline, "COLUMN": COLUMN}
    environment.globals |= {"LEVEL": LEVEL, "Z_LIMIT": Z_LIMIT, "LARGE_Z": LARGE_Z, "THRESHOLD": THRESHOLD}
    environment.globals |= {"PEAK_TO_PEAK_LIMIT": PEAK_TO_PEAK_LIMIT, "LOUDEST_CORE": LOUDEST_CORE}
    environment.globals |= {"QUIET_QUANTILE": QUIET_QUANTILE}
    return environment
