"""Work out a sampling rate from time stamps."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Array
from specdepth.recordings._channels import is_time

_SHORTEST_GAP_SECONDS = 0.25


class Clock(NamedTuple):
    sfreq: float
    breaks: Array
    """The samples before which the recording was interrupted."""


def read_clock(seconds: Array) -> Clock | None:
    """Return the rate of time stamps that may jitter, repeat or pause; None if they do not advance."""
    known = np.flatnonzero(np.isfinite(seconds))
    if len(known) < 2:
        return None
    steps = np.diff(seconds[known])
    if not (steps > 0).any():
        return None
    # Wireless devices stamp whole packets, so the usual step is the usual one that is not zero.
    is_break = np.abs(steps) > max(_SHORTEST_GAP_SECONDS, 20 * np.median(steps[steps > 0]))
    # A line through each stretch, all with one slope, averages the jitter out.
    stretch = np.concatenate([[0], np.cumsum(is_break)])
    sample, time = (
        values - (np.bincount(stretch, values) / np.bincount(stretch))[stretch]
        for values in (known.astype(float), seconds[known] - seconds[known[0]])
    )
    if sample @ time <= 0:
        return None
    rate = (sample @ sample) / (sample @ time)
    # Within what the jitter and a device's drifting clock allow, prefer a round rate.
    jitter = np.std(rate * time - sample)
    uncertainty = min(0.01, jitter / np.std(sample) + (1e-3 if jitter > 0.05 else 1e-6))
    rounded = round(rate) if abs(rate - round(rate)) <= uncertainty * rate else float(f"{rate:.9g}")
    return Clock(float(rounded), known[1:][is_break])


def as_seconds(stamps: Array, name: str) -> Array | None:
    """Return time stamps as seconds, taking the unit from their type, name or size; None for other values."""
    if stamps.dtype.kind in "mM":
        return (stamps - stamps[np.argmax(~np.isnat(stamps))]) / np.timedelta64(1, "s")
    if stamps.dtype.kind not in "iuf" or not np.isfinite(stamps).any():
        return None
    words = set("".join(c if c.isalpha() else " " for c in name.casefold()).split())
    if words & {"ms", "msec", "millis", "milliseconds"}:
        return stamps / 1e3
    if words & {"us", "μs", "usec", "microseconds"}:
        return stamps / 1e6
    # Unix time since 1973 is at least 1e8 s, so a finer unit shows in its size.
    size = np.nanmedian(np.abs(stamps))
    seconds = stamps / next((unit for unit in (1e9, 1e6, 1e3) if size > 1e8 * unit), 1.0)
    if size < 1e8 and not words & {"s", "sec", "secs", "second", "seconds"}:
        # Bare steps of one or more may be samples, milliseconds or seconds.
        steps = np.diff(seconds[np.isfinite(seconds)])
        return seconds if len(steps) and np.median(steps) < 0.2 else None
    return seconds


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


def array_clock(data: xr.DataArray) -> Clock | None:
    """Return the clock of the time coordinate, if there is one that tells it."""
    seconds = as_seconds(data["time"].to_numpy(), "time") if "time" in data.coords else None
    return None if seconds is None else read_clock(seconds)
