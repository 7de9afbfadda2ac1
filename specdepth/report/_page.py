"""The parts of a report, and their way into HTML."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from specdepth._support import VERSION

_DOTS_PER_INCH = 130


class Picture(NamedTuple):
    title: str
    caption: str
    draw: Callable[[Any], object]
    """Draws on the axes that it is given."""
    size: tuple[float, float] = (9, 3.8)
    grid: tuple[int, int] = (1, 1)


@dataclass(frozen=True)
class Table:
    title: str
    columns: dict[str, Sequence[Any]]
    marked: Sequence[bool]


@dataclass(frozen=True)
class Findings:
    """What a command found, in words. It is printed, and heads the report."""

    headline: str
    details: list[str]
    notes: list[str]


def render(title: str, findings: Findings, pictures: Sequence[Picture], table: Table, methods: str) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("specdepth.report"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    return environment.get_template("report.html").render(
        title=title,
        findings=findings,
        pictures=[(picture, _as_png(picture)) for picture in pictures],
        table=table,
        formats=[_number_format(cells) for cells in table.columns.values()],
        rows=zip(table.marked, zip(*table.columns.values(), strict=True), strict=True),
        methods=methods,
        version=VERSION,
    )


def _number_format(cells: Sequence[Any]) -> str:
    """Return one format for a column of numbers, or "" for text."""
    if not all(isinstance(cell, int | float) for cell in cells):
        return ""
    return "%d" if all(isinstance(cell, int) for cell in cells) else "%.2f" if max(cells) > 1 else "%.4g"


def _as_png(picture: Picture) -> str:
    # A bare Figure needs no screen, and leaves the user's pyplot as it is.
    from matplotlib.figure import Figure

    figure, buffer = Figure(picture.size, layout="constrained"), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The tables still show such names in full.
        picture.draw(figure.subplots(*picture.grid))
        figure.savefig(buffer, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return base64.b64encode(buffer.getvalue()).decode()
