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

from specdepth._support.arrays import Array, is_lazy
from specdepth._support.messages import counted, listing
from specdepth.spectra._channels import find_channels, is_time, signal_channels
from specdepth.spectra._clock import Clock, as_seconds, read_clock
from specdepth.spectra._recording import Recording, without_spans

MOST_CHANNELS = 512
_BRAIN_TYPES = {"eeg", "mag", "grad", "csd", "seeg", "ecog", "dbs", "hbo", "hbr"}
_UNUSABLE_SPAN = re.compile(r"bad|edge|boundary|new segment", re.IGNORECASE)


def as_recording(data: Any, sfreq: float | None, channels: Any = None, *, keep_rejected: bool = False) -> Recording:
    """Describe time series without reading them.

    ``channels`` selects among named channels, or names those of a plain array. With ``keep_rejected``,
    epochs that MNE has yet to drop keep their places and read as NaN.
    """
    if sfreq is not None and not (isinstance(sfreq, int | float | np.number) and 0 < sfreq < math.inf):
        raise ValueError(f"sfreq must be a positive number of samples a second, not {sfreq!r}.")
    if isinstance(data, str | os.PathLike):
        raise ValueError(f"{data} is a path. Open it with read_recording(), or a folder with read_study().")
    if isinstance(data, Recording):
        recording = data
    elif hasattr(data, "get_data") and hasattr(data, "info"):
        recording = _from_mne(data, keep_rejected)
    elif isinstance(data, pd.DataFrame):
        recording = _from_frame(data, sfreq)
    elif isinstance(data, xr.DataArray):
        recording = _from_labelled(data, sfreq)
    else:
        recording = _from_array(data, sfreq)
        if channels is not None and not isinstance(channels, str) and all(isinstance(c, str) for c in channels):
            recording, channels = _named(recording, list(channels)), None
    if sfreq is not None and not math.isclose(sfreq, recording.sfreq, rel_tol=1e-6):
        raise ValueError(f"sfreq is {sfreq:g}, but the data say {recording.sfreq:g} Hz. Leave sfreq out.")
    if channels is not None:
        recording = replace(recording, picks=find_channels(recording.names, channels))
    elif left_out := [name for c, name in enumerate(recording.names) if c not in recording.picks]:
        recording = recording.noting(f"Left out as bad or not signal: {listing(left_out, 24)}.")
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
    if rate is None and "time" in data.coords:
        seconds = as_seconds(data["time"].to_numpy(), "time")
        rate = clock.sfreq if seconds is not None and (clock := read_clock(seconds)) else None
    return replace(
        _from_array(data.data, rate),
        names=[str(name) for name in data["channel"].to_numpy()],
        dim=data.dims[0] if data.ndim == 3 else None,
        labels=data.coords.to_dataset().drop_dims(["channel", "time"], errors="ignore"),
    )


def frame_clock(frame: pd.DataFrame) -> Clock | None:
    """Return the clock of the first time column, or of the index, that tells one."""
    stamps = [(str(name), column) for name, column in frame.items() if is_time(str(name)) or column.dtype.kind in "mM"]
    if frame.index.dtype.kind in "fmM" or is_time(str(frame.index.name)):
        stamps.append((str(frame.index.name), frame.index))
    for name, column in stamps:
        seconds = as_seconds(np.asarray(column.values), name)
        if seconds is not None and (clock := read_clock(seconds)):
            return clock
    return None


def _from_frame(frame: pd.DataFrame, sfreq: float | None) -> Recording:
    numeric = frame.select_dtypes("number", exclude="timedelta")
    names = [str(name) for name in numeric.columns]
    clock = frame_clock(frame)
    recording = _from_array(numeric.to_numpy(float, na_value=np.nan).T, sfreq or (clock.sfreq if clock else None))
    spans = without_spans(recording.spans, [(at, at) for at in clock.breaks]) if clock else None
    recording = replace(recording, names=names, picks=signal_channels(names, recording.picks), good_spans=spans)
    if text := [name for name in frame.columns if name not in numeric.columns]:
        return recording.noting(f"Left out as not numbers: {listing(text)}.")
    return recording


def _from_mne(data: Any, keep_rejected: bool) -> Recording:
    names, types = list(data.ch_names), data.get_channel_types()
    good = [c for c, name in enumerate(names) if name not in data.info["bads"] and types[c] != "stim"]
    picks = signal_channels(names, [c for c in good if types[c] in _BRAIN_TYPES] or good)
    shared = {"n_times": len(data.times), "sfreq": float(data.info["sfreq"]), "names": names, "picks": picks}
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
        "onset": ("trial", listed.events[:, 0] / float(getattr(listed, "_raw_sfreq", shared["sfreq"]))),
    }
    for name, column in listed.metadata.items() if listed.metadata is not None else ():
        if name not in ("frequency", "channel", "band", "dof", "depth", "rank", "score", "outlier", "reason"):
            values = column.to_numpy()
            coords.setdefault(str(name), ("trial", values.astype(str) if values.dtype == object else values))
    return Recording(source, len(places), dim="trial", labels=xr.Dataset(coords=coords), **shared)
