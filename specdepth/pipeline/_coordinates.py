"""Say whose each curve is, and what cleaning found of it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Array, Note, free_name, listing
from specdepth.pipeline._inspected import InspectedStudy
from specdepth.pipeline._preprocessing import Preprocessing
from specdepth.recordings import study_labels

_AMOUNTS, _STATED = (
    ("seconds_recorded", "seconds_used", "share_rejected"),
    ("sampling_rate", "highpass_hz", "lowpass_hz"),
)
_PREFIX = "specdepth_"
"""Marks one of those whose name the study table uses too."""


def is_cleaning_coordinate(name: str) -> bool:
    return name.removeprefix(_PREFIX) in _AMOUNTS + _STATED


def cleaning_coordinates(coords: Mapping[Any, Any]) -> dict[str, str]:
    """Return where among ``coords`` each cleaning coordinate stands. The study table's columns are text."""
    names = {name: _PREFIX + name if _PREFIX + name in coords else name for name in _AMOUNTS + _STATED}
    return {name: own for name, own in names.items() if own in coords and coords[own].dtype.kind in "iuf"}


def coordinates(
    inspected: InspectedStudy, preprocessing: Preprocessing, n_segments: Array, is_outlier: Array
) -> tuple[str, xr.Dataset, list[Note]]:
    """Return the name of the curves' first dimension, its coordinates, and a note on any that was renamed."""
    (dim, table), kept, notes = study_labels(inspected.study), inspected.kept, []
    counts, row_of = [each.n_curves for each in kept.values()], {name: k for k, name in enumerate(inspected.study)}
    rows = np.repeat([row_of[key.recording] for key in kept], counts)
    columns = {str(name): values.to_numpy()[rows] for name, values in table.coords.items()}

    if preprocessing.is_cut:
        own = {"recording": columns.pop(dim)}
        if preprocessing.by_trial:
            trials = pd.concat([each.trials for each in kept.values()], join="inner")
            own = {str(name): np.asarray(values.tolist()) for name, values in trials.items()} | own
            dim, own = "trial", own | {"trial": np.arange(len(rows)), "outlier": is_outlier}
        else:
            dim, events = "observation", np.array([key.condition for key in kept])
            own |= {"event": events, "observation": np.array(list(map(str, kept)))}
        if taken := [name for name in columns if name in own]:
            notes.append(Note(f"The study table's own {listing(taken)} got _label appended."))
        columns = {free_name(name, own): values for name, values in columns.items()} | own

    if preprocessing.cleaning == "reject":
        stated = np.repeat([(each.header.sfreq, *each.header.passband) for each in kept.values()], counts, axis=0)
        found = dict(zip(_STATED, stated.T, strict=True))
        if preprocessing.is_rejecting:
            amounts = [
                (len(each.scores) * each.segment, n * each.segment, each.share_rejected)
                for each, n in zip(kept.values(), n_segments, strict=True)
            ]
            found = dict(zip(_AMOUNTS, np.transpose(amounts), strict=True)) | found
        if moved := [_PREFIX + name for name in found if name in columns]:
            notes.append(Note(f"The study table keeps its own columns. What cleaning found is in {listing(moved)}."))
        columns |= {_PREFIX * (name in columns) + name: values for name, values in found.items()}
    return dim, xr.Dataset(coords={name: (dim, values) for name, values in columns.items()}), notes
