"""Make real spectra positive definite, and note what that took."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, Self

import numpy as np

from specdepth._support import Array, Note, as_double, counted, is_number, listing, note
from specdepth.curves import Sample, check, map_frequencies
from specdepth.geometry import Space, diagonal, log_determinant, space_for
from specdepth.spectra._bands import pool
from specdepth.spectra._filling import NullSpace, filled, find_null_space, without_gaps
from specdepth.spectra._shrinkage import (
    empty_directions,
    has_gap,
    independent_channels,
    plain_center,
    pooled,
    robust_center,
    shrunk,
)

_STEPS_FOR_FILLING = 2


@dataclass(frozen=True)
class Regularizer:
    """What a sample is like, so that its curves and any others can be mended alike."""

    kept: Array
    """The channels that span it."""
    mean: Array
    """The plain mean, against which a curve is found to lack directions."""
    center: Callable[[], Array]
    """Gives the robust centre, which costs time and is seldom needed."""
    shrinkage: float = 0.0

    def applied(self, sample: Sample, workers: int | None) -> "Regularized":
        """Mend other curves, each by itself."""
        check(sample, allow_singular=True, workers=workers)
        values = as_double(sample.at_channels(self.kept).values)
        gapped = np.flatnonzero(has_gap(values, self.mean))
        usual, overall = _summed(self.center() if len(gapped) else self.mean, values[gapped])
        return Regularized.of(sample, self, gapped, usual, overall, fills=not self.shrinkage)


@dataclass(frozen=True)
class Regularized:
    """A sample with its mending, which is done a few frequencies at a time."""

    sample: Sample
    regularizer: Regularizer
    null_spaces: dict[int, NullSpace] = field(default_factory=dict)
    """What is to be filled in, by observation."""
    deficient: list[str] = field(default_factory=list)

    @classmethod
    def fit(cls, sample: Sample, workers: int | None, shrinkage: float | str = "auto", automatic: float = 0.5) -> Self:
        """Pass over a sample to see what it needs. "auto" shrinks by ``automatic``, if at all."""
        if shrinkage != "auto" and not (is_number(shrinkage) and 0 <= float(shrinkage) <= 1):
            raise ValueError(f'shrinkage must be "auto" or a number from 0 to 1, not {shrinkage!r}.')
        kept, totals = spanning_channels(sample, workers)
        _note_dropped(sample.channels, kept, totals)

        def by_parts(work: Callable[[slice, Array], Any]) -> Iterable[Any]:
            return map_frequencies(
                lambda some, part: work(some, as_double(part.at_channels(kept).values)), sample, "regularising", workers
            )

        means, gaps = zip(*by_parts(lambda _, x: (mean := plain_center(x), has_gap(x, mean))), strict=True)
        is_gapped = np.any(gaps, axis=0)

        def center_of(_: slice, x: Array) -> Array:
            # Curves that lack a direction would thin the centre just where it is needed.
            return robust_center(x[~is_gapped], _STEPS_FOR_FILLING) if is_gapped.mean() <= 0.75 else robust_center(x)

        center = cache(lambda: np.concatenate(list(by_parts(center_of))))
        regularizer = Regularizer(kept, np.concatenate(means), center, 0.0 if shrinkage == "auto" else float(shrinkage))
        if not is_gapped.any():
            return cls.of(sample, regularizer, np.empty(0, int), np.empty(0), np.empty(0), fills=False)
        around = center()

        def gaps_of(some: slice, x: Array) -> tuple[Array, ...]:
            return *_summed(around[some], x[is_gapped]), empty_directions(x[is_gapped], around[some]).max(1)

        usual = np.zeros(())
        overall = np.zeros(())
        most_empty = np.zeros((), int)
        for part_usual, part_overall, empty in by_parts(gaps_of):
            usual = usual + part_usual
            overall = overall + part_overall
            most_empty = np.maximum(most_empty, empty)
        # Too few tapers leave other directions empty at each frequency, so the pooled matrix has more than any one.
        is_thin = (most_empty > empty_directions(overall, usual)) | (sample.n_frequencies == 1)
        if shrinkage == "auto" and 2 * is_thin.sum() > len(sample):
            regularizer = replace(regularizer, shrinkage=automatic)
        fills = shrinkage == "auto" and not regularizer.shrinkage
        return cls.of(sample, regularizer, np.flatnonzero(is_gapped), usual, overall, fills=fills)

    @classmethod
    def of(
        cls, sample: Sample, regularizer: Regularizer, gapped: Array, usual: Array, overall: Array, *, fills: bool
    ) -> Self:
        """``overall`` has the gapped curves' sums over frequency, and ``usual`` the centre's."""
        names = np.array(sample.names)[gapped]
        is_deficient = empty_directions(overall, usual) > 0 if len(gapped) else np.zeros(0, bool)
        if deficient := listing(names[is_deficient], 100):
            share = f"{is_deficient.sum()} of {counted(len(sample), sample.noun)}"
            text = f"Rank-deficient, as after ICA or with a flat channel ({share}): {deficient}."
            note(Note(text, is_caution=not fills))
        if fills and len(gapped):
            note("Filled what those recordings lack from the study's typical spectra. The others are unchanged.")
        if fills and not is_deficient.all():
            note(f"Rank-deficient at only some frequencies, and filled there: {listing(names[~is_deficient], 24)}.")
        if amount := regularizer.shrinkage:
            note(f"Shrank every matrix by {amount:g} towards the study's typical spectra, to make it full rank.")
        null_spaces = {int(i): find_null_space(own, usual) for i, own in zip(gapped, overall, strict=True) if fills}
        return cls(sample, regularizer, null_spaces, names[is_deficient].tolist())

    @property
    def attrs(self) -> dict[Hashable, Any]:
        dropped = np.delete(self.sample.channels, self.regularizer.kept).tolist()
        own = {"shrinkage": self.regularizer.shrinkage, "dropped_channels": dropped, "rank_deficient": self.deficient}
        # A second pass over regularised curves finds nothing, and must not erase the record of the first.
        return {name: value or self.sample.attrs.get(name, value) for name, value in own.items()}

    @property
    def changes_values(self) -> bool:
        return bool(self.regularizer.shrinkage or self.null_spaces)

    def space(self, metric: str, precision: str = "double") -> Space:
        d = len(self.regularizer.kept)
        return space_for(metric, np.empty((0, d, d), self.sample.values.dtype), precision=precision)

    def map(self, work: Callable[[slice, Array], Any], label: str) -> Iterable[Any]:
        """Return ``work(frequencies, mended values)`` for consecutive parts."""
        center = self.regularizer.center() if self.changes_values else self.regularizer.mean
        mend = partial(_mended, self.regularizer.kept, self.regularizer.shrinkage, self.null_spaces)
        return map_frequencies(lambda some, part: work(some, mend(part, center[some])), self.sample, label)

    def in_bands(self, matrices: Array, weights: Array) -> Array:
        """Return band matrices (n, bands, d, d) at the kept channels, with what each lacks filled in."""
        kept = self.regularizer.kept
        if len(kept) == matrices.shape[-1] and not self.null_spaces:
            return matrices
        mended = matrices[..., kept[:, None], kept]
        for i, null_space in self.null_spaces.items():
            mended[i] = filled(mended[i], pool(self.regularizer.center()[None], weights)[0], null_space).real
        return mended

    def whole(self) -> Sample:
        """Return all of the mended sample, in memory."""
        layout = replace(self.sample, values=self.sample.values[:0]).at_channels(self.regularizer.kept)
        values = np.empty((len(self.sample), *layout.values.shape[1:]), np.result_type(layout.values.dtype, float))
        for some, part in self.map(lambda some, part: (some, part), "regularising"):
            values[:, some] = part
        return replace(layout, values=values, attrs={**self.sample.attrs, **self.attrs})


def _mended(kept: Array, shrinkage: float, null_spaces: dict[int, NullSpace], part: Sample, center: Array) -> Array:
    values = part.at_channels(kept).values
    if shrinkage:
        return shrunk(as_double(values), center, shrinkage)
    if null_spaces:
        values = as_double(values).copy()
        for i, null_space in null_spaces.items():
            values[i] = filled(values[i], center, null_space)
        gapped = np.array(list(null_spaces))
        for i in gapped[has_gap(values[gapped], center)]:
            values[i] = without_gaps(values[i], center)
    return values


def _summed(center: Array, curves: Array) -> tuple[Array, Array]:
    """Return the sums over frequency of the centre and of each curve, with all frequencies brought to one size."""
    weights = np.exp(-log_determinant(center) / center.shape[-1])
    return np.einsum("f,fij->ij", weights, center), np.einsum("f,nfij->nij", weights, curves)


def spanning_channels(sample: Sample, workers: int | None) -> tuple[Array, Array]:
    """Check a sample. Return as many channels as span it, and its pooled matrices (F, d, d)."""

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
    return kept, totals


def _note_dropped(channels: list[str], kept: Array, totals: Array) -> None:
    dropped = {name: totals[:, c, c].any() for c, name in enumerate(channels) if c not in kept}
    if flat := listing((name for name, has_power in dropped.items() if not has_power), 24):
        note(f"Left out as flat throughout: {flat}.")
    if sums := listing((name for name, has_power in dropped.items() if has_power), 24):
        note(f"Left out as sums of the other channels, as after an average reference or with too little data: {sums}.")
