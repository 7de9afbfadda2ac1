"""One value for each channel: on the scalp where the channels can be placed, and else on a labelled grid."""

import functools
import json
import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from specdepth._support import Array
from specdepth.plot import _style as style
from specdepth.plot._style import Axes
from specdepth.recordings import channel_key, short_name, standard_positions

_FEWEST_PLACED = 4
_MOST_NAMED = 32
_COLORS = "RdBu_r"
_HEAD_RADIUS = 0.095
_PIXELS = 128
_REACH = 0.85
_LONGEST_REACH = 0.035
"""How far an electrode colours: over the distance to its neighbours, and at most about a step of the 10–20 system."""


@dataclass(frozen=True)
class Layout:
    names: list[str]
    points: Array
    """(d, 2), with NaN for a channel that has no place on the scalp."""
    is_scalp: bool

    @classmethod
    def of(cls, names: Sequence[str], attrs: Mapping[Hashable, Any], needed: Collection[str] = ()) -> Self:
        """Use the file's positions, or the standard ones, if they place most channels and all the ``needed``."""
        stated = json.loads(attrs.get("positions", "{}"))
        for lookup in stated.get, lambda name: standard_positions().get(channel_key(name)):
            points = _flattened(np.array([lookup(name) or [np.nan] * 3 for name in names]))
            is_placed = np.isfinite(points[:, 0])
            are_apart = len(np.unique(points[is_placed].round(4), axis=0)) == is_placed.sum()
            is_enough = (
                is_placed.sum() >= max(_FEWEST_PLACED, len(names) / 2) and is_placed[np.isin(names, list(needed))].all()
            )
            if are_apart and is_enough and np.linalg.matrix_rank(np.cov(points[is_placed].T), 1e-5) == 2:
                return cls(list(names), points, True)
        rows, columns = np.divmod(np.arange(len(names)), math.ceil(math.sqrt(len(names))))
        return cls(list(names), np.column_stack([columns, -rows]).astype(float), False)

    @property
    def placed(self) -> Array:
        return np.flatnonzero(np.isfinite(self.points[:, 0]))

    def draw(self, ax: Axes, values: Array, limit: float, marked: Collection[str] = (), *, named: bool = True) -> Any:
        """Draw values from -limit to limit, and ring the marked channels. Return what a colour bar needs."""
        if self.is_scalp:
            extent = (-_HEAD_RADIUS, _HEAD_RADIUS) * 2
            # Without interpolation, a vector graphic holds these pixels, and not many more.
            pixels = self._interpolation @ values[self.placed].clip(-limit, limit)
            image = ax.imshow(
                pixels, _COLORS, vmin=-limit, vmax=limit, interpolation="none", origin="lower", extent=extent
            )
            _draw_head(ax, "0.88")  # White would read as no difference.
            ax.scatter(self.points[:, 0], self.points[:, 1], s=2.5, color="black", lw=0, zorder=3)
        else:
            width = int(self.points[:, 0].max()) + 1
            height = int(-self.points[:, 1].min()) + 1
            cells = np.append(values, np.full(width * height - len(values), np.nan)).reshape(height, width)
            image = ax.imshow(cells, _COLORS, vmin=-limit, vmax=limit, extent=(-0.5, width - 0.5, 0.5 - height, 0.5))
            ax.set_axis_off()
        rings = [c for c in self.placed if self.names[c] in marked]
        if not self.is_scalp:
            for x, y in self.points[rings]:
                ax.fill(x + 0.45 * np.array([-1, 1, 1, -1]), y + 0.45 * np.array([-1, -1, 1, 1]), fill=False, lw=0.9)
            inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
            self.label(ax, self.placed, min(6, 72 * inches / width / (1 + 0.6 * max(map(len, self.names)))))
            return image
        look: dict[str, Any] = {"s": 150, "c": "none"} if named else {"s": 16, "c": "white", "zorder": 4}
        ax.scatter(self.points[rings, 0], self.points[rings, 1], edgecolors="black", lw=0.7, **look)
        if named:
            self.label(ax, self.placed if len(self.names) <= _MOST_NAMED else rings)
        return image

    def as_network(self) -> Self:
        """Put a grid's channels on a circle, where the lines between them do not hide each other."""
        angles = 2 * np.pi * np.arange(len(self.names)) / len(self.names)
        return self if self.is_scalp else replace(self, points=np.column_stack([np.sin(angles), np.cos(angles)]))

    def draw_outline(self, ax: Axes) -> None:
        if self.is_scalp:
            _draw_head(ax, "none")
        else:
            ax.set(aspect="equal", xlim=(-1.2, 1.2), ylim=(-1.2, 1.2))
            ax.set_axis_off()
        ax.scatter(self.points[:, 0], self.points[:, 1], s=5, color=style.GREY, lw=0)

    @functools.cached_property
    def _interpolation(self) -> Array:
        """(y, x, electrode): weights that fall with distance, and NaN far from all electrodes.

        MNE's maps colour all that the electrodes enclose, such as the vertex of a headset that has none there.
        """
        points = self.points[self.placed] @ [1, 1j]
        axis = np.linspace(-_HEAD_RADIUS, _HEAD_RADIUS, _PIXELS)
        spacing = np.median(np.sort(np.abs(points[:, None] - points))[:, 2])
        across, up = (np.square((axis[:, None] - each) / spacing) for each in (points.real, points.imag))
        squares = across + up[:, None]
        reach = min(_REACH, _LONGEST_REACH / spacing)
        weights = np.exp(-across) * np.exp(-up)[:, None] / (squares + 1e-3) + 1e-300
        is_covered = (squares.min(-1) <= reach**2) & (np.hypot(axis, axis[:, None]) <= _HEAD_RADIUS)
        return np.asarray(weights / np.where(is_covered, weights.sum(-1), np.nan)[..., None])

    def label(self, ax: Axes, channels: Any, size: float = 6, *, below: bool = False) -> None:
        """Name the channels. On a crowded scalp, the earlier ones keep their place."""
        backing = {"facecolor": "white", "alpha": 0.75, "lw": 0, "pad": 0.4}
        look: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": size, "bbox": backing, "zorder": 5}
        ax.apply_aspect()
        points = ax.transData.transform(self.points) * 72 / ax.figure.dpi
        taken = list[tuple[Array, int]]()
        for c in np.asarray(channels, int)[np.isin(channels, self.placed)]:
            name = style.plain(short_name(self.names[c]))
            reaches = (
                (points[c] - at) / (size * (0.3 + 0.32 * (len(name) + length)), 1.2 * size) for at, length in taken
            )
            if self.is_scalp and any(np.abs(reach).max() < 1 for reach in reaches):
                continue
            taken.append((points[c], len(name)))
            ax.annotate(name, tuple(self.points[c]), (0, -size * below), textcoords="offset points", **look)


