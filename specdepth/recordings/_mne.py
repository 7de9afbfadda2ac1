"""Turn MNE's Raw and Epochs into a `Recording`."""

from collections import Counter
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import READING, Array, Note, free_name, listing, note
from specdepth.curves import RESERVED_NAMES
from specdepth.recordings._events import trigger_events
from specdepth.recordings._recording import Event, Recording
from specdepth.recordings._signals import is_brain_type, is_trigger, signal_channels
from specdepth.recordings._stated import stated, without_mishaps

_IN_VOLTS = {"eeg", "seeg", "ecog", "dbs"}


def from_mne(data: Any, keep_rejected: bool) -> Recording:
    names = list(data.ch_names)
    types = data.get_channel_types()
    info = data.info
    facts = stated(data)
    places = {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}
    positions = {name: at.round(4).tolist() for name, at in places.items() if np.isfinite(at).all() and at.any()}
    # Most readers call every channel EEG, so only another type was set on purpose.
    set_types = facts.get("types", {}) | {name: kind for name, kind in zip(names, types, strict=True) if kind != "eeg"}
    good = [c for c, name in enumerate(names) if name not in info["bads"]]
    picks = _of_one_unit(signal_channels(names, good, set_types, positions), types)
    if pending := listing(projector["desc"] for projector in info["projs"] if not projector["active"]):
        remedy = "Call apply_proj() first; for an average reference, pass --average-reference."
        text = f"These stored projectors were not applied: {pending}. {remedy}"
        note(Note(text, "Stored projectors were not applied."))
    passband = float(info["highpass"]), float(info["lowpass"])
    is_as_read = facts.get("passband_as_read") == passband
    shared = {
        "n_times": int(data.n_times) if hasattr(data, "n_times") else len(data.times),
        "sfreq": float(info["sfreq"]),
        "names": names,
        "picks": picks,
        "units": "V" if {types[c] for c in picks} <= _IN_VOLTS else "",
        "meas_date": info["meas_date"].isoformat() if info["meas_date"] else "",
        "passbands": facts["passbands"] if is_as_read else dict.fromkeys(names, passband),
        "positions": positions,
        "types": set_types,
        "reference": "as set in MNE" if info["custom_ref_applied"] else facts.get("reference", ""),
    }
    if hasattr(data, "events"):
        return _from_epochs(data, keep_rejected, shared)
    if not hasattr(data, "annotations"):
        raise ValueError(f"cannot use an MNE {type(data).__name__}. Pass Raw or Epochs.")
    return _from_raw(data, shared)


def _of_one_unit(picks: list[int], types: list[str]) -> list[int]:
    """Teslas and volts can be neither compared nor averaged, so keep the kind of sensor that there are most of."""
    kinds = ["eeg" if types[c] in _IN_VOLTS else types[c].replace("hbr", "hbo") for c in picks]
    if len(counts := Counter(kinds)) < 2 or not all(map(is_brain_type, counts)):
        return picks
    used = max(counts, key=lambda kind: (counts[kind], kind == "eeg"))
    listed = listing(sorted(counts))
    note(f"The sensor types {listed} differ in unit, so only {used} was used. Name the channels to use another.")
    return [c for c, kind in zip(picks, kinds, strict=True) if kind == used]


def _from_raw(raw: Any, shared: dict[str, Any]) -> Recording:
    everything = np.arange(len(raw.ch_names))

    def source(trials: slice, times: slice) -> Array:
        with READING:
            return raw.get_data(everything, times.start, times.stop, verbose="error")[None]

    events = partial(_events_of, raw)
    first_time = float(raw.first_time)
    recording = Recording(source, 1, is_raw=True, events=events, first_time=first_time, **shared)
    marks = zip(raw.annotations.onset - first_time, raw.annotations.duration, raw.annotations.description, strict=True)
    return without_mishaps(recording, marks)


def _events_of(raw: Any) -> list[Event]:
    marks = raw.annotations
    seconds = np.column_stack([marks.onset - raw.first_time, np.nan_to_num(marks.duration)])
    spans = np.round(seconds * raw.info["sfreq"]).astype(np.int64).tolist()
    events = []
    for (at, length), name, extra in zip(spans, marks.description, marks.extras, strict=True):
        events += [Event(at, length, str(each)) for each in (name, extra.get("value")) if each]
    types = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    triggers = [name for name, kind in types if kind == "stim" or is_trigger(name)]
    # Neuromag writes each bit as a channel, and their sum as another.
    for name in [name for name in triggers if name in ("STI101", "STI 014")] or triggers:
        with READING:
            values = raw.get_data([name], verbose="error")[0]
        # A reader that took the codes for microvolts has scaled them.
        values = np.round(values * (1e6 if np.abs(values).max() < 0.5 else 1))
        # BioSemi keeps the amplifier's state in the bits above the sixteenth.
        events += trigger_events(values % 2**16 if name == "Status" else values)
    return events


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

    event_names = pd.Series(list(listed.event_id)).groupby(list(listed.event_id.values())).agg("/".join)
    # Events keep the clock of the recording that they were cut from, also after decimation.
    onsets = listed.events[:, 0] / np.ravel(getattr(listed, "_raw_sfreq", shared["sfreq"]))[0]
    # Epochs that were built from an array get events that only count them.
    is_counted = len(onsets) > 1 and np.array_equal(np.diff(listed.events[:, 0]), np.diff(listed.selection))
    if is_counted:
        onsets = listed.selection * shared["n_times"] / shared["sfreq"] - epochs.tmin
    coords = {
        "trial": np.arange(len(places)),
        "event": ("trial", [event_names.get(code, str(code)) for code in listed.events[:, 2]]),
        "onset": ("trial", onsets),
    }
    for name, column in listed.metadata.items() if listed.metadata is not None else ():
        is_text = column.dtype.kind == "O"
        values = np.where(column.isna(), "", column.map(str).to_numpy(str)) if is_text else column.to_numpy()
        coords[free_name(str(name), {*RESERVED_NAMES, *coords})] = "trial", values
    shared = shared | {"tmin": float(epochs.tmin), "first_time": None, "has_onsets": not is_counted}
    return Recording(source, len(places), dim="trial", labels=xr.Dataset(coords=coords), **shared)
