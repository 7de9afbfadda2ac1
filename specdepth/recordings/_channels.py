"""Match channel names, and tell signals from the other columns that instruments write."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from specdepth._support import Array, listing

_TIME = re.compile(
    r"(unix|system|lsl|elapsed|original)? ?(date ?)?(time ?(stamps?|s)?|zeit|temps|t|sec(ond)?s?|ms)( .*)?"
)
_TRIGGERS = r"status|stim?|stimulus|trig(ger)?s?|trg|mk|mrk|markers?|events?"
_BOOKKEEPING = re.compile(
    rf"(\d+ )?({_TRIGGERS}|annotations?|labels?|class|condition"
    r"|samples?|sample ?(index|number)|index|idx|counter|pack(et|age)s?|epoch|trial|unnamed|date|battery|elements"
    r"|acc|accel(erometer)?|acc[xyz]|gyro?|gyro?[xyz]|gyroscope|mag[xyz]|magnetometer|digital|analog|not used|other"
    r"|aux|(left|right) aux|ergo?|hsi|head ?band ?on|cq|eq|interpolated|validation|photic|eye ?detection"
    r"|(delta|theta|alpha|beta|gamma) (tp|af))( .*)?"
)
_OTHER_ORGANS = re.compile(
    r"(.* )?(ecg|ekg|[hvlr]?eog[hvlr]?|emg|resp(iration)?|gsr|eda|ppg|optics|spo|sao|pulse|pleth|temp(erature)?"
    r"|heart ?rate|airflow)( .*)?"
)


def channel_key(name: str) -> str:
    """Return what stays of a name across instruments: "EEG FP1-REF" and "Fp1." are both "fp1"."""
    return re.sub(r"^(eeg|raw)[ ._-]+(?=.)|(?<=.)-ref$|(?<=.)\.+$", "", name.strip().casefold())


def channel_keys(names: Sequence[str]) -> list[str]:
    """Return a key for each name. Names that would share one keep their exact spelling."""
    counts = Counter(map(channel_key, names))
    return [key if counts[key := channel_key(name)] == 1 else name for name in names]


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+|\d+", channel_key(name)))


def is_time(name: str) -> bool:
    # T3 and T 7 are electrodes.
    return bool(_TIME.fullmatch(_words(name))) and not re.match(r"t \d", _words(name))


def is_trigger(name: str) -> bool:
    return bool(re.fullmatch(rf"({_TRIGGERS})( (\d+|id|code|value|channel))?", _words(name)))


def is_bookkeeping(name: str) -> bool:
    return is_time(name) or bool(_BOOKKEEPING.fullmatch(_words(name)))


def signal_channels(names: Sequence[str], candidates: Sequence[int]) -> list[int]:
    """Return the candidates whose names do not mark them as something other than the recording's signal."""
    measured = [c for c in candidates if not is_bookkeeping(names[c])]
    # A recording of muscles alone, say, is about those muscles.
    return [c for c in measured if not _OTHER_ORGANS.fullmatch(_words(names[c]))] or measured


def signal_columns(names: Sequence[str], values: Array) -> list[int]:
    """Return the signals among a table's columns (column, time), which have no types to tell them by."""
    candidates = [c for c, column in enumerate(values) if not is_counter(column) and not _is_marker(column)]
    labelled = [c for c in candidates if re.match(r"(eeg|exg|raw)(\b|_|\d)", names[c].strip(), re.IGNORECASE)]
    return signal_channels(names, labelled if len(labelled) > 1 else candidates)


def is_counter(column: Array) -> bool:
    """Tell whether a column climbs evenly, as sample numbers and clocks do, even if it wraps around."""
    steps = np.diff(column[np.isfinite(column)][:10_000])
    usual = np.median(steps) if len(steps) else 0
    return bool(usual > 0 and np.mean(np.abs(steps - usual) <= 0.5 * usual) > 0.9)


def _is_marker(column: Array) -> bool:
    # A channel that is flat throughout is a bad signal, and is reported as one. One without values is nothing.
    known = column[np.isfinite(column)]
    levels = np.unique(known[:: max(1, len(known) // 10_000)])
    return not len(known) or (len(known) > 100 and 2 <= len(levels) <= 4 and not (levels % 1).any())


def present_channels(names: Sequence[str], wanted: Iterable[Any]) -> list[Any]:
    """Return those of the wanted channels that are among ``names``."""
    return [channel for channel in wanted if _position(names, channel) is not None]


def find_channels(names: Sequence[str], wanted: Any) -> list[int]:
    """Return the positions of channels given by name, in any letter case, or by position."""
    asked = [wanted] if isinstance(wanted, str) else list(wanted)
    found = [position for channel in asked if (position := _position(names, channel)) is not None]
    if len(found) < len(asked):
        missing = [channel for channel in asked if _position(names, channel) is None]
        raise ValueError(f"there is no channel {listing(missing)}. Choose from {listing(names, 24)}.")
    if len(set(found)) < len(found):
        raise ValueError("a channel is asked for twice. Name each once.")
    return found


def _position(names: Sequence[str], channel: Any) -> int | None:
    if str(channel) in names:
        return list(names).index(str(channel))
    if isinstance(channel, int | np.integer) and 0 <= channel < len(names):
        return int(channel)
    positions = {key: c for c, key in enumerate(channel_keys(names))} | {name: c for c, name in enumerate(names)}
    return positions.get(str(channel), positions.get(channel_key(str(channel))))
