"""Make real spectra positive definite, and note what that took."""

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import Any, Self

import numpy as np

from specdepth._support import Array, Note, as_double, counted, evenly, is_number, listing, note
from specdepth.curves import Sample, check, map_frequencies
from specdepth.geometry import Space, adjoint, diagonal, log_determinant, space_for, whitener
from specdepth.spectra._filling import NullSpace, filled, find_null_space, without_gaps
from specdepth.spectra._sampling import Evening, common_center, evened, shrinkage_for, typical_dof
from specdepth.spectra._shrinkage import empty_directions, has_gap, plain_center, robust_center, shrunk
from specdepth.spectra._span import REFERENCE, Span

_STEPS_FOR_FILLING = 2
_MOST_MEMBERS = 200
_FAINT_SHARE, _MANY_SHARE, _FEWEST_MANY = 1e-2, 0.15, 4
_SHRINKAGE_AFTER_ICA = 0.3


@dataclass(frozen=True)
class Regularizer:
    """What a sample is like, so that its curves and any others can be mended alike."""

    span: Span
    mean: Array
    """The plain mean, against which a curve is found to lack directions."""
    center: Callable[[], Array]
    """Gives the robust centre, which costs time and is seldom needed."""
    shrinkage: float = 0.0
    evening: Callable[[], tuple[Evening, Array]] | None = None
    """Where distances are to be taken: gives what evens out the amounts of data, and towards which centre."""
    usual_dof: float = math.inf

    def applied(self, sample: Sample, workers: int | None) -> "Regularized":
        """Mend other curves, each by itself."""
        check(sample, allow_singular=True, workers=workers)
        values = as_double(sample.values)
        gapped = np.flatnonzero(has_gap(self.span.at_kept(values), self.mean))
        usual, overall = _summed(self.center() if len(gapped) else self.mean, values[gapped])
        return Regularized.of(sample, self, gapped, usual, overall, fills=not self.shrinkage)


