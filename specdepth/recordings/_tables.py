"""Turn arrays, DataArrays and DataFrames into a `Recording`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Array, Note, counted, is_lazy, listing, runs
from specdepth.recordings._clock import SHORTEST_PAUSE_SECONDS, array_clock, as_seconds, frame_clock, lost_by_counter
from specdepth.recordings._events import trigger_events
from specdepth.recordings._recording import Event, Recording, without_spans
from specdepth.recordings._signals import is_trigger, signal_channels, signal_columns
from specdepth.recordings._stated import Stated, stated, usable_spans

MOST_CHANNELS = 512
FROM_FILE = "from_file"
"""An attribute by which the readers mark tables and arrays that are to be treated like MNE's Raw."""
_HARMLESS_LOSS = 0.01


def check_shape(n_channels: int, n_times: int) -> None:
    """Refuse sizes that no recording has, before anything is computed on them."""
    if n_channels > MOST_CHANNELS:
        cause = "They look transposed: swap channels and time" if n_channels > n_times else "Select fewer"
        raise ValueError(
            f"the data have {n_channels:,} channels of {counted(n_times, 'sample')}, and the limit is "
            f"{MOST_CHANNELS} channels. {cause}."
        )


def from_array(data: Any, sfreq: float | None) -> Recording:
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


def from_labelled(data: xr.DataArray, sfreq: float | None) -> Recording:
    if not {"channel", "time"} <= set(data.dims) or data.ndim > 3:
        raise ValueError(
            f"the data have dimensions {listing(data.dims)}. Name them channel and time, with at most one more "
            "for trials."
        )
    data, facts, is_file = data.transpose(..., "channel", "time"), stated(data), bool(data.attrs.get(FROM_FILE))
    rate = data.attrs.get("sfreq", sfreq)
    clock = array_clock(data) if rate is None or is_file else None
    recording = from_array(data.data, clock.sfreq if rate is None and clock else rate)
    names = [str(name) for name in data["channel"].to_numpy()]
    seconds = as_seconds(data["time"].to_numpy(), "time") if data.ndim == 3 and "time" in data.coords else None
    recording = replace(
        recording,
        tmin=0.0 if seconds is None else float(seconds[0]),
        names=names,
        # An array that the user has built holds the user's choice.
        picks=signal_channels(names, _good(names, facts), facts.get("types", {})) if is_file else recording.picks,
        dim=data.dims[0] if data.ndim == 3 else None,
        labels=data.coords.to_dataset().drop_dims(["channel", "time"], errors="ignore"),
        units=str(data.attrs.get("units", "")),
        is_raw=is_file and data.ndim == 2,
        reference=facts.get("reference", ""),
    )
    if data.ndim == 3:
        return recording
    return _on_its_clock(
        recording, data.data, *(clock[1:] if clock and recording.lazy_values is None else ([], None)), facts
    )


def from_frame(frame: pd.DataFrame, sfreq: float | None, keep_rejected: bool) -> Recording:
    numeric, clock, facts = frame.select_dtypes("number", exclude="timedelta"), frame_clock(frame), stated(frame)
    names, values = [str(name) for name in numeric.columns], numeric.to_numpy(float, na_value=np.nan).T
    recording = from_array(values, frame.attrs.get("sfreq") or sfreq or (clock.sfreq if clock else None))
    good = _good(names, facts)
    picks = [c for c in signal_columns(names, values, facts.get("types", {})) if c in good]
    recording = replace(recording, names=names, picks=picks, is_raw=bool(frame.attrs.get(FROM_FILE)))
    recording = _on_its_clock(recording, values, *(clock[1:] if clock else ([], lost_by_counter(frame))), facts)
    if recording.is_raw and not keep_rejected:
        is_empty = ~np.isfinite(recording.read(slice(0, 1), slice(None))[0]).all(0)
        if is_empty.any():
            recording = replace(recording, good_spans=without_spans(recording.spans, runs(is_empty)))
            recording = recording.noting_skipped(counted(int(is_empty.sum()), "row"), "with empty cells")
    if text := [name for name in frame.columns if name not in numeric.columns]:
        recording = recording.noting_left_out(text, "as not numbers")
    return recording


def _good(names: Sequence[str], facts: Stated) -> list[int]:
    return [c for c, name in enumerate(names) if name not in facts.get("bads", ())]


def _on_its_clock(recording: Recording, values: Any, breaks: Any, lost: Array | None, facts: Stated) -> Recording:
    """Bridge short losses of samples, split at pauses, and apply the marks."""
    marks, sfreq = facts.get("marks", []), recording.sfreq
    if lost is not None and lost.any():
        is_pause = lost > SHORTEST_PAUSE_SECONDS * sfreq
        is_pause[breaks] = True
        places = np.arange(len(lost)) + np.cumsum(lost * ~is_pause)
        breaks, grid = places[is_pause], np.arange(places[-1] + 1)
        measured, values = values, np.asarray(values, float)[:, np.searchsorted(places, grid, "right") - 1]
        values[recording.picks] = [np.interp(grid, places, measured[c]) for c in recording.picks]
        recording = replace(recording, source=from_array(values, sfreq).source, n_times=len(grid))
        share = lost.sum() / (lost.sum() + len(lost))
        remedy = (
            "Short gaps were bridged by straight lines, which lowers the power, and longer ones split the recording."
        )
        amount = f"{counted(int(lost.sum()), 'sample')} ({share:.1%}) in {counted(int(np.sum(lost > 0)), 'gap')}"
        text = f"Lost {amount}. {remedy}"
        note = Note(text, f"Samples were lost. {remedy}", f"{share:.1%}", is_caution=bool(share > _HARMLESS_LOSS))
        recording = replace(recording, notes=(*recording.notes, note))
    if len(breaks):
        recording = recording.noting(
            f"The clock pauses {counted(len(breaks), 'time')}; onsets do not count the pauses.", "The clock pauses."
        )
    recording = replace(recording, good_spans=without_spans(recording.spans, [(at, at) for at in breaks]))
    events = partial(_events, marks, sfreq, recording.names, values)
    return replace(recording, events=events).within(
        usable_spans(recording.spans, marks, sfreq), "that are marked as bad"
    )


def _events(marks: list[tuple[float, float, str]], sfreq: float, names: list[str], values: Any) -> list[Event]:
    found = [Event(round(onset * sfreq), round(duration * sfreq), name) for onset, duration, name in marks]
    for c, name in enumerate(names):
        if is_trigger(name):
            found += trigger_events(np.asarray(values[c], float))
    return found
