"""Coordinates for points of which only the distances are known."""

import numpy as np

from specdepth._support import Array

AXES = "axis_1", "axis_2", "axis_3"


def principal_coordinates(distances: Array) -> tuple[Array, Array]:
    """Return the first three (n, 3) of Gower (1966), and the share of the variation along each."""
    gram = _centred(-0.5 * distances**2)
    sizes, vectors = _leading(gram, len(AXES))
    missing = len(AXES) - len(sizes)
    return np.pad(vectors * np.sqrt(sizes), [(0, 0), (0, missing)]), np.pad(sizes / np.trace(gram), (0, missing))


def robust_coordinates(distances: Array, count: int) -> Array:
    """Return uncorrelated coordinates in the span of the spherical principal components (Locantore et al. 1999).

    A person far from all others would otherwise take an axis alone.
    """
    gram = _centred(-0.5 * distances**2)
    radii = np.sqrt(gram.diagonal().clip(1e-12 * np.trace(gram) + 1e-300))
    directions = _leading(_centred(gram / np.outer(radii, radii)), count)[1] / radii[:, None]
    return np.linalg.svd(gram @ directions, full_matrices=False)[0]


def _centred(gram: Array) -> Array:
    return np.asarray(gram - gram.mean(0) - gram.mean(1, keepdims=True) + gram.mean())


def _leading(gram: Array, count: int) -> tuple[Array, Array]:
    sizes, vectors = (each[..., ::-1][..., :count] for each in np.linalg.eigh(gram))
    is_real = sizes > max(1e-9 * sizes[0], 1e-20)
    return sizes[is_real], (vectors * np.sign((vectors**3).sum(0) + 1e-12))[:, is_real]