@dataclass(frozen=True)
class Regularized:
    """A sample with its mending, which is done a few frequencies at a time."""

    sample: Sample
    regularizer: Regularizer
    null_spaces: dict[int, NullSpace] = field(default_factory=dict)
    """What is to be filled in, by observation."""
    lacking: Array = field(default_factory=lambda: np.empty(0))
    """How many directions each lacks at all frequencies."""

    @classmethod
    def fit(
        cls,
        sample: Sample,
        workers: int | None,
        shrinkage: float | str = "auto",
        automatic: float = 0.5,
        *,
        levels: bool = False,
    ) -> Self:
        """Pass over a sample to see what it needs. With too few tapers, "auto" shrinks by ``automatic``.

        If it ``levels`` the curves for distances, it also shrinks after ICA, and evens out their amounts of data.
        """
        if shrinkage != "auto" and not (is_number(shrinkage) and 0 <= float(shrinkage) <= 1):
            raise ValueError(f'shrinkage must be "auto" or a number from 0 to 1, not {shrinkage!r}.')
        span = Span.of(sample, workers)
        span.note_dropped(sample)

        def by_parts(work: Callable[[slice, Array], Any]) -> Iterable[Any]:
            return map_frequencies(
                lambda some, part: work(some, as_double(part.values)), sample, "regularising", workers
            )

        def gaps_of(_: slice, x: Array) -> tuple[Array, Array]:
            mean = plain_center(span.at_kept(x))
            return mean, has_gap(span.at_kept(x), mean)

        means, gaps = zip(*by_parts(gaps_of), strict=True)
        mean = np.concatenate(means)
        is_gapped = np.any(gaps, axis=0)
        gapped = np.flatnonzero(is_gapped)

        def center_of(_: slice, x: Array) -> Array:
            # Curves that lack a direction would thin the centre just where it is needed.
            x = span.at_kept(x)
            return robust_center(x[~is_gapped], _STEPS_FOR_FILLING) if is_gapped.mean() <= 0.75 else robust_center(x)

        center = cache(lambda: np.concatenate(list(by_parts(center_of))))
        around = center() if len(gapped) else mean

        def nulls_of(some: slice, x: Array) -> tuple[Array, ...]:
            return *_summed(around[some], x[gapped]), empty_directions(span.at_kept(x[gapped]), around[some]).max(1)

        usual = np.zeros(())
        overall = np.zeros(())
        most_empty = np.zeros((), int)
        for part_usual, part_overall, empty in by_parts(nulls_of) if len(gapped) else ():
            usual = usual + part_usual
            overall = overall + part_overall
            most_empty = np.maximum(most_empty, empty)
        amount = 0.0 if shrinkage == "auto" else float(shrinkage)
        if shrinkage == "auto" and len(gapped):
            # Too few tapers leave other directions empty at each frequency, so the pooled matrix has more than any one.
            is_thin = (most_empty > empty_directions(span.at_kept(overall), usual)) | (sample.n_frequencies == 1)
            is_thin &= not (REFERENCE in sample.attrs and typical_dof(sample).min() >= len(usual))
            amount = automatic if 2 * is_thin.sum() > len(sample) else 0.0
        if levels and not amount and (len(gapped) or REFERENCE in sample.attrs):
            amount = _SHRINKAGE_AFTER_ICA if _many_lack_directions(sample, span, around) else 0.0
        regularizer = Regularizer(span, mean, center, amount)
        if levels:
            usual_dof = float(np.quantile(typical_dof(sample), 0.5, method="higher"))
            regularizer = replace(regularizer, evening=cache(lambda: fitted._evening()), usual_dof=usual_dof)
        fitted = cls.of(sample, regularizer, gapped, usual, overall, fills=shrinkage == "auto" and not amount)
        return fitted

    @classmethod
    def of(
        cls, sample: Sample, regularizer: Regularizer, gapped: Array, usual: Array, overall: Array, *, fills: bool
    ) -> Self:
        """``overall`` has the gapped curves' sums over frequency, and ``usual`` the centre's."""
        span = regularizer.span
        lacking = np.zeros(len(sample), int)
        null_spaces = {}
        for i, own in zip(gapped.tolist(), np.atleast_1d(overall), strict=False):
            lacking[i] = empty_directions(span.at_kept(own), usual)
            if fills or regularizer.evening or REFERENCE in sample.attrs:
                null_space = find_null_space(own, span.lifted(usual), span)
                # Shrinking stands in for all that is lacking but electrodes.
                null_spaces[i] = null_space if fills else null_space._replace(directions=null_space.directions[:, :0])
        mended = cls(sample, regularizer, null_spaces, lacking)
        mended._tell(fills)
        return mended

    def _tell(self, fills: bool) -> None:
        names = np.array(self.sample.names)
        is_deficient = self.unexplained > 0
        if deficient := listing(names[is_deficient], 100):
            share = f"{is_deficient.sum()} of {counted(len(names), self.sample.noun)}"
            text = f"Rank-deficient, as after ICA or with a flat channel ({share}): {deficient}."
            note(Note(text, is_caution=not (fills or self.regularizer.evening)))
        in_part = [names[i] for i in self.null_spaces if not self.lacking[i] and not self._shrinkages[i]]
        if fills and (deficient or in_part):
            note("Filled what those recordings lack from the study's typical spectra. The others are unchanged.")
        if in_part:
            note(f"Rank-deficient at only some frequencies, and filled there: {listing(in_part, 24)}.")
        if amount := self.regularizer.shrinkage:
            note(f"Shrank every matrix by {amount:g} towards the study's typical spectra, as many lack directions.")

    @property
    def unexplained(self) -> Array:
        """How many directions each lacks, besides the electrodes that cleaning has left out and named."""
        return self.lacking - self._n_flat * (REFERENCE in self.sample.attrs)

    @property
    def _n_flat(self) -> Array:
        return np.array([self.null_spaces[i].n_flat if i in self.null_spaces else 0 for i in range(len(self.sample))])

    @cached_property
    def _is_uneven(self) -> bool:
        if self.regularizer.evening is None:
            return False
        has_holes = REFERENCE in self.sample.attrs and self._n_flat.any()
        dofs = np.append(typical_dof(self.sample), self.regularizer.usual_dof)
        return bool(np.isfinite(dofs).all() and (np.ptp(dofs) > 1e-6 or has_holes))

    @cached_property
    def _shrinkages(self) -> Array:
        fitted = self.regularizer
        if not self._is_uneven:
            return np.full(len(self.sample), fitted.shrinkage)
        return shrinkage_for(typical_dof(self.sample), fitted.usual_dof, len(fitted.span.kept), fitted.shrinkage)

    def _evening(self) -> tuple[Evening, Array]:
        """Learn the noise from the curves that have at least the usual amount, and then the centre from all."""
        fitted = self.regularizer
        dof = typical_dof(self.sample)
        members = evenly(len(dof), _MOST_MEMBERS)
        ample = members[dof[members] >= np.median(dof[members])]
        start = fitted.center()
        frames = whitener(start)

        def eigenvalues(some: slice, x: Array) -> Array:
            return np.linalg.eigvalsh(frames[some] @ x[ample] @ adjoint(frames[some]))

        seen = np.concatenate(list(self._uneven(eigenvalues, "amounts")), axis=1)
        evening = Evening.fit(seen, dof[ample], fitted.usual_dof, fitted.shrinkage, np.iscomplexobj(start))
        corrections = evening.corrections(dof[members], self._n_flat[members])
        centers = self._uneven(lambda some, x: common_center(x[members], start[some], corrections), "centres")
        return evening, np.concatenate(list(centers))

    @property
    def attrs(self) -> dict[Hashable, Any]:
        deficient = np.array(self.sample.names)[self.lacking > 0].tolist()
        own = {"shrinkage": self.regularizer.shrinkage, "rank_deficient": deficient}
        own["dropped_channels"] = self.regularizer.span.dropped(self.sample)
        # A second pass over regularised curves finds nothing, and must not erase the record of the first.
        return {name: value or self.sample.attrs.get(name, value) for name, value in own.items()}

    @property
    def changes_values(self) -> bool:
        return bool(self.regularizer.shrinkage or self.null_spaces or self._is_uneven)

    def space(self, metric: str, precision: str = "double") -> Space:
        d = len(self.regularizer.span.kept)
        return space_for(metric, np.empty((0, d, d), self.sample.values.dtype), precision=precision)

    def map(self, work: Callable[[slice, Array], Any], label: str) -> Iterable[Any]:
        """Return ``work(frequencies, mended values)`` for consecutive parts."""
        if self.regularizer.evening is None or not self._is_uneven:
            return self._uneven(work, label)
        evening, center = self.regularizer.evening()
        corrections = evening.corrections(typical_dof(self.sample), self._n_flat)
        return self._uneven(lambda some, x: work(some, evened(x, center[some], corrections)), label)

    def _uneven(self, work: Callable[[slice, Array], Any], label: str) -> Iterable[Any]:
        fitted = self.regularizer
        center = fitted.center() if self.changes_values else fitted.mean
        mend = partial(_mended, fitted.span, self.null_spaces, self._shrinkages)
        return map_frequencies(lambda some, part: work(some, mend(part.values, center[some])), self.sample, label)

    def whole(self) -> Sample:
        """Return all of the mended sample at the kept channels, in memory."""
        layout = replace(self.sample, values=self.sample.values[:0]).at_channels(np.array(self.regularizer.span.kept))
        values = np.empty((len(self.sample), *layout.values.shape[1:]), np.result_type(layout.values.dtype, float))
        for some, part in self.map(lambda some, part: (some, part), "regularising"):
            values[:, some] = part
        return replace(layout, values=values, attrs={**self.sample.attrs, **self.attrs})


