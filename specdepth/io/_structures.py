"""Read EEGLAB's and FieldTrip's structures by their own fields. Nested ones come as "event.type" and so on."""

from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array
from specdepth.recordings import state


def from_structure(name: str, values: Array, fields: dict[str, Any]) -> xr.DataArray | None:
    """Return the recording, if the array ``name`` is the data of such a structure."""
    if name == "data" and {"nbchan", "pnts", "srate"} <= fields.keys():
        return _from_eeglab(values, fields)
    is_fieldtrip = name == "trial" and "label" in fields and len(_listed(fields["label"])) == values.shape[-2]
    return _from_fieldtrip(values, fields) if is_fieldtrip else None


def _from_eeglab(values: Array, fields: dict[str, Any]) -> xr.DataArray:
    sfreq, shape = float(fields["srate"]), (int(fields["nbchan"]), int(fields["pnts"]), -1)
    trials, names = np.moveaxis(values.reshape(shape, order="F"), 2, 0), _listed(fields.get("chanlocs.labels"))
    data = _labelled(trials, names, sfreq, float(fields.get("xmin", 0)))
    _state_types(data, names, _listed(fields.get("chanlocs.type")))
    kinds = [f"{kind:g}" if isinstance(kind, int | float) else str(kind) for kind in _listed(fields.get("event.type"))]
    latencies = _listed(fields.get("event.latency"))
    marks = [
        ((at - 1) / sfreq, 0.0, kind)
        for at, kind in zip(latencies, kinds, strict=False)
        if np.size(at) and np.isfinite(at)
    ]
    if data.ndim == 2:
        state(data, {"marks": marks})
    elif marks:
        onsets = np.array([onset for onset, _, _ in marks])
        zeros = np.arange(len(data)) * shape[1] / sfreq - data["time"].to_numpy()[0]
        data["event"] = "trial", [marks[np.abs(onsets - zero).argmin()][2] for zero in zeros]
    return data


def _from_fieldtrip(values: Array, fields: dict[str, Any]) -> xr.DataArray:
    times = fields.get("time")
    time = None if times is None else np.ravel(times[0] if isinstance(times, list) else times)[: values.shape[-1]]
    # The header describes the file that the data came from, before any resampling.
    sfreq = fields.get("fsample") or (
        fields.get("hdr.Fs") if time is None else float(f"{1 / np.diff(time).mean():.9g}")
    )
    names, tmin = _listed(fields["label"]), 0.0 if time is None else float(time[0])
    data = _labelled(values.reshape(-1, *values.shape[-2:]), names, sfreq, tmin)
    _state_types(data, _listed(fields.get("hdr.label")), _listed(fields.get("hdr.chantype")))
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
    pairs = zip(names, kinds, strict=False)
    state(
        data,
        {
            "types": {
                str(n): k.casefold()
                for n, k in pairs
                if isinstance(k, str) and k.casefold() not in ("", "eeg", "unknown")
            }
        },
    )


def _listed(value: Any) -> list[Any]:
    """MATLAB's files give a lone entry without its list."""
    return [] if value is None else value if isinstance(value, list) else np.ravel(value).tolist()
