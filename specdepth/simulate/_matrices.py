"""Random matrices and curves around a given centre."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from specdepth._support import PAPER, Array, Seed, check_count, documented
from specdepth.geometry import apply_function, checked, from_coordinates, gram, tangent_dimension, wishart_log_moments


@documented()
def wishart(n: int, center: ArrayLike | int, dof: int, *, real: bool = False, rng: Seed = None) -> Array:
    """Return ``n`` Wishart matrices or curves whose intrinsic mean is ``center``.

    The arithmetic mean is larger, by the factor that `specdepth.denoise` corrects for.

    Parameters
    ----------
    dof
        The degrees of freedom, at least d.

    Returns
    -------
    An array (n, d, d), or (n, F, d, d) for a curve as ``center``, in the unit of that centre.

    References
    ----------
    Goodman (1963), Annals of Mathematical Statistics 34, 152–177.

    Examples
    --------
    >>> wishart(5, 3, dof=8, rng=0).shape
    (5, 3, 3)
    """
    factor = _factor_of(n, center, real)
    d = factor.shape[-1]
    check_count("dof", dof, d)
    draws = np.random.default_rng(rng).normal(size=(2, n, *factor.shape[:-1], dof))
    vectors = draws[0] if real else (draws[0] + 1j * draws[1]) / math.sqrt(2)
    bias, _ = wishart_log_moments(d, dof, not real)
    return gram(factor @ vectors) * (math.exp(-bias) / dof)


@documented(PAPER)
def lognormal(n: int, center: ArrayLike | int, sigma: float = 1.0, *, real: bool = False, rng: Seed = None) -> Array:
    """Return ``n`` matrices or curves whose tangent coordinates at ``center`` are normal with sd ``sigma``.

    Parameters
    ----------
    sigma
        The standard deviation of each coordinate.

    Returns
    -------
    An array (n, d, d), or (n, F, d, d) for a curve as ``center``, in the unit of that centre.

    Examples
    --------
    >>> lognormal(5, 3, 0.5, rng=0).shape
    (5, 3, 3)
    """
    return generalized_normal(n, center, 2.0, sigma, real=real, rng=rng)


@documented(PAPER)
def generalized_normal(
    n: int, center: ArrayLike | int, p: float, scale: float = 1.0, *, real: bool = False, rng: Seed = None
) -> Array:
    """Like `lognormal`, with coordinates of density ∝ exp(−|z / scale|ᵖ / p). A smaller p has heavier tails.

    Parameters
    ----------
    p, scale
        The density's shape and size. p = 2 is the normal law.

    Returns
    -------
    An array (n, d, d), or (n, F, d, d) for a curve as ``center``, in the unit of that centre.

    Examples
    --------
    >>> generalized_normal(5, 3, p=1, real=True, rng=0).dtype.name
    'float64'
    """
    if not (p > 0 and scale >= 0):
        raise ValueError(f"p must be positive and scale not negative, but they are {p} and {scale}.")
    factor = _factor_of(n, center, real)
    generator = np.random.default_rng(rng)
    d = factor.shape[-1]
    shape = (n, *factor.shape[:-2], tangent_dimension(d, not real))
    steps = scale * generator.choice([-1, 1], shape) * (p * generator.gamma(1 / p, size=shape)) ** (1 / p)
    return gram(factor @ apply_function(np.exp, from_coordinates(steps / 2, d, not real)))


def _factor_of(n: int, center: Any, real: bool) -> Array:
    check_count("n", n)
    matrix = np.eye(int(center)) if isinstance(center, int | np.integer) else checked(center, "center")
    if real and np.iscomplexobj(matrix):
        raise ValueError("center is complex. Pass its real part, or leave real=True out.")
    return np.linalg.cholesky(matrix)