def _mended(span: Span, null_spaces: dict[int, NullSpace], shrinkages: Array, x: Array, center: Array) -> Array:
    values = span.at_kept(x)
    if null_spaces:
        values = as_double(values).copy()
        for i, null_space in null_spaces.items():
            values[i] = filled(as_double(x[i]), center, span, null_space)
        unshrunk = np.array([i for i in null_spaces if not shrinkages[i]], int)
        for i in unshrunk[has_gap(values[unshrunk], center)]:
            values[i] = without_gaps(values[i], center)
    return shrunk(as_double(values), center, shrinkages[:, None]) if shrinkages.any() else values


def _summed(center: Array, curves: Array) -> tuple[Array, Array]:
    """Return the sums over frequency of the centre and of each curve, with all frequencies brought to one size."""
    weights = np.exp(-log_determinant(center) / center.shape[-1])
    return np.einsum("f,fij->ij", weights, center), np.einsum("f,nfij->nij", weights, curves)


def _many_lack_directions(sample: Sample, span: Span, center: Array) -> bool:
    """ICA leaves directions empty, or nearly so once the reference has changed. A flat channel's do not count."""
    overall = _summed(center, as_double(sample.values[evenly(len(sample), _MOST_MEMBERS)]))[1]
    n_flat = np.sum((diagonal(overall) <= 0) & span.is_used, axis=1)
    overall = span.at_kept(overall)
    is_lacking = empty_directions(overall, robust_center(overall[:, None])[0], _FAINT_SHARE) > n_flat
    return bool(is_lacking.sum() >= max(_FEWEST_MANY, _MANY_SHARE * len(overall)))
