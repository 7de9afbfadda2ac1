"""Order a sample from its centre outward."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import PAPER, Array, Note, Seed, add_notes, documented, one_blas_thread, warn
from specdepth.curves import Curves, as_sample, persisted, threads_for, warn_of_unequal_dof
from specdepth.depths import centrality_within, choose_reference, places, tie_groups
from specdepth.design import Covariates, Terms, covariate_table, table_of
from specdepth.geometry import Space, mean_curve, mean_distances
from specdepth.pipeline import as_curves, current_record
from specdepth.ranking._centrality import Centrality, Depth
from specdepth.ranking._large import estimated
from specdepth.ranking._reduction import Reduction
from specdepth.ranking._reference import rank_among
from specdepth.ranking._result import is_unusual, ranking_dataset, with_covariates
from specdepth.ranking._suspects import suspects
from specdepth.recordings import TimeSeries
from specdepth.results import Result
from specdepth.spectra import fit_regularizer

_REFERENCE_SIZE = 1000
RANKED_BY_COMPONENTS = "ranked_by_components"
"""The attribute by which saved curves pass their number of components on to newcomers."""


@documented(PAPER, x="sample")
def rank(
    x: Curves | Mapping[Any, TimeSeries] | TimeSeries,
    *,
    reference: Curves | Mapping[Any, TimeSeries] | None = None,
    method: str = "geodesic",
    metric: str = "riemann",
    pairs: bool = False,
    components: int | None = None,
    covariates: Covariates | None = None,
    by_frequency: bool = False,
    reference_size: int | str | None = "auto",
    rng: Seed = 0,
    precision: str = "double",
    workers: int | None = None,
) -> xr.Dataset:
    """Rank curves or matrices by depth, from the most central (1) to the most outlying.

    Singular matrices and flat channels are regularised first, as by `regularize`, and the result's
    attributes record it. Duplicates share a rank. Ties of the zonoid depth go to the curve that is nearer to
    the mean.

    Parameters
    ----------
    reference
        Controls to place each of ``x`` among: curves or a study. ``x`` may then be one recording or one curve.
        Recordings are estimated as the controls were.
    components
        Rank by this many principal components of the study, or of the reference. Use it after ICA.
    covariates
        Rank what these leave unexplained: names of coordinates or columns, a mapping from name to values, or a
        DataFrame. With a reference, as for `deviations`.
    by_frequency
        Add ``depth_by_frequency``, the depths before they are integrated.
    reference_size, rng
        Measure against this many curves, drawn at random, in place of all. With over 2,000 curves, "auto" estimates
        the geodesic depths in linear time, with the relative error ``attrs["depth_error"]``; other depths, and
        newcomers', then use 1,000 curves. None is always exact.

    Returns
    -------
    A Dataset with ``depth``, ``rank`` and ``unusual``: past a boxplot's fence for the depths, on a log scale
    for the geodesic depth. ``channel``, ``band`` and ``reason`` say where each differs most, and ``suspect`` whether
    that looks like a fault. With a reference, ``rank`` is the place among the controls, and ``pvalue`` the share of
    them, and the newcomer itself, that are at most as deep. ``largest_z``, ``z_pvalue``, ``n_deviant``
    and ``deviation`` sum up its `deviations`.

    Examples
    --------
    >>> scales = np.exp([0.0, 1.2, 2.5, -4.0, 0.5])
    >>> rank(scales[:, None, None] * np.eye(2))["rank"].values.tolist()
    [2, 3, 4, 5, 1]
    """
    depth = Depth(method, metric, pairs, precision, workers)
    if reference is not None:
        controls = as_sample(as_curves(reference, workers), "reference").labelled()
        members, notes = choose_reference(
            len(controls), reference_size, rng, automatic=_REFERENCE_SIZE, noun="newcomer"
        )
        drawn = slice(None) if members is None else members
        table = covariate_table(table_of(controls), covariates, 1).iloc[drawn]
        components = controls.attrs.get(RANKED_BY_COMPONENTS) if components is None else components
        result = rank_among(
            x, controls.at_observations(drawn).loaded(), depth, components, covariates, table, by_frequency
        )
        return result.assign_attrs(add_notes(result.attrs, *notes))

    sample = as_sample(as_curves(x, workers)).labelled()
    if len(sample) < 2:
        raise ValueError(f"there is only one {sample.noun}, and a ranking needs at least two. Add more.")
    table, depth = covariate_table(table_of(sample), covariates), replace(depth, workers=threads_for(sample, workers))
    terms, notes, sample = Terms.for_norms(table, sample.noun), warn_of_unequal_dof(sample), persisted(sample)
    regularizer = fit_regularizer(sample, workers=workers)
    reduction = Reduction.fit(sample, regularizer, len(sample), components, table, terms, workers)
    is_large = isinstance(reference_size, str) and reference_size == "auto" and len(sample) > 2 * _REFERENCE_SIZE
    if is_large and method == "geodesic" and not pairs:
        with one_blas_thread():
            found, record, said = estimated(depth, reduction, rng)
    else:
        (found, said), record = _measured(depth, reduction, reference_size, rng), {}
    variables = {
        "depth": depth.method.to_depth(found.integrated),
        "rank": places(found.integrated, found.nearness),
        "unusual": is_unusual(found.integrated, found.integrated),
        **suspects(sample, regularizer, len(sample), workers),
    }
    record = add_notes(
        {**reduction.record, **current_record(sample), **sample.extent, "kind": "ranking", **depth.record, **record},
        *said,
        *notes,
    )
    rows = ranking_dataset(sample, variables, found.depth_by_frequency if by_frequency else None, {})
    return Result.of_sample(sample, with_covariates(rows, table), record, []).as_dataset()


def _measured(
    depth: Depth, reduction: Reduction, reference_size: int | str | None, rng: Seed
) -> tuple[Centrality, list[Note]]:
    """Measure each curve against all, or against a subset."""
    sample, is_zonoid = reduction.sample, depth.name == "zonoid"
    members, notes = choose_reference(len(sample), reference_size, rng, automatic=_REFERENCE_SIZE, noun=sample.noun)

    def measure(space: Space, values: Array) -> Array:
        return centrality_within(depth.method, space, values, members, depth.workers)

    def nearness(space: Space, values: Array) -> Array:
        return -mean_distances(space, values, mean_curve(space, values, depth.workers)[None], depth.workers)

    found = depth.of(reduction, len(sample if members is None else members), measure, nearness if is_zonoid else None)
    return found, notes + (_tie_notes(found.integrated) if is_zonoid else [])


def _tie_notes(centrality: Array) -> list[Note]:
    groups = tie_groups(centrality)
    tied = np.mean(np.bincount(groups)[groups] > 1)
    if tied <= 0.5:
        return []
    note = (
        f"{tied:.0%} of the zonoid depths are tied, so the ranking is mostly by distance to the mean. The "
        "zonoid depth needs far more observations than tangent dimensions. Use pairs=True, or the geodesic depth."
    )
    return [warn(note)]
