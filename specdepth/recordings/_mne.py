"""Turn MNE's Raw and Epochs into a `Recording`."""

import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import READING, Array
from specdepth.curves import RESERVED_NAMES
from specdepth.recordings._channels import signal_channels
from specdepth.recordings._events import trigger_events
from specdepth.recordings._recording import Recording, without_spans

_BRAIN_TYPES = {"eeg", "mag", "grad", "csd", "seeg", "ecog", "dbs", "hbo", "hbr"}
_UNUSABLE_SPAN = re.compile(r"bad|edge|boundary|new segment", re.IGNORECASE)


def from_mne(data: Any, keep_rejected: bool) -> Recording:
    names, types = list(data.ch_names), data.get_channel_types()
    good = [c for c, name in enumerate(names) if name not in data.info["bads"] and types[c] != "stim"]
    candidates = [c for c in good if types[c] in _BRAIN_TYPES] or good
    # Most readers call every channel EEG. Any other type was set on purpose, and overrules the name.
    by_name = signal_channels(names, candidates)
    picks = [c for c in candidates if c in by_name or types[c] in _BRAIN_TYPES - {"eeg"}]
    shared = {"n_times": len(data.times), "sfreq": float(data.info["sfreq"]), "names": names, "picks": picks}
    shared["units"] = "V" if {types[c] for c in picks} <= {"eeg", "seeg", "ecog", "dbs"} else ""
    shared["meas_date"] = data.info["meas_date"].isoformat() if data.info["meas_date"] else ""
    shared["passband"] = float(data.info["highpass"]), float(data.info["lowpass"])
    places = {channel["ch_name"]: channel["loc"][:3] for channel in data.info["chs"]}
    shared["positions"] = {
        name: at.round(4).tolist() for name, at in places.items() if np.isfinite(at).all() and at.any()
    }
    if hasattr(data, "events"):
        return _from_epochs(data, keep_rejected, shared)
    if not hasattr(data, "annotations"):
        raise ValueError(f"cannot use an MNE {type(data).__name__}. Pass Raw or Epochs.")
    return _from_raw(data, shared)


def _from_raw(raw: Any, shared: dict[str, Any]) -> Recording:
    marks, sfreq = raw.annotations, shared["sfreq"]
    unusable = [
        (round((onset - raw.first_time) * sfreq), round((onset + duration - raw.first_time) * sfreq), text)
        for onset, duration, text in zip(marks.onset, marks.duration, marks.description, strict=True)
        if _UNUSABLE_SPAN.match(text)
    ]
    # A join between recordings costs no samples, whatever duration its marker carries.
    cuts = [(start, stop if text.lower().startswith("bad") else start) for start, stop, text in unusable]
    spans = without_spans(np.array([[0, shared["n_times"]]]), cuts)
    everything = np.arange(len(raw.ch_names))

    def source(trials: slice, times: slice) -> Array:
        with READING:
            return raw.get_data(everything, times.start, times.stop, verbose="error")[None]

    events, first_time = partial(_events_of, raw), float(raw.first_time)
    recording = Recording(source, 1, good_spans=spans, is_raw=True, events=events, first_time=first_time, **shared)
    lost = (recording.n_times - np.diff(spans).sum()) / sfreq
    return recording.noting_skipped(f"{lost:.3g} s", "that are marked as bad") if lost else recording


def _events_of(raw: Any) -> list[tuple[int, str]]:
    samples = np.round((raw.annotations.onset - raw.first_time) * raw.info["sfreq"]).astype(int)
    found = list(zip(samples.tolist(), map(str, raw.annotations.description), strict=True))
    triggers = [name for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True) if kind == "stim"]
    # Neuromag writes each bit as a channel, and their sum as another.
    for name in [name for name in triggers if name in ("STI101", "STI 014")] or triggers:
        values = raw.get_data([name], verbose="error")[0]
        # BioSemi keeps the amplifier's state in the bits above the sixteenth.
        found += trigger_events(values % 2**16 if name == "Status" else values)
    return found


def _from_epochs(epochs: Any, keep_rejected: bool, shared: dict[str, Any]) -> Recording:
    # Reading lazy epochs drops the bad ones in place, and the user's object must stay as it is.
    clean = epochs if epochs.preload else epochs.copy().drop_bad(verbose="error")
    if len(clean) == 0:
        raise ValueError("all the epochs were dropped. See epochs.drop_log for the reasons.")
    listed = epochs if keep_rejected else clean
    places = pd.Index(clean.selection).get_indexer(listed.selection) if listed is not clean else np.arange(len(clean))
    everything = np.arange(len(epochs.ch_names))

    def source(trials: slice, times: slice) -> Array:
        wanted = places[trials]
        data = np.full((len(wanted), len(everything), shared["n_times"]), np.nan)
        if (wanted >= 0).any():
            with READING:
                data[wanted >= 0] = clean.get_data(everything, item=wanted[wanted >= 0], verbose="error")
        return data[..., times]

    event_names = {code: name for name, code in listed.event_id.items()}
    coords = {
        "trial": np.arange(len(places)),
        "event": ("trial", [event_names.get(code, str(code)) for code in listed.events[:, 2]]),
        # Events keep the clock of the recording that they were cut from, also after decimation.
        "onset": ("trial", listed.events[:, 0] / np.ravel(getattr(listed, "_raw_sfreq", shared["sfreq"]))[0]),
    }
    for name, column in listed.metadata.items() if listed.metadata is not None else ():
        if name not in RESERVED_NAMES:
            values = column.to_numpy()
            coords.setdefault(str(name), ("trial", values.astype(str) if values.dtype == object else values))
    labels, tmin = xr.Dataset(coords=coords), float(epochs.tmin)
    return Recording(source, len(places), dim="trial", labels=labels, tmin=tmin, first_time=None, **shared)