def _draw_head(ax: Axes, color: str) -> None:
    """Draw the outline from above, with the nose at the top."""
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 101))
    ear = 0.985 + 0.09 * circle.imag[:51] + 0.17j * circle.real[:51]
    nose = np.array([-0.15 + 0.99j, 1.14j, 0.15 + 0.99j])
    line = _HEAD_RADIUS * np.concatenate([np.append(part, np.nan) for part in (circle, ear, -ear, nose)])
    ax.fill(line.real[: len(circle)], line.imag[: len(circle)], color=color, lw=0, zorder=-1)
    ax.plot(line.real, line.imag, color="black", lw=1, clip_on=False)
    ax.set(aspect="equal", xlim=np.multiply([-1.1, 1.1], _HEAD_RADIUS), ylim=np.multiply([-1.05, 1.15], _HEAD_RADIUS))
    ax.set_axis_off()


def _flattened(positions: Array) -> Array:
    """Project from the vertex, so that distances from it are kept and the lowest sensor lies inside the head."""
    x, y, z = (positions - [0, 0.01, 0.04]).T
    polar = np.arctan2(np.hypot(x, y), z)
    azimuth = np.arctan2(y, x)
    radius = 0.088 * polar / np.nanmax(np.append(polar, np.pi / 2))
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth)])
