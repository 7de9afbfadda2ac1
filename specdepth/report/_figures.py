"""A report's figures, and their way into its page."""

import base64
import io
import re
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from specdepth._support import READING

_DOTS_PER_INCH = 200
"""For heat maps, which stay images inside the vector graphic."""
COLUMN = 3.35, 2.5
"""The size in inches of a figure for one column of a journal."""


class Figure(NamedTuple):
    title: str
    caption: str
    draw: Callable[..., object]
    """Draws on the axes that it is given as ``ax``."""
    size: tuple[float, float]
    grid: tuple[int, int]
    is_folded: bool


def as_svg(shown: Figure) -> str:
    # A bare Figure needs no screen, and leaves the user's pyplot as it is.
    import matplotlib.figure
    from matplotlib import rc_context, rcParams

    # A fixed salt and no date give the same bytes each time. Letters as outlines look the same everywhere.
    settings: Any = {"svg.hashsalt": "specdepth", "svg.fonttype": "path", "text.hinting": "none"}
    settings |= {"figure.constrained_layout.use": False, "figure.autolayout": False}
    settings["axes.titley"] = 1  # Nothing stands above our axes, and looking for it lays out all the ticks again.
    buffer = io.BytesIO()
    # Both the settings and the warnings' filters belong to the whole process.
    with READING, warnings.catch_warnings(record=True) as said, rc_context(settings):
        warnings.filterwarnings("always", "Glyph .* missing")
        figure = matplotlib.figure.Figure(shown.size)
        shown.draw(ax=figure.subplots(*shown.grid))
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
