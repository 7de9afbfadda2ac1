"""Average curves within frequency bands."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from specdepth._support import Array, is_lazy
from specdepth.curves import CELL_WIDTH, FREQUENCY, Sample, cell_widths
from specdepth.spectra._band_edges import Bands


@dataclass(frozen=True)
class BandWeights:
    names: Sequence[str]
    middles: Array
    widths: Array
    weights: Array
    """(band, frequency)"""

    @classmethod
    def of(cls, sample: Sample, bands: Mapping[str, tuple[float, float]]) -> Self:
        named, grid = Bands.named(sample, bands), np.asarray(sample.frequency)
        edges = named.edges.clip(grid.min(), grid.max())
        return cls(
            named.names, edges.mean(1), np.maximum(np.ptp(edges, axis=1), cell_widths(sample).min()), named.weights
        )

    def averaged(self, sample: Sample) -> Sample:
        assert sample.labels is not None
        labels = sample.labels.drop_dims(FREQUENCY).assign_coords(
            {
                FREQUENCY: (FREQUENCY, self.middles, {"units": "Hz"}),
                "band": (FREQUENCY, list(self.names)),
                CELL_WIDTH: (FREQUENCY, self.widths),
            }
        )
        attrs = {key: value for key, value in sample.attrs.items() if key != "n_tapers"}
        if {"dof", "bandwidth"} <= attrs.keys():
            # Estimates more than a bandwidth apart are independent. One number must serve: the narrowest band's.
            attrs["dof"] = attrs["dof"] * max(1.0, float(self.widths.min()) / attrs["bandwidth"])
        return Sample(pool(sample.values, self.weights), sample.dim, True, labels, attrs)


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
