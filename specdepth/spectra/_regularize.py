"""Make real spectra positive definite, and keep a record of what that took."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array, Note, add_notes, as_double, counted, is_number, listing
from specdepth.curves import CHANNELS, FREQUENCY, CurvesT, Sample, as_sample, check, map_frequencies
from specdepth.geometry import Space, log_determinant, space_for
from specdepth.spectra._shrinkage import (
    any_nearly_singular,
    independent_channels,
    nearly_singular,
    plain_center,
    pooled,
    robust_center,
    shrunk,
)

_AUTOMATIC_SHRINKAGE = 0.5
"""Enough that losing a direction to ICA says little about a subject's rank: see ``docs/measurements.md``."""


@dataclass(frozen=True)
class Regularizer:
    """What `regularize` found in a sample, ready to apply to any of its frequencies."""

    kept: Array
    shrinkage: float
    center: Array | None
    deficient: Array
    """Marks the observations that lack a direction over the whole band."""
    record: dict[Hashable, Any]

    def space(self, metric: str, sample: Sample) -> Space:
        """Return the space in which the regularised sample lies."""
        return space_for(metric, np.empty((0, len(self.kept), len(self.kept)), sample.values.dtype))

    def apply(self, frequencies: slice, part: Sample) -> Sample:
        part = part.at_channels(self.kept)
        if self.center is None:
            return part
        return replace(part, values=shrunk(as_double(part.values), self.center[frequencies], self.shrinkage))


def regularize(x: CurvesT, *, shrinkage: float | str = "auto") -> CurvesT:
    """Return a positive definite version of a sample whose matrices may be singular.

    Channels that are flat in all observations, or sums of others in all, are dropped. Each matrix S then
    becomes (1 − shrinkage) S + shrinkage · C, where C is a robust centre curve, scaled down where S is fainter. No
    step depends on the channels' units or on their reference. A lone curve has its centre taken over frequency.

    A labelled result records ``shrinkage``, ``dropped_channels``, ``rank_deficient`` and ``notes`` in its attributes.

    Parameters
    ----------
    x
        Matrices or curves, plain or labelled.
    shrinkage
        From 0 to 1. "auto" is 0.5 if any matrix is nearly singular, and 0 otherwise.

    Examples
    --------
    >>> from specdepth import multitaper
    >>> curves = multitaper(np.random.default_rng(0).normal(size=(10, 9, 256)), 128)
    >>> regularize(curves).attrs["shrinkage"]
    0.5
    """
    if isinstance(x, xr.DataArray) and set(x.dims) == {FREQUENCY, *CHANNELS}:
        return regularize(x.rename({FREQUENCY: "bin"}), shrinkage=shrinkage).rename(bin=FREQUENCY)
    sample = as_sample(x).loaded()
    regularizer = fit_regularizer(sample, shrinkage)
    layout: Sample = replace(sample, values=sample.values[:0]).at_channels(regularizer.kept)
    values = np.empty((len(sample), *layout.values.shape[1:]), np.result_type(sample.values, float))

    def fill(frequencies: slice, part: Sample) -> None:
        values[:, frequencies] = regularizer.apply(frequencies, part).values

    list(map_frequencies(fill, sample, "regularising", None))
    result = layout.wrap(values, "nfij", getattr(x, "name", None), regularizer.record)
    return result.transpose(*x.dims) if isinstance(x, xr.DataArray) else result


def fit_regularizer(
    sample: Sample, shrinkage: float | str = "auto", workers: int | None = None, automatic: float = _AUTOMATIC_SHRINKAGE
) -> Regularizer:
    """Pass over a sample to see what it needs. "auto" shrinks by ``automatic``, if at all."""
    if shrinkage != "auto" and not (is_number(shrinkage) and 0 <= float(shrinkage) <= 1):
        raise ValueError(f'shrinkage must be "auto" or a number from 0 to 1, not {shrinkage!r}.')

    def over_frequencies(work: Any, channels: Array) -> Any:
        return map_frequencies(
            lambda _, part: work(as_double(part.at_channels(channels).values)),
            sample,
            "regularising",
            workers,
        )

    def pool_checked(_: slice, part: Sample) -> Array:
        check(part, allow_singular=True, workers=1)
        return pooled(as_double(part.values), 1.0)

    totals = np.concatenate(list(map_frequencies(pool_checked, sample, "checking", workers)))
    kept = independent_channels(totals, sample.channels)
    if not len(kept):
        raise ValueError("no channel has power at every frequency. Check that the recordings are not flat.")

    is_needed, overall, usual = False, np.zeros(()), np.zeros(())
    for found, part_overall, part_usual in over_frequencies(_look_for_gaps, kept):
        is_needed, overall, usual = is_needed or found, overall + part_overall, usual + part_usual
    deficient = nearly_singular(overall, usual)
    amount = automatic * is_needed if shrinkage == "auto" else float(shrinkage)
    center = np.concatenate(list(over_frequencies(robust_center, kept))) if amount else None
    return Regularizer(kept, amount, center, deficient, _record(sample, totals, kept, amount, deficient))


def _look_for_gaps(x: Array) -> tuple[bool, Array, Array]:
    """Tell whether any matrix is nearly singular, and sum matrices and centre over frequency."""
    center = plain_center(x)
    weights = np.exp(-log_determinant(center) / x.shape[-1])
    is_needed = any_nearly_singular(x, center)
    return is_needed, np.einsum("f,nfij->nij", weights, x), np.einsum("f,fij->ij", weights, center)


def _record(sample: Sample, totals: Array, kept: Array, shrinkage: float, deficient: Array) -> dict[Hashable, Any]:
    dropped = {name: totals[:, c, c].any() for c, name in enumerate(sample.channels) if c not in kept}
    names = [name for name, lacks in zip(sample.names, deficient, strict=True) if lacks]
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
                is_caution=True,
            )
        )
    if shrinkage:
        notes.append(f"Shrank every matrix by {shrinkage:g} towards a robust centre curve, to make it full rank.")
    found = {"shrinkage": shrinkage, "dropped_channels": list(dropped), "rank_deficient": names}
    # A second pass over regularised curves finds nothing, and must not erase the record of the first.
    kept_record: dict[Hashable, Any] = {key: value for key, value in found.items() if value or key not in sample.attrs}
    return add_notes({**sample.attrs, **kept_record}, *notes)
