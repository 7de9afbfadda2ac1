"""The stretches of frequency that are tested: given bands, or windows that slide."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from specdepth._support import Array
from specdepth.curves import Sample, cell_widths
from specdepth.spectra import Bands

_CELLS_WITHOUT_BANDWIDTH = 20
"""Curves that state no bandwidth are taken to resolve this many stretches."""


@dataclass(frozen=True)
class Windows:
    grid: Array
    """The frequencies in Hz, or else their positions."""
    widths: Array
    members: Array
    """(window, F)"""
    flanks: Array
    """(narrow or wide, below or above, window, F): the stretches beside each window, where those are to be compared."""
    bands: Bands | None
    """None for windows that slide."""
    blur: float = 0.0
    """How far the smoothing carries a change: half the bandwidth."""

    @classmethod
    def of_bands(cls, sample: Sample, bands: Bands, *, with_flanks: bool = False) -> Self:
        members = bands.weights > 0
        flanks = np.zeros((2, *members.shape), bool)
        if with_flanks:
            order = np.argsort(bands.edges.mean(1))
            flanks[0, order[1:]], flanks[1, order[:-1]] = members[order[:-1]], members[order[1:]]
        return cls(_grid(sample), cell_widths(sample), members, np.array([flanks] * 2), bands)

    @classmethod
    def sliding(cls, sample: Sample) -> Self:
        """Return windows of 1, 2, 4, ... bandwidths, which half overlap. Curves of bands keep their bands."""
        if sample.coordinate("band") is not None or sample.n_frequencies == 1:
            return cls.of_bands(sample, Bands.of_curves(sample), with_flanks=True)
        grid, widths, n = _grid(sample), cell_widths(sample), sample.n_frequencies
        bandwidth = sample.attrs.get("bandwidth", 0) if "fmin" in sample.extent else 0
        bandwidth = bandwidth or widths.sum() / _CELLS_WITHOUT_BANDWIDTH
        narrowest = int(np.clip(round(bandwidth / np.median(widths)), 1, n))
        lengths = np.unique(np.minimum(narrowest * 2 ** np.arange(math.ceil(math.log2(n / narrowest)) + 1), n))
        starts, stops = np.transpose(
            [
                (start, start + length)
                for length in lengths
                for start in np.linspace(0, n - length, 1 + math.ceil((n - length) / math.ceil(length / 2))).round()
            ]
        )[..., None]
        place = np.argsort(np.argsort(grid))
        flanks = [
            [(place >= starts - reach) & (place < starts), (place >= stops) & (place < stops + reach)]
            for reach in (np.ceil((stops - starts) / 2), stops - starts)
        ]
        return cls(grid, widths, (place >= starts) & (place < stops), np.array(flanks), None, bandwidth / 2)

    def weights(self, members: Array | None = None) -> Array:
        """Return the weights (window, F) of means over the windows, or over other stretches."""
        weights = np.atleast_2d(self.members if members is None else members) * self.widths
        return np.asarray(weights / weights.sum(1, keepdims=True))

    @cached_property
    def neighbours(self) -> Array:
        """(3, window): each window, and the one that best stands for each of its flanks."""
        members, lengths = self.members.astype(int), self.members.sum(1)
        fit = 2 * (self.flanks[0] @ members.T - members @ members.T) - lengths / len(self.grid)
        own = np.arange(len(members))
        return np.array([own, *np.where(self.flanks[0].any(2), fit.argmax(2), own)])

    def with_flanks(self, *, is_wide: bool) -> tuple[Array, Array]:
        """Return the weights of the windows and then of their flanks, and the matrix that subtracts the flanks."""
        side, window = np.nonzero((flanks := self.flanks[int(is_wide)]).any(2))
        contrast = np.zeros((len(self.members), len(self.members) + len(window)))
        contrast[window, window] = 1
        contrast[window, len(self.members) + np.arange(len(window))] = -1 / np.bincount(window)[window]
        return self.weights(np.concatenate([self.members, flanks[side, window]])), contrast


def _grid(sample: Sample) -> Array:
    return np.asarray(sample.frequency if "fmin" in sample.extent else np.arange(sample.n_frequencies), float)
