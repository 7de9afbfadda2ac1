"""The directions in which a sample has any power. An average reference takes one away."""

import itertools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from specdepth._support import Array, as_double, listing, note
from specdepth.curves import Sample, check, map_frequencies
from specdepth.geometry import diagonal
from specdepth.spectra._shrinkage import independent_channels, pooled

REFERENCE = "reference"
"""The attribute of curves that were cleaned or re-referenced, and so may be singular. It names their reference."""
AS_RECORDED = "as recorded"


@dataclass(frozen=True)
class Span:
    kept: list[int]
    """As many channels as span it."""
    lift: Array
    """(d, kept): how all channels follow from those."""

    @classmethod
    def of(cls, sample: Sample, workers: int | None) -> Self:
        """Check a sample, and find its span."""

        def pool_checked(_: slice, part: Sample) -> Array:
            check(part, allow_singular=True, workers=1)
            values = as_double(part.values)
            # Zeros in place of a missing channel would hide that the channels of all the others sum to nothing.
            n_flat = (diagonal(values) <= 0).all(1).sum(1)
            return pooled(values[n_flat <= np.median(n_flat)] if n_flat.any() else values, 1.0)

        totals = np.concatenate(list(map_frequencies(pool_checked, sample, "checking", workers)))
        kept = independent_channels(totals, sample.channels)
        if not len(kept):
            raise ValueError("no channel has power at every frequency. Check that the recordings are not flat.")
        if len(kept) == sample.d:
            return cls.whole(sample.d)
        overall = np.einsum("fij,f->ij", totals.real, 1 / diagonal(totals).sum(1))
        return cls(kept.tolist(), np.linalg.solve(overall[np.ix_(kept, kept)], overall[kept]).T)

    @classmethod
    def whole(cls, d: int) -> Self:
        return cls(list(range(d)), np.eye(d))

    @property
    def is_whole(self) -> bool:
        return len(self.kept) == len(self.lift)

    @property
    def is_used(self) -> Array:
        """Marks the channels that are not flat throughout."""
        return np.asarray(self.lift.any(1))

    def basis(self, is_flat: Array | None = None) -> Array:
        """Return orthonormal columns (d, k) for the span, or for its part in which the flat channels are zero."""
        projector = self.lift @ np.linalg.pinv(self.lift)
        if is_flat is not None:
            reach = projector[:, is_flat & self.is_used]
            projector -= reach @ np.linalg.pinv(reach, 1e-6)
        is_left = projector.diagonal() > 1e-9
        projector *= np.outer(is_left, is_left)
        chosen = independent_channels(projector[None], [f"{c:04}" for c in range(len(projector))])
        return np.linalg.qr(projector[:, chosen])[0] * is_left[:, None]  # Rounding would give a flat one a signal.

    def at_kept(self, matrices: Array) -> Array:
        kept = np.array(self.kept)
        return matrices if self.is_whole else matrices[..., kept[:, None], kept]

    def lifted(self, matrices: Array) -> Array:
        """Undo `at_kept`."""
        return matrices if self.is_whole else self.lift @ matrices @ self.lift.T

    def holding(self, sample: Sample) -> Sample:
        """Take out of other curves what lies outside. That gives them an average reference, if the sample has one."""
        if self.is_whole:
            return sample
        values = as_double(sample.values)
        patterns, places = np.unique(~diagonal(values).any(1), axis=0, return_inverse=True)
        projectors = np.array([basis @ basis.T for basis in map(self.basis, patterns)])[places.ravel(), None]
        return replace(sample, values=projectors @ values @ projectors)

    def dropped(self, sample: Sample) -> list[str]:
        """Name the channels that are not kept. The one that a reference makes a sum of the others is no loss."""
        is_dropped = ~np.isin(np.arange(sample.d), self.kept)
        if (is_dropped & self.is_used).sum() == 1 and sample.attrs.get(REFERENCE, AS_RECORDED) != AS_RECORDED:
            is_dropped &= ~self.is_used
        return list(itertools.compress(sample.channels, is_dropped))

    def note_dropped(self, sample: Sample) -> None:
        flat = list(itertools.compress(sample.channels, ~self.is_used))
        if flat:
            note(f"Left out as flat throughout: {listing(flat, 24)}.")
        if sums := listing((name for name in self.dropped(sample) if name not in flat), 24):
            why = "as after an average reference or with too little data"
            note(f"Left out as sums of the other channels, {why}: {sums}.")
