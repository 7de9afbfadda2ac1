"""The stretches of frequency that are tested: given bands, or windows that slide."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from specdepth._support import Array
from specdepth.curves import Sample, cell_widths
from specdepth.measures import Measure
from specdepth.spectra import Bands, default_bandwidth

_CELLS_WITHOUT_BANDWIDTH = 20
"""Curves that state no bandwidth are taken to resolve this many stretches."""
_NEAR = 0.25
_WIDE = {"channel": 1, "pair": 2}
"""A flank's width, as a share of its window's. Pairs are the noisiest."""


class Flanked(NamedTuple):
    """Windows with the stretches beside them."""

    windows: "Windows"
    weights: Array
    """(stretch, F), the windows first."""
    sides: Array
    """(2, window): the stretch below and the one above. Each stands in for the other at an end of the grid."""

    def differences(self, values: Array) -> Array:
        """From values (observation, stretch, column), return each window's less the mean of its flanks."""
        return np.asarray(values[:, : self.sides.shape[1]] - (values[:, self.sides[0]] + values[:, self.sides[1]]) / 2)

    def reaching(self, stretch: Array, hertz: float) -> Array:
        """Mark the windows that come, themselves or with a flank, within so many Hz of this stretch."""
        grid = self.windows.grid
        inside = grid[stretch]
        is_reached = self.weights @ ((grid >= inside.min() - hertz) & (grid <= inside.max() + hertz)) > 0
        return np.asarray(is_reached[: self.sides.shape[1]] | is_reached[self.sides].any(0))


