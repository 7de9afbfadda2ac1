"""Map the subjects of a comparison, and tell of a group that is several populations."""

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Array, Note, evenly, note
from specdepth.curves import Sample
from specdepth.design import table_of
from specdepth.groups._model import Model
from specdepth.ranking import column_behind, principal_coordinates, split, split_in_words

_MOST_UNITS = 500


def map_of_units(sample: Sample, model: Model, distances: Array) -> xr.Dataset:
    """A subject's curves in one group are one point."""
    units = model.units
    is_trend = units.values is not None
    shown = evenly(len(units.group), _MOST_UNITS)
    shares = (units.unit == shown[:, None]) / np.bincount(units.unit)[shown, None]
    products = shares @ distances**2 @ shares.T
    between = np.sqrt((products - (products.diagonal() + products.diagonal()[:, None]) / 2).clip(0))
    table = table_of(sample).iloc[shares.argmax(1)]
    modelled = pd.DataFrame(np.vstack([model.covariates, model.target[:is_trend]]).T[shown])
    subgroup = np.ones(len(shown), int)
    # A recording's trials fall into clusters by their artifacts, which the check of nuisances tells of.
    are_trials = units.noun in ("trial", "run")
    for g in range(0 if are_trials else 1 if is_trend else len(units.names)):
        own = np.flatnonzero((units.group[shown] == g) | is_trend)
        # Its own seed, so that the note does not come and go with the test's.
        subgroup[own] = labels = split(between[np.ix_(own, own)], None, np.random.default_rng(0))
        # Within subjects a batch cancels, and what the model holds is no news.
        is_news = labels.max() > 1 and not units.is_paired
        if is_news and not column_behind(labels, modelled.iloc[own].rename(columns=str)):
            column = column_behind(labels, table.iloc[own])
            whole = "The sample" if is_trend else f"The group {units.names[g]}"
            remedy = f"adjusted for {column}" if column else "without the smallest"
            words = f"{whole} {split_in_words(labels, table.index[own], column)}"
            note(Note(f"{words} A batch can be mistaken for an effect, so test again {remedy}.", is_caution=True))
    axes, explained = principal_coordinates(between)
    by_unit = {"unit_group": ("unit", units.group[shown]), "unit_subgroup": ("unit", subgroup)}
    return xr.Dataset({"axes": (("unit", "axis"), axes), "explained": ("axis", explained), **by_unit})
