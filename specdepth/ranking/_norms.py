"""Norms for each measure, band and channel, and a newcomer's z scores against them."""

import itertools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr

from specdepth._support import Array, listing, note
from specdepth.curves import Sample
from specdepth.measures import MEASURES, Measure, Spectra
from specdepth.ranking._deviations import distinct
from specdepth.spectra import Bands, Span

_FEWEST_DOF = 2
_DIMS = "measure", "band", "channel"


@dataclass(frozen=True)
class Norms:
    """A linear model for each measure, band and channel. A control that lacks a value is missing from that one."""

    measures: list[Measure]
    bands: Bands
    usual_power: Array
    coefficients: Array
    """(term, measure, band, channel)"""
    spread: Array
    dof: Array
    inverse: Array
    """(measure, channel, term, term), for the uncertainty of the fit."""
    largest: Array
    """Each control's largest z against the others."""
    span: Span
    usual_dof: float
    noise: Array
    """(measure, band): the controls' mean of 1 / dof."""

    @classmethod
    def fit(cls, controls: Sample, bands: Bands, columns: Array, workers: int | None) -> Self:
        spectra = Spectra.of(controls)
        normed = (each for each in MEASURES if each.is_normed and each.is_possible(spectra))
        possible = [each for each in normed if each.on == "channel" or controls.d > 1]
        values = np.stack([_by_channel(measure, spectra, bands, controls) for measure in possible], axis=1)
        # A measure says nothing if it is the same everywhere in some band, as the share of the only band is.
        varies = (np.fmax.reduce(values, (0, 3)) > np.fmin.reduce(values, (0, 3))).all(1)
        varies[0] |= not varies.any()
        is_known = np.isfinite(values[:, varies]).all(2)
        values = np.where(is_known[:, :, None], values[:, varies], 0)
        known = columns * is_known.transpose(1, 2, 0)[..., None]
        inverse = np.linalg.pinv(known.swapaxes(2, 3) @ known, hermitian=True)
        coefficients = np.einsum("mcin,nmbc->imbc", inverse @ known.swapaxes(2, 3), values)
        dof = (is_known.sum(0) - np.linalg.matrix_rank(known))[:, None]
        squares = np.square(values - np.einsum("mcni,imbc->nmbc", known, coefficients))
        own = squares / (1 - np.einsum("mcni,mcij,mcnj->nmc", known, inverse, known)).clip(1e-9)[:, :, None]
        left_out = np.sqrt(own * (dof - 1).clip(0) / (squares.sum(0) - own).clip(1e-18))
        largest = _as_normal(left_out.max(2, keepdims=True), dof - 1).max((1, 2, 3))
        spread = np.sqrt(squares.sum(0) / dof.clip(1)).clip(1e-9)
        measures = list(itertools.compress(possible, varies))
        amounts = spectra.usual_dof, _noise(measures, spectra, bands.weights).mean(0)
        span = Span.of(controls, workers)
        return cls(measures, bands, spectra.usual, coefficients, spread, dof, inverse, largest, span, *amounts)

    def scores(self, sample: Sample, columns: Array) -> xr.Dataset:
        """The difference over its error of prediction has Student's t. z is the normal score with the same tail."""
        spectra = replace(Spectra.of(self.span.holding(sample), self.usual_power), usual_dof=self.usual_dof)
        values = np.stack([_by_channel(measure, spectra, self.bands, sample) for measure in self.measures], axis=1)
        predicted = np.tensordot(columns, self.coefficients, 1)
        difference = np.where(self.dof >= _FEWEST_DOF, values - predicted, np.nan)
        leverage = np.einsum("ni,mcij,nj->nmc", columns, self.inverse, columns)
        variance = self.spread**2 * (1 + leverage)[:, :, None]
        # A short recording also scatters more than the controls do.
        excess = (_noise(self.measures, spectra, self.bands.weights) - self.noise).clip(0)
        variance += np.einsum("nmb,m->nmb", excess, [measure.variance for measure in self.measures])[..., None]
        z = _as_normal(difference / np.sqrt(variance), self.dof)
        for m, measure in enumerate(self.measures):
            if lacking := listing(name for name, own in zip(sample.names, z[:, m], strict=True) if np.isnan(own).all()):
                note(f"These have no z score of {measure.name}, since they or the controls have none: {lacking}.")
        rows = sample.dataset({"z": z, "difference": difference, "pvalue": self._pvalues(z)}, ("pvalue",), _DIMS)
        rows.attrs = {"band_edges": self.bands.edges.tolist(), "n_controls": len(self.largest)}
        rows.attrs |= {"controls_largest_z": self.largest.tolist(), "n_scores": int(self._is_distinct.sum())}
        names = rows.attrs["measures"] = [measure.name for measure in self.measures]
        return rows.assign_coords(measure=names, band=self.bands.names, channel=sample.channels)

    @property
    def _is_distinct(self) -> Array:
        return distinct(self.measures, self.spread.shape)

    def _pvalues(self, z: Array) -> Array:
        """Correct each newcomer's largest z by Bonferroni; or by its place among the controls', if one is as large.

        Real people have heavier tails than the normal law.
        """
        largest = np.abs(np.nan_to_num(z)).max((1, 2, 3))
        as_large = len(self.largest) - np.searchsorted(np.sort(self.largest), largest)
        among = np.where(as_large, (1 + as_large) / (1 + len(self.largest)), 0)
        n_scores = (np.isfinite(z) & self._is_distinct).sum((1, 2, 3)).clip(1)
        return np.asarray(np.maximum(_bonferroni(largest, n_scores), among).clip(max=1))


def _by_channel(measure: Measure, spectra: Spectra, bands: Bands, sample: Sample) -> Array:
    """Return (n, band, channel) on the tested scale. A measure of pairs is the mean over a channel's pairs."""
    n, _, d = spectra.power.shape
    weights = bands.covering(sample) if measure.is_share else bands.weights
    windows = weights if measure.has_frequencies else spectra.widths[None]
    if measure.pooled:
        values = measure.pooled(spectra, np.arange(d))[:, None, None] + 0 * spectra.power[:, :1]
    elif measure.on == "channel":
        values = measure.function(spectra, windows)
    else:
        pairs = [measure.function(spectra.coherency(windows, c, np.delete(np.arange(d), c))) for c in range(d)]
        means = np.moveaxis(np.ma.masked_invalid(pairs).mean(-1).filled(0), 0, -1)
        values = np.where(np.isnan(spectra.power[:, :1]), np.nan, means)
    return np.broadcast_to(measure.tested(values), (n, len(weights), d))


def _noise(measures: list[Measure], spectra: Spectra, weights: Array) -> Array:
    """Return 1 / dof (n, measure, band)."""
    whole = np.broadcast_to(spectra.widths, weights.shape)
    return np.stack([spectra.noise(weights if measure.has_frequencies else whole) for measure in measures], axis=1)


def _bonferroni(largest: Array, n_scores: Array | int) -> Array:
    from scipy.special import ndtr

    return np.asarray(2 * ndtr(-largest) * n_scores)


def _as_normal(t: Array, dof: Array) -> Array:
    from scipy.special import ndtri, stdtr

    return np.asarray(-np.sign(t) * ndtri(stdtr(dof.clip(1), -np.abs(t)).clip(1e-300)))
