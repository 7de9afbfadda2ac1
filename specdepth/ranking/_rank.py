"""Order a sample from its centre outward."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array, Note, Seed, add_notes, check_choice, warn
from specdepth.curves import (
    Curves,
    Sample,
    as_sample,
    frequency_weights,
    kept_ready,
    map_frequencies,
    threads_for,
    unequal_dof_notes,
)
from specdepth.depths import centrality_within, choose_reference, method_named, places, tie_groups
from specdepth.geometry import METRICS, mean_curve, mean_distances
from specdepth.pipeline import as_curves
from specdepth.ranking._reference import rank_among
from specdepth.ranking._result import is_unusual, ranking_dataset
from specdepth.ranking._suspects import suspects
from specdepth.recordings import TimeSeries
from specdepth.spectra import fit_regularizer

_REFERENCE_SIZE = 1000


def rank(
    x: Curves | Mapping[Any, TimeSeries] | TimeSeries,
    *,
    reference: Curves | Mapping[Any, TimeSeries] | None = None,
    method: str = "geodesic",
    metric: str = "riemann",
    by_frequency: bool = False,
    reference_size: int | str | None = "auto",
    rng: Seed = 0,
    workers: int | None = None,
) -> xr.Dataset:
    """Rank curves or matrices by depth, from the most central (1) to the most outlying.

    Singular matrices and flat channels are regularised first, as by `regularize`, and the result's
    attributes record it. Duplicates share a rank. Ties of the zonoid depth go to the curve that is nearer to
    the mean.

    Parameters
    ----------
    x
        Matrices or curves, which may be singular; or a study, which goes through `clean_spectra`.
    reference
        Controls to place each of ``x`` among: curves or a study. ``x`` may then be one recording or one curve.
        Recordings are estimated as the controls were.
    method, metric, workers
        As for `depth`.
    by_frequency
        Add ``depth_by_frequency``, the depths before they are integrated.
    reference_size, rng
        Measure against this many curves, drawn at random, in place of all. "auto" draws 1,000 from samples of
        more than 2,000, and says so; None never does.

    Returns
    -------
    A Dataset with ``depth``, ``rank`` and ``unusual``: past a boxplot's fence for the depths, on a log scale
    for the geodesic depth. ``channel``, ``band`` and ``reason`` say where each differs most, and ``suspect`` whether
    that looks like a fault. With a reference, ``rank`` is the place among the controls, and ``pvalue`` the share of
    them, and the newcomer itself, that are at most as deep.

    Examples
    --------
    >>> scales = np.exp([0.0, 1.2, 2.5, -4.0, 0.5])
    >>> rank(scales[:, None, None] * np.eye(2))["rank"].values.tolist()
    [2, 3, 4, 5, 1]
    """
    chosen = method_named(method)
    check_choice("metric", metric, METRICS)
    if reference is not None:
        controls = as_sample(as_curves(reference, workers), "reference").labelled()
        drawn, notes = choose_reference(len(controls), reference_size, rng, automatic=_REFERENCE_SIZE, noun="newcomer")
        controls = (controls if drawn is None else controls.at_observations(drawn)).loaded()
        result = rank_among(x, controls, method, metric, by_frequency, workers)
        return result.assign_attrs(add_notes(result.attrs, *notes))
    sample = as_sample(as_curves(x, workers)).labelled()
    if len(sample) < 2:
        raise ValueError(f"there is only one {sample.noun}, and a ranking needs at least two. Add more.")
    weights, threads = frequency_weights(sample), threads_for(sample, workers)
    members, notes = choose_reference(len(sample), reference_size, rng, automatic=_REFERENCE_SIZE, noun=sample.noun)
    notes += unequal_dof_notes(sample)
    sample = kept_ready(sample)
    regularizer = fit_regularizer(sample, workers=workers)
    space = regularizer.space(metric, sample)
    chosen.check_size(space, len(sample) if members is None else len(members))

    def measure(frequencies: slice, part: Sample) -> tuple[Array, Array]:
        values = regularizer.apply(frequencies, part).values
        found = centrality_within(chosen, space, values, members, threads)
        if method != "zonoid":
            return found, found
        return found, -mean_distances(space, values, mean_curve(space, values, threads)[None], threads)

    pointwise, nearness = map(np.hstack, zip(*map_frequencies(measure, sample, "depths"), strict=True))
    centrality = pointwise @ weights
    if method == "zonoid":
        notes += _tie_notes(centrality)
    variables = {
        "depth": chosen.to_depth(centrality),
        "rank": places(centrality, nearness @ weights),
        "unusual": is_unusual(centrality, centrality),
        **suspects(sample, regularizer, len(sample), workers),
    }
    record = add_notes(
        {**regularizer.record, **sample.extent, "kind": "ranking", "method": method, "metric": metric}, *notes
    )
    return ranking_dataset(sample, variables, chosen.to_depth(pointwise) if by_frequency else None, record)


def _tie_notes(centrality: Array) -> list[Note]:
    groups = tie_groups(centrality)
    tied = np.mean(np.bincount(groups)[groups] > 1)
    if tied <= 0.5:
        return []
    note = (
        f"{tied:.0%} of the zonoid depths are tied, so the ranking is mostly by distance to the mean. The "
        "zonoid depth needs far more observations than tangent dimensions; the geodesic depth does not."
    )
    return [warn(note)]
