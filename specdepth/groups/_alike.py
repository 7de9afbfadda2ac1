"""Bring the groups to one scale, and keep the channels and frequencies that were prepared alike in all."""

from dataclasses import replace

import numpy as np
import pandas as pd

from specdepth._support import Array, is_lazy, listing, note, warn
from specdepth.curves import Sample
from specdepth.design import Units
from specdepth.geometry import congruence, diagonal, inverse_diagonal, unit_diagonal, whitener
from specdepth.pipeline import at_electrodes, clear_of_filters, on_one_scale, passbands_of
from specdepth.spectra import Span

_EMPTY_SHARE = 1e-3
_FAINT_SHARE = 0.03
_ROUNDING = 1e-6


def alike_in_groups(sample: Sample, units: Units, *, may_narrow: bool) -> Sample:
    if sample.is_cleaned and not is_lazy(sample.values):
        sample = _alike_in_channels(on_one_scale(sample), units)
    return _alike_in_filters(sample, units) if may_narrow else sample


def alike_within_subjects(sample: Sample, units: Units, workers: int | None) -> Sample:
    """Take from all of a subject's curves the electrodes that one of its conditions lacks.

    A subject's curves are so alike that the least trace of filling in, or of another average, tells them apart.
    """
    if not (units.is_paired or units.sessions) or not sample.is_cleaned or is_lazy(sample.values):
        return sample
    subject = units.subject[units.unit]
    is_live = diagonal(sample.values).any(1)
    in_condition = pd.DataFrame(is_live).groupby([units.unit, units.session]).transform("mean") > 0.5
    is_shared = in_condition.groupby(subject).transform("all").to_numpy()
    rows = np.flatnonzero((is_live & ~is_shared).any(1) & (2 * is_shared.sum(1) >= sample.d))
    if not len(rows):
        return sample
    note("Where one of a subject's conditions lacks an electrode, the tests leave it out of the others too.")
    is_kept = is_shared[rows, None, :, None] & is_shared[rows, None, None, :]
    fewer = replace(sample.at_observations(rows), values=sample.values[rows] * is_kept)
    values = sample.values.copy()
    values[rows] = Span.of(sample, workers).holding(fewer).values
    return replace(sample, values=values)


def _alike_in_filters(sample: Sample, units: Units) -> Sample:
    """Narrow the band if the groups' filters differ, as those of two sites' curves may."""
    passbands = passbands_of(sample)
    by_group = pd.Series(passbands).groupby(units.group[units.unit]).agg(frozenset) if passbands else ()
    return clear_of_filters(sample, passbands, "the groups") if len(set(by_group)) > 1 else sample


def _alike_in_channels(sample: Sample, units: Units) -> Sample:
    """Leave out what one group lacks or has interpolated. Either would also give it another average reference."""
    group = units.group[units.unit]
    is_lacking = pd.DataFrame(~diagonal(sample.values).any(1)).groupby(group).mean() > 0.5
    is_unshared = (is_lacking.any() & ~is_lacking.all()).to_numpy()
    if is_unshared.any() and not is_unshared.all():
        warn(f"Left out as bad or missing in most of a group: {listing(np.compress(is_unshared, sample.channels))}.")
        sample = at_electrodes(sample, ~is_unshared)
    return _without_interpolated(sample, group, units.names)


def _without_interpolated(sample: Sample, group: Array, names: list[str]) -> Sample:
    """ICA empties directions too, but other ones in each recording."""
    power = diagonal(sample.values).sum(2)
    matrices = np.einsum("nfij,nf->nij", sample.values.real, 1 / np.where(power > 0, power, np.inf)).astype(float)
    is_complete = diagonal(matrices).all(1)
    is_kept = np.ones(sample.d, bool)
    for g, name in enumerate(names):
        own = matrices[is_complete & (group == g)]
        others = matrices[is_complete & (group != g)]
        if min(len(own), len(others)) < 2:
            continue
        usual = others.mean(0)
        if found := _interpolated(_mean_of_most(own, usual), usual):
            channels = listing(sample.channels[c] for c in found)
            warn(f"Left out as interpolated in most of {name}, where the other channels give it exactly: {channels}.")
            is_kept[found] = False
    return sample if is_kept.all() else at_electrodes(sample, is_kept)


def _mean_of_most(matrices: Array, usual: Array) -> Array:
    """If most lack one direction, leave out the rest, which would fill it."""
    frame = whitener(_without_reference(usual))
    whitened = congruence(frame, np.array([_without_reference(each) for each in matrices]))
    harmonic = np.linalg.inv(whitened + _EMPTY_SHARE * np.eye(len(usual))).mean(0)
    weakest = np.linalg.eigh(harmonic)[1][:, -1]
    is_lacking = whitened @ weakest @ weakest < _FAINT_SHARE
    return np.asarray(matrices[is_lacking].mean(0) if is_lacking.mean() > 0.5 else matrices.mean(0))


def _interpolated(own: Array, others: Array) -> list[int]:
    """For each direction that only the first matrix lacks, find the channel that most likely changed by itself."""
    kept = list(range(len(own)))
    for _ in range(min(_n_empty(own) - _n_empty(others), len(own) - 2)):
        seen, usual = (_without_reference(each[np.ix_(kept, kept)]) for each in (own, others))
        frame = whitener(usual)
        if np.linalg.eigvalsh(congruence(frame, seen))[0] > _EMPTY_SHARE:
            break  # It was only the reference.
        inverse = frame.T @ frame
        misfit = diagonal(congruence(inverse, seen)) / diagonal(inverse)
        gain = inverse_diagonal(seen + _EMPTY_SHARE * usual) / diagonal(inverse)
        del kept[np.argmax(misfit + np.log(gain))]
    return sorted(set(range(len(own))) - set(kept))


def _n_empty(matrix: Array) -> int:
    return int(np.sum(np.linalg.eigvalsh(unit_diagonal(matrix)) < _EMPTY_SHARE))


def _without_reference(matrix: Array) -> Array:
    """Put one common signal in the place of whatever all the channels share."""
    d = len(matrix)
    return congruence(np.eye(d) - 1 / d, matrix) + (1 + _ROUNDING * np.eye(d)) * matrix.trace() / d
