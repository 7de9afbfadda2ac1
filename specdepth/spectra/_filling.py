"""Fill the directions that a recording lacks from the sample's centre, and leave its other directions alone.

ICA and missing electrodes remove the same directions at every frequency, so they are looked for in the recording's
matrices pooled over frequency, where the rounding of a file does not hide them.
"""

from typing import NamedTuple

import numpy as np

from specdepth._support import Array
from specdepth.geometry import adjoint, congruence, diagonal, hermitian_part, whitener
from specdepth.spectra._shrinkage import NEARLY_EMPTY, sizes
from specdepth.spectra._span import Span

_NULL_SHARE = 3e-4
"""Once a recording lacks a direction at any frequency, those with under this share of the mean count as empty."""
_MOST_STRETCH = 2.0


class NullSpace(NamedTuple):
    observed: Array
    """(d, m): the sums of channels that its flat ones leave known, whatever they did to an average reference."""
    directions: Array
    """(m, k): the sums of those that have no signal either."""
    n_flat: int

    @property
    def size(self) -> int:
        return self.n_flat + self.directions.shape[1]

    @property
    def only_flat(self) -> "NullSpace":
        return self._replace(directions=self.directions[:, :0])


def find_null_space(overall: Array, usual: Array, span: Span) -> NullSpace:
    """Compare one recording's pooled matrix with the centre's, both at all channels."""
    power = diagonal(overall) / np.where(span.is_used, diagonal(usual), np.inf)
    is_flat = power <= NEARLY_EMPTY * min(power.mean(), 1)
    observed = span.basis(is_flat) if (is_flat & span.is_used).any() else np.eye(len(power))[:, span.kept]
    n_flat = len(span.kept) - observed.shape[1]
    if not observed.size:
        return NullSpace(observed, np.empty((0, 0)), n_flat)
    frame = whitener(observed.T @ usual @ observed)
    eigenvalues, vectors = np.linalg.eigh(frame @ observed.T @ overall @ observed @ adjoint(frame))
    # One wild direction must not make the sound ones look empty.
    is_null = eigenvalues <= _NULL_SHARE * min(eigenvalues.mean(), 1)
    return NullSpace(observed, adjoint(frame) @ vectors[:, is_null], n_flat)


def filled(x: Array, center: Array, span: Span, null_space: NullSpace) -> Array:
    """Return one curve (F, d, d) at the kept channels, with what it lacks taken from the centre at its own size."""
    observed, null, _ = null_space
    if not observed.size:
        return sizes(span.at_kept(x)[None], center)[0, :, None, None] * center
    view = observed.T @ span.lift
    own = observed.T @ x @ observed
    usual = view @ center @ view.T
    size = sizes(own[None], usual)[0, :, None, None] * len(null) / (len(null) - null.shape[1])
    reach = usual @ null
    own = own + size * reach @ np.linalg.solve(adjoint(null) @ reach, adjoint(reach))
    # A flat channel took nothing from the others. It follows them by the centre's regression, plus its residual.
    weights = adjoint(np.linalg.solve(usual, view @ center))
    return hermitian_part(weights @ own @ adjoint(weights) + size * (center - weights @ view @ center))


def stretch_after_filling(x: Array, center: Array, span: Span, null_space: NullSpace) -> float:
    """Return how much further whole matrices lie from their centres than they do with those channels filled in."""
    both = np.array([x, filled(span.lifted(x), center, span, null_space.only_flat)])
    logs = np.log(np.linalg.eigvalsh(congruence(whitener(center), both)))
    whole, without = np.linalg.norm(logs, axis=-1).sum(1)
    return whole / without if _MOST_STRETCH * without > whole else _MOST_STRETCH


def without_gaps(x: Array, center: Array) -> Array:
    """Fill each matrix of a curve (F, d, d) by itself, where directions are empty at some frequencies only."""
    frames = whitener(center)
    eigenvalues, vectors = np.linalg.eigh(frames @ x @ adjoint(frames))
    size = sizes(x[None], center)[0, :, None]
    added = np.where(eigenvalues <= NEARLY_EMPTY * np.minimum(size, 1) + 1e-12 * size, size - eigenvalues, 0)
    reach = np.linalg.solve(frames, vectors) * np.sqrt(added)[:, None]
    return x + reach @ adjoint(reach)
