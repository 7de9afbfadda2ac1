"""Say whose each curve is, and what cleaning found of it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Note, free_name, listing
from specdepth.pipeline._inspection import Inspection
from specdepth.pipeline._preprocessing import Preprocessing
from specdepth.recordings import BaseStudy, study_labels

_AMOUNTS = "seconds_recorded", "seconds_used", "share_rejected"
_STATED = "sampling_rate", "highpass_hz", "lowpass_hz"
_PREFIX = "specdepth_"
"""Marks one of those whose name the study table uses too."""


def is_cleaning_coordinate(name: str) -> bool:
    return name.removeprefix(_PREFIX) in _AMOUNTS + _STATED


def cleaning_coordinates(coords: Mapping[Any, Any]) -> dict[str, str]:
    """Return where among ``coords`` each cleaning coordinate stands. The study table's columns are text."""
    names = {name: _PREFIX + name if _PREFIX + name in coords else name for name in _AMOUNTS + _STATED}
    return {name: own for name, own in names.items() if own in coords and coords[own].dtype.kind in "iuf"}


def coordinates(
    study: BaseStudy, kept: Mapping[Inspection, int], estimated: Sequence[Mapping[Any, Any]], options: Preprocessing
) -> tuple[str, xr.Dataset, list[Note]]:
    """Return the name of the curves' first dimension, its coordinates, and a note on any that was renamed.

    ``kept`` gives the segments that were used of each, and ``estimated`` the columns of its `Estimate`.
    """
    (dim, table), notes = study_labels(study), []
    counts, row_of = [len(each["dof"]) for each in estimated], {name: k for k, name in enumerate(study)}
    rows = np.repeat([row_of[each.recording] for each in kept], counts)
    columns = {name: values[rows] for name, values in table.items()}
    own = {"recording": columns.pop(dim)} if options.cut else {}
    shared = [name for name in estimated[0] if name not in own and all(name in each for each in estimated)]
    own |= {name: np.asarray([value for each in estimated for value in each[name]]) for name in shared}
    if options.cut:
        dim = "trial" if options.by_trial else "observation"
        own[dim] = np.arange(len(rows)) if options.by_trial else np.array(list(map(str, kept)))
    if taken := [name for name in columns if name in own]:
        notes.append(Note(f"The study table's own {listing(taken)} got _label appended."))
    columns = {free_name(name, own): values for name, values in columns.items()} | own

    if options.is_clean:
        amounts = [(len(each.scores) * each.segment, n * each.segment, each.share_rejected) for each, n in kept.items()]
        stated = np.repeat([(each.header.sfreq, *each.header.passband) for each in kept], counts, axis=0)
        found = {} if options.by_trial else dict(zip(_AMOUNTS, np.transpose(amounts), strict=True))
        found |= zip(_STATED, stated.T, strict=True)
        if moved := [_PREFIX + name for name in found if name in columns]:
            notes.append(Note(f"The study table keeps its own columns. What cleaning found is in {listing(moved)}."))
        columns |= {_PREFIX * (name in columns) + name: values for name, values in found.items()}
    return dim, xr.Dataset(coords={name: (dim, values) for name, values in columns.items()}), notes