@dataclass(frozen=True)
class Windows:
    grid: Array
    widths: Array
    members: Array
    """(window, F)"""
    flanks: Array
    """(below or above, window, F): the stretches beside each window, where those are to be compared."""
    bands: Bands | None
    """None for windows that slide."""
    cover: Array | None = None
    """(window, F): the widths between a band's edges, wherever those lie on the grid. A share takes these."""
    blur: float = 0.0
    """How far the smoothing carries a change: half the bandwidth."""
    shortest_for_pairs: int = 0
    """Pairs of channels are many, and need more frequencies."""

    @classmethod
    def of_bands(cls, sample: Sample, bands: Bands, *, with_flanks: bool = False) -> Self:
        members = bands.weights > 0
        flanks = np.zeros((2, *members.shape), bool)
        if with_flanks:
            order = np.argsort(bands.edges.mean(1))
            flanks[0, order[1:]] = members[order[:-1]]
            flanks[1, order[:-1]] = members[order[1:]]
        return cls(sample.grid, cell_widths(sample), members, flanks, bands, bands.covering(sample))

    @classmethod
    def sliding(cls, sample: Sample) -> Self:
        """Return windows from one bandwidth up. Curves of bands keep their bands."""
        if sample.coordinate("band") is not None or sample.n_frequencies == 1:
            return cls.of_bands(sample, Bands.of_curves(sample), with_flanks=True)
        widths = cell_widths(sample)
        bandwidth = (sample.is_in_hertz and sample.attrs.get("bandwidth")) or widths.sum() / _CELLS_WITHOUT_BANDWIDTH
        narrowest = int(np.clip(round(bandwidth / np.median(widths)), 1, len(widths)))
        usual = default_bandwidth(sample.attrs.get("segment", math.inf)) if sample.is_in_hertz else 0
        wide = min(round(usual / np.median(widths)), len(widths))
        starts, stops = np.transpose(_spans(len(widths), narrowest))[..., None]
        place = np.argsort(np.argsort(sample.grid))
        members = (place >= starts) & (place < stops)
        flanks = _flanks(members, sample.grid, _NEAR, narrowest / 2)
        return cls(sample.grid, widths, members, flanks, None, None, bandwidth / 2, wide)

    def only(self, stretch: Array) -> Self:
        """Return these frequencies as the one window."""
        known = np.flatnonzero((self.members == stretch).all(1))[:1]
        narrowest = self.members.sum(1).min()
        flanks = self.flanks[:, known] if len(known) else _flanks(stretch[None], self.grid, _NEAR, narrowest / 2)
        cover = None if self.cover is None else self.cover[known]
        return replace(self, members=stretch[None], flanks=flanks, cover=cover, shortest_for_pairs=0)

    def of(self, measure: Measure) -> Self:
        """A measure without frequencies has the whole curve as its one band."""
        if measure.has_frequencies:
            return self if measure.is_share else replace(self, cover=None)
        whole = Bands([""], self.widths[None], np.full((1, 2), np.nan), "")
        flanks = np.zeros_like(self.flanks[:, :1])
        return replace(self, members=whole.weights > 0, flanks=flanks, bands=whole, cover=None)

    @property
    def names(self) -> list[str]:
        return [] if self.bands is None else self.bands.names

    @cached_property
    def has_flanks(self) -> bool:
        return bool(self.flanks.any())

    def weights(self, members: Array | None = None) -> Array:
        """Return each frequency's width (window, F) within the windows, or within other stretches."""
        if members is None and self.cover is not None:
            return self.cover
        return np.atleast_2d(self.members if members is None else members) * self.widths

    def around(self, stretch: Array) -> tuple[Array, Array]:
        """Mark the windows that a change in this stretch reaches, and those that say where on the head it lies."""
        low = self.grid[stretch].min() - self.blur
        high = self.grid[stretch].max() + self.blur
        is_reached = self.members[:, (self.grid >= low) & (self.grid <= high)].any(1)
        lengths = self.members.sum(1)
        overlaps = 2 * self.members[:, stretch].sum(1) >= np.minimum(lengths, stretch.sum())
        return np.asarray(is_reached), overlaps & (lengths <= 2 * max(stretch.sum(), lengths.min()))

    @cached_property
    def neighbours(self) -> Array:
        """(3, window): each window, and the one that best stands for each of its flanks."""
        own = np.arange(len(self.members))
        gains = self.flanks.astype(np.float32) - self.members
        fit = (2 * gains - 1 / len(self.grid)) @ self.members.astype(np.float32).T
        return np.array([own, *np.where(self.flanks.any(2), fit.argmax(2), own)])

    def flanked(self, measure: Measure, *, against_channels: bool = False) -> Flanked:
        """The shape of a spectrum differs between people, so its flanks must be near.

        What channels have in common drops out of a pair's relation and of a contrast between channels. Mostly noise is
        left, and wide flanks lower that.
        """
        own = self.of(measure)
        lengths = own.members.sum(1)
        is_kept = lengths >= (self.shortest_for_pairs if measure.on == "pair" else 0)
        flanks = own.flanks
        if own.bands is None and measure.is_share:  # The share of a wide window only mirrors the rest.
            is_kept &= lengths <= max(len(own.grid) / 2, lengths.min())
        if own.bands is None and (against_channels or measure.on == "pair"):
            flanks = _flanks(own.members, own.grid, _WIDE[measure.on])
        own = replace(own, members=own.members[is_kept], flanks=flanks[:, is_kept] & measure.is_contrasted)
        n = len(own.members)
        has_side = own.flanks.any(2)
        sides = np.where(has_side, n - 1 + np.cumsum(has_side).reshape(2, -1), np.arange(n))
        weights = np.concatenate([own.weights(), own.weights(own.flanks[has_side])])
        return Flanked(own, weights, np.where(has_side, sides, sides[::-1]))


def _flanks(members: Array, grid: Array, share: float, fewest: float = 0) -> Array:
    place = np.argsort(np.argsort(grid))
    lengths = members.sum(1, keepdims=True)
    starts = np.where(members, place, len(grid)).min(1, keepdims=True)
    stops = starts + lengths
    reach = np.ceil(np.maximum(share * lengths, fewest))
    return np.array([(place >= starts - reach) & (place < starts), (place >= stops) & (place < stops + reach)])


def _spans(n: int, narrowest: int) -> list[tuple[int, int]]:
    """Return windows that double their length in two steps, and slide by a quarter of it."""
    powers = np.arange(math.ceil(2 * math.log2(n / narrowest)) + 1) / 2
    lengths = np.unique(np.minimum(np.round(narrowest * 2**powers), n)).astype(int)
    strides = ((lengths + 1) // 4).clip(1)
    return [
        (round(start), round(start) + length)
        for length, stride in zip(lengths.tolist(), strides, strict=True)
        for start in np.linspace(0, n - length, 1 + math.ceil((n - length) / stride))
    ]
