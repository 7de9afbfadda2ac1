"""Regions of all the curves that are at least so deep in a sample, or in its bootstrap means."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr

from specdepth._support import PAPER, Array, Seed, Summarized, blocks, check_count, documented, warn
from specdepth.curves import Curves, Sample, align, as_sample, frequency_weights
from specdepth.depths._depth import centrality
from specdepth.depths._methods import method_named
from specdepth.depths._ranks import TIE_TOLERANCE
from specdepth.depths._zonoid import check_coverage
from specdepth.geometry import distance_matrix, mean_curve, means, median_curve, space_for
from specdepth.spectra import Definite

_COUNTS_AT_ONCE = 2**21


@dataclass(frozen=True, repr=False, eq=False)
class DepthRegion(Summarized):
    """The result of `central_region` and of `confidence_region`."""

    level: float
    method: str
    metric: str
    _cloud: Sample
    _center: Array
    _centrality: Array
    _distances: Array

    def __post_init__(self) -> None:
        _check_level(self.level)

    @property
    def center(self) -> Curves:
        """The deepest point of a central region; the sample's mean for a confidence region."""
        return self._cloud.wrap(self._center, "fij", attrs=self._cloud.attrs)

    @property
    def threshold(self) -> float:
        """The least depth inside the region."""
        return float(method_named(self.method).to_depth(self._least_centrality))

    @property
    def radius(self) -> float:
        """The largest distance from the centre to one of the `members`."""
        return float(self._distances[self._is_inside(self._centrality)].max())

    @property
    def members(self) -> Curves:
        """The observations, or bootstrap means, that lie inside."""
        inside = self._cloud.at_observations(np.flatnonzero(self._is_inside(self._centrality)))
        return inside.wrap(inside.values, "nfij", attrs=inside.attrs)

    def contains(self, y: Curves) -> bool | Curves:
        """Tell whether a matrix or curve lies inside. Several give an array of answers.

        A newcomer is set against each member's depth among the others, so it lies inside with probability ``level``.

        Parameters
        ----------
        y
            One or more, on the region's channels and frequencies.
        """
        query = as_sample(y, "y", like=self._cloud).loaded()
        aligned = align(query, self._cloud)
        weights = frequency_weights(self._cloud)
        own = centrality(aligned, self._cloud, self.method, self.metric, None) @ weights
        center = replace(self._cloud.at_observations(np.arange(1)), values=self._center[None])
        distances = -centrality(aligned, center, "geodesic", self.metric, None) @ weights
        is_member = np.isclose(own[:, None], self._centrality, atol=0)
        is_member &= np.isclose(distances[:, None], self._distances, atol=0)
        is_inside = np.where(is_member.any(1), self._is_inside(own), self._admits(own, distances))
        return query.wrap(is_inside, "n", "inside") if query.dim else bool(is_inside[0])

    def at(self, level: float) -> Self:
        """Return the region at another level, at no further cost.

        Parameters
        ----------
        level
            The share that lies inside, above 0 and at most 1.
        """
        return replace(self, level=level)

    @property
    def _least_centrality(self) -> float:
        count = max(1, math.ceil(self.level * len(self._centrality) - 1e-9))
        return float(np.sort(self._centrality)[-count])

    def _is_inside(self, values: Array) -> Array:
        least = self._least_centrality
        return values >= least - TIE_TOLERANCE * abs(least)

    def _admits(self, values: Array, distances: Array) -> Array:
        """A member's depth counts the member itself, and a newcomer's does not. Nearness parts ties, as on a hull."""
        n = len(self._centrality)
        if n / (n + 1) < self.level < 1:
            warn(f"A region of only {n} leaves out {1 / (n + 1):.0%} of newcomers, whatever its level. Add more.")
        left_out = (n * self._centrality - method_named(self.method).of_itself) / (n - 1)
        scale = np.abs(self._centrality).max() or 1
        order = np.lexsort((self._distances, -(left_out / scale).round(7)))
        edge = order[min(n, math.ceil(self.level * (n + 1) - 1e-9)) - 1]
        lead = ((values - left_out[edge]) / scale).round(7)
        return (lead > 0) | ((lead == 0) & (distances <= self._distances[edge] * n / (n - 1)))

    def _summary(self) -> tuple[str, dict[str, str]]:
        return f"DepthRegion ({100 * self.level:g}%)", {
            "depth": f"{self.method}, {self.metric} metric",
            "holds": f"{self._is_inside(self._centrality).sum():,} of {len(self._cloud):,}",
            "threshold": f"{self.threshold:.4g}",
            "radius": f"{self.radius:.4g}",
        }

    def _to_dataset(self) -> xr.Dataset:
        cloud = self._cloud.labelled()
        variables = {
            "cloud": cloud.wrap(cloud.values, "nfij", attrs=cloud.attrs),
            "center": cloud.wrap(self._center, "fij"),
            "centrality": cloud.wrap(self._centrality, "n"),
            "distance": cloud.wrap(self._distances, "n"),
        }
        settings = {"level": self.level, "method": self.method, "metric": self.metric}
        return xr.Dataset(variables, attrs={**settings, "labelled": self._cloud.labels is not None})

    @classmethod
    def _from_dataset(cls, dataset: xr.Dataset) -> Self:
        cloud = as_sample(dataset["cloud"] if dataset.attrs["labelled"] else dataset["cloud"].to_numpy())
        center = dataset["center"].to_numpy().reshape(cloud.values.shape[1:])
        level, method, metric = (dataset.attrs[name] for name in ("level", "method", "metric"))
        return cls(
            level, method, metric, cloud, center, dataset["centrality"].to_numpy(), dataset["distance"].to_numpy()
        )


