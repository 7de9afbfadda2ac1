"""Check by its clock that a table has a row for each sample, and rearrange one that has not."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Array, Note, ReadError, column_key, counted, warn
from specdepth.recordings import MOST_CHANNELS, as_seconds, counts_samples, is_time, signal_columns

_CHANNELS = r"ch(an(nel)?)?(_?name)?|electrode|sensor|variable"
_TRIALS = r"(trial|epoch|sweep)(_?(id|no|nr|num(ber)?|index))?"


def rearranged(path: Path, frame: pd.DataFrame) -> pd.DataFrame | xr.DataArray:
    if not frame.columns.is_unique:
        return frame
    time = next((name for name, column in frame.items() if is_time(str(name)) and column.dtype.kind in "iufmM"), None)
    frame = _with_channels_as_columns(path, frame, time)
    counter = next((name for name in frame.select_dtypes("number") if counts_samples(str(name))), None)
    clock = counter if time is None else time
    starts = _trial_starts(frame, clock, time)
    if len(starts) > 1:
        if np.ptp(lengths := np.diff(starts, append=len(frame))):
            warn(Note(f"Its trials differ in length, and were cut to {lengths.min()} samples.", who=(path.name,)))
        return _as_trials(frame, time, starts[:, None] + np.arange(lengths.min()))
    if clock is None:
        return frame
    stamps = frame[clock].to_numpy()
    is_repeat = frame.duplicated() if time else (frame.shift() == frame).all(axis=1)
    # Within a packet that has one stamp, a flat signal repeats its row without any fault, but not all the time.
    is_repeat &= np.mean(stamps[1:] == stamps[:-1]) < 0.4 or (stamps[1:] < stamps[:-1]).any() or is_repeat.mean() > 0.4
    if is_repeat.any():
        kind = "Dropped rows that repeat earlier ones, time stamps included."
        amount = counted(int(is_repeat.sum()), "row")
        warn(Note(kind.replace("rows", amount), kind, amount, (path.name,)))
    return frame[~is_repeat].reset_index(drop=True)


def _with_channels_as_columns(path: Path, frame: pd.DataFrame, time: object) -> pd.DataFrame:
    """A long table names each row's channel in one column, and has all their values in another."""
    named = [name for name in frame if re.fullmatch(_CHANNELS, column_key(name))]
    for key in named or [name for name in frame.select_dtypes(exclude=["number", "datetime"]) if time is not None]:
        others = frame.drop(columns=key).select_dtypes("number", exclude="timedelta")
        signals = others.columns[signal_columns(list(others), others.to_numpy(float).T, {})]
        if len(signals) != 1 or not 1 < frame[key].nunique() <= min(MOST_CHANNELS, len(frame) / 2):
            continue
        parts = {str(name): rows.reset_index(drop=True) for name, rows in frame.groupby(key, sort=False)}
        first = next(iter(parts.values()))
        if all(len(rows) == len(first) and (time is None or rows[time].equals(first[time])) for rows in parts.values()):
            wide = pd.DataFrame({name: rows[signals[0]] for name, rows in parts.items()})
            return pd.concat([first.drop(columns=[key, signals[0]]), wide], axis=1)
        if named:
            problem = f"its column {key} lists channels whose samples differ in number or time"
            raise ReadError(path, f"{problem}. Save a column for each channel.")
    return frame


def _trial_starts(frame: pd.DataFrame, clock: object, time: object) -> Array:
    """A trial begins where the clock starts anew. A counter may only wrap, so it takes a column of trials beside it."""
    numbers = next((column for name, column in frame.items() if re.fullmatch(_TRIALS, column_key(str(name)))), None)
    if time is not None:
        stamps = frame[time].to_numpy()
        starts = np.append(0, np.flatnonzero(stamps[1:] < stamps[:-1]) + 1)
    else:
        starts = np.flatnonzero(numbers != numbers.shift()) if numbers is not None else np.zeros(1, int)
    lengths = np.diff(starts, append=len(frame))
    is_anew = clock is None or frame[clock].iloc[starts].nunique() == 1
    are_alike = np.ptp(lengths) <= (0 if numbers is None or clock is None else lengths.min() / 2)
    return starts if is_anew and are_alike and lengths.min() > 1 else starts[:1]


def _as_trials(frame: pd.DataFrame, time: object, rows: Array) -> xr.DataArray:
    """``rows`` is (trial, time). A column that holds still within trials labels them."""
    cells = {name: column.to_numpy()[rows] for name, column in frame.items() if name != time}
    labels = {column_key(str(name)): each[:, 0] for name, each in cells.items() if (each == each[:, :1]).all()}
    numbers = {name: each for name, each in cells.items() if each.dtype.kind in "iuf"}
    channels = [name for name, each in numbers.items() if column_key(str(name)) not in labels or not np.ptp(each)]
    coords: dict[str, Any] = {"trial": np.arange(len(rows)), "channel": channels}
    data = xr.DataArray(np.stack([cells[name] for name in channels], 1).astype(float), coords, (*coords, "time"))
    if time is not None:
        stamps = frame[time].to_numpy()[rows[0]]
        seconds = as_seconds(stamps, str(time))
        data["time"] = stamps if seconds is None else seconds
    event = next((labels[name] for name in ("condition", "event", "label", "class") if name in labels), None)
    return data if event is None else data.assign_coords(event=("trial", event.astype(str)))
