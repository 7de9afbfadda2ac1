"""Give a study's curves their coordinates and attributes."""

import json
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array, Note, listing
from specdepth.pipeline._differences import difference_notes, unit_notes
from specdepth.pipeline._inspected import InspectedStudy
from specdepth.pipeline._montage import Montage, absences
from specdepth.pipeline._preprocessing import Inspection, Preprocessing
from specdepth.recordings import Recording, study_labels
from specdepth.spectra import AVERAGED, Multitaper, estimate_attrs, label_spectra

_CLEANING_COORDINATES = (
    "seconds_recorded",
    "seconds_used",
    "share_rejected",
    "sampling_rate",
    "highpass_hz",
    "lowpass_hz",
)
_PREFIX = "specdepth_"
"""Marks one of those whose name the study table uses too."""


def is_cleaning_coordinate(name: str) -> bool:
    return name.removeprefix(_PREFIX) in _CLEANING_COORDINATES


def cleaning_coordinates(coords: Mapping[Any, Any]) -> dict[str, str]:
    """Return where among ``coords`` each cleaning coordinate stands. The study table's columns are text."""
    names = {name: _PREFIX + name if _PREFIX + name in coords else name for name in _CLEANING_COORDINATES}
    return {name: own for name, own in names.items() if own in coords and coords[own].dtype.kind in "iuf"}


def labelled(
    values: Array,
    inspected: InspectedStudy,
    preprocessing: Preprocessing,
    estimator: Multitaper,
    n_segments: int,
    used: Sequence[int],
    notes: list[Note],
) -> xr.DataArray:
    """Label the curves of the kept recordings, each of which rests on ``used`` segments."""
    montage = preprocessing.montage
    assert montage is not None
    headers, is_averaged = {name: each.header for name, each in inspected.kept.items()}, preprocessing.average_reference
    notes = [*notes, *unit_notes(list(headers), values), *difference_notes(headers, estimator.frequency, is_averaged)]
    notes += [Note(AVERAGED)] * is_averaged
    if partial := absences(montage, inspected.channels):
        notes.append(Note(f"Kept, with zeros where a recording lacks them: {partial}."))

    dim, labels = study_labels(inspected.study)
    labels = labels.isel({dim: [name in headers for name in inspected.study]})
    attrs: dict[Hashable, Any] = {"average_reference": 1} if is_averaged else {}
    attrs |= {"rates": inspected.rates} if len(inspected.rates) > 1 else {}
    attrs |= _positions(montage, headers.values())
    if preprocessing.cleaning == "reject" or inspected.left_out:
        attrs["left_out"] = list(inspected.left_out)
    if preprocessing.cleaning == "reject":
        band = {"screened_fmin": preprocessing.fmin, "screened_fmax": preprocessing.fmax}
        attrs |= {name: float(end) for name, end in band.items() if end is not None}
        attrs["step"] = float(np.diff(estimator.frequency).min(initial=estimator.frequency.max()))
        names = [_PREFIX * (name in labels) + name for name in _CLEANING_COORDINATES]
        if moved := [name for name in names if name.startswith(_PREFIX)]:
            notes.append(Note(f"The study table keeps its own columns. What cleaning found is in {listing(moved)}."))
        columns = np.transpose(list(map(_account, inspected.kept.values(), used)))
        labels = labels.assign_coords({name: (dim, column) for name, column in zip(names, columns, strict=True)})

    units = {header.units for header in headers.values()}
    attrs = estimate_attrs(estimator, n_segments, units.pop() if len(units) == 1 else "", notes) | attrs
    curves = label_spectra(values, dim, labels, montage.names, estimator, attrs)
    return curves.assign_coords(dof=(dim, len(estimator.tapers) * np.asarray(used)))


def _account(inspection: Inspection, used: int) -> tuple[float, ...]:
    """Return one recording's cleaning coordinates."""
    header, segment = inspection.header, inspection.segment
    return len(inspection.scores) * segment, used * segment, inspection.share_rejected, header.sfreq, *header.passband


def _positions(montage: Montage, headers: Iterable[Recording]) -> dict[Hashable, Any]:
    """Return the sensors' positions from the first file that has them all, as text that netCDF can hold."""
    for header in headers:
        found = dict(zip(montage.places(header.channels), map(header.positions.get, header.channels), strict=True))
        if all(found.get(place) for place in range(len(montage.names))):
            return {"positions": json.dumps({name: found[place] for place, name in enumerate(montage.names)})}
    return {}
