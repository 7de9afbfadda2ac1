"""Make real spectra positive definite, and note what that took."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import Any, Self

import numpy as np

from specdepth._support import Array, as_double, counted, is_number, listing, note
from specdepth.curves import Sample, check, map_frequencies
from specdepth.geometry import Space, space_for
from specdepth.spectra._filling import NullSpace, filled, find_null_space, without_gaps
from specdepth.spectra._sampling import typical_dof
from specdepth.spectra._shrinkage import empty_directions, has_gap, plain_center, robust_center, shrunk, summed
from specdepth.spectra._span import REFERENCE, Span

_STEPS_FOR_FILLING = 2


@dataclass(frozen=True)
class Regularizer:
    """What a sample is like, so that its curves and any others can be mended alike."""

    span: Span
    mean: Array
    """The plain mean, against which a curve is found to lack directions."""
    center: Callable[[], Array]
    """Gives the robust centre, which costs time and is seldom needed."""
    shrinkage: float = 0.0
    is_after_ica: bool = False
    """Then a removed direction is filled before all are shrunk. Shrinking alone would leave it the weakest."""

    @property
    def fills(self) -> bool:
        return self.is_after_ica or not self.shrinkage

    def applied(self, sample: Sample, workers: int | None) -> Sample:
        """Return other curves at the kept channels, each mended by itself."""
        return Regularized.of(sample, self, workers)._told().whole()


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
    def fit(cls, sample: Sample, workers: int | None, shrinkage: float | str = "auto", automatic: float = 0.5) -> Self:
        """Pass over a sample to see what it needs. With too few tapers, "auto" shrinks by ``automatic``."""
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
            return *summed(around[some], x[gapped]), empty_directions(span.at_kept(x[gapped]), around[some]).max(1)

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
            is_thin = most_empty > empty_directions(span.at_kept(overall), usual)
            # With one frequency, only the degrees of freedom can tell.
            is_thin |= sample.n_frequencies == 1 and not len(usual) <= typical_dof(sample).min() < np.inf
            amount = automatic if 2 * is_thin.sum() > len(sample) else 0.0
        may_be_after_ica = not amount and (len(gapped) or REFERENCE in sample.attrs)
        after_ica = cls._shrinkage_after_ica(sample, span, around) if may_be_after_ica else 0.0
        regularizer = Regularizer(span, mean, center, amount or after_ica, bool(after_ica))
        fills = shrinkage == "auto" and regularizer.fills
        return cls._with_gaps(sample, regularizer, gapped, usual, overall, fills=fills)._told()

    @staticmethod
    def _shrinkage_after_ica(sample: Sample, span: Span, center: Array) -> float:
        return 0.0

    def alike(self, sample: Sample, workers: int | None) -> Self:
        """Mend other curves, each by itself."""
        return self.of(sample, self.regularizer, workers)._told()

    @classmethod
    def of(cls, sample: Sample, regularizer: Regularizer, workers: int | None) -> Self:
        check(sample, allow_singular=True, workers=workers)
        values = as_double(sample.values)
        gapped = np.flatnonzero(has_gap(regularizer.span.at_kept(values), regularizer.mean))
        usual, overall = summed(regularizer.center() if len(gapped) else regularizer.mean, values[gapped])
        return cls._with_gaps(sample, regularizer, gapped, usual, overall, fills=regularizer.fills)

    @classmethod
    def _with_gaps(
        cls, sample: Sample, regularizer: Regularizer, gapped: Array, usual: Array, overall: Array, *, fills: bool
    ) -> Self:
        """``overall`` has the gapped curves' sums over frequency, and ``usual`` the centre's."""
        span = regularizer.span
        lacking = np.zeros(len(sample), int)
        null_spaces = {}
        for k, i in enumerate(gapped.tolist()):
            lacking[i] = empty_directions(span.at_kept(overall[k]), usual)
            if fills or REFERENCE in sample.attrs:
                null_space = find_null_space(overall[k], span.lifted(usual), span)
                # Shrinking stands in for all that is lacking but electrodes.
                null_spaces[i] = null_space if fills else null_space.only_flat
        return cls(sample, regularizer, null_spaces, lacking)

    def _told(self) -> Self:
        names = np.array(self.sample.names)
        amount = self.regularizer.shrinkage
        is_deficient = self.unexplained > 0
        if deficient := listing(names[is_deficient], 100):
            share = f"{is_deficient.sum()} of {counted(len(names), self.sample.noun)}"
            note(f"Rank-deficient, as after ICA or with a flat channel ({share}): {deficient}.")
        in_part = [names[i] for i in self.null_spaces if not self.lacking[i] and not self.shrinkages[i]]
        if self.null_spaces and self.regularizer.fills and (deficient or in_part):
            note("Filled what those recordings lack from the study's typical spectra.")
        if in_part:
            note(f"Rank-deficient at only some frequencies, and filled there: {listing(in_part, 24)}.")
        if amount:
            note(f"Shrank every matrix by {amount:g} towards the study's typical spectra, to steady its weakest part.")
        return self

    @property
    def unexplained(self) -> Array:
        """How many directions each lacks, besides the electrodes that cleaning has left out and named."""
        return self.lacking - self.n_flat * (REFERENCE in self.sample.attrs)

    @property
    def n_flat(self) -> Array:
        return np.array([self.null_spaces[i].n_flat if i in self.null_spaces else 0 for i in range(len(self.sample))])

    @cached_property
    def shrinkages(self) -> Array:
        return np.full(len(self.sample), self.regularizer.shrinkage)

    @property
    def attrs(self) -> dict[Hashable, Any]:
        deficient = np.array(self.sample.names)[self.unexplained > 0].tolist()
        own = {"shrinkage": self.regularizer.shrinkage, "rank_deficient": deficient}
        own["dropped_channels"] = self.regularizer.span.dropped(self.sample)
        # A second pass over regularised curves finds nothing, and must not erase the record of the first.
        return {name: value or self.sample.attrs.get(name, value) for name, value in own.items()}

    @property
    def changes_values(self) -> bool:
        return bool(self.shrinkages.any() or self.null_spaces)

    def space(self, metric: str, precision: str = "double") -> Space:
        d = len(self.regularizer.span.kept)
        return space_for(metric, np.empty((0, d, d), self.sample.values.dtype), precision=precision)

    def map(self, work: Callable[[slice, Array], Any], label: str) -> Iterable[Any]:
        """Return ``work(frequencies, mended values)`` for consecutive parts."""
        fitted = self.regularizer
        center = fitted.center() if self.changes_values else fitted.mean
        mend = partial(_mended, fitted.span, self.null_spaces, self.shrinkages)
        return map_frequencies(lambda some, part: work(some, mend(part.values, center[some])), self.sample, label)

    def with_electrodes_filled(self) -> Sample:
        """Return the sample at all its channels, with nothing else mended."""
        if not self.n_flat.any():
            return self.sample
        span = self.regularizer.span
        values = np.array(as_double(self.sample.values))
        for i in np.flatnonzero(self.n_flat).tolist():
            values[i] = span.lifted(filled(values[i], self.regularizer.center(), span, self.null_spaces[i].only_flat))
        return replace(self.sample, values=values)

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
            if null_space.size:
                values[i] = filled(as_double(x[i]), center, span, null_space)
        unshrunk = np.array([i for i in null_spaces if not shrinkages[i]], int)
        for i in unshrunk[has_gap(values[unshrunk], center)]:
            values[i] = without_gaps(values[i], center)
    return shrunk(as_double(values), center, shrinkages[:, None]) if shrinkages.any() else values
