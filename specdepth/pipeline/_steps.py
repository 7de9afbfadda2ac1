"""What can be done to curves after the estimate, in a form that repeats it for a newcomer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np

from specdepth._support import Array, as_double
from specdepth.curves import CELL_WIDTH, FREQUENCY, Sample, cell_widths
from specdepth.geometry import adjoint, hermitian_part
from specdepth.pipeline._rereferencing import Rereferencing
from specdepth.spectra import BandEdges, Bands, Regularized, Regularizer, Span, denoised, pool


@dataclass(frozen=True)
class Selection:
    """The axes that the curves had at some point. Users slice curves without telling anyone."""

    frequency: Array
    bands: Sequence[str]
    channels: Sequence[str]

    @classmethod
    def of(cls, sample: Sample) -> Self:
        bands = sample.coordinate("band")
        return cls(np.asarray(sample.frequency), [] if bands is None else list(map(str, bands)), sample.channels)

    def apply(self, sample: Sample, workers: int | None) -> Sample:
        now = Selection.of(sample)
        if self.bands and set(self.bands) <= set(now.bands):  # Two bands may share their middle.
            places = np.array([now.bands.index(name) for name in self.bands])
        else:
            places = np.abs(self.frequency[:, None] - now.frequency).argmin(1)
        if not np.array_equal(places, np.arange(sample.n_frequencies)):
            sample = sample.at_frequencies(places)
        return sample.at_channels(np.array([now.channels.index(name) for name in self.channels]))


@dataclass(frozen=True)
class BandAverage:
    names: Sequence[str]
    middles: Array
    widths: Array
    weights: Array
    """(band, frequency)"""

    @classmethod
    def of(cls, sample: Sample, bands: BandEdges) -> Self:
        named = Bands.named(sample, bands)
        grid = np.asarray(sample.frequency)
        edges = named.edges.clip(grid.min(), grid.max())
        return cls(
            named.names, edges.mean(1), np.maximum(np.ptp(edges, axis=1), cell_widths(sample).min()), named.weights
        )

    def apply(self, sample: Sample, workers: int | None) -> Sample:
        assert sample.labels is not None
        labels = sample.labels.drop_dims(FREQUENCY).assign_coords(
            {
                FREQUENCY: (FREQUENCY, self.middles, {"units": "Hz"}),
                "band": (FREQUENCY, list(self.names)),
                CELL_WIDTH: (FREQUENCY, self.widths),
            }
        )
        return Sample(pool(sample.values, self.weights), sample.dim, True, labels, sample.attrs)


@dataclass(frozen=True)
class Regularization:
    """Shrinking towards the study's centre, or filling from it."""

    shrinkage: float
    center: Array
    mean: Array
    span: Span | None = None
    """None if a selection has dropped the other channels before."""

    @classmethod
    def of(cls, curves: Regularized) -> Self:
        fitted = curves.regularizer
        return cls(
            fitted.shrinkage, fitted.center() if curves.changes_values else fitted.mean, fitted.mean, fitted.span
        )

    def apply(self, sample: Sample, workers: int | None) -> Sample:
        span = self.span or Span.whole(sample.d)
        regularizer = Regularizer(span, self.mean, lambda: self.center, self.shrinkage)
        return regularizer.applied(span.holding(sample), workers)


@dataclass(frozen=True)
class Denoising:
    wavelet: str
    dof: float | None
    keeps_band_power: bool = True

    def apply(self, sample: Sample, workers: int | None) -> Sample:
        values = [self._in_its_span(sample.at_observations([i]), workers) for i in range(len(sample))]
        return replace(sample, values=np.concatenate(values), attrs={**sample.attrs, "denoised": self.wavelet})

    def _in_its_span(self, curve: Sample, workers: int | None) -> Array:
        """Leave a newcomer as singular as it is, so that the ranking fills it from the controls and says so."""
        kept = np.array(Span.of(curve, workers).kept)
        values = as_double(curve.values)
        smooth = denoised(curve.at_channels(kept), self.wavelet, self.dof, workers, self.keeps_band_power).values
        if len(kept) == curve.d:
            return smooth
        weights = adjoint(np.linalg.solve(values[..., kept[:, None], kept], values[..., kept, :]))
        return hermitian_part(weights @ smooth @ adjoint(weights))


Step: TypeAlias = Rereferencing | Selection | BandAverage | Regularization | Denoising
