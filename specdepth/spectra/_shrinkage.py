"""The arithmetic of regularisation, on arrays (n, F, d, d) that may be singular.

Whatever reaches the result is equivariant under congruence, so units and the reference play no part in it.
"""

from contextlib import suppress

import numpy as np

from specdepth._support import Array, blocks, evenly, quantile_of_positive
from specdepth.geometry import adjoint, apply_function, diagonal, gram, log_determinant, unit_diagonal, whitener

# The share of a channel's power that the other channels must leave unexplained, at most frequencies and at
# every one. The first lies above the rounding noise of float32 and of 16-bit files.
_USUAL_RESIDUAL = 1e-6
_LEAST_RESIDUAL = 1e-12
NEARLY_EMPTY = 1e-5
_EXTREME_SIZE = 1e6
_NUMBERS_AT_ONCE = 2**18
_CENTER_STEPS = 4
_CENTER_FLOOR = 0.02
_CENTER_MEMBERS = 100


def pooled(x: Array, largest_size: float) -> Array:
    """Return the mean (F, d, d), in which no matrix counts as more than ``largest_size`` usual ones."""
    power = diagonal(x)
    size = (power / quantile_of_positive(power, 0.5)).max(-1)
    weights = 1 / np.maximum(size / (largest_size * quantile_of_positive(size, 0.5)), 1)
    return np.einsum("nf,nfij->fij", weights / len(x), x)


def independent_channels(totals: Array, names: list[str]) -> Array:
    """Return the positions of as many channels as span the pooled matrices (F, d, d).

    Where a direction is empty, leaving out one channel that takes part in it is a congruence of the rest. So
    it gives the same depths as a projection would, and the channels that stay keep their meaning.
    """
    by_name = np.argsort(names)  # Ties must not hang on the channels' order.
    residuals = unit_diagonal(totals)[:, by_name[:, None], by_name]
    with suppress(np.linalg.LinAlgError):
        # If each channel holds its own against all the others, it does against any of them.
        if _margins(1 / np.square(np.abs(whitener(residuals))).sum(-2)).min() > 1:
            return np.arange(len(names))
    chosen = []
    for _ in names:
        margin = _margins(left := diagonal(residuals))
        best = int(np.argmax(margin > margin.max() * (1 - 1e-9)))
        if margin[best] <= 1:
            break
        chosen.append(by_name[best])
        column = residuals[:, :, best, None] / np.sqrt(left[:, best, None, None])
        residuals = residuals - column * adjoint(column)
    return np.sort(np.array(chosen, int))


def _margins(residuals: Array) -> Array:
    return np.asarray(np.minimum(np.median(residuals, axis=0) / _USUAL_RESIDUAL, residuals.min(0) / _LEAST_RESIDUAL))


def sizes(x: Array, center: Array) -> Array:
    """Return the mean eigenvalue (n, F) of each matrix relative to the centre (F, d, d)."""
    frames = whitener(center)
    ratios = np.einsum("nfij,fji->nf", x, adjoint(frames) @ frames).real / x.shape[-1]
    return np.where(ratios > 0, ratios, 1e-12)


def shrunk(x: Array, center: Array, shrinkage: Array | float) -> Array:
    """Mix each matrix with the centre, which is scaled down for a faint matrix so that it stays faint."""
    out = (1 - np.asarray(shrinkage)[..., None, None]) * x
    out += (shrinkage * sizes(x, center).clip(max=1))[..., None, None] * center
    return out


def plain_center(x: Array) -> Array:
    # Only sizes that would swamp the others' digits are cut, because the cut is not equivariant.
    return pooled(x, _EXTREME_SIZE)


def has_gap(x: Array, center: Array) -> Array:
    """Mark the curves in which some matrix has all but lost a direction of the centre."""
    is_gapped = np.zeros(len(x), bool)
    least = NEARLY_EMPTY * sizes(x, center)
    for part in blocks(len(x), _NUMBERS_AT_ONCE / center.size):
        if not _is_definite(margins := x[part] - least[part, :, None, None] * center):
            is_gapped[part] = [not _is_definite(curve) for curve in margins]
    return is_gapped


def _is_definite(x: Array) -> bool:
    try:
        np.linalg.cholesky(x)
    except np.linalg.LinAlgError:
        return False
    return True


def empty_directions(x: Array, center: Array, share: float = NEARLY_EMPTY) -> Array:
    """Count the directions of the centre (..., d, d) that each matrix (n, ..., d, d) has all but lost."""
    frame = whitener(center)
    eigenvalues = np.linalg.eigvalsh(frame @ x @ adjoint(frame))
    return np.sum(eigenvalues <= share * eigenvalues.mean(-1, keepdims=True).clip(max=1), axis=-1)


def robust_center(x: Array, n_steps: int = _CENTER_STEPS) -> Array:
    """Return a centre (F, d, d) that a few wild or singular matrices do not move far, at the usual size.

    It takes a few steps towards the intrinsic mean of the matrices' shapes, with a floor under their
    eigenvalues. It stops early on purpose: a direction that most matrices lack would fade for ever.
    """
    center = plain_center(x)
    if len(x) > _CENTER_MEMBERS:
        # Evenly spaced in size, so that the choice does not hang on the observations' order.
        spaced = evenly(len(x), _CENTER_MEMBERS)
        x = np.take_along_axis(x, np.argsort(sizes(x, center), axis=0)[spaced][..., None, None], 0)
    frames = whitener(center)
    for _ in range(n_steps):
        whitened = frames @ x @ adjoint(frames)
        size = diagonal(whitened).mean(-1)
        shapes = whitened / np.where(size > 0, size, 1)[..., None, None]
        step = apply_function(lambda values: np.log(values.clip(0) + _CENTER_FLOOR), shapes).mean(0)
        frames = apply_function(np.exp, -0.5 * step) @ frames
    center = gram(np.linalg.inv(frames))
    return center * quantile_of_positive(sizes(x, center) * diagonal(x).any(-1), 0.5)[:, None, None]


def summed(center: Array, curves: Array) -> tuple[Array, Array]:
    """Return the sums over frequency of the centre and of each curve, with all frequencies brought to one size."""
    weights = np.exp(-log_determinant(center) / center.shape[-1])
    return np.einsum("f,fij->ij", weights, center), np.einsum("f,nfij->nij", weights, curves)
