"""The public `subgroups`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Seed, check_count, counted, documented, note, noting
from specdepth.curves import Curves, as_sample, frequency_weights, persisted, threads_for
from specdepth.design import table_of
from specdepth.geometry import distance_matrix
from specdepth.pipeline import Widening, as_curves
from specdepth.ranking._clusters import column_behind, split, split_in_words
from specdepth.ranking._map import AXES, principal_coordinates
from specdepth.recordings import TimeSeries
from specdepth.results import Result
from specdepth.spectra import for_distances

_MOST_OBSERVATIONS = 10_000


@documented("Gower 1966", x="sample")
def subgroups(
    x: Curves | Mapping[Any, TimeSeries],
    n: int | None = None,
    *,
    rng: Seed = None,
    metric: str = "riemann",
    workers: int | None = None,
) -> xr.Dataset:
    """Map a study by the distances between its curves, and find subgroups such as recording batches.

    Parameters
    ----------
    n
        The number of subgroups. By default it is chosen, and is one unless the evidence for more is very strong.

    Returns
    -------
    A Dataset over the observations, with ``subgroup``, from 1 for the largest, and the principal coordinates ``axis_1``
    to ``axis_3``, in units of distance. ``attrs["explained"]`` has each axis's share of the variation, and
    ``attrs["column"]`` the coordinate that goes with the split, or "".

    References
    ----------
    Biernacki, Celeux and Govaert (2000), IEEE TPAMI 22, 719–725.

    Examples
    --------
    >>> from specdepth.simulate import lognormal
    >>> x = lognormal(30, 3, 0.3, rng=0)
    >>> x[20:] *= 5
    >>> np.bincount(subgroups(x, rng=0)["subgroup"]).tolist()
    [0, 20, 10]
    """
    with noting() as notes:
        sample = as_sample(as_curves(x, workers)).labelled()
        if not 2 <= len(sample) <= _MOST_OBSERVATIONS:
            raise ValueError(
                f"a map takes 2 to {_MOST_OBSERVATIONS:,} curves, not {len(sample):,}. Pass more, or fewer."
            )
        if n is not None:
            check_count("n", n)
            if n > len(sample):
                raise ValueError(f"{counted(len(sample), sample.noun)} cannot form {n:,} subgroups. Ask for fewer.")
        widening = Widening.of(sample)
        curves = for_distances(persisted(widening(sample)), metric, workers)
        space = curves.space(metric)
        weights = frequency_weights(curves.sample)
        threads = threads_for(sample, workers)
        distances: Any = sum(
            curves.map(lambda some, x: distance_matrix(space, x, None, weights[some], threads), "distances")
        )
        labels = split(distances, n, np.random.default_rng(rng))
        column = column_behind(labels, table_of(sample))
        if labels.max() > 1:
            note(f"The sample {split_in_words(labels, sample.names, column)}")
    axes, shares = principal_coordinates(distances)
    rows = sample.dataset({"subgroup": labels, **dict(zip(AXES, axes.T, strict=True))}, replaced=())
    attrs = {**curves.attrs, "kind": "subgroups", "metric": metric, "explained": shares.tolist(), "column": column}
    return Result.of_sample(sample, rows, attrs | widening.attrs, notes).as_dataset()
