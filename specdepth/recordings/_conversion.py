"""Turn each kind of time series that users have into a `Recording`."""

import math
import os
import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Array, counted, is_lazy, is_number, listing, runs
from specdepth.curves import RESERVED_NAMES
from specdepth.recordings._channels import find_channels, signal_channels, signal_columns
from specdepth.recordings._clock import array_clock, frame_clock
from specdepth.recordings._recording import Recording, without_spans

MOST_CHANNELS = 512
FROM_FILE = "from_file"
"""An attribute by which the readers mark tables and arrays that are to be treated like MNE's Raw."""
_BRAIN_TYPES = {"eeg", "mag", "grad", "csd", "seeg", "ecog", "dbs", "hbo", "hbr"}
_UNUSABLE_SPAN = re.compile(r"bad|edge|boundary|new segment", re.IGNORECASE)


def as_recording(
    data: Any, sfreq: float | None, channels: Any = None, exclude: Any = None, *, keep_rejected: bool = False
) -> Recording:
    """Describe time series without reading them.

    ``channels`` selects among named channels, or names those of a plain array. With ``keep_rejected``,
    epochs that MNE has yet to drop keep their places and read as NaN, and so do a table's empty cells.
    """
    if sfreq is not None and not (is_number(sfreq) and sfreq > 0):
        raise ValueError(f"sfreq must be a positive number of samples a second, not {sfreq!r}.")
    sfreq = None if sfreq is None else float(np.ravel(sfreq)[0])
    if isinstance(data, str | os.PathLike):
        raise ValueError(f"{data} is a path. Open it with read_recording(), or a folder with read_study().")
    if hasattr(data, "get_data") and hasattr(data, "info"):
        recording = _from_mne(data, keep_rejected)
    elif isinstance(data, pd.DataFrame):
        recording = _from_frame(data, sfreq, keep_rejected)
    elif isinstance(data, xr.DataArray):
        recording = _from_labelled(data, sfreq)
    else:
        recording = _from_array(data, sfreq)
    is_unnamed = not isinstance(data, pd.DataFrame) and not hasattr(data, "ch_names")
    is_unnamed = is_unnamed and "channel" not in getattr(data, "coords", ())
    if is_unnamed and np.ndim(channels) == 1 and all(isinstance(name, str) for name in channels):
        recording, channels = _named(recording, list(channels)), None
    if sfreq is not None and not math.isclose(sfreq, recording.sfreq, rel_tol=1e-6):
        raise ValueError(f"sfreq is {sfreq:g}, but the data say {recording.sfreq:g} Hz. Leave sfreq out.")
    if channels is not None:
        recording = replace(recording, picks=find_channels(recording.names, channels))
    elif left_out := [name for c, name in enumerate(recording.names) if c not in recording.picks]:
        recording = recording.noting(f"Left out as bad or not signal: {listing(left_out, 24)}.")
    if exclude is not None and (unwanted := find_channels(recording.names, exclude)):
        recording = replace(recording, picks=[c for c in recording.picks if c not in unwanted])
        recording = recording.noting(f"Left out on request: {listing(recording.names[c] for c in unwanted)}.")
    _check_channels(recording)
    return recording


def check_shape(n_channels: int, n_times: int) -> None:
    """Refuse sizes that no recording has, before anything is computed on them."""
    if n_channels > MOST_CHANNELS:
        cause = "They look transposed: swap channels and time" if n_channels > n_times else "Select fewer"
        raise ValueError(
            f"the data have {n_channels:,} channels of {counted(n_times, 'sample')}, and the limit is "
            f"{MOST_CHANNELS} channels. {cause}."
        )


def _check_channels(recording: Recording) -> None:
    if not recording.picks:
        raise ValueError(f"there is no signal channel among {listing(recording.names)}. Name the channels to use.")
    check_shape(len(recording.picks), recording.n_times)
    name, count = Counter(recording.channels).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{count} channels are named {name}. Give each its own name.")


def _named(recording: Recording, names: list[str]) -> Recording:
    if len(names) != len(recording.names):
        raise ValueError(
            f"channels has {len(names)} names, but the array has {len(recording.names)} channels. Give a name "
            "for each, with the array as (channel, time) or (trial, channel, time)."
        )
    return replace(recording, names=[str(name) for name in names])


