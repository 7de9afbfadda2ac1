"""Work out a sampling rate from time stamps, and find where samples are missing."""

import math
import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Array
from specdepth.recordings._signals import counts_samples, is_time

SHORTEST_PAUSE_SECONDS = 0.25
_LONGEST_DELAY_SECONDS = 2.0
_STEADY_SHARE = 0.8
_RATES_DIFFER = 1.05
_UNITS_DIFFER = 50
_SHORTEST_STEP = 1e-5
_LONGEST_STEP = 0.2
_LONGEST_UNIX_STEP = 100
"""In seconds, between samples whose stamps state no unit."""
_UNITS = {
    "ns|nanoseconds?": 1e-9,
    "[uμ]s(ec)?|microseconds?": 1e-6,
    "ms(ec)?|millis(econds?)?": 1e-3,
    "s|secs?|seconds?": 1,
    "mins?|minutes?": 60,
    "h|hours?|hrs?": 3600,
    "days?": 86400,
}
_CALENDARS = {
    **{(8e8 / unit, 3e9 / unit): unit for unit in (1, 1e-3, 1e-6, 1e-9)},  # Unix
    (6.29e17, 6.52e17): 1e-7,  # .NET
    (1.24e17, 1.47e17): 1e-7,  # Windows
    (35e3, 60e3): 86400,  # Excel
    (728e3, 755e3): 86400,  # MATLAB
}
"""From the values that a calendar has between 1995 and 2065 to its unit in seconds."""


class Clock(NamedTuple):
    sfreq: float
    breaks: Array
    """The samples before which the recording was interrupted."""
    lost: Array
    """How many samples are missing before each."""
    pauses: Array
    """How many seconds each break lasted."""


def read_clock(seconds: Array, counted_lost: Array | None = None) -> Clock | None:
    """Return the rate of stamps that may jitter, come in bursts, skip or pause; None if they do not advance.

    ``counted_lost`` is what a sample counter says, which overrules stamps that are taken on arrival.
    """
    known = np.flatnonzero(np.isfinite(seconds))
    if len(known) < 2 or not (np.diff(seconds[known]) > 0).any():
        return None
    at = _ends_of_bursts(known, seconds[known])
    lost = np.zeros(len(seconds), int) if counted_lost is None else counted_lost.copy()
    times = seconds[at] - seconds[at[0]]
    samples = (np.arange(len(seconds)) + np.cumsum(lost))[at].astype(float)
    gaps = np.diff(times)
    counts = np.diff(samples)
    usual_gap = np.median(gaps[gaps > 0])
    is_long = np.abs(gaps) > SHORTEST_PAUSE_SECONDS + 3 * usual_gap
    step = gaps[~is_long].sum() / counts[~is_long].sum()
    is_pause = _lasting(is_long, times - step * samples, round(2 * _LONGEST_DELAY_SECONDS / usual_gap) + 1)
    is_skip = np.zeros(len(gaps), bool)
    if counted_lost is None or (len(at) == len(known) and not lost.any()):
        is_skip = _skips(gaps / counts, is_pause)
    stretch = np.concatenate([[0], np.cumsum(is_pause | is_skip)])
    sample = _centered(stretch, samples)
    time = _centered(stretch, times)
    if sample @ time <= 0:
        return None
    # A line through each stretch, all with one slope, averages the jitter out. Stamps that a stall held up stay out.
    is_timely = time - (sample @ time) / (sample @ sample) * sample < SHORTEST_PAUSE_SECONDS / 4 + 3 * usual_gap
    if is_timely.mean() > _STEADY_SHARE:
        sample, time = (_centered(stretch[is_timely], values[is_timely]) for values in (samples, times))
    rate = (sample @ sample) / (sample @ time)
    # Within what the jitter and a device's drifting clock allow, prefer a round rate.
    jitter = np.std(rate * time - sample)
    uncertainty = min(0.01, jitter / np.std(sample) + (1e-3 if jitter > 0.05 else 1e-6))
    rounded = round(rate) if abs(rate - round(rate)) <= uncertainty * rate else float(f"{rate:.9g}")
    lost[at[:-1][is_skip] + 1] += np.round(gaps * rounded - counts)[is_skip].astype(int).clip(0)
    return Clock(float(rounded), at[:-1][is_pause] + 1, lost, (gaps - np.diff(at) / rounded)[is_pause].clip(0))


def _centered(stretch: Array, values: Array) -> Array:
    return values - (np.bincount(stretch, values) / np.bincount(stretch).clip(1))[stretch]


def _ends_of_bursts(known: Array, stamps: Array) -> Array:
    """Return the samples whose stamps tell the time. Of a packet that is stamped on arrival, only the last does."""
    steps = np.diff(stamps)
    ends = np.flatnonzero(steps > 20 * np.median(steps))
    if len(ends) < 3:
        return known
    wait = np.median(steps[ends])
    is_bursts = wait <= _LONGEST_DELAY_SECONDS and np.median(steps) * np.median(np.diff(ends)) < 0.1 * wait
    return known[ends] if is_bursts else known


def _lasting(is_long: Array, delays: Array, reach: int) -> Array:
    """Keep the long gaps that the stamps do not catch up on. The others are stalls of the link, and lose nothing."""
    is_pause = is_long.copy()
    for k in np.flatnonzero(is_long):
        before = delays[max(0, k + 1 - reach) : k + 1]
        after = delays[k + 1 : k + 1 + reach]
        jump = delays[k + 1] - delays[k]
        is_pause[k] = jump < 0 or after.min() - np.median(before) > jump / 2
    return is_pause