@documented(PAPER)
def central_region(
    x: Curves,
    level: float = 0.5,
    *,
    method: str = "geodesic",
    metric: str = "riemann",
    workers: int | None = None,
) -> DepthRegion:
    """Return the region that holds the deepest share ``level`` of the sample.

    Its centre is the deepest point of all: the mean for the zonoid depth, and the median for the others.

    Returns
    -------
    A `DepthRegion`, whose ``center`` is one matrix or curve ([frequency,] channel_i, channel_j) in the unit of ``x``.
    Its ``radius`` is a distance, and its ``threshold`` a depth.

    Examples
    --------
    >>> from specdepth.simulate import lognormal
    >>> region = central_region(lognormal(40, 2, rng=0))
    >>> len(region.members), region.contains(np.eye(2)), region.contains(100 * np.eye(2))
    (20, True, False)
    """
    sample, values, definite = _prepared(x, level, workers)
    space = space_for(metric, values)
    method_named(method).check_size(space, len(sample))
    center = (mean_curve if method == "zonoid" else median_curve)(space, values, workers)
    return _region(sample, values.copy(), center, definite, level, method, metric, workers)


@documented(PAPER)
def confidence_region(
    x: Curves,
    level: float = 0.95,
    *,
    method: str = "geodesic",
    metric: str = "riemann",
    n_resamples: int = 5000,
    rng: Seed = None,
    workers: int | None = None,
) -> DepthRegion:
    """Return a bootstrap confidence region for the intrinsic mean: the deepest share of the resamples' means.

    Curves are resampled whole. A zonoid region needs many more observations and resamples than dimensions, and is
    refused where it would miss its level by over 15 points. This is section 5 of Chau, Ombao and von Sachs.

    Parameters
    ----------
    n_resamples, rng
        The number of bootstrap samples, and their seed.

    Returns
    -------
    A `DepthRegion`, whose ``center`` is the mean ([frequency,] channel_i, channel_j) in the unit of ``x``. Its
    ``radius`` is a distance, and its ``threshold`` a depth.

    Examples
    --------
    >>> from specdepth.simulate import lognormal
    >>> region = confidence_region(lognormal(30, 2, rng=0), n_resamples=40, rng=0)
    >>> region.contains(np.eye(2)), region.at(0.5).radius < region.radius
    (True, True)
    """
    check_count("n_resamples", n_resamples, 2)
    sample, values, definite = _prepared(x, level, workers)
    space = space_for(metric, values)
    method_named(method).check_size(space, n_resamples)
    n = len(sample)
    generator = np.random.default_rng(rng)
    center = mean_curve(space, values, workers)

    def resampled_means(count: int) -> Array:
        draws = generator.integers(n, size=(count, n)) + n * np.arange(count)[:, None]
        return means(
            space,
            values,
            np.bincount(draws.ravel(), minlength=count * n).reshape(count, n),
            workers,
            center,
        )

    cloud = np.concatenate(
        [resampled_means(part.stop - part.start) for part in blocks(n_resamples, _COUNTS_AT_ONCE / n)]
    )
    labels = None if sample.labels is None else sample.labels.drop_dims([sample.dim], errors="ignore")
    region = _region(
        replace(sample, dim="resample", labels=labels), cloud, center, definite, level, method, metric, workers
    )
    if method == "zonoid":
        check_coverage(region._centrality, level, n, space.dimension, sample.n_frequencies)
    return region


def _check_level(level: float) -> None:
    if not 0 < level <= 1:
        raise ValueError(f"level must be a share above 0 and at most 1, such as 0.95, not {level}.")


def _prepared(x: Curves, level: float, workers: int | None) -> tuple[Sample, Array, Definite]:
    _check_level(level)
    sample = as_sample(x).loaded()
    if len(sample) < 2:
        raise ValueError(f"there is only one {sample.noun}, and a region needs at least two. Add more.")
    definite = Definite.of(sample)
    return sample, definite(sample, workers=workers).values, definite


def _region(
    like: Sample,
    cloud: Array,
    center: Array,
    definite: Definite,
    level: float,
    method: str,
    metric: str,
    workers: int | None,
) -> DepthRegion:
    space = space_for(metric, cloud)
    weights = frequency_weights(like)
    integrated = method_named(method).centrality(space, cloud, None, workers) @ weights
    distances = distance_matrix(space, center[None], cloud, weights, workers)[0]
    members = replace(like, values=definite.restored(cloud))
    return DepthRegion(level, method, metric, members, definite.restored(center), integrated, distances)
