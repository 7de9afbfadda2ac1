"""Make real spectra positive definite, and keep a record of what that took."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from specdepth._support import Array, Note, add_notes, as_double, counted, is_number, listing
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

_AUTOMATIC_SHRINKAGE = 0.5
_STEPS_FOR_FILLING = 2


@dataclass(frozen=True)
class Regularizer:
    """What `regularize` found in a sample, ready to apply to any of its frequencies."""

    kept: Array
    shrinkage: float = 0.0
    center: Array | None = None
    null_spaces: dict[int, NullSpace] = field(default_factory=dict)
    """What is to be filled in, by observation."""
    record: dict[Hashable, Any] = field(default_factory=dict)
    mean: Array | None = None
    """The plain mean, against which a curve was found to lack directions."""

    def space(self, metric: str, sample: Sample, precision: str = "double") -> Space:
        """Return the space in which the regularised sample lies."""
        return space_for(
            metric, np.empty((0, len(self.kept), len(self.kept)), sample.values.dtype), precision=precision
        )

    def apply(self, frequencies: slice, part: Sample) -> Sample:
        part = part.at_channels(self.kept)
        if self.center is None:
            return part
        values, center = as_double(part.values), self.center[frequencies]
        if self.shrinkage:
            return replace(part, values=shrunk(values, center, self.shrinkage))
        values = values.copy()
        for i, null_space in self.null_spaces.items():
            values[i] = filled(values[i], center, null_space)
        deficient = np.array(list(self.null_spaces), int)
        for i in deficient[has_gap(values[deficient], center)]:
            values[i] = without_gaps(values[i], center)
        return replace(part, values=values)

    def in_bands(self, matrices: Array, weights: Array) -> Array:
        """Return band matrices (n, bands, d, d) at the kept channels, with what each lacks filled in."""
        if len(self.kept) == matrices.shape[-1] and not self.null_spaces:
            return matrices
        out = matrices[..., self.kept[:, None], self.kept]
        if self.center is not None:
            center = pool(self.center[None], weights)[0]
            for i, null_space in self.null_spaces.items():
                out[i] = filled(out[i], center, null_space).real
        return out

    def whole(self, sample: Sample) -> Sample:
        """Return all of the regularised sample, in memory."""
        layout = replace(sample, values=sample.values[:0]).at_channels(self.kept)
        values = np.empty((len(sample), *layout.values.shape[1:]), np.result_type(sample.values.dtype, float))

        def fill(frequencies: slice, part: Sample) -> None:
            values[:, frequencies] = self.apply(frequencies, part).values

        list(map_frequencies(fill, sample.loaded(), "regularising", None))
        return replace(layout, values=values, attrs=self.record)


def fit_regularizer(
    sample: Sample,
    shrinkage: float | str = "auto",
    workers: int | None = None,
    automatic: float = _AUTOMATIC_SHRINKAGE,
    members: slice = slice(None),
) -> Regularizer:
    """Pass over a sample to see what it needs. "auto" shrinks by ``automatic``, if at all.

    The channels, the centre and the choice to shrink rest on the ``members`` alone.
    """
    if shrinkage != "auto" and not (is_number(shrinkage) and 0 <= float(shrinkage) <= 1):
        raise ValueError(f'shrinkage must be "auto" or a number from 0 to 1, not {shrinkage!r}.')

    kept, totals = spanning_channels(sample, workers, members)

    def over_frequencies(work: Callable[[Array], Any]) -> Iterable[Any]:
        return map_frequencies(
            lambda _, part: work(as_double(part.at_channels(kept).values)), sample, "regularising", workers
        )

    def find_gaps(x: Array) -> tuple[Array, Array]:
        return (mean := plain_center(x[members])), has_gap(x, mean)

    means, gaps = zip(*over_frequencies(find_gaps), strict=True)
    is_gapped = np.any(gaps, axis=0)
    if not is_gapped.any() and shrinkage in ("auto", 0):
        return Regularizer(kept, record=_record(sample, totals, kept, 0.0, [], False))
    center, usual, overall, most_empty = _look_into(is_gapped, members, over_frequencies)
    # Too few tapers leave other directions empty at each frequency, so the pooled matrix has more than any one.
    always_empty, is_thin = empty_directions(overall, usual), is_gapped.copy()
    is_thin[is_gapped] = (most_empty > always_empty) | (sample.n_frequencies == 1)
    amount = automatic * float(is_thin[members].mean() > 0.5) if shrinkage == "auto" else float(shrinkage)
    gapped, is_filling = np.flatnonzero(is_gapped), shrinkage == "auto" and not amount
    null_spaces = _null_spaces(gapped, overall, usual) if is_filling else {}
    deficient = gapped[always_empty > 0]
    record = _record(sample, totals, kept, amount, deficient, is_filling)
    if nearly := [sample.names[i] for i in null_spaces if i not in deficient]:
        record = add_notes(record, f"Rank-deficient at only some frequencies, and filled there: {listing(nearly, 24)}.")
    return Regularizer(
        kept, amount, center if amount or is_filling else None, null_spaces, record, np.concatenate(means)
    )


def regularizer_around(sample: Sample, center: Array, mean: Array, shrinkage: float) -> Regularizer:
    """Return the regularizer that treats each of these curves as it would have in the sample that gave the centre."""
    kept, gapped = np.arange(sample.d), np.flatnonzero(has_gap(sample.values, mean) & (not shrinkage))
    usual, overall = _summed(center, sample.values[gapped])
    record = _record(sample, center, kept, shrinkage, gapped, bool(len(gapped)))
    return Regularizer(kept, shrinkage, center, _null_spaces(gapped, overall, usual), record)


def _null_spaces(gapped: Array, overall: Array, usual: Array) -> dict[int, NullSpace]:
    return {int(i): find_null_space(own, usual) for i, own in zip(gapped, overall, strict=True)}


def _summed(center: Array, curves: Array) -> tuple[Array, Array]:
    """Return the sums over frequency of the centre and of each curve, with all frequencies brought to one size."""
    weights = np.exp(-log_determinant(center) / center.shape[-1])
    return np.einsum("f,fij->ij", weights, center), np.einsum("f,nfij->nij", weights, curves)


def spanning_channels(sample: Sample, workers: int | None, members: slice = slice(None)) -> tuple[Array, Array]:
    """Check a sample. Return as many channels as span its members, and their pooled matrices (F, d, d)."""

    def pool_checked(_: slice, part: Sample) -> Array:
        check(part, allow_singular=True, workers=1)
        values = as_double(part.values[members])
        # Zeros in place of a missing channel would hide that the channels of all the others sum to nothing.
        n_flat = (diagonal(values) <= 0).all(1).sum(1)
        return pooled(values[n_flat <= np.median(n_flat)] if n_flat.any() else values, 1.0)

    totals = np.concatenate(list(map_frequencies(pool_checked, sample, "checking", workers)))
    kept = independent_channels(totals, sample.channels)
    if not len(kept):
        raise ValueError("no channel has power at every frequency. Check that the recordings are not flat.")
    return kept, totals


def _look_into(is_gapped: Array, members: slice, over_frequencies: Callable[..., Any]) -> tuple[Array, ...]:
    """Return the centre and its sum over frequency; and each gapped curve's sum, and most empty directions."""

    # Curves that lack a direction would thin the centre just where it is needed.
    is_whole = ~is_gapped[members]
    is_enough = is_whole.mean() >= 0.25

    def look(x: Array) -> tuple[Array, ...]:
        center = robust_center(x[members][is_whole], _STEPS_FOR_FILLING) if is_enough else robust_center(x[members])
        gapped = x[is_gapped]
        return center, *_summed(center, gapped), empty_directions(gapped, center).max(1)

    centers, usual, overall, most_empty = [], np.zeros(()), np.zeros(()), np.zeros((), int)
    for center, part_usual, part_overall, empty in over_frequencies(look):
        centers.append(center)
        usual, overall, most_empty = usual + part_usual, overall + part_overall, np.maximum(most_empty, empty)
    return np.concatenate(centers), usual, overall, most_empty