def _skips(steps: Array, is_pause: Array) -> Array:
    """Mark the steps at which a steady clock has lost samples."""
    usual = np.median(steps)
    excess = np.where(is_pause | (usual <= 0), 0, steps / (usual or 1) - 1)
    is_skip = excess > 0.5
    is_steady = np.mean(np.abs(excess) <= 0.5) >= _STEADY_SHARE
    is_caught_up = -excess[excess < -0.5].sum() > excess[is_skip].sum() / 2
    # Stamps with too few digits also step double, but like clockwork.
    is_rounding = is_skip.sum() > 4 and excess.max() < 1.1 and np.ptp(np.diff(np.flatnonzero(is_skip))) <= 1
    return is_skip & (is_steady and not is_caught_up and not is_rounding)


def lost_by_counter(frame: pd.DataFrame) -> Array | None:
    """Return how many samples a table's counter skips before each row; None if it has no counter."""
    for name, column in frame.select_dtypes("number", exclude="timedelta").items():
        if not counts_samples(str(name)) or len(column) < 2:
            continue
        values = column.to_numpy(float, na_value=np.nan)
        steps = np.diff(values)
        step = np.median(steps)
        if step > 0 and np.mean(steps == step) >= _STEADY_SHARE and not (values % 1).any():
            # A repeated row loses nothing, and a counter that wraps does so from its largest value.
            steps = np.where(steps < 0, steps + np.ptp(values) + step, np.maximum(steps, step))
            return np.append(0, steps // step - 1).astype(int).clip(0)
    return None


def as_seconds(stamps: Array, name: str) -> Array | None:
    """Return time stamps as seconds, taking the unit from their type, name or size; None if nothing tells it."""
    if stamps.dtype.kind in "mM":
        return (stamps - stamps[np.argmax(~np.isnat(stamps))]) / np.timedelta64(1, "s")
    if stamps.dtype.kind not in "iuf" or np.isfinite(stamps).sum() < 2:
        return None
    words = "".join(c if c.isalpha() else " " for c in name.casefold()).split()
    stated = next((unit for pattern, unit in _UNITS.items() for word in words if re.fullmatch(pattern, word)), None)
    if stated and stated != 1:
        return stamps / (1 / stated)
    known = stamps[np.isfinite(stamps)]
    size = np.median(known)
    steps = np.diff(known[:: (stride := 1 + len(known) // 100)]) / stride
    step = np.median(steps if np.median(steps) > 0 else np.diff(known))
    # A guess stands only if it gives both a date of our time and a rate that instruments have.
    for (first, last), unit in _CALENDARS.items():
        if first < size < last and _SHORTEST_STEP < step * unit < (_LONGEST_UNIX_STEP if unit == 1 else _LONGEST_STEP):
            return (stamps - known[0]) * unit
    digits = re.fullmatch(r"(19|20)\d{12}(\d{3})?", f"{size:.0f}")
    if digits and (stamps.dtype.kind != "f" or not digits[2]):
        whole, part = np.divmod(stamps, scale := 1000 if digits[2] else 1)
        dates = pd.to_datetime(pd.Series(whole).map("{:.0f}".format), format="%Y%m%d%H%M%S", errors="coerce")
        return np.asarray((dates - dates.min()).dt.total_seconds() + part / scale)
    # Bare steps of one or more may be samples, milliseconds or seconds.
    return stamps / 1 if stated or _SHORTEST_STEP < step < _LONGEST_STEP else None


def settled_rate(stated: float | None, given: float | None, clock: Clock | None) -> tuple[float | None, str]:
    """Weigh a header's rate, the user's and that of the stamps. Also return a caution, if they disagree."""
    if not stated:
        return given or (clock.sfreq if clock else None), ""
    # Further apart than that, the stamps are in another unit than was thought.
    if clock and _RATES_DIFFER < max(clock.sfreq / stated, stated / clock.sfreq) < _UNITS_DIFFER:
        used = given or clock.sfreq
        text = f"The header states {stated:g} Hz, but the time stamps run at {clock.sfreq:g} Hz. Used {used:g} Hz"
        return used, text + ("." if given else "; --sfreq overrules that.")
    if given and not math.isclose(stated, given, rel_tol=1e-6):
        return stated, f"The file states a rate of {stated:g} Hz, which was used in place of {given:g} Hz."
    return stated, ""


def frame_clock(frame: pd.DataFrame) -> Clock | None:
    """Return the clock of the first time column, or of the index, that tells one."""
    stamps = [(str(name), column) for name, column in frame.items() if is_time(str(name)) or column.dtype.kind in "mM"]
    if frame.index.dtype.kind in "fmM" or is_time(str(frame.index.name)):
        stamps.append((str(frame.index.name), frame.index))
    for name, column in stamps:
        seconds = as_seconds(np.asarray(column.values), name)
        if seconds is not None and (clock := read_clock(seconds, lost_by_counter(frame))):
            return clock
    return None


def array_clock(data: xr.DataArray) -> Clock | None:
    """Return the clock of the time coordinate, if there is one that tells it."""
    seconds = as_seconds(data["time"].to_numpy(), "time") if "time" in data.coords else None
    return None if seconds is None else read_clock(seconds)
