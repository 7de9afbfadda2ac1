"""A sample that is fitted once. It ranks its own members, places newcomers among them, and gives their z scores."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Array, Note, Seed, counted, listing, note, noting, warn
from specdepth.curves import Sample, frequency_weights
from specdepth.depths import METHODS, TIE_TOLERANCE, choose_reference, places, tie_groups
from specdepth.design import Terms
from specdepth.geometry import diagonal
from specdepth.pipeline import Widening, at_electrodes
from specdepth.ranking._centrality import Centrality, Depth
from specdepth.ranking._deviations import summary_of
from specdepth.ranking._norms import Norms
from specdepth.ranking._reduction import Reduced
from specdepth.ranking._suspects import Suspects
from specdepth.spectra import BandEdges, Bands, Regularized, for_distances

REFERENCE_SIZE = 1000
FEWEST_CONTROLS = 3
_MOST_FILLED = 1 / 8
"""The share of a newcomer's electrodes that may be filled in. One always may."""
_FIRST = "depth", "rank", "unusual"
"""A coordinate of such a name is that of an earlier ranking, and goes."""


@dataclass(frozen=True)
class Reference:
    """Each part is fitted when first needed, and to the members alone, so no newcomer changes another's result."""

    members: Sample
    covariates: pd.DataFrame
    terms: Terms
    depth: Depth
    n_components: int | None = None

    @cached_property
    def widening(self) -> Widening:
        return Widening.of(self.members)

    @cached_property
    def regularized(self) -> Regularized:
        return for_distances(self.widening(self.members), self.depth.metric, self.depth.workers, pairs=self.depth.pairs)

    @cached_property
    def reduced(self) -> Reduced:
        # The other depths are bounded at each frequency, so none can outweigh the rest.
        weigh = self.widening.weights if self.depth.name == "geodesic" else frequency_weights
        weights = weigh(self.regularized.sample)
        columns = self.terms.columns(self.covariates)
        return Reduced.fit(self.regularized, weights, columns, self.n_components, self.depth.workers)

    @cached_property
    def suspects(self) -> Suspects:
        return Suspects.fit(self.members, self.depth.workers)

    @cached_property
    def centrality(self) -> Centrality:
        return self.depth.left_out(self.reduced)

    def norms(self, bands: BandEdges | None) -> Norms:
        chosen = Bands.of_curves(self.members) if bands is None else Bands.named(self.members, bands)
        return Norms.fit(self.members, chosen, self.terms.columns(self.covariates), self.depth.workers)

    def ranking(self, reference_size: int | str | None, rng: Seed, by_frequency: bool) -> xr.Dataset:
        n = len(self.members)
        depth = self.depth
        attrs: dict[str, Any] = {"kind": "ranking"}
        if reference_size == "auto" and n > 2 * REFERENCE_SIZE and depth.name == "geodesic" and not depth.pairs:
            centrality, attrs["depth_error"] = depth.estimated(self.reduced, rng)
        else:
            subset = choose_reference(n, reference_size, rng, automatic=REFERENCE_SIZE, noun=self.members.noun)
            centrality = depth.within(self.reduced, subset)
        ties = tie_groups(centrality.integrated)
        if depth.name == "zonoid" and (tied := np.mean(np.bincount(ties)[ties] > 1)) > 0.5:
            warn(
                f"{tied:.0%} of the zonoid depths are tied, so the ranking is mostly by distance to the mean. "
                "It needs far more observations than tangent dimensions. Use pairs=True, or the geodesic depth."
            )
        variables = {
            "rank": places(centrality.integrated, centrality.nearness),
            "unusual": _is_unusual(centrality.integrated, centrality.integrated),
            **self.suspects.among(self.members),
        }
        return self._rows(
            self.members, self.regularized, self.covariates, centrality, variables, by_frequency
        ).assign_attrs(attrs)

    def placement(
        self, newcomers: Sample, covariates: pd.DataFrame, by_frequency: bool
    ) -> tuple[xr.Dataset, xr.Dataset]:
        """Return the newcomers' rows, and their z scores: none if the controls are too few."""
        n = len(self.members)
        columns = self.terms.columns(covariates)
        if n < 19:
            floor = f"With {counted(n, 'control')}, no p-value of a whole curve can be below {1 / (n + 1):.2g}."
            note(Note(floor, is_caution=True))
        mended, own = self._measured(newcomers, columns)
        members = self.centrality
        for rows, is_kept in self._with_fewer_electrodes(newcomers):
            with noting(silently=True):
                narrowed = self._at_electrodes(is_kept)
                seen = narrowed._measured(at_electrodes(newcomers.at_observations(rows), is_kept), columns[rows])[1]
                among = narrowed.centrality.integrated
            own.integrated[rows] = _at_same_place(seen.integrated, among, members.integrated)
        at_most_as_deep = own.n_at_most_as_deep(members)
        is_far_outside = (own.integrated <= members.integrated.min()) & _is_unusual(own.nearness, members.nearness)
        variables = {
            "rank": 1 + n - at_most_as_deep,
            "unusual": _is_unusual(own.integrated, members.integrated) | is_far_outside,
            **self.suspects.among(newcomers),
            "pvalue": (1 + at_most_as_deep) / (n + 1),
        }
        depths = np.sort(METHODS[self.depth.name].to_depth(members.integrated))[::-1]
        attrs: dict[Any, Any] = {"kind": "placement", "reference_depths": depths.tolist(), "n_controls": n}
        attrs |= self.regularized.attrs
        attrs["rank_deficient"] = [f"{name} of the reference" for name in attrs["rank_deficient"]]
        attrs["rank_deficient"] += mended.attrs["rank_deficient"]
        scores = xr.Dataset()
        if n > FEWEST_CONTROLS:
            scores = self.norms(None).scores(newcomers, columns)
            variables |= summary_of(scores.assign_attrs({**newcomers.attrs, **scores.attrs}))
            attrs |= scores.attrs
        return self._rows(newcomers, mended, covariates, own, variables, by_frequency).assign_attrs(attrs), scores

    def _measured(self, newcomers: Sample, columns: Array) -> tuple[Regularized, Centrality]:
        with noting(silently=True) as about_members:
            span = self.regularized.regularizer.span
        note(*(each.about("The reference") for each in about_members))
        mended = self.regularized.alike(span.holding(self.widening(newcomers)), self.depth.workers)
        theirs = np.concatenate(list(self.reduced.map(lambda _, values: values, "controls")), axis=1)
        return mended, self.depth.among(self.reduced.alike(mended, columns, self.depth.workers), theirs)

    def _with_fewer_electrodes(self, newcomers: Sample) -> Iterator[tuple[Array, Array]]:
        """Yield those that lack the same ones, and which they have. Filling in many would make them stand out."""
        is_used = self.regularized.regularizer.span.is_used
        has_signal = diagonal(newcomers.values).any(1) & is_used
        for is_kept in np.unique(has_signal, axis=0) if self.members.is_cleaned else ():
            if is_kept.any() and np.sum(is_used & ~is_kept) > max(1, _MOST_FILLED * is_used.sum()):
                yield np.flatnonzero((has_signal == is_kept).all(1)), is_kept

    def _at_electrodes(self, is_kept: Array) -> Self:
        n_components = self.n_components and min(self.n_components, max(int(is_kept.sum()) - 1, 1))
        return replace(self, members=at_electrodes(self.members, is_kept), n_components=n_components)

    def _rows(
        self,
        sample: Sample,
        curves: Regularized,
        covariates: pd.DataFrame,
        centrality: Centrality,
        variables: Any,
        by_frequency: bool,
    ) -> xr.Dataset:
        depth = self.depth
        components = self.reduced.components
        variables = {"depth": METHODS[depth.name].to_depth(centrality.integrated), **variables}
        if by_frequency:
            depths = self.widening.undone(centrality.depth_by_frequency)
            variables["depth_by_frequency"] = depths if sample.is_curves else depths[:, 0]
        rows = sample.dataset(variables, replaced=_FIRST)
        # Covariates that were given by value stand in the tables too.
        given = {name: column.tolist() for name, column in covariates.items() if name not in rows}
        rows = rows.assign_coords({name: (rows["rank"].dims, values) for name, values in given.items()})
        rows.attrs = {**curves.attrs, "method": depth.name, "metric": depth.metric, "covariates": self.terms.names}
        rows.attrs |= self.widening.attrs | {"components": 0} | ({"pairs": 1} if depth.pairs else {})
        if components is not None:
            rows.attrs |= {"components": len(components), "component_weights": components.tolist()}
            note(f"Ranked by the study's first {counted(len(components), 'principal component')}.")
        if self.terms.names:
            note(f"Ranked what is left after adjusting for {listing(self.terms.names)}.")
        return rows


def _at_same_place(centrality: Array, among: Array, among_whole: Array) -> Array:
    """Return what lies as central among the whole members. Beyond their range, it keeps its ratio to the last."""
    nearest = centrality.clip(among.min(), among.max())
    ratios = np.divide(centrality, nearest, np.ones_like(nearest), where=nearest != 0)
    return np.asarray(ratios * np.interp(nearest, np.sort(among), np.sort(among_whole)))


def _is_unusual(centrality: Array, among: Array) -> Array:
    lower, upper = np.quantile(among, [0.25, 0.75])
    return centrality < lower - 1.5 * (upper - lower) - TIE_TOLERANCE * abs(lower)
