"""What the figures share: colours, axes, and labels that stay legible at any size."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from specdepth._support import Array

if TYPE_CHECKING:
    import matplotlib.axes

    Axes: TypeAlias = matplotlib.axes.Axes
else:

    class Axes:
        """Matplotlib is imported only when a figure is drawn, so only type checkers see its own class."""


BLUE = "#0072B2"
ORANGE = "#D55E00"
GREY = "#767676"
COLUMN_WIDTH = 3.35
"""In inches, of a journal's page."""
_COLORS = (BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^DvP*X"
_DASHES = ("-", "--", "-.", ":")
_LONGEST_LABEL = 28
_SMALLEST_FONT = 5
_MOST_COLUMNS = 400


def line_style(k: int) -> dict[str, Any]:
    return {"color": _COLORS[k % len(_COLORS)], "linestyle": _DASHES[k % len(_DASHES)]}


def point_style(k: int) -> dict[str, Any]:
    return {"color": _COLORS[k % len(_COLORS)], "marker": _MARKERS[k % len(_MARKERS)]}


def panels(ax: Any, count: int, size: tuple[float, float]) -> list[Axes]:
    """Return ``count`` axes side by side: new ones, those given, or parts of the one given."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(1, count, figsize=size, layout="constrained")[1]
    axes = list(np.ravel(ax))
    if len(axes) == 1 and count > 1:
        whole = axes[0]
        whole.set_axis_off()
        axes = [whole.inset_axes([(k + 0.15) / count, 0.1, 0.75 / count, 0.8]) for k in range(count)]
    if len(axes) != count:
        raise ValueError(f"this figure has {count} panels, and ax holds {len(axes)}. Pass one axes, or {count}.")
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
    return axes


def panel(ax: Any, size: tuple[float, float] = (7.5, 3.8)) -> Axes:
    return panels(ax, 1, size)[0]


def column_panel(ax: Any, height: float = 2.5) -> Axes:
    """Return axes whose text suits a figure that is one column wide."""
    ax = panel(ax, (COLUMN_WIDTH, height))
    ax.tick_params(labelsize=7)
    for text in ax.xaxis.label, ax.yaxis.label, ax.title:
        text.set_fontsize(8)
    return ax


def legend_above(ax: Axes, entries: Sequence[tuple[Any, str]], **options: Any) -> None:
    columns = 1 if max(len(label) for _, label in entries) > 22 else 2
    legend(
        ax, entries, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, fontsize=7, borderaxespad=0.1, **options
    )


def plain(text: Any) -> str:
    """Keep a user's text from being read as a formula, or from crowding out the plot."""
    label = str(text)
    if len(label) > _LONGEST_LABEL:
        label = f"{label[: _LONGEST_LABEL // 2]}…{label[-_LONGEST_LABEL // 2 + 1 :]}"
    return label.replace("$", r"\$")


def label_positions(axis: Any, names: Sequence[Any], most: int, **text: Any) -> None:
    """Name the positions 0, 1, ... along an axis, skipping evenly where there are too many."""
    step = math.ceil(len(names) / most)
    axis.set_ticks(range(0, len(names), step), [plain(name) for name in names[::step]], **{"fontsize": 8, **text})


def legend(ax: Axes, entries: Sequence[tuple[Any, str]], **options: Any) -> None:
    """Label the artists. A zero-width space keeps Matplotlib from hiding labels that start with "_"."""
    labels = [f"\u200b{label}" if label.startswith("_") else label for _, label in entries]
    ax.legend([artist for artist, _ in entries], labels, **{"frameon": False, "fontsize": 8, **options})


def legend_beside(ax: Axes, entries: Sequence[tuple[Any, str]]) -> None:
    legend(ax, entries, loc="upper left", bbox_to_anchor=(1.01, 1))


def heatmap(ax: Axes, x: Array, values: Array, label: str, **options: Any) -> None:
    """Draw rows of ``values`` from the top down, over the positions ``x``, with a labelled colour bar."""
    mesh = ax.pcolormesh(x, np.arange(len(values)), values, shading="nearest", rasterized=True, **options)
    ax.set_ylim(len(values) - 0.5, -0.5)
    ax.figure.colorbar(mesh, ax=ax, label=label, pad=0.02)


def frequency_axis(ax: Axes, grid: Array | None, n_frequencies: int) -> Array:
    """Label the x axis, and return the positions of the frequencies on it."""
    if grid is not None and grid.dtype.kind in "iuf":
        ax.set_xlabel("Frequency (Hz)")
        return grid
    ax.set_xlabel("Frequency (index)")
    return np.arange(n_frequencies)


def require(result: Any, variable: str, maker: str) -> None:
    if variable not in getattr(result, "data_vars", ()):
        raise ValueError(f"this figure needs the result of {maker}, which has {variable!r}. Pass that.")


def label_rows(ax: Axes, names: Sequence[str], always: Sequence[int] = ()) -> list[int]:
    """Name the rows 0, 1, ..., in smaller letters or skipping some if there is no room. Return those named."""
    points = 72 * ax.bbox.height / ax.figure.dpi / abs(np.diff(ax.get_ylim()).item()) / 1.25
    size = float(np.clip(points, _SMALLEST_FONT, 7))
    step = math.ceil(size / points - 1e-9)
    named = sorted([*(r for r in range(0, len(names), step) if all(abs(r - a) >= step for a in always)), *always])
    ax.set_yticks(named, [("▶ " if r in always else "") + plain(names[r]) for r in named], fontsize=size)
    return named


def worst_of_neighbours(values: Array) -> tuple[Array, Array]:
    """Return as many rows as a map can show, each the largest of a few, and where they lie."""
    step = math.ceil(len(values) / _MOST_COLUMNS)
    starts = np.arange(0, len(values), step)
    return starts + (step - 1) / 2, np.maximum.reduceat(values, starts)


def decibels(power: Array, attrs: Mapping[Hashable, Any]) -> tuple[Any, str]:
    """Return power in dB, masked where there is none, and its axis label."""
    offset, label = decibel_scale(attrs)
    return 10 * np.ma.log10(power) + offset, label


def decibel_scale(attrs: Mapping[Hashable, Any]) -> tuple[float, str]:
    """Return what to add to decibels of the curves' unit, and the axis label."""
    units = attrs.get("units", "unit²/Hz")
    return (120, "Power (dB re 1 µV²/Hz)") if units == "V²/Hz" else (0, f"Power (dB re 1 {plain(units)})")


def with_unit(name: str, unit: str) -> str:
    return plain(name.capitalize()) + (f" ({unit})" if unit else "")
