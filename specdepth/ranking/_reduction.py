"""What of the curves is ranked: their channels or principal components, less what covariates explain."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from specdepth._support import Array, check_count, counted, noting
from specdepth.curves import Sample, map_frequencies
from specdepth.design import leverage
from specdepth.geometry import base_curve, diagonal, space_for
from specdepth.measures import Spectra
from specdepth.spectra import Regularized


@dataclass(frozen=True)
class Trend:
    """A linear fit of values (n, F, ...) to the members' covariates."""

    coefficients: Array
    middle: Array

    @classmethod
    def fit(cls, values: Array, columns: Array) -> Self:
        return cls(np.tensordot(np.linalg.pinv(columns), values, 1), columns.mean(0))

    def at(self, columns: Array) -> Array:
        """Return what it explains, beyond its value at the members' mean covariates."""
        return np.tensordot(columns - self.middle, self.coefficients, 1)

    def without(self, matrices: Array, columns: Array) -> Array:
        """Scale each channel to the mean covariates, for a trend in log power."""
        gains = np.exp(-self.at(columns) / 2)
        return matrices * gains[..., :, None] * gains[..., None, :]


@dataclass(frozen=True)
class Residuals:
    """The covariates' effects on positive definite curves, by frequency."""

    power: Array
    frames: Array
    shape: Array
    """The coefficients of log power, the centre, and the coefficients in its tangent space."""
    columns: Array

    @classmethod
    def fit(cls, members: Regularized, columns: Array, workers: int | None) -> Self:
        space = members.space("riemann")

        def fit(_: slice, values: Array) -> tuple[Array, ...]:
            # Changes of power add up in decibels but bend in the space of matrices, so they go first.
            power = Trend.fit(np.log(diagonal(values)), columns)
            values = power.without(values, columns)
            frames = space.frame(space.point(base_curve(space, values, workers)))
            shape = Trend.fit(space.tangent(frames, space.point(values)), columns)
            return power.coefficients, frames[None], shape.coefficients

        power, frames, shape = (np.concatenate(each, 1) for each in zip(*members.map(fit, "covariates"), strict=True))
        return cls(power, frames[0], shape, columns)

    def of(self, some: slice, values: Array, columns: Array) -> Array:
        middle = self.columns.mean(0)
        n = len(self.columns)
        values = Trend(self.power[:, some], middle).without(values, columns)
        space = space_for("riemann", values)
        frames = self.frames[some]
        # Seen from its own fitted value, in a basis carried there from the centre, a curve is its residual.
        fitted = space.move(frames, Trend(self.shape[:, some], middle).at(columns))
        residuals = space.tangent(fitted, space.point(values))
        # The fit comes nearer to a member with rare covariates, and stays farther from such a newcomer.
        sign = -1 if columns is self.columns else 1
        scale = np.sqrt((1 + sign / n) / (1 + sign * leverage(columns, self.columns)))
        return space.matrix(space.move(frames, residuals * scale[:, None, None]))


@dataclass(frozen=True)
class Reduced:
    """Curves as they are ranked, and the fits that take any others to that form."""

    regularized: Regularized
    weights: Array
    """Each frequency's."""
    columns: Array
    gains: Trend | None = None
    components: Array | None = None
    """(component, channel)"""
    residuals: Residuals | None = None

    @classmethod
    def fit(
        cls, members: Regularized, weights: Array, columns: Array, n_components: int | None, workers: int | None
    ) -> Self:
        # A component would take a missing electrode's zeros for its signal.
        sample = members.sample if n_components is None else members.with_electrodes_filled()
        gains = None
        components = None
        if columns.shape[1] == 1 and n_components is None:
            return cls(members, weights, columns)
        if columns.shape[1] > 1:
            gains = _gain_trend(sample, columns)
            sample = members.regularizer.span.holding(replace(sample, values=gains.without(sample.values, columns)))
        if n_components is not None:
            components = _principal_components(sample, n_components)
            sample = _projected(sample, components)
        # Other filling comes last: what it adds would spread into every component, and would not follow the covariates.
        with noting(silently=True):
            regularized = type(members).fit(sample, workers)
        residuals = None if gains is None else Residuals.fit(regularized, columns, workers)
        return cls(regularized, weights, columns, gains, components, residuals)

    def alike(self, newcomers: Regularized, columns: Array, workers: int | None) -> Self:
        if self.gains is not None or self.components is not None:
            sample = newcomers.sample if self.components is None else newcomers.with_electrodes_filled()
            if self.gains is not None:
                adjusted = replace(sample, values=self.gains.without(sample.values, columns))
                sample = newcomers.regularizer.span.holding(adjusted)
            if self.components is not None:
                sample = _projected(sample, self.components)
            with noting(silently=True):
                newcomers = self.regularized.alike(sample, workers)
        return replace(self, regularized=newcomers, columns=columns)

    def map(self, work: Callable[[slice, Array], Any], label: str) -> Iterable[Any]:
        """Return ``work(frequencies, values)`` for consecutive parts."""
        residuals = self.residuals
        columns = self.columns
        if residuals is None:
            return self.regularized.map(work, label)
        return self.regularized.map(lambda some, values: work(some, residuals.of(some, values, columns)), label)


def _gain_trend(sample: Sample, columns: Array) -> Trend:
    """One gain for each channel and one for each frequency keep a null space the same throughout, as filling needs."""
    logs = np.ma.log(Spectra.of(sample).power)
    logs = (logs - logs.mean(0)).filled(0)
    return Trend.fit(
        logs.mean(1, keepdims=True) + logs.mean(2, keepdims=True) - logs.mean((1, 2), keepdims=True), columns
    )


def _principal_components(sample: Sample, count: int) -> Array:
    """Every matrix counts alike, so that neither one loud recording nor the lowest frequencies decide."""
    check_count("components", count)
    if count > sample.d:
        raise ValueError(f"{counted(sample.d, 'channel')} cannot give {count:,} components. Ask for fewer.")

    def pooled(_: slice, part: Sample) -> Array:
        values = part.values.real.astype(float)
        return np.einsum("nfij,nf->ij", values, 1 / np.maximum(diagonal(values).sum(-1), np.finfo(float).tiny))

    sizes, vectors = np.linalg.eigh(sum(map_frequencies(pooled, sample, "components")))
    vectors = vectors[:, sizes > 1e-12 * sizes[-1]][:, ::-1][:, :count].T
    return np.asarray(vectors * np.sign(np.take_along_axis(vectors, np.abs(vectors).argmax(1)[:, None], 1)))


def _projected(sample: Sample, weights: Array) -> Sample:
    return sample.with_channels(
        weights @ sample.values @ weights.T, [f"component {k + 1}" for k in range(len(weights))]
    )