def _record(
    sample: Sample, totals: Array, kept: Array, shrinkage: float, deficient: Iterable[int], is_filled: bool
) -> dict[Hashable, Any]:
    dropped = {name: totals[:, c, c].any() for c, name in enumerate(sample.channels) if c not in kept}
    names = np.array(sample.names)[list(deficient)].tolist()
    notes: list[Note | str] = []
    if flat := [name for name, has_power in dropped.items() if not has_power]:
        notes.append(f"Left out as flat throughout: {listing(flat, 24)}.")
    if redundant := [name for name, has_power in dropped.items() if has_power]:
        notes.append(
            f"Left out as sums of the other channels, as after an average reference or with too little data: "
            f"{listing(redundant, 24)}."
        )
    if names:
        notes.append(
            Note(
                f"Rank-deficient, as after ICA or with a flat channel ({len(names)} of "
                f"{counted(len(sample), sample.noun)}): {listing(names, 100)}.",
                is_caution=not is_filled,
            )
        )
    if is_filled:
        notes.append(
            "Filled what those recordings lack from the study's typical spectra. The other recordings are unchanged."
        )
    if shrinkage:
        notes.append(f"Shrank every matrix by {shrinkage:g} towards the study's typical spectra, to make it full rank.")
    found = {"shrinkage": shrinkage, "dropped_channels": list(dropped), "rank_deficient": names}
    # A second pass over regularised curves finds nothing, and must not erase the record of the first.
    kept_record: dict[Hashable, Any] = {key: value for key, value in found.items() if value or key not in sample.attrs}
    return add_notes({**sample.attrs, **kept_record}, *notes)
