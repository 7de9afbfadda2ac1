"""Curves as distances between whole matrices need them: mended, shrunk after ICA, and as if all had as much data."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from specdepth._support import Array, as_double, evenly
from specdepth.curves import Sample
from specdepth.geometry import congruence, diagonal, whitener
from specdepth.spectra._filling import stretch_after_filling
from specdepth.spectra._regularize import Regularized
from specdepth.spectra._sampling import Evening, common_center, evened, shrinkage_for, typical_dof
from specdepth.spectra._shrinkage import empty_directions, robust_center, sizes, summed
from specdepth.spectra._span import REFERENCE, Span

_MOST_MEMBERS = 200
_FAINT_SHARE = 1e-2
_MANY_SHARE = 0.15
_FEWEST_MANY = 4
_SHRINKAGE_AFTER_ICA = 0.3
_NUMBERS_TRIED = 24_000
_MATRICES_TRIED = 8, 64


@dataclass(frozen=True)
class Levelled(Regularized):
    members: "Levelled | None" = None
    """Those that newcomers are brought level with; None in the members themselves."""

    @staticmethod
    def _shrinkage_after_ica(sample: Sample, span: Span, center: Array) -> float:
        """ICA leaves directions empty, or nearly so once the reference has changed. A flat channel's do not count."""
        overall = summed(center, as_double(sample.values[evenly(len(sample), _MOST_MEMBERS)]))[1]
        n_flat = np.sum((diagonal(overall) <= 0) & span.is_used, axis=1)
        overall = span.at_kept(overall)
        is_lacking = empty_directions(overall, robust_center(overall[:, None])[0], _FAINT_SHARE) > n_flat
        return _SHRINKAGE_AFTER_ICA if is_lacking.sum() >= max(_FEWEST_MANY, _MANY_SHARE * len(overall)) else 0.0

    def alike(self, sample: Sample, workers: int | None) -> Self:
        return replace(self.of(sample, self.regularizer, workers), members=self)._told()

    def map(self, work: Callable[[slice, Array], Any], label: str) -> Iterable[Any]:
        if not self._is_uneven:
            return super().map(work, label)
        evening, center = (self.members or self)._fitted
        corrections = evening.corrections(self._dof, self._stretches)
        return super().map(lambda some, x: work(some, evened(x, center[some], corrections)), label)

    @cached_property
    def shrinkages(self) -> Array:
        if not self._is_uneven:
            return np.full(len(self.sample), self.regularizer.shrinkage)
        return shrinkage_for(self._dof, self._usual_dof, len(self.regularizer.span.kept), self.regularizer.shrinkage)

    @cached_property
    def _dof(self) -> Array:
        return typical_dof(self.sample)

    @property
    def _usual_dof(self) -> float:
        return float(np.quantile((self.members or self)._dof, 0.5, method="higher"))

    @cached_property
    def _is_uneven(self) -> bool:
        lacks_electrodes = REFERENCE in self.sample.attrs and self.n_flat.any()
        dofs = np.append(self._dof, self._usual_dof)
        return bool(np.isfinite(dofs).all() and (np.ptp(dofs) > 1e-6 or lacks_electrodes))

    @cached_property
    def _stretches(self) -> Array:
        """A filled electrode lies at the centre, so the rest must stand for it. The whole members tell by how much."""
        stretches = np.ones(len(self.sample))
        known: dict[bytes, float] = {}
        for i in np.flatnonzero(self.n_flat).tolist():
            null_space = self.null_spaces[i]
            if (pattern := null_space.observed.tobytes()) not in known:
                matrices, centers = (self.members or self)._whole_matrices
                known[pattern] = stretch_after_filling(matrices, centers, self.regularizer.span, null_space)
            stretches[i] = known[pattern]
        return stretches

    @cached_property
    def _whole_matrices(self) -> tuple[Array, Array]:
        """Some from all over the band, of those that lack the fewest electrodes; and their centres."""
        count = int(np.clip(_NUMBERS_TRIED / self.sample.d**2, *_MATRICES_TRIED))
        center = self.regularizer.center()
        # In order of size, so that the choice does not hang on the observations' order.
        first = self.regularizer.span.at_kept(as_double(self.sample.values[:, :1]))
        by_size = np.argsort(sizes(first, center[:1])[:, 0])
        fullest = by_size[self.n_flat[by_size] <= np.median(self.n_flat)]
        some = fullest[evenly(len(fullest), count)]
        frequencies = np.arange(count) * self.sample.n_frequencies // count
        curves = np.concatenate(list(super().map(lambda _, x: x[some], "electrodes")), axis=1)
        return curves[np.arange(count) % len(some), frequencies], center[frequencies]

    @cached_property
    def _fitted(self) -> tuple[Evening, Array]:
        """Learn the noise from the curves that have at least the usual amount, and then the centre from all."""
        some = evenly(len(self.sample), _MOST_MEMBERS)
        ample = some[self._dof[some] >= np.median(self._dof[some])]
        start = self.regularizer.center()
        frames = whitener(start)
        seen = super().map(lambda f, x: np.linalg.eigvalsh(congruence(frames[f], x[ample])), "amounts")
        eigenvalues = np.concatenate(list(seen), axis=1)
        shrinkage = self.regularizer.shrinkage
        evening = Evening.fit(eigenvalues, self._dof[ample], self._usual_dof, shrinkage, np.iscomplexobj(start))
        corrections = evening.corrections(self._dof[some], self._stretches[some])
        centers = super().map(lambda f, x: common_center(x[some], start[f], corrections), "centres")
        return evening, np.concatenate(list(centers))


def for_distances(
    sample: Sample, metric: str, workers: int | None, *, pairs: bool = False, automatic: float = 0.5
) -> Regularized:
    """Only a distance between the logarithms of whole matrices hangs on their weakest directions."""
    kind = Levelled if metric in ("riemann", "logeuclid") and not pairs else Regularized
    return kind.fit(sample, workers, automatic=automatic)
