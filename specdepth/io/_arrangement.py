"""Check by its time column that a table has a row for each sample, and rearrange one that has not."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Note, ReadError, column_key, counted, warn
from specdepth.recordings import MOST_CHANNELS, as_seconds, is_time, signal_columns


def rearranged(path: Path, frame: pd.DataFrame) -> pd.DataFrame | xr.DataArray:
    if not frame.columns.is_unique:
        return frame
    time = next((name for name, column in frame.items() if is_time(str(name)) and column.dtype.kind in "iufmM"), None)
    frame = _with_channels_as_columns(path, frame, time)
    if time is None:
        return frame
    stamps = frame[time].to_numpy()
    length = 1 + int(np.argmax(stamps[1:] < stamps[:-1])) if len(stamps) > 1 else 1
    if length > 1 and not len(frame) % length and (stamps.reshape(-1, length) == stamps[:length]).all():
        return _as_trials(frame, time, length)
    # Within a packet that has one stamp, a flat signal repeats its row without any fault.
    is_repeat = (
        frame.duplicated() if length > 1 or np.mean(stamps[1:] == stamps[:-1]) < 0.5 else np.zeros(len(frame), bool)
    )
    if is_repeat.any():
        kind = "Dropped rows that repeat earlier ones, time stamps included."
        amount = counted(int(is_repeat.sum()), "row")
        warn(Note(kind.replace("rows", amount), kind, amount, (path.name,)))
    return frame[~is_repeat].reset_index(drop=True)


def _with_channels_as_columns(path: Path, frame: pd.DataFrame, time: object) -> pd.DataFrame:
    """A long table names each row's channel in one column, and has all their values in another."""
    named = [
        name for name in frame if re.fullmatch(r"ch(an(nel)?)?(_?name)?|electrode|sensor|variable", column_key(name))
    ]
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
            raise ReadError(
                path,
                f"its column {key} lists channels whose samples differ in number or time. Save a column for each "
                "channel.",
            )
    return frame


def _as_trials(frame: pd.DataFrame, time: object, length: int) -> xr.DataArray:
    """Time starts anew with each trial, and a column that holds still within trials labels them."""
    cells = {name: column.to_numpy().reshape(-1, length) for name, column in frame.items() if name != time}
    labels = {column_key(str(name)): each[:, 0] for name, each in cells.items() if (each == each[:, :1]).all()}
    channels = [
        name
        for name, each in cells.items()
        if each.dtype.kind in "iuf" and (column_key(str(name)) not in labels or not np.ptp(each))
    ]
    coords: dict[str, Any] = {
        "trial": np.arange(len(frame) // length),
        "channel": channels,
        "time": frame[time].to_numpy()[:length],
    }
    seconds = as_seconds(coords["time"], str(time))
    data = xr.DataArray(
        np.stack([cells[name] for name in channels], 1).astype(float),
        coords | ({} if seconds is None else {"time": seconds}),
    )
    event = next((labels[name] for name in ("condition", "event", "label", "class") if name in labels), None)
    return data if event is None else data.assign_coords(event=("trial", event.astype(str)))
