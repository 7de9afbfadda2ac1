"""Turn arrays, DataArrays and DataFrames into a `Recording`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Array, Note, counted, is_lazy, listing, note, runs
from specdepth.recordings._clock import (
    SHORTEST_PAUSE_SECONDS,
    Clock,
    array_clock,
    as_seconds,
    frame_clock,
    lost_by_counter,
)
from specdepth.recordings._events import text_events, trigger_events
from specdepth.recordings._recording import Event, Recording, note_left_out, note_skipped, without_spans
from specdepth.recordings._signals import is_trigger, signal_channels, signal_columns, varying_like_signals
from specdepth.recordings._stated import Mark, Stated, stated, without_mishaps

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
    facts = stated(data)
    is_file = bool(data.attrs.get(FROM_FILE))
    data = data.transpose(..., "channel", "time")
    rate = data.attrs.get("sfreq", sfreq)
    clock = array_clock(data) if rate is None or is_file else None
    recording = from_array(data.data, clock.sfreq if rate is None and clock else rate)
    names = [str(name) for name in data["channel"].to_numpy()]
    seconds = as_seconds(data["time"].to_numpy(), "time") if data.ndim == 3 and "time" in data.coords else None
    good = _good(names, facts)
    if is_file and data.ndim == 2:
        good = [c for c in varying_like_signals(data.data) if c in good] or good
    recording = replace(
        recording,
        tmin=0.0 if seconds is None else float(seconds[0]),
        names=names,
        # An array that the user has built holds the user's choice.
        picks=signal_channels(names, good, facts.get("types", {})) if is_file else recording.picks,
        dim=data.dims[0] if data.ndim == 3 else None,
        labels=data.coords.to_dataset().drop_dims(["channel", "time"], errors="ignore"),
        units=str(data.attrs.get("units", "")),
        is_raw=is_file and data.ndim == 2,
        reference=facts.get("reference", ""),
    )
    if data.ndim == 3:
        return recording
    return _on_its_clock(recording, data.data, clock if recording.lazy_values is None else None, None, facts)


def from_frame(frame: pd.DataFrame, sfreq: float | None, keep_rejected: bool) -> Recording:
    numeric = frame.select_dtypes("number", exclude="timedelta")
    clock = frame_clock(frame)
    facts = stated(frame)
    names = [str(name) for name in numeric.columns]
    values = numeric.to_numpy(float, na_value=np.nan).T
    recording = from_array(values, frame.attrs.get("sfreq") or sfreq or (clock.sfreq if clock else None))
    good = _good(names, facts)
    picks = [c for c in signal_columns(names, values, facts.get("types", {})) if c in good]
    recording = replace(recording, names=names, picks=picks, is_raw=bool(frame.attrs.get(FROM_FILE)))
    markers = [column for name, column in frame.items() if name not in numeric.columns and is_trigger(str(name))]
    by_row = [event for column in markers for event in text_events(column)]
    recording = _on_its_clock(recording, values, clock, None if clock else lost_by_counter(frame), facts, by_row)
    if recording.is_raw and not keep_rejected:
        is_empty = ~np.isfinite(recording.read(slice(0, 1))[0]).all(0)
        if is_empty.any():
            recording = replace(recording, good_spans=without_spans(recording.spans, runs(is_empty)))
            note_skipped(counted(int(is_empty.sum()), "row"), "with empty cells")
    note_left_out((name for name in frame.columns if name not in numeric.columns), "as not numbers")
    return recording


def _good(names: Sequence[str], facts: Stated) -> list[int]:
    return [c for c, name in enumerate(names) if name not in facts.get("bads", ())]


def _on_its_clock(
    recording: Recording,
    values: Any,
    clock: Clock | None,
    lost: Array | None,
    facts: Stated,
    by_row: Sequence[Event] = (),
) -> Recording:
    """Bridge short losses of samples, split at pauses, and place the marks. ``lost`` stands in for a clock's."""
    sfreq = recording.sfreq
    lost = clock.lost if clock else lost
    by_row = [*by_row, *(Event(row, 0, name) for row, name in facts.get("marks_by_row", ()))]
    places = np.arange(recording.n_times if lost is not None or by_row else 0)
    breaks = np.empty(0, int)
    pauses = np.empty(0)
    if lost is not None:
        seconds = np.where(lost > SHORTEST_PAUSE_SECONDS * sfreq, lost / sfreq, np.nan)
        if clock:
            seconds[clock.breaks] = clock.pauses
        places += np.cumsum(lost * np.isnan(seconds))
        breaks = places[~np.isnan(seconds)]
        pauses = seconds[~np.isnan(seconds)]
        if lost.any():
            recording, values = _bridged(recording, values, places, lost)
    if len(breaks):
        recording = replace(recording, pauses=np.column_stack([breaks / sfreq, pauses]).tolist())
        often = counted(len(breaks), "time")
        note(Note(f"The clock pauses {often}. Onsets count the pauses only in events.tsv.", "The clock pauses."))
    marks = _without_pauses(facts.get("marks", []), breaks / sfreq, pauses)
    codes = _without_pauses(facts.get("codes", []), breaks / sfreq, pauses)
    marks += [(places[row] / sfreq, length / sfreq, name) for row, length, name in by_row if row < len(places)]
    recording = replace(recording, good_spans=without_spans(recording.spans, [(at, at) for at in breaks]))
    events = partial(_events, codes + marks, sfreq, recording.names, values)
    return without_mishaps(replace(recording, events=events), marks)


def _bridged(recording: Recording, measured: Any, places: Array, lost: Array) -> tuple[Recording, Array]:
    grid = np.arange(places[-1] + 1)
    values = np.asarray(measured, float)[:, np.searchsorted(places, grid, "right") - 1]
    values[recording.picks] = [np.interp(grid, places, measured[c]) for c in recording.picks]
    share = lost.sum() / (lost.sum() + len(lost))
    remedy = "Short gaps were bridged by straight lines, which lowers the power, and longer ones split the recording."
    amount = f"{counted(int(lost.sum()), 'sample')} ({share:.1%}) in {counted(int(np.sum(lost > 0)), 'gap')}"
    is_harmful = bool(share > _HARMLESS_LOSS)
    note(Note(f"Lost {amount}. {remedy}", f"Samples were lost. {remedy}", f"{share:.1%}", is_caution=is_harmful))
    return replace(recording, source=from_array(values, recording.sfreq).source, n_times=len(grid)), values


def _without_pauses(marks: list[Mark], breaks: Array, pauses: Array) -> list[Mark]:
    """Move marks from the clock on the wall to that of the samples. One that lies within a pause has no place."""
    if not len(breaks) or not marks:
        return list(marks)
    begins = breaks + np.cumsum(pauses) - pauses
    wall = np.ravel([begins, begins + pauses], "F")
    paused = np.ravel([begins - breaks, begins - breaks + pauses], "F")
    times = np.array([(onset, onset + duration) for onset, duration, _ in marks])
    is_paused = (np.searchsorted(wall, times + 1e-6) % 2).all(1) & (np.ptp(np.searchsorted(wall, times + 1e-6), 1) == 0)
    moved = times - np.interp(times, wall, paused)
    return [(moved[k, 0], moved[k, 1] - moved[k, 0], marks[k][2]) for k in np.flatnonzero(~is_paused)]


def _events(marks: list[Mark], sfreq: float, names: list[str], values: Any) -> list[Event]:
    events = [Event(round(onset * sfreq), round(duration * sfreq), name) for onset, duration, name in marks]
    for c, name in enumerate(names):
        if is_trigger(name):
            events += trigger_events(np.asarray(values[c], float))
    return events
