"""Map the subjects of a comparison, and tell of a group that is several populations."""

import numpy as np
import xarray as xr

from specdepth._support import Array, Note, evenly
from specdepth.clusters import column_behind, principal_coordinates, split, split_in_words
from specdepth.curves import Sample
from specdepth.groups._model import Model
from specdepth.pipeline import recorded_pipeline

_MOST_UNITS = 500


def study_map(sample: Sample, model: Model, distances: Array) -> tuple[xr.Dataset, list[Note]]:
    """Return what the map draws, and the notes. A subject's curves in one group are one point."""
    units = model.units
    shown = evenly(len(units.group), _MOST_UNITS)
    shares = (units.unit == shown[:, None]) / np.bincount(units.unit)[shown, None]
    products = shares @ distances**2 @ shares.T
    between = np.sqrt((products - (products.diagonal() + products.diagonal()[:, None]) / 2).clip(0))
    first, group, notes = shares.argmax(1), units.group[shown], []
    subgroup, is_trend = np.ones(len(shown), int), units.values is not None
    # A recording's trials fall into clusters by their artifacts, which the check of nuisances tells of.
    pipeline = recorded_pipeline(sample.attrs)
    are_trials = pipeline is not None and pipeline.preprocessing.by_trial and units.kind == "independent"
    for g in range(0 if are_trials else 1 if is_trend else len(units.names)):
        own = np.flatnonzero((group == g) | is_trend)
        # Its own seed, so that the note does not come and go with the test's.
        subgroup[own] = labels = split(between[np.ix_(own, own)], None, np.random.default_rng(0))
        terms = [*model.covariates, *([] if units.values is None else [units.values])]
        # Within subjects a batch cancels, and what the model holds is no news.
        if (
            labels.max() > 1
            and not units.is_paired
            and not column_behind(labels, {str(k): term[shown[own]] for k, term in enumerate(terms)})
        ):
            column = column_behind(labels, {k: v[first[own]] for k, v in sample.observation_coordinates.items()})
            words = split_in_words(labels, np.array(sample.names)[first[own]].tolist(), column)
            remedy = f"adjusted for {column}" if column else "without the smallest"
            whole = "The sample" if is_trend else f"The group {units.names[g]}"
            notes.append(
                Note(f"{whole} {words} A batch can be mistaken for an effect, so test again {remedy}.", is_caution=True)
            )
    axes, explained = principal_coordinates(between)
    variables = {"unit_group": group, "unit_subgroup": subgroup}
    return xr.Dataset(
        {"axes": (("unit", "axis"), axes), "explained": ("axis", explained)}
        | {name: (("unit",), values) for name, values in variables.items()}
    ), notes
