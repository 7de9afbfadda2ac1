"""Which controls make a newcomer's norm: those of its condition, one for each person, and none that is faulty."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Array, Note, counted, listing, note, noting, warn
from specdepth.curves import Sample
from specdepth.design import CONDITIONS, Terms, column_in, column_of, people_in, spelled_as, table_of
from specdepth.geometry import diagonal
from specdepth.spectra import Bands, typical_dof

_FAULTY_Z = 4
_LEAST_SPREAD = 2.5
"""In dB. People differ by about that, so a few who happen to agree make no outlier of the next."""
_FEWEST_TO_JUDGE = 5


def matched(newcomers: Sample, controls: Sample, covariates: pd.DataFrame, fewest: int) -> list[tuple[Array, Array]]:
    """Return the positions of each condition's newcomers, and of their controls."""
    is_baseline = controls.dim == "trial"
    own, theirs = _conditions(newcomers, controls, () if is_baseline else CONDITIONS)
    pairs = []
    for condition in dict.fromkeys(own):
        members = np.flatnonzero(theirs == condition)
        if not is_baseline:
            members = members[_one_for_each_person(controls.at_observations(members))]
            members = members[~_is_faulty(controls.at_observations(members), covariates.iloc[members])]
        if len(members) < fewest:
            who = counted(len(members), "control") + (f" of {condition}" if condition else "")
            raise ValueError(f"a norm takes at least {fewest} controls, and the reference has {who}. Add more people.")
        pairs.append((np.flatnonzero(own == condition), members))
    if any(own):
        sizes = (f"{own[new[0]]} ({counted(len(members), 'control')})" for new, members in pairs)
        note(f"Each condition has its own norm: {listing(sizes)}.")
    return pairs


def _conditions(newcomers: Sample, controls: Sample, names: Sequence[str]) -> tuple[Array, Array]:
    tables = table_of(newcomers), table_of(controls)
    own, theirs = (np.full(len(table), "", object) for table in tables)
    for name in names:
        if column_in(tables[1], name) is None or (labels := column_of(tables[1], name, name).astype(str)).nunique() < 2:
            continue
        known = labels.unique().tolist()
        if column_in(tables[0], name) is None:
            warn(f"The controls differ in {name} ({listing(known)}), and are pooled. Give the newcomers that column.")
            continue
        wanted = np.array([spelled_as(known, str(label)) for label in column_of(tables[0], name, name)], object)
        if unknown := listing(sorted(set(wanted) - set(known))):
            raise ValueError(f"no control has {name} {unknown}, only {listing(known)}. Choose the controls of one.")
        own = own + ", " + wanted if any(own) else wanted
        theirs = theirs + ", " + labels.to_numpy(object) if any(theirs) else labels.to_numpy(object)
    return own, theirs


def _one_for_each_person(controls: Sample) -> Array:
    """A newcomer is one recording too. The mean of a person's runs would be steadier than that."""
    with noting(silently=True):
        people = people_in(table_of(controls), "")
    if people is None:
        return np.arange(len(controls))
    order = np.lexsort((np.array(controls.names), -typical_dof(controls)))
    note(f"Each {people.name} among the controls counts once, with the run that has the most clean data.")
    return np.sort(order[~people.iloc[order].duplicated().to_numpy()])


def _is_faulty(controls: Sample, covariates: pd.DataFrame) -> Array:
    """One in the wrong unit, say, would widen the norms until nothing stood out."""
    if len(controls) < _FEWEST_TO_JUDGE:
        return np.zeros(len(controls), bool)
    power = Bands.of_curves(controls).weights @ diagonal(controls.values)
    decibels = 10 * np.ma.log10(power.reshape(len(power), -1))
    decibels -= np.ma.median(decibels, axis=0)
    columns = Terms.of(covariates).columns(covariates)
    is_faulty = np.zeros(len(controls), bool)
    # Each round leaves the worst out of the fit, which it would drag along.
    while 2 * is_faulty.sum() < len(controls) - 2:
        left = decibels - columns @ np.linalg.pinv(columns[~is_faulty]) @ decibels[~is_faulty].filled(0)
        left = np.abs(left - np.ma.median(left, axis=0))
        z = np.ma.median(left / np.maximum(1.4826 * np.ma.median(left, axis=0), _LEAST_SPREAD), axis=1)
        z = np.where(is_faulty, 0, z.filled(np.inf))
        if z.max() <= _FAULTY_Z:
            break
        is_faulty[z.argmax()] = True
    if names := listing(itertools.compress(controls.names, is_faulty)):
        warn(Note(f"Left out of the controls, since their power is far from the others' throughout: {names}."))
    return is_faulty


def joined(parts: list[xr.Dataset], pairs: list[tuple[Array, Array]]) -> xr.Dataset:
    """Put the conditions' rows back in the newcomers' order. Their controls' depths and scores add up."""
    if len(parts) == 1:
        return parts[0]
    (dim,) = parts[0]["pvalue"].dims
    rows = xr.concat(parts, dim, data_vars="all", coords="minimal", compat="override", join="outer")
    rows.attrs["n_controls"] = max(len(members) for _, members in pairs)
    for name in {"reference_depths", "controls_largest_z", "rank_deficient"} & set(rows.attrs):
        rows.attrs[name] = sorted((each for part in parts for each in part.attrs[name]), reverse=True)
    return rows.isel({dim: np.argsort(np.concatenate([own for own, _ in pairs]))})
