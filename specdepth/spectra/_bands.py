"""The few bands in which the tasks look at a spectrum, and the means within them."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from specdepth._support import Array, is_lazy, is_number
from specdepth.curves import Sample, cell_widths
from specdepth.spectra._tapers import in_band

_EDGES = np.array([1, 4, 8, 13, 25, 40, 80, 160, 320, 640])


BandEdges: TypeAlias = Mapping[str, tuple[float, float]]
"""From each band's name to its lowest and its highest frequency."""


def check_bands(bands: BandEdges) -> None:
    if not isinstance(bands, Mapping) or not bands:
        raise ValueError('bands must map names to pairs of frequencies, such as {"alpha": (8, 13)}.')
    for name, edges in bands.items():
        if np.shape(np.asarray(edges, object)) != (2,) or not all(is_number(edge) or edge == np.inf for edge in edges):
            raise ValueError(f'band {name} is {edges!r}. Give pairs of frequencies, such as {{"alpha": (8, 13)}}.')
        if edges[0] > edges[1]:
            raise ValueError(f"band {name} runs from {edges[0]:g} down to {edges[1]:g} Hz. Put the lower end first.")


@dataclass(frozen=True)
class Bands:
    names: list[str]
    weights: Array
    """(bands, F): each frequency's width within each band, and zero outside."""
    edges: Array
    """(bands, 2): the lowest and the highest frequency."""
    whole: str
    """The name of all the bands together, such as "1-40 Hz"."""

    @classmethod
    def on_grid(cls, grid: Array, widths: Array, unit: str = " Hz") -> Self:
        """Cut the grid at the usual EEG edges, or into quarters where those do not fit it."""
        used = np.sort(grid[widths > 0])
        cuts = [used[0]]
        for edge in _EDGES if unit else ():
            if np.sum((used >= cuts[-1]) & (used <= edge)) >= 3 and np.sum(used >= edge) >= 3:
                cuts.append(edge)
        if len(cuts) == 1 and len(used) >= 8:
            cuts = list(used[np.arange(4) * len(used) // 4])
        edges = np.array(list(itertools.pairwise([*cuts, used[-1]])), float)
        weights = np.array([widths * in_band(grid, *pair) for pair in edges])
        return cls([_name(low, high, unit) for low, high in edges], weights, edges, _name(used[0], used[-1], unit))

    @classmethod
    def of_curves(cls, sample: Sample, fmin: float | None = None, fmax: float | None = None) -> Self:
        """Return the bands of `band_average` if the curves have them, and else the usual ones."""
        grid = sample.grid
        widths = cell_widths(sample)
        if not sample.is_in_hertz:
            if fmin is not None or fmax is not None:
                raise ValueError(
                    "fmin and fmax need a frequency coordinate in Hz. Leave them out, or pass a DataArray."
                )
            if not sample.is_curves:
                return cls([""], np.ones((1, 1)), np.zeros((1, 2)), "")
            return cls.on_grid(grid, widths, "")
        widths = widths * in_band(grid, fmin, fmax)
        if not widths.any():
            raise ValueError(
                f"fmin and fmax leave none of the curves' {grid.min():g} to {grid.max():g} Hz. Widen them."
            )
        if (given := sample.coordinate("band")) is None:
            return cls.on_grid(grid, widths)
        used = np.flatnonzero(widths)
        names = [str(name) for name in given[used]]
        edges = grid[used, None] + np.outer(widths[used], [-0.5, 0.5])
        return cls(names, np.diag(widths)[used], edges, "all" if len(used) > 1 else names[0])

    @classmethod
    def named(cls, sample: Sample, bands: BandEdges) -> Self:
        """Return the user's bands, as far as the curves reach."""
        if not sample.is_in_hertz:
            raise ValueError("bands need a frequency coordinate in Hz. Pass the result of multitaper().")
        check_bands(bands)
        grid = sample.grid
        reach = sample.extent["fmin"], sample.extent["fmax"]
        members = np.array([in_band(grid, *edges) for edges in bands.values()])
        for (name, (low, high)), member in zip(bands.items(), members, strict=True):
            if not member.any():
                raise ValueError(
                    f"band {name} ({low:g} to {high:g} Hz) holds none of the frequencies, which run from "
                    f"{grid.min():g} to {grid.max():g} Hz. Widen it, or leave it out."
                )
        edges = np.array(list(bands.values()), float).clip(*reach)
        return cls([str(name) for name in bands], members * cell_widths(sample), edges, "all")

    @property
    def widths(self) -> Array:
        return self.weights.sum(1)

    def covering(self, sample: Sample) -> Array:
        """Return how much of each frequency's cell (bands, F) lies between a band's edges, for a share of the power."""
        if not sample.is_in_hertz or sample.coordinate("band") is not None:
            return self.weights
        grid = np.sort(sample.grid)
        middles = np.concatenate([[-np.inf], (grid[1:] + grid[:-1]) / 2, [np.inf]])
        place = np.searchsorted(grid, sample.grid)
        low, high = self.edges.T[..., None]
        widths = (np.minimum(middles[place + 1], high) - np.maximum(middles[place], low)).clip(0)
        return np.where(high > low, widths, self.weights)

    def real_matrices(self, transformed: Array) -> Array:
        """Return the band matrices' real parts (n, bands, d, d) from coefficients (n, channel, taper, F)."""
        n, d = transformed.shape[:2]
        matrices = np.empty((n, len(self.weights), d, d))
        by_frequency = np.ascontiguousarray(transformed.swapaxes(2, 3)).view(float)
        for b, weights in enumerate(self.weights):
            used = np.flatnonzero(weights)
            wide = by_frequency[:, :, used[0] : used[-1] + 1].reshape(n, d, -1)
            np.divide(wide @ wide.swapaxes(1, 2), len(used), out=matrices[:, b])
        return matrices


def pool(values: Array, weights: Array) -> Array:
    """Return weighted means (n, bands, d, d) of curves (n, F, d, d). Frequencies of no weight are not read."""

    def mean(row: Array) -> Array:
        used = np.flatnonzero(row)
        is_run = used[-1] - used[0] + 1 == len(used)
        part = values[:, used[0] : used[-1] + 1] if is_run else values[:, used]
        return np.einsum("nfij,f->nij", part, row[used] / row.sum())

    if is_lazy(values):
        return np.stack(list(map(mean, weights)), axis=1)
    means = np.empty((len(values), len(weights), *values.shape[2:]), np.result_type(values, weights))
    for b, row in enumerate(weights):
        means[:, b] = mean(row)
    return means


def _name(low: float, high: float, unit: str) -> str:
    return "-".join(np.format_float_positional(float(f), 3, fractional=False, trim="-") for f in (low, high)) + unit
