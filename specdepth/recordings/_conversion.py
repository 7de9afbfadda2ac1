"""Turn each kind of time series that users have into a `Recording`."""

import math
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import counted, is_lazy, is_number, listing, runs
from specdepth.recordings._channels import find_channels, is_trigger, signal_columns
from specdepth.recordings._clock import array_clock, as_seconds, frame_clock
from specdepth.recordings._events import EVENTS, trigger_events
from specdepth.recordings._mne import from_mne
from specdepth.recordings._recording import Recording, without_spans
from specdepth.recordings._types import Channels

MOST_CHANNELS = 512
FROM_FILE = "from_file"
"""An attribute by which the readers mark tables and arrays that are to be treated like MNE's Raw."""


def as_recording(
    data: Any,
    sfreq: float | None,
    channels: Channels | None = None,
    exclude: Channels | None = None,
    *,
    keep_rejected: bool = False,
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
        recording = from_mne(data, keep_rejected)
    elif isinstance(data, pd.DataFrame):
        recording = _from_frame(data, sfreq, keep_rejected)
    elif isinstance(data, xr.DataArray):
        recording = _from_labelled(data, sfreq)
    else:
        recording = _from_array(data, sfreq)
    is_unnamed = not isinstance(data, pd.DataFrame) and not hasattr(data, "ch_names")
    is_unnamed = is_unnamed and "channel" not in getattr(data, "coords", ())
    if (
        is_unnamed
        and channels is not None
        and np.ndim(channels) == 1
        and all(isinstance(name, str) for name in channels)
    ):
        recording, channels = _named(recording, list(map(str, channels))), None
    if sfreq is not None and not math.isclose(sfreq, recording.sfreq, rel_tol=1e-6):
        raise ValueError(f"sfreq is {sfreq:g}, but the data say {recording.sfreq:g} Hz. Leave sfreq out.")
    if channels is not None:
        recording = replace(recording, picks=find_channels(recording.names, channels))
    elif left_out := [name for c, name in enumerate(recording.names) if c not in recording.picks]:
        recording = recording.noting_left_out(left_out, "as bad or not signal")
    if exclude is not None and (unwanted := find_channels(recording.names, exclude)):
        recording = replace(recording, picks=[c for c in recording.picks if c not in unwanted])
        recording = recording.noting_left_out((recording.names[c] for c in unwanted), "on request")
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
    return replace(recording, names=names)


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
    recording, names = _from_array(data.data, rate), [str(name) for name in data["channel"].to_numpy()]
    seconds = as_seconds(data["time"].to_numpy(), "time") if data.ndim == 3 and "time" in data.coords else None
    return replace(
        recording,
        events=partial(_events, data.attrs, recording.sfreq, names, data),
        tmin=0.0 if seconds is None else float(seconds[0]),
        names=names,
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
        recording = recording.noting_skipped(counted(int(is_empty.sum()), "row"), "with empty cells")
    if text := [name for name in frame.columns if name not in numeric.columns]:
        recording = recording.noting_left_out(text, "as not numbers")
    spans, events = without_spans(recording.spans, cuts), partial(_events, frame.attrs, recording.sfreq, names, values)
    return replace(recording, names=names, picks=picks, good_spans=spans, is_raw=is_raw, events=events)


def _events(attrs: Mapping[Any, Any], sfreq: float, names: list[str], values: Any) -> list[tuple[int, str]]:
    found = [(round(seconds * sfreq), name) for seconds, name in attrs.get(EVENTS, ())]
    for c, name in enumerate(names):
        if is_trigger(name):
            found += trigger_events(np.asarray(values[c], float))
    return found
