"""The public functions of `specdepth.geometry`: checks around the spaces and centres."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from specdepth._support import Array, as_double, documented
from specdepth.geometry._centers import mean_curve, median_curve
from specdepth.geometry._spaces import Space, space_for
from specdepth.geometry._validity import as_matrices, checked, find_fault


@documented("Pennec et al. 2006", a="matrices", b="matrices")
def distance(a: ArrayLike, b: ArrayLike, *, metric: str = "riemann") -> Array:
    """Return the distance between matrices.

    Returns
    -------
    An array (...) of the broadcast shape. Distances of ``riemann`` and ``logeuclid`` have no unit; the others' follow
    that of the matrices.

    Examples
    --------
    >>> float(distance(np.eye(2), np.diag([np.e**3, np.e**4])).round(9))
    5.0
    """
    a = checked(a, "a")
    b = checked(b, "b")
    space = _common_space(metric, a, b)
    return space.distance(space.point(a), space.point(b))


@documented("Pennec et al. 2006", base="matrices", x="matrices")
def log_map(base: ArrayLike, x: ArrayLike, *, metric: str = "riemann") -> Array:
    """Return the tangent vector at ``base`` that points to ``x``, as a matrix.

    For ``riemann`` this is b^(1/2) log(b^(−1/2) x b^(−1/2)) b^(1/2). For the other metrics it is the
    difference between the two matrices' logarithms, Cholesky factors, roots or entries.

    Returns
    -------
    An array (..., d, d), which for ``riemann`` is in the unit of the matrices.

    Examples
    --------
    >>> log_map(np.eye(2), np.diag([np.e, 1.0])).round(9).diagonal().tolist()
    [1.0, 0.0]
    """
    space, frames, coordinates = _look_from(base, x, metric)
    return space.vector(frames, coordinates)


@documented("Pennec et al. 2006", base="matrices")
def exp_map(base: ArrayLike, vector: ArrayLike, *, metric: str = "riemann") -> Array:
    """Return the matrix reached from ``base`` along a tangent vector. This undoes `log_map`.

    Parameters
    ----------
    vector
        Tangent vectors at them, as `log_map` gives.

    Returns
    -------
    An array (..., d, d), in the unit of the matrices.

    Examples
    --------
    >>> exp_map(np.eye(2), np.diag([np.log(3), 0.0])).round(9).diagonal().tolist()
    [3.0, 1.0]
    """
    base = checked(base, "base")
    vector = as_double(as_matrices(vector, "vector"))
    space = _common_space(metric, base, vector)
    frames = space.frame(space.point(base))
    coordinates = space.coordinates(frames, _finite(vector, "vector"))
    if np.abs(space.vector(frames, coordinates) - vector).max() > 1e-5 * np.abs(vector).max():
        form = "lower triangular with a real diagonal" if metric == "cholesky" else "Hermitian"
        raise ValueError(f"vector is not {form}, so it is no tangent vector. Get one from log_map().")
    return _arrive(space, frames, coordinates)


@documented("Barachant et al. 2012", base="matrices", x="matrices")
def tangent_coordinates(base: ArrayLike, x: ArrayLike, *, metric: str = "riemann") -> Array:
    """Return `log_map` as real vectors (..., p) whose norm is the distance.

    p is d² for complex matrices and d(d+1)/2 for real ones. For ``riemann``, the entries are those of
    log(b^(−1/2) x b^(−1/2)): the diagonal, then √2 times the real and imaginary parts below it, row by row.

    Returns
    -------
    A real array (..., p), in the unit of the distance.

    Examples
    --------
    >>> tangent_coordinates(np.eye(2), np.diag([np.e, 1.0])).round(9).tolist()
    [1.0, 0.0, 0.0]
    """
    return _look_from(base, x, metric)[2]


@documented("Barachant et al. 2012", base="matrices")
def from_tangent_coordinates(base: ArrayLike, coordinates: ArrayLike, *, metric: str = "riemann") -> Array:
    """Return the matrices with these `tangent_coordinates` at ``base``.

    Parameters
    ----------
    coordinates
        Real vectors (..., p). With p = d², the matrices are complex.

    Returns
    -------
    An array (..., d, d), in the unit of the matrices.

    Examples
    --------
    >>> from_tangent_coordinates(np.eye(2), [np.log(3), 0, 0]).round(9).diagonal().tolist()
    [3.0, 1.0]
    """
    base = checked(base, "base")
    steps = _finite(np.atleast_1d(np.asarray(coordinates, float)), "coordinates")
    d = base.shape[-1]
    space = space_for(metric, base.astype(complex) if steps.shape[-1] == d * d > 1 else base)
    if steps.shape[-1] != space.dimension:
        raise ValueError(f"coordinates must have a last axis of {space.dimension}, not {steps.shape[-1]}.")
    return _arrive(space, space.symmetric_frame(space.point(base)), steps)


@documented("Pennec et al. 2006", a="matrices", b="matrices")
def geodesic(a: ArrayLike, b: ArrayLike, t: ArrayLike, *, metric: str = "riemann") -> Array:
    """Return the point at ``t`` on the shortest path that is ``a`` at 0 and ``b`` at 1.

    Parameters
    ----------
    t
        Places along the path. They broadcast against the leading axes, and may lie outside [0, 1].

    Returns
    -------
    An array (..., d, d), in the unit of the matrices.

    Examples
    --------
    >>> geodesic(np.eye(2), 4 * np.eye(2), 0.5).round(9).diagonal().tolist()
    [2.0, 2.0]
    """
    space, frames, coordinates = _look_from(a, b, metric)
    return _arrive(space, frames, _finite(np.asarray(t, float), "t")[..., None] * coordinates)


@documented("Pennec et al. 2006")
def mean(x: ArrayLike, *, metric: str = "riemann", weights: ArrayLike | None = None) -> Array:
    """Return the matrix with the least sum of squared distances to (n, ..., d, d), over the first axis.

    Parameters
    ----------
    x
        Positive definite matrices (n, ..., d, d).
    weights
        One for each of the n. They are scaled to sum to 1.

    Returns
    -------
    An array (..., d, d), in the unit of the matrices.

    Examples
    --------
    >>> mean([[[1.0]], [[8.0]]], weights=[2, 1]).round(9).item()
    2.0
    """
    return _center(mean_curve, x, metric, weights)


@documented("Fletcher et al. 2009")
def median(x: ArrayLike, *, metric: str = "riemann", weights: ArrayLike | None = None) -> Array:
    """Return the matrix with the least sum of distances to (n, ..., d, d), over the first axis.

    Parameters
    ----------
    x
        Positive definite matrices (n, ..., d, d).
    weights
        One for each of the n. They are scaled to sum to 1.

    Returns
    -------
    An array (..., d, d), in the unit of the matrices.

    Examples
    --------
    >>> median([[[1.0]], [[2.0]], [[99.0]]]).item()
    2.0
    """
    return _center(median_curve, x, metric, weights)


def _center(find: Callable[..., Array], x: ArrayLike, metric: str, weights: ArrayLike | None) -> Array:
    x = checked(x, "x")
    if x.ndim < 3:
        raise ValueError("x is a single matrix. Stack the matrices of the sample as (n, d, d).")
    if weights is not None:
        weights = _finite(np.asarray(weights, float), "weights")
        if weights.shape != x.shape[:1] or weights.min() < 0 or weights.max() == 0:
            raise ValueError(f"weights must be {len(x)} numbers that are not negative and not all zero.")
    curves = x.reshape(len(x), -1, *x.shape[-2:])
    return find(space_for(metric, x), curves, None, weights).reshape(x.shape[1:])


def _common_space(metric: str, a: Array, b: Array) -> Space:
    space = space_for(metric, a, b)
    try:
        np.broadcast_shapes(a.shape, b.shape)
    except ValueError:
        raise ValueError(
            f"shapes {a.shape} and {b.shape} do not broadcast. For all pairs, use pairwise_distances()."
        ) from None
    return space


def _look_from(base: ArrayLike, x: ArrayLike, metric: str) -> tuple[Space, Array, Array]:
    base = checked(base, "base")
    x = checked(x, "x")
    space = _common_space(metric, base, x)
    frames = space.symmetric_frame(space.point(base))
    return space, frames, space.tangent(frames, space.point(x))


def _arrive(space: Space, frames: Array, steps: Array) -> Array:
    with np.errstate(all="ignore"):
        try:
            result = space.matrix(space.move(frames, steps))
        except np.linalg.LinAlgError:
            result = None
    if result is None or find_fault(result):
        raise ValueError("the step leaves the positive definite matrices that floats can hold. Shorten it.")
    return result


def _finite(x: Array, name: str) -> Array:
    if not np.isfinite(x).all():
        raise ValueError(f"{name} holds NaN or infinite values. Pass finite numbers.")
    return x
