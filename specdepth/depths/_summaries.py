"""Distances, means and medians for labelled samples."""

from collections.abc import Callable
from typing import overload

import xarray as xr

from specdepth import geometry
from specdepth._support import Array, documented
from specdepth.curves import CHANNELS, FREQUENCY, Curves, CurvesT, align, align_channels, as_sample, frequency_weights
from specdepth.geometry import distance_matrix, mean_curve, median_curve, space_for
from specdepth.spectra import Definite


@overload
def distance(a: xr.DataArray, b: Curves, *, metric: str = ...) -> xr.DataArray: ...
@overload
def distance(a: Array, b: CurvesT, *, metric: str = ...) -> CurvesT: ...
@documented("Pennec et al. 2006", a="x", b="x")
def distance(a: Curves, b: Curves, *, metric: str = "riemann") -> Curves:
    """Return the distance between matrices, broadcasting over everything but the channel axes.

    Arrays (..., d, d) broadcast by position and DataArrays by name. Curves get a distance at each
    frequency; `pairwise_distances` integrates them.

    Returns
    -------
    The inputs' broadcast dimensions, without the channels'. Distances of ``riemann`` and ``logeuclid`` have no unit;
    the others' follow that of the matrices.

    Examples
    --------
    >>> import numpy as np
    >>> float(distance(np.eye(2), np.e * np.eye(2)).round(4))
    1.4142
    """
    if isinstance(a, xr.DataArray) and isinstance(b, xr.DataArray):
        a, b = _matched(a, b)
    elif not isinstance(a, xr.DataArray) and not isinstance(b, xr.DataArray):
        return geometry.distance(a, b, metric=metric)
    return xr.apply_ufunc(
        geometry.distance,
        *(x.compute() if isinstance(x, xr.DataArray) else x for x in (a, b)),
        kwargs={"metric": metric},
        input_core_dims=[CHANNELS, CHANNELS],
        keep_attrs=False,
    ).rename("distance")


def _matched(a: xr.DataArray, b: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    first = as_sample(a, "a", single=True).loaded()
    second = as_sample(b, "b", single=True).loaded()
    # One matrix broadcasts against a curve, so only the channels need to match then.
    second = (align if first.is_curves == second.is_curves else align_channels)(second, first)
    definite = Definite.of(first, second)
    first = definite(first, "a")
    second = definite(second, "b")
    a = first.wrap(first.values, "nfij")
    b = second.wrap(second.values, "nfij")
    shared = [dim for dim in (FREQUENCY, *CHANNELS) if dim in a.indexes and dim in b.dims]
    return a, b.assign_coords({dim: a[dim].variable for dim in shared})


@overload
def pairwise_distances(
    x: CurvesT, y: None = ..., *, metric: str = ..., precision: str = ..., workers: int | None = ...
) -> CurvesT: ...
@overload
def pairwise_distances(
    x: xr.DataArray, y: Curves, *, metric: str = ..., precision: str = ..., workers: int | None = ...
) -> xr.DataArray: ...
@overload
def pairwise_distances(
    x: Array, y: CurvesT, *, metric: str = ..., precision: str = ..., workers: int | None = ...
) -> CurvesT: ...
@documented("Pennec et al. 2006", y="x")
def pairwise_distances(
    x: Curves,
    y: Curves | None = None,
    *,
    metric: str = "riemann",
    precision: str = "double",
    workers: int | None = None,
) -> Curves:
    """Return the distances (n, m) from each of ``x`` to each of ``y``, or of ``x`` itself.

    For curves, the distance is integrated over frequency. A labelled result has the dimensions
    ``<observation>_i`` and ``<observation>_j``.

    Returns
    -------
    An array or DataArray (n, m). Distances of ``riemann`` and ``logeuclid`` have no unit; the others' follow that of
    the matrices.

    Examples
    --------
    >>> import numpy as np
    >>> pairwise_distances(np.array([[[1.0]], [[np.e]]])).round(9).tolist()
    [[0.0, 1.0], [1.0, 0.0]]
    """
    rows = as_sample(x).loaded()
    other = None
    if y is None:
        rows = columns = Definite.of(rows)(rows, workers=workers)
    else:
        columns = align(as_sample(y, "y", like=rows), rows).loaded()
        definite = Definite.of(rows, columns)
        rows = definite(rows, workers=workers)
        columns = definite(columns, "y", workers)
        other = columns.values
    space = space_for(metric, rows.values, other, precision=precision)
    distances = distance_matrix(space, rows.values, other, frequency_weights(rows), workers)
    if rows.labels is None and columns.labels is None:
        return distances
    coords = {
        f"{name}_{side}": (f"{sample.noun}_{side}", values)
        for sample, side in ((rows, "i"), (columns, "j"))
        for name, values in sample.observation_coordinates.items()
    }
    return xr.DataArray(distances, coords, (f"{rows.noun}_i", f"{columns.noun}_j"), "distance")


@documented("Pennec et al. 2006")
def mean(x: CurvesT, *, metric: str = "riemann", workers: int | None = None) -> CurvesT:
    """Return the intrinsic mean over observations: at each frequency, the least sum of squared distances.

    Returns
    -------
    One matrix or curve ([frequency,] channel_i, channel_j), in the form and unit of ``x``.

    Examples
    --------
    >>> import numpy as np
    >>> mean(np.array([np.eye(2), 4 * np.eye(2)])).round(9).diagonal().tolist()
    [2.0, 2.0]
    """
    return _center(mean_curve, x, metric, workers)


@documented("Fletcher et al. 2009")
def median(x: CurvesT, *, metric: str = "riemann", workers: int | None = None) -> CurvesT:
    """Return the intrinsic median over observations: at each frequency, the least sum of distances.

    Returns
    -------
    One matrix or curve ([frequency,] channel_i, channel_j), in the form and unit of ``x``.

    Examples
    --------
    >>> import numpy as np
    >>> median(np.array([np.eye(2), 2 * np.eye(2), 99 * np.eye(2)])).diagonal().tolist()
    [2.0, 2.0]
    """
    return _center(median_curve, x, metric, workers)


def _center(find: Callable[..., Array], x: CurvesT, metric: str, workers: int | None) -> CurvesT:
    sample = as_sample(x).loaded()
    definite = Definite.of(sample)
    values = definite(sample, workers=workers).values
    center = find(space_for(metric, values), values, workers)
    return sample.wrap(definite.restored(center), "fij", attrs=sample.attrs)
