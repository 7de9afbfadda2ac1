"""Read EEGLAB's and FieldTrip's structures by their own fields. Nested ones come as "event.type" and so on."""

import re
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array
from specdepth.io._errors import warn_of_skipped
from specdepth.recordings import Mark, state, stated


def from_structure(name: str, values: Array, fields: dict[str, Any]) -> xr.DataArray | None:
    """Return the recording, if the array ``name`` is the data of such a structure."""
    if name == "data" and {"nbchan", "pnts", "srate"} <= fields.keys():
        return _from_eeglab(values, fields)
    is_fieldtrip = name == "trial" and "label" in fields and len(_listed(fields["label"])) == values.shape[-2]
    return _from_fieldtrip(values, fields) if is_fieldtrip else None


def _from_eeglab(values: Array, fields: dict[str, Any]) -> xr.DataArray:
    sfreq = float(fields["srate"])
    shape = (int(fields["nbchan"]), int(fields["pnts"]), -1)
    trials = np.moveaxis(values.reshape(shape, order="F"), 2, 0)
    names = _listed(fields.get("chanlocs.labels"))
    data = _labelled(trials, names, sfreq, float(fields.get("xmin", 0)))
    _state_types(data, names, _listed(fields.get("chanlocs.type")))
    state(data, {"reference": eeglab_reference(fields)})
    if data.ndim == 2:
        state(data, {"marks": _eeglab_marks(fields)})
        return data
    if events := events_at_time_zero(fields, len(data), shape[1], data["time"].item(0)):
        data["event"] = "trial", events
    return data[~rejected_epochs(fields, len(data))]


def rejected_epochs(fields: dict[str, Any], n_trials: int) -> Array:
    """Mark the epochs that EEGLAB has marked for rejection, by hand or by any of its rules."""
    marks = [value for name, value in fields.items() if re.fullmatch(r"reject\.(ica)?rej[a-z]+", name)]
    is_rejected = np.any([np.zeros(n_trials), *(each for each in marks if np.shape(each) == (n_trials,))], axis=0)
    warn_of_skipped(np.asarray(is_rejected), "epoch", "that EEGLAB had marked for rejection")
    return np.asarray(is_rejected)


def eeglab_reference(fields: dict[str, Any]) -> str:
    """EEGLAB says "common" where it does not know."""
    reference = fields.get("ref")
    return reference if isinstance(reference, str) and reference != "common" else ""


def _eeglab_marks(fields: dict[str, Any]) -> list[Mark]:
    kinds = map(_as_name, _listed(fields.get("event.type")))
    pairs = zip(_listed(fields.get("event.latency")), kinds, strict=False)
    return [((at - 1) / float(fields["srate"]), 0.0, kind) for at, kind in pairs if np.size(at) and np.isfinite(at)]


def events_at_time_zero(fields: dict[str, Any], n_trials: int, n_times: int, tmin: float) -> list[str]:
    """Name each of EEGLAB's epochs after the events nearest to its time zero."""
    if not (marks := _eeglab_marks(fields)):
        return []
    onsets = np.array([mark[0] for mark in marks])
    names = np.array([mark[2] for mark in marks])
    gaps = (np.abs(onsets - zero) for zero in np.arange(n_trials) * n_times / float(fields["srate"]) - tmin)
    return ["/".join(dict.fromkeys(names[each <= each.min() + 1e-9])) for each in gaps]


def with_labels(data: xr.DataArray, fields: dict[str, Any]) -> None:
    """Take the conditions from ``y`` or the like: one for each trial, or for each of BBCI's and BNCI's markers."""
    named = {name.rpartition(".")[2].casefold(): value for name, value in reversed(fields.items())}
    onsets = None
    if data.ndim == 2:
        places = next((named[key] for key in ("pos", "trial") if np.ndim(named.get(key, 0)) == 1), None)
        if "mrk.time" in fields:
            onsets = np.ravel(fields["mrk.time"]) / 1000
        elif places is not None and data.attrs.get("sfreq"):
            onsets = (np.asarray(places, float) - 1) / data.attrs["sfreq"]
        else:
            return
    count = len(data if onsets is None else onsets)
    classes = np.array(_listed(named.get("classname")))
    for value in map(named.get, ("y", "labels", "label", "classlabel")):
        if not isinstance(value, np.ndarray | list) or "event" in data.coords:
            continue
        labels = np.squeeze(value)
        if labels.shape == (len(classes), count):
            labels = classes[labels.argmax(0)]
        is_channels = "channel" in data.coords and set(map(str, labels.ravel())) == set(data["channel"].to_numpy())
        if labels.shape != (count,) or is_channels:
            continue
        names = list(map(_as_name, labels.tolist()))
        if onsets is None:
            data["event"] = "trial", names
        else:
            state(data, {"marks": [(float(onset), 0.0, name) for onset, name in zip(onsets, names, strict=True)]})


def _as_name(label: Any) -> str:
    return f"{label:g}" if isinstance(label, int | float) else str(label).strip()


def _from_fieldtrip(values: Array, fields: dict[str, Any]) -> xr.DataArray:
    times = fields.get("time")
    time = None if times is None else np.ravel(times[0] if isinstance(times, list) else times)[: values.shape[-1]]
    # The header describes the file that the data came from, before any resampling.
    sfreq = fields.get("fsample") or (
        fields.get("hdr.Fs") if time is None else float(f"{1 / np.diff(time).mean():.9g}")
    )
    names = _listed(fields["label"])
    tmin = 0.0 if time is None else float(time[0])
    data = _labelled(values.reshape(-1, *values.shape[-2:]), names, sfreq, tmin)
    for part in "hdr", "grad", "elec":
        _state_types(data, _listed(fields.get(f"{part}.label")), _listed(fields.get(f"{part}.chantype")))
    if data.ndim == 3 and sfreq and np.shape(fields.get("sampleinfo", ())) == (len(data), 2):
        data["onset"] = "trial", (fields["sampleinfo"][:, 0] - 1) / sfreq - tmin
    if data.ndim == 3 and isinstance(codes := fields.get("trialinfo"), np.ndarray) and len(codes) == len(data):
        data["event"] = "trial", [f"{code:g}" for code in codes.reshape(len(data), -1)[:, 0]]
    return data


def _labelled(trials: Array, names: list[Any], sfreq: float | None, tmin: float) -> xr.DataArray:
    data = xr.DataArray(trials, {"trial": np.arange(len(trials))}, ("trial", "channel", "time"))
    if len(names) == trials.shape[1] and all(isinstance(name, str) for name in names):
        data["channel"] = [name.strip() for name in names]
    if sfreq:
        data.attrs["sfreq"] = float(sfreq)
    if len(trials) == 1:
        return data.squeeze("trial", drop=True)
    return data.assign_coords(time=tmin + np.arange(trials.shape[2]) / sfreq) if sfreq else data


def _state_types(data: xr.DataArray, names: list[Any], kinds: list[Any]) -> None:
    # Both programs call whatever they do not know EEG, so only another type tells anything.
    types = {str(name): kind.casefold() for name, kind in zip(names, kinds, strict=False) if isinstance(kind, str)}
    telling = {name: kind for name, kind in types.items() if kind not in ("", "eeg", "unknown")}
    state(data, {"types": stated(data).get("types", {}) | telling})


def _listed(value: Any) -> list[Any]:
    """MATLAB's files give a lone entry without its list."""
    return [] if value is None else value if isinstance(value, list) else np.ravel(value).tolist()
