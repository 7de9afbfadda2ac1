"""The parts of a report, and their way into HTML."""

import base64
import io
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from specdepth._support import PAPER, READING, VERSION, WORKS, Note

_DOTS_PER_INCH = 200
"""For heat maps, which stay images inside the vector graphic."""
COLUMN = 3.35, 2.5
"""The size in inches of a figure for one column of a journal."""
MAP_CAPTION = (
    "Points that lie near each other have similar spectra and connections. A cluster that is not one of your "
    "groups may be a recording batch."
)


class Picture(NamedTuple):
    title: str
    caption: str
    draw: Callable[..., object]
    """Draws on the axes that it is given as ``ax``."""
    size: tuple[float, float] = (9, 3.8)
    grid: tuple[int, int] = (1, 1)


@dataclass(frozen=True)
class Table:
    title: str
    columns: Mapping[str, Sequence[Any]]
    marked: Sequence[bool]


@dataclass(frozen=True)
class Findings:
    """What a task found, in words. It is printed, and heads the report."""

    headline: str
    details: list[str]
    lead: str = ""
    """The rest of the headline's thought, which comes before any caution."""


@dataclass(frozen=True)
class Page:
    title: str
    pictures: Sequence[Picture]
    tables: Sequence[Table]
    methods: str


def render(page: Page, drawn: list[str], findings: Findings, notes: list[Note], source: str) -> str:
    """``drawn`` has each of the page's pictures `as_svg`."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("specdepth.report"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    return environment.get_template("report.html").render(
        title=f"{page.title}: {source}" if source else page.title,
        findings=findings,
        cautions=[each.line for each in notes if each.is_caution],
        notes=[each.line for each in notes if not each.is_caution],
        pictures=list(zip(page.pictures, drawn, strict=True)),
        tables=[
            (
                table,
                [_number_format(cells) for cells in table.columns.values()],
                zip(table.marked, zip(*table.columns.values(), strict=True), strict=True),
            )
            for table in page.tables
        ],
        methods=page.methods,
        references=[work for citation, work in WORKS.items() if citation in page.methods or citation == PAPER],
        version=VERSION,
    )


def _number_format(cells: Sequence[Any]) -> str:
    """Return one format for a column of numbers, or "" for text."""
    if not all(isinstance(cell, int | float) for cell in cells):
        return ""
    return "%d" if all(isinstance(cell, int) for cell in cells) else "%.2f" if max(cells, default=0) > 1 else "%.4g"


def as_svg(picture: Picture) -> str:
    # A bare Figure needs no screen, and leaves the user's pyplot as it is.
    from matplotlib import rc_context, rcParams
    from matplotlib.figure import Figure

    # A fixed salt and no date give the same bytes each time. Letters as outlines look the same everywhere.
    settings: Any = {"svg.hashsalt": "specdepth", "svg.fonttype": "path", "text.hinting": "none"}
    settings |= {"figure.constrained_layout.use": False, "figure.autolayout": False}
    settings["axes.titley"] = 1  # Nothing stands above our axes, and looking for it lays out all the ticks again.
    # Both the settings and the warnings' filters belong to the whole process.
    with READING, warnings.catch_warnings(record=True) as said, rc_context(settings):
        warnings.filterwarnings("always", "Glyph .* missing")
        figure, buffer = Figure(picture.size), io.BytesIO()
        picture.draw(ax=figure.subplots(*picture.grid))
        # One pass. The constrained layout takes two, and savefig a whole drawing more for any layout left to it.
        figure.tight_layout(pad=0.4, w_pad=1, h_pad=1)
        figure.set_layout_engine(None)
        if any(str(each.message).startswith("Glyph") for each in said):
            rcParams["svg.fonttype"] = "none"  # The browser then finds a font that has them.
        figure.savefig(buffer, format="svg", dpi=_DOTS_PER_INCH, metadata={"Date": None, "Creator": None})
    # Before version 3.10, Matplotlib names a clip path after its place in memory.
    numbers: dict[bytes, int] = {}
    svg = re.sub(
        rb'(?<=[#"])p[0-9a-f]{10}(?=[)"])',
        lambda name: b"p%d" % numbers.setdefault(name[0], len(numbers)),
        buffer.getvalue(),
    )
    return base64.b64encode(svg).decode()
