"""Fill the directions that a recording lacks from the sample's centre, and leave its other directions alone.

ICA and dead channels remove the same directions at every frequency, so they are looked for in the recording's
matrices pooled over frequency, where the rounding of a file does not hide them.
"""

from typing import NamedTuple

import numpy as np

from specdepth._support import Array
from specdepth.geometry import adjoint, diagonal, hermitian_part, whitener
from specdepth.spectra._shrinkage import NEARLY_EMPTY, sizes

_NULL_SHARE = 3e-4
"""Once a recording lacks a direction at any frequency, those with under this share of the mean count as empty."""


class NullSpace(NamedTuple):
    is_flat: Array
    """Marks the channels without a signal."""
    directions: Array
    """(live channels, k): the sums of the other channels that have none."""

    @property
    def size(self) -> int:
        return int(self.is_flat.sum()) + self.directions.shape[1]


def find_null_space(overall: Array, usual: Array) -> NullSpace:
    """Compare one recording's pooled matrix (d, d) with the centre's."""
    power = diagonal(overall) / diagonal(usual)
    is_flat = power <= NEARLY_EMPTY * min(power.mean(), 1)
    if is_flat.all():
        return NullSpace(is_flat, np.empty((0, 0)))
    live = np.ix_(~is_flat, ~is_flat)
    frame = whitener(usual[live])
    eigenvalues, vectors = np.linalg.eigh(frame @ overall[live] @ adjoint(frame))
    # One wild direction must not make the sound ones look empty.
    is_null = eigenvalues <= _NULL_SHARE * min(eigenvalues.mean(), 1)
    return NullSpace(is_flat, adjoint(frame) @ vectors[:, is_null])


def filled(x: Array, center: Array, null_space: NullSpace) -> Array:
    """Return one curve (F, d, d) with what it lacks taken from the centre, at the curve's own size."""
    flat = np.flatnonzero(null_space.is_flat)
    live = np.flatnonzero(~null_space.is_flat)
    null = null_space.directions
    if not len(live):
        return sizes(x[None], center)[0, :, None, None] * center
    own, usual = (matrices[:, live[:, None], live] for matrices in (x, center))
    size = sizes(own[None], usual)[0, :, None, None] * len(live) / (len(live) - null.shape[1])
    reach = usual @ null
    own = own + size * reach @ np.linalg.solve(adjoint(null) @ reach, adjoint(reach))
    # A flat channel took nothing from the others. It follows them by the centre's regression, plus its residual.
    weights = adjoint(np.linalg.solve(usual, center[:, live]))
    out = weights @ own @ adjoint(weights)
    residual = center[:, flat[:, None], flat] - weights[:, flat] @ center[:, live[:, None], flat]
    out[:, flat[:, None], flat] += size * residual
    return hermitian_part(out)


def without_gaps(x: Array, center: Array) -> Array:
    """Fill each matrix of a curve (F, d, d) by itself, where directions are empty at some frequencies only."""
    frames = whitener(center)
    eigenvalues, vectors = np.linalg.eigh(frames @ x @ adjoint(frames))
    size = sizes(x[None], center)[0, :, None]
    added = np.where(eigenvalues <= NEARLY_EMPTY * np.minimum(size, 1) + 1e-12 * size, size - eigenvalues, 0)
    reach = np.linalg.solve(frames, vectors) * np.sqrt(added)[:, None]
    return x + reach @ adjoint(reach)
