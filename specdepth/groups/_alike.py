"""Bring the groups to one scale, and keep the channels and frequencies that were prepared alike in all."""

from dataclasses import replace

import numpy as np
import pandas as pd

from specdepth._support import is_lazy, listing, note, warn
from specdepth.curves import Sample
from specdepth.design import Units
from specdepth.geometry import diagonal
from specdepth.groups._interpolated import without_interpolated
from specdepth.pipeline import at_electrodes, clear_of_filters, on_one_scale, passbands_of
from specdepth.spectra import Span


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
    theirs = sample.at_observations(rows)
    fewer = replace(theirs, values=theirs.values * is_kept)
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
    return without_interpolated(sample, group, units.names)
