"""Curves as the exact functions take them: positive definite, in the space that their reference leaves them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from specdepth._support import Array, Note, concatenated, evenly, is_lazy, noting, warn
from specdepth.curves import CHANNELS, Sample, check
from specdepth.geometry import congruence, find_fault
from specdepth.spectra._regularize import Regularized, Regularizer
from specdepth.spectra._span import REFERENCE, Span

_MOST_MEMBERS = 32


@dataclass(frozen=True)
class Definite:
    """Curves that do not name a reference stay as they are, and are refused if singular."""

    sample: Sample
    span: Span

    @classmethod
    def of(cls, *samples: Sample) -> Self:
        """Take the space from the first that names a reference, and from any others on its grid."""
        named = [sample for sample in samples if REFERENCE in sample.attrs]
        if not named:
            return cls(samples[0], Span.whole(samples[0].d))
        first = named[0]
        alike = [sample.values for sample in named if sample.n_frequencies == first.n_frequencies]
        joined = replace(first, values=concatenated(alike), labels=None)
        return cls(joined, Span.of(joined.at_observations(evenly(len(joined), _MOST_MEMBERS)).loaded(), 1))

    def __call__(self, sample: Sample, role: str = "", workers: int | None = None) -> Sample:
        """Return it in an orthonormal basis of that space. One in memory is checked."""
        seen = self._in_basis(sample, self._basis.T)
        if is_lazy(sample.values):
            return seen
        if self.sample.is_cleaned and find_fault(seen.values):
            warn(Note("Some curves lack an electrode, or have too little data, and were mended as by regularize()."))
            with noting(silently=True):
                mended = self._regularizer.applied(self.span.holding(sample), workers)
            seen = self._in_basis(mended, self._basis.T @ self.span.lift)
        check(seen, role, workers=workers)
        return seen

    def restored(self, matrices: Array) -> Array:
        """Take matrices back to all channels."""
        return matrices if self.span.is_whole else congruence(self._basis, matrices)

    def _in_basis(self, sample: Sample, change: Array) -> Sample:
        if self.span.is_whole:
            return sample
        labels = None if sample.labels is None else sample.labels.drop_dims(CHANNELS, errors="ignore")
        return replace(sample, values=congruence(change, sample.values), labels=labels)

    @cached_property
    def _basis(self) -> Array:
        return self.span.basis()

    @cached_property
    def _regularizer(self) -> Regularizer:
        return Regularized.fit(self.sample.loaded(), 1).regularizer