def _from_array(data: Any, sfreq: float | None) -> Recording:
    try:
        values = data if is_lazy(data) else np.asarray(data)
    except ValueError:
        raise ValueError("the recordings differ in shape. Pass them as a mapping from name to recording.") from None
    if values.dtype.kind not in "iufb":
        raise ValueError(f"time series must be real numbers, not {values.dtype}. Pass the recorded samples.")
    if values.ndim not in (2, 3) or values.size == 0:
        raise ValueError(f"the data have shape {values.shape}. Pass (channel, time) or (trial, channel, time).")
    if sfreq is None:
        check_shape(*values.shape[-2:])
        raise ValueError("the data do not state their sampling rate. Pass sfreq, in Hz.")
    trials = values if values.ndim == 3 else values[None]
    n_trials, n_channels, n_times = trials.shape
    return Recording(
        lambda some, times: trials[some, :, times],
        n_trials,
        n_times,
        float(sfreq),
        names=[str(c) for c in range(n_channels)],
        picks=list(range(n_channels)),
        dim="trial" if values.ndim == 3 else None,
        labels=xr.Dataset(coords={"trial": np.arange(n_trials)} if values.ndim == 3 else {}),
        lazy_values=trials if is_lazy(trials) else None,
    )


def _from_labelled(data: xr.DataArray, sfreq: float | None) -> Recording:
    if not {"channel", "time"} <= set(data.dims) or data.ndim > 3:
        raise ValueError(
            f"the data have dimensions {listing(data.dims)}. Name them channel and time, with at most one more "
            "for trials."
        )
    data = data.transpose(..., "channel", "time")
    rate = data.attrs.get("sfreq", sfreq)
    if rate is None and (clock := array_clock(data)):
        rate = clock.sfreq
    return replace(
        _from_array(data.data, rate),
        names=[str(name) for name in data["channel"].to_numpy()],
        dim=data.dims[0] if data.ndim == 3 else None,
        labels=data.coords.to_dataset().drop_dims(["channel", "time"], errors="ignore"),
        units=str(data.attrs.get("units", "")),
        is_raw=bool(data.attrs.get(FROM_FILE)) and data.ndim == 2,
    )


def _from_frame(frame: pd.DataFrame, sfreq: float | None, keep_rejected: bool) -> Recording:
    numeric, clock = frame.select_dtypes("number", exclude="timedelta"), frame_clock(frame)
    names, values = [str(name) for name in numeric.columns], numeric.to_numpy(float, na_value=np.nan).T
    recording = _from_array(values, frame.attrs.get("sfreq") or sfreq or (clock.sfreq if clock else None))
    is_raw, picks = bool(frame.attrs.get(FROM_FILE)), signal_columns(names, values)
    cuts = [(at, at) for at in clock.breaks] if clock else []
    if is_raw and not keep_rejected and (is_empty := ~np.isfinite(values[picks]).all(0)).any():
        cuts += list(runs(is_empty))
        recording = recording.noting(f"Skipped {counted(int(is_empty.sum()), 'row')} with empty cells.")
    if text := [name for name in frame.columns if name not in numeric.columns]:
        recording = recording.noting(f"Left out as not numbers: {listing(text)}.")
    return replace(recording, names=names, picks=picks, good_spans=without_spans(recording.spans, cuts), is_raw=is_raw)


def _from_mne(data: Any, keep_rejected: bool) -> Recording:
    names, types = list(data.ch_names), data.get_channel_types()
    good = [c for c, name in enumerate(names) if name not in data.info["bads"] and types[c] != "stim"]
    candidates = [c for c in good if types[c] in _BRAIN_TYPES] or good
    # Most readers call every channel EEG. Any other type was set on purpose, and overrules the name.
    by_name = signal_channels(names, candidates)
    picks = [c for c in candidates if c in by_name or types[c] in _BRAIN_TYPES - {"eeg"}]
    shared = {"n_times": len(data.times), "sfreq": float(data.info["sfreq"]), "names": names, "picks": picks}
    shared["units"] = "V" if {types[c] for c in picks} <= {"eeg", "seeg", "ecog", "dbs"} else ""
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
        return raw.get_data(everything, times.start, times.stop, verbose="error")[None]

    recording = Recording(source, 1, good_spans=spans, is_raw=True, **shared)
    lost = (recording.n_times - np.diff(spans).sum()) / sfreq
    return recording.noting(f"Skipped {lost:.3g} s that are marked as bad.") if lost else recording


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
    return Recording(source, len(places), dim="trial", labels=xr.Dataset(coords=coords), **shared)
