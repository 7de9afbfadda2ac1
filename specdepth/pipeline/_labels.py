"""Give curves their coordinates and attributes: whose each is, and how it was made."""

import json
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array, free_name, listing, note
from specdepth.curves import CHANNELS, FREQUENCY
from specdepth.pipeline._electrodes import in_words
from specdepth.pipeline._estimate import Estimate
from specdepth.pipeline._montage import Montage
from specdepth.pipeline._preprocessing import Preprocessing
from specdepth.pipeline._survey import Part
from specdepth.recordings import BaseStudy, study_labels
from specdepth.spectra import Multitaper

BAD_CHANNELS = "bad_channels"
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


def coordinates(study: BaseStudy, kept: Sequence[Estimate], options: Preprocessing) -> tuple[str, dict[Any, Any]]:
    """Return the curves' first dimension and its coordinates."""
    used = [each.part for each in kept]
    estimated = [each.columns for each in kept]
    dim, table = study_labels(study)
    counts = [len(each["dof"]) for each in estimated]
    row_of = {name: row for row, name in enumerate(study)}
    rows = np.repeat([row_of[each.recording] for each in used], counts)
    columns = {name: values[rows] for name, values in table.items()}
    own = {"recording": columns.pop(dim)} if options.cut else {}
    shared = [name for name in estimated[0] if name not in own and all(name in each for each in estimated)]
    own |= {name: np.asarray([value for each in estimated for value in each[name]]) for name in shared}
    if options.cut:
        dim = "trial" if options.by_trial else "observation"
        own[dim] = np.arange(len(rows)) if options.by_trial else np.array(list(map(str, used)))
    if options.finds_bad_electrodes:
        own[BAD_CHANNELS] = np.repeat([in_words(each.faults) for each in kept], counts)
    if taken := [name for name in columns if name in own]:
        note(f"The study table's own {listing(taken)} got _label appended.")
    columns = {free_name(name, own): values for name, values in columns.items()} | own
    if options.is_clean:
        segment = options.segment or 0
        amounts = [(each.n_segments * segment, each.n_used * segment, each.share_rejected) for each in kept]
        stated = np.repeat([(each.header.sfreq, *each.header.passband) for each in used], counts, axis=0)
        cleaning = {} if options.by_trial else dict(zip(_AMOUNTS, np.transpose(amounts), strict=True))
        cleaning |= zip(_STATED, stated.T, strict=True)
        if moved := [_PREFIX + name for name in cleaning if name in columns]:
            note(f"The study table keeps its own columns. What cleaning found is in {listing(moved)}.")
        columns |= {_PREFIX + name if name in columns else name: values for name, values in cleaning.items()}
    columns["dof"] = columns.pop("dof")  # It is the last column of every table.
    return dim, {name: (dim, values) for name, values in columns.items()}


def estimate_attrs(tapers: Multitaper, n_segments: int, units: str) -> dict[Hashable, Any]:
    """For the user to read. The package takes the degrees of freedom from the curves' coordinate alone."""
    attrs: dict[Hashable, Any] = {"sfreq": tapers.sfreq, "dof": len(tapers.tapers) * n_segments}
    attrs |= {"bandwidth": tapers.bandwidth, "segment": tapers.length / tapers.sfreq}
    attrs |= {"n_tapers": len(tapers.tapers), "n_segments": n_segments}
    return attrs | ({"units": f"{units}²/Hz"} if units else {})


def positions(montage: Montage, kept: Sequence[Part]) -> dict[Hashable, Any]:
    """Return the sensors' positions from the first file that has them all, as text that netCDF can hold."""
    for header in (each.header for each in kept):
        known = dict(zip(montage.places(header.channels), map(header.positions.get, header.channels), strict=True))
        if all(known.get(place) for place in range(len(montage.names))):
            return {"positions": json.dumps({name: known[place] for place, name in enumerate(montage.names)})}
    return {}


def labelled(values: Array, dim: Hashable | None, coords: Mapping[Any, Any], pipeline: Any, attrs: Any) -> xr.DataArray:
    """Return spectra (n, F, d, d) as curves that carry their pipeline. Without a ``dim``, they are one curve."""
    axes: dict[Any, Any] = {FREQUENCY: (FREQUENCY, pipeline.frequency, {"units": "Hz"})}
    axes |= dict.fromkeys(CHANNELS, np.array(pipeline.montage.names))
    dims = (dim, *axes) if dim else tuple(axes)
    return xr.DataArray(values if dim else values[0], {**coords, **axes}, dims, "spectra", attrs | pipeline.record)
