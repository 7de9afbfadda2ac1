"""Order a sample from its centre outward."""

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
from specdepth.depths import TIE_TOLERANCE, centrality_within, choose_reference, method_named, places, tie_groups
from specdepth.geometry import METRICS, mean_curve, mean_distances
from specdepth.spectra import fit_regularizer

_REFERENCE_SIZE = 1000


def rank(
    x: Curves,
    *,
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
        Matrices or curves, plain or labelled. They may be singular.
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
    for the geodesic depth.

    Examples
    --------
    >>> scales = np.exp([0.0, 1.2, 2.5, -4.0, 0.5])
    >>> rank(scales[:, None, None] * np.eye(2))["rank"].values.tolist()
    [2, 3, 4, 5, 1]
    """
    sample, chosen = as_sample(x).labelled(), method_named(method)
    if len(sample) < 2:
        raise ValueError(f"there is only one {sample.noun}, and a ranking needs at least two. Add more.")
    check_choice("metric", metric, METRICS)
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
        "depth": sample.wrap(chosen.to_depth(centrality), "n"),
        "rank": sample.wrap(places(centrality, nearness @ weights), "n"),
    }
    variables["unusual"] = sample.wrap(_is_unusual(centrality), "n")
    if by_frequency:
        variables["depth_by_frequency"] = sample.wrap(chosen.to_depth(pointwise), "nf")
    variables = {name: array.drop_vars(variables, errors="ignore") for name, array in variables.items()}
    return xr.Dataset(
        variables, attrs=add_notes({**regularizer.record, **sample.extent, "method": method, "metric": metric}, *notes)
    )


def _is_unusual(centrality: Array) -> Array:
    lower, upper = np.quantile(centrality, [0.25, 0.75])
    return centrality < lower - 1.5 * (upper - lower) - TIE_TOLERANCE * abs(lower)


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
