"""Give a study's curves their labels, attributes and last notes."""

import json
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array, Note, counted
from specdepth.pipeline._coordinates import coordinates
from specdepth.pipeline._differences import difference_notes, unit_notes
from specdepth.pipeline._inspected import InspectedStudy
from specdepth.pipeline._montage import Montage, absences
from specdepth.pipeline._preprocessing import Observation, Preprocessing
from specdepth.recordings import Recording
from specdepth.spectra import AVERAGED, Multitaper, estimate_attrs, label_spectra


def labelled(
    values: Array,
    inspected: InspectedStudy,
    preprocessing: Preprocessing,
    estimator: Multitaper,
    n_segments: int,
    used: Array,
    is_outlier: Array,
    notes: list[Note],
) -> xr.DataArray:
    """Label the curves, each of which rests on ``used`` segments."""
    montage, headers, is_averaged = preprocessing.montage, inspected.headers, preprocessing.average_reference
    assert montage is not None
    dim, labels, renamed = coordinates(inspected, preprocessing, used, is_outlier)
    owners = np.repeat(
        [str(Observation(key.recording)) for key in inspected.kept], [e.n_curves for e in inspected.kept.values()]
    )
    notes = [
        *notes,
        *renamed,
        *unit_notes(owners, values),
        *difference_notes(headers, estimator.frequency, is_averaged),
    ]
    if preprocessing.epoching.conditions:
        notes.append(Note(f"Used the data {preprocessing.epoching.window}."))
    if preprocessing.by_trial:
        notes.append(_trial_note(estimator, n_segments, is_outlier, preprocessing.cleaning == "reject"))
    notes += [Note(AVERAGED)] * bool(is_averaged)
    if partial := absences(montage, inspected.channels):
        notes.append(Note(f"Kept, with zeros where a recording lacks them: {partial}."))

    attrs: dict[Hashable, Any] = {"average_reference": 1} if is_averaged else {}
    attrs |= {"rates": inspected.rates} if len(inspected.rates) > 1 else {}
    attrs |= _positions(montage, headers.values())
    if preprocessing.cleaning == "reject" or inspected.left_out:
        attrs["left_out"] = list(map(str, inspected.left_out))
    if preprocessing.cleaning == "reject":
        band = {"screened_fmin": preprocessing.fmin, "screened_fmax": preprocessing.fmax}
        attrs |= {name: float(end) for name, end in band.items() if end is not None}
        attrs["step"] = float(np.diff(estimator.frequency).min(initial=estimator.frequency.max()))
    units = {header.units for header in headers.values()}
    attrs = estimate_attrs(estimator, n_segments, units.pop() if len(units) == 1 else "", notes) | attrs
    curves = label_spectra(values, dim, labels, montage.names, estimator, attrs)
    return curves.assign_coords(dof=(dim, len(estimator.tapers) * used))


def _trial_note(estimator: Multitaper, n_segments: int, is_outlier: Array, is_screened: bool) -> Note:
    seconds = estimator.length / estimator.sfreq
    segments = f"{counted(n_segments, 'segment')} of {seconds:.4g} s"
    used = f"Each curve rests on {n_segments * seconds:.4g} s of its trial ({segments})."
    marked = f" Of {counted(len(is_outlier), 'trial')}, {is_outlier.sum():,} were marked as outliers, and stay in."
    return Note(used + marked * is_screened)


def _positions(montage: Montage, headers: Iterable[Recording]) -> dict[Hashable, Any]:
    """Return the sensors' positions from the first file that has them all, as text that netCDF can hold."""
    for header in headers:
        found = dict(zip(montage.places(header.channels), map(header.positions.get, header.channels), strict=True))
        if all(found.get(place) for place in range(len(montage.names))):
            return {"positions": json.dumps({name: found[place] for place, name in enumerate(montage.names)})}
    return {}
