"""Norms for each measure, band and channel, and a newcomer's z scores against them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from specdepth._support import Array
from specdepth.curves import Sample
from specdepth.design import Terms
from specdepth.geometry import diagonal
from specdepth.measures import MEASURES, Spectra
from specdepth.spectra import Bands, spanning_channels

_FEWEST_DOF = 2


@dataclass(frozen=True)
class Norms:
    """A linear model for each measure, band and channel. A control's dead channel is missing from that channel's."""

    terms: Terms
    measures: list[str]
    bands: list[str]
    edges: Array
    weights: Array
    usual_power: Array
    """(F, d), beside which a channel is dead."""
    coefficients: Array
    """(term, measure, band, channel)"""
    spread: Array
    dof: Array
    inverse: Array
    """(channel, term, term), for the uncertainty of the fit."""
    largest: Array
    """Each control's largest z against the others."""
    projector: Array | None = None
    """Where the controls have an average reference, or lack another direction, this makes newcomers alike."""

    @classmethod
    def fit(cls, reference: Sample, bands: Bands, table: pd.DataFrame, workers: int | None) -> Self:
        terms, usual = Terms.for_norms(table, "control"), Spectra.of(reference).usual
        measures, columns = _measures(reference, bands.weights, usual), terms.columns(table)
        values = np.stack(list(measures.values()), axis=1)
        is_known = np.isfinite(values).all((1, 2))
        known, values = columns * is_known.T[..., None], np.where(is_known[:, None, None], values, 0)
        inverse = np.linalg.pinv(known.swapaxes(1, 2) @ known, hermitian=True)
        coefficients = np.einsum("cin,nmbc->imbc", inverse @ known.swapaxes(1, 2), values)
        dof = is_known.sum(0) - np.linalg.matrix_rank(known)
        residuals = values - np.einsum("cni,imbc->nmbc", known, coefficients)
        squares, room = np.square(residuals).sum(0), 1 - np.einsum("cni,cij,cnj->nc", known, inverse, known)
        own = np.square(residuals) / room.clip(1e-9)[:, None, None]
        left_out = np.sqrt(own * (dof - 1).clip(0) / (squares - own).clip(1e-18))
        largest = _as_normal(left_out.max((1, 2)), dof - 1).max(1)
        spread = np.sqrt(squares / dof.clip(1)).clip(1e-9)
        return cls(
            terms,
            list(measures),
            bands.names,
            bands.edges,
            bands.weights,
            usual,
            coefficients,
            spread,
            dof,
            inverse,
            largest,
            _projector(reference, workers),
        )

    def scores(self, sample: Sample, table: pd.DataFrame) -> tuple[Array, Array]:
        """Return z, and the difference from the norm, over (newcomer, measure, band, channel).

        The difference over its standard error of prediction has Student's t (Crawford and Garthwaite 2006). z is the
        normal score with the same tail.
        """
        columns, is_live = self.terms.columns(table), diagonal(sample.values).max(1)[:, None, None] > 0
        if self.projector is not None:
            sample = replace(sample, values=self.projector @ sample.values @ self.projector)
        values = np.stack(list(_measures(sample, self.weights, self.usual_power).values()), axis=1)
        difference = np.where(
            is_live & (self.dof >= _FEWEST_DOF), values - np.tensordot(columns, self.coefficients, 1), np.nan
        )
        leverage = np.einsum("ni,cij,nj->nc", columns, self.inverse, columns)
        t = difference / (self.spread * np.sqrt(1 + leverage)[:, None, None])
        return _as_normal(t, self.dof), difference

    def pvalues(self, z: Array) -> Array:
        """Correct each newcomer's largest z by Bonferroni; or by its place among the controls', if one is as large.

        Real people have heavier tails than the normal law.
        """
        counts, largest = np.isfinite(z).sum((1, 2, 3)).clip(1), np.abs(np.nan_to_num(z)).max((1, 2, 3))
        as_large = len(self.largest) - np.searchsorted(np.sort(self.largest), largest)
        among = np.where(as_large, (1 + as_large) / (1 + len(self.largest)), 0)
        return np.asarray(np.maximum(_bonferroni(largest, counts), among).clip(max=1))

    @property
    def is_deviant(self) -> Array:
        """Mark the controls whose largest z is beyond chance, with Bonferroni's correction."""
        return _bonferroni(self.largest, self.spread.size) <= 0.05


def _bonferroni(largest: Array, n_scores: Array | int) -> Array:
    from scipy.special import ndtr

    return np.asarray(2 * ndtr(-largest) * n_scores)


def _projector(reference: Sample, workers: int | None) -> Array | None:
    kept, totals = spanning_channels(reference, workers)
    if len(kept) == reference.d:
        return None
    basis = np.linalg.qr((totals.real / diagonal(totals).sum(-1)[:, None, None]).sum(0)[:, kept])[0]
    return np.asarray(basis @ basis.T)


def _as_normal(t: Array, dof: Array) -> Array:
    from scipy.special import ndtri, stdtr

    return np.asarray(-np.sign(t) * ndtri(stdtr(dof.clip(1), -np.abs(t)).clip(1e-300)))


def _measures(sample: Sample, weights: Array, usual: Array) -> dict[str, Array]:
    """Return each (n, band, channel) on its tested scale. A measure of pairs is the mean over a channel's pairs."""
    spectra, values = Spectra.of(sample, usual), {}
    for measure in (each for each in MEASURES if each.is_normed and (each.on == "channel" or sample.d > 1)):
        windows = weights if measure.has_frequencies else spectra.widths[None]
        if measure.on == "channel":
            own = measure.function(spectra, windows)
        else:
            others = (np.delete(np.arange(sample.d), c) for c in range(sample.d))
            pairs = np.ma.masked_invalid(
                [measure.function(*spectra.coherency(windows, *each)) for each in enumerate(others)]
            )
            own = np.moveaxis(pairs.mean(-1).filled(0), 0, -1) + 0 * spectra.power[:, :1]
        if not (own == 1).any() or measure.unit:
            values[measure.name] = np.broadcast_to(measure.tested(own), (len(sample), len(weights), sample.d))
    return values
