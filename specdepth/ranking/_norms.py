"""Norms for each measure, band and channel, and a newcomer's z scores against them."""

import itertools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr

from specdepth._support import Array
from specdepth.curves import Sample
from specdepth.measures import MEASURES, Measure, Spectra
from specdepth.spectra import Bands, Span

_FEWEST_DOF = 2
_DIMS = "measure", "band", "channel"


@dataclass(frozen=True)
class Norms:
    """A linear model for each measure, band and channel. A control's dead channel is missing from that channel's."""

    measures: list[Measure]
    bands: Bands
    usual_power: Array
    coefficients: Array
    """(term, measure, band, channel)"""
    spread: Array
    dof: Array
    inverse: Array
    """(channel, term, term), for the uncertainty of the fit."""
    largest: Array
    """Each control's largest z against the others."""
    span: Span
    usual_dof: float
    noise: Array
    """(band,): the controls' mean of 1 / dof."""

    @classmethod
    def fit(cls, controls: Sample, bands: Bands, columns: Array, workers: int | None) -> Self:
        spectra = Spectra.of(controls)
        possible = [each for each in MEASURES if each.is_normed and (each.on == "channel" or controls.d > 1)]
        values = np.stack([_by_channel(measure, spectra, bands.weights) for measure in possible], axis=1)
        # A measure says nothing if it is the same everywhere in some band, as the share of the only band is.
        varies = (np.nanmax(values, (0, 3)) > np.nanmin(values, (0, 3))).all(1)
        varies |= not varies.any()
        is_known = np.isfinite(values).all((1, 2))
        values = np.where(is_known[:, None, None], values[:, varies], 0)
        known = columns * is_known.T[..., None]
        inverse = np.linalg.pinv(known.swapaxes(1, 2) @ known, hermitian=True)
        coefficients = np.einsum("cin,nmbc->imbc", inverse @ known.swapaxes(1, 2), values)
        dof = is_known.sum(0) - np.linalg.matrix_rank(known)
        squares = np.square(values - np.einsum("cni,imbc->nmbc", known, coefficients))
        own = squares / (1 - np.einsum("cni,cij,cnj->nc", known, inverse, known)).clip(1e-9)[:, None, None]
        left_out = np.sqrt(own * (dof - 1).clip(0) / (squares.sum(0) - own).clip(1e-18))
        largest = _as_normal(left_out.max((1, 2)), dof - 1).max(1)
        spread = np.sqrt(squares.sum(0) / dof.clip(1)).clip(1e-9)
        measures = list(itertools.compress(possible, varies))
        amounts = spectra.usual_dof, spectra.noise(bands.weights).mean(0)
        span = Span.of(controls, workers)
        return cls(measures, bands, spectra.usual, coefficients, spread, dof, inverse, largest, span, *amounts)

    def scores(self, sample: Sample, columns: Array) -> xr.Dataset:
        """The difference over its error of prediction has Student's t. z is the normal score with the same tail."""
        spectra = replace(Spectra.of(self.span.holding(sample), self.usual_power), usual_dof=self.usual_dof)
        values = np.stack([_by_channel(measure, spectra, self.bands.weights) for measure in self.measures], axis=1)
        predicted = np.tensordot(columns, self.coefficients, 1)
        difference = np.where(self.dof >= _FEWEST_DOF, values - predicted, np.nan)
        leverage = np.einsum("ni,cij,nj->nc", columns, self.inverse, columns)
        variance = self.spread**2 * (1 + leverage)[:, None, None]
        # A short recording also scatters more than the controls do.
        excess = (spectra.noise(self.bands.weights) - self.noise).clip(0)
        variance += np.einsum("nb,m->nmb", excess, [measure.variance for measure in self.measures])[..., None]
        z = _as_normal(difference / np.sqrt(variance), self.dof)
        rows = sample.dataset({"z": z, "difference": difference, "pvalue": self._pvalues(z)}, ("pvalue",), _DIMS)
        rows.attrs = {"band_edges": self.bands.edges.tolist(), "n_controls": len(self.largest)}
        rows.attrs |= {"controls_largest_z": self.largest.tolist(), "n_scores": self.spread.size}
        names = rows.attrs["measures"] = [measure.name for measure in self.measures]
        return rows.assign_coords(measure=names, band=self.bands.names, channel=sample.channels)

    def _pvalues(self, z: Array) -> Array:
        """Correct each newcomer's largest z by Bonferroni; or by its place among the controls', if one is as large.

        Real people have heavier tails than the normal law.
        """
        largest = np.abs(np.nan_to_num(z)).max((1, 2, 3))
        as_large = len(self.largest) - np.searchsorted(np.sort(self.largest), largest)
        among = np.where(as_large, (1 + as_large) / (1 + len(self.largest)), 0)
        return np.asarray(np.maximum(_bonferroni(largest, np.isfinite(z).sum((1, 2, 3)).clip(1)), among).clip(max=1))


def _by_channel(measure: Measure, spectra: Spectra, weights: Array) -> Array:
    """Return (n, band, channel) on the tested scale. A measure of pairs is the mean over a channel's pairs."""
    n, _, d = spectra.power.shape
    windows = weights if measure.has_frequencies else spectra.widths[None]
    if measure.on == "channel":
        values = measure.function(spectra, windows)
    else:
        pairs = [measure.function(spectra.coherency(windows, c, np.delete(np.arange(d), c))) for c in range(d)]
        means = np.moveaxis(np.ma.masked_invalid(pairs).mean(-1).filled(0), 0, -1)
        values = np.where(np.isnan(spectra.power[:, :1]), np.nan, means)
    return np.broadcast_to(measure.tested(values), (n, len(weights), d))


def _bonferroni(largest: Array, n_scores: Array | int) -> Array:
    from scipy.special import ndtr

    return np.asarray(2 * ndtr(-largest) * n_scores)


def _as_normal(t: Array, dof: Array) -> Array:
    from scipy.special import ndtri, stdtr

    return np.asarray(-np.sign(t) * ndtri(stdtr(dof.clip(1), -np.abs(t)).clip(1e-300)))
