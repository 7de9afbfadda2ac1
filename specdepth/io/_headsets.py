"""What the text exports of OpenBCI, Enobio and Muse headsets need beyond an ordinary table."""

import re
from pathlib import Path

import pandas as pd

from specdepth._support import ReadError
from specdepth.recordings import frame_clock, is_counter, is_unix_time

_BRAINFLOW_CHANNELS = {15: 4, 24: 8, 32: 16}
"""From the width of a BrainFlow log to its board's channels: Ganglion, Cyton, and Cyton with Daisy."""
_OSC_EEG = re.compile(r"\s*([\d.]+),\s*[^,]*/eeg\s*,(.*)")
_BAND_POWER = re.compile(r"(delta|theta|alpha|beta|gamma)_", re.IGNORECASE)
_SLOWEST_RAW_RATE = 20


def column_names(path: Path, preamble: str, frame: pd.DataFrame) -> list[str] | None:
    """Name the columns of logs that have no header: Enobio's, BrainFlow's, and OpenBCI's up to version 4."""
    width = frame.shape[1]
    if path.suffix.lower() == ".easy":
        return _enobio_names(path.with_suffix(".info"), width)
    numbers = frame.apply(pd.to_numeric, errors="coerce").to_numpy(float).T
    clocks = [c for c in range(width) if is_unix_time(numbers[c])]
    if "openbci" in preamble.casefold():
        stated = re.search(r"number of channels\s*=\s*(\d+)", preamble, re.IGNORECASE)
        n_channels = int(stated[1]) if stated else max(n for n in (0, 4, 8, 16) if n < width - len(clocks))
    elif width in _BRAINFLOW_CHANNELS and clocks == [width - 2] and (is_counter(numbers[0]) or width == 15):
        n_channels = _BRAINFLOW_CHANNELS[width]
    else:
        return None
    others = ["Timestamp" if c in clocks else f"Other {c}" for c in range(1 + n_channels, width)]
    return ["Sample Index", *(f"EXG Channel {c}" for c in range(n_channels)), *others][:width]


def _enobio_names(info: Path, width: int) -> list[str]:
    """The channels are followed by any accelerometers and inputs, a marker, and the time in milliseconds."""
    stated = re.findall(r"(?m)^\s*Channel \d+: *(\S+)", info.read_text("latin1")) if info.exists() else []
    n_channels = next((n for n in (8, 20, 32) if width - 2 - n in (1, 3, 4)), width - 2)
    names = stated if 0 < len(set(stated)) == len(stated) <= width - 2 else [str(c) for c in range(n_channels)]
    return [*names, *(f"Other {c}" for c in range(len(names), width - 2)), "Marker", "Timestamp (ms)"][-width:]


def muse_eeg_rows(numbered: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Turn a log of OSC messages, as MusePlayer writes it, into a table of the EEG. Pass others through."""
    if not any(_OSC_EEG.match(line) for _, line in numbered[:200]):
        return numbered
    matches = [(n, match) for n, line in numbered if (match := _OSC_EEG.match(line))]
    rows = [(n, ",".join([match[1], *match[2].split(",")[:4]])) for n, match in matches]
    return [(0, "timestamps,TP9,AF7,AF8,TP10"), *rows]


def refuse_band_powers(path: Path, frame: pd.DataFrame) -> None:
    if not any(_BAND_POWER.match(str(name)) for name in frame.columns):
        return
    if (clock := frame_clock(frame)) and clock.sfreq < _SLOWEST_RAW_RATE:
        problem = f"it holds band powers at about {clock.sfreq:.2g} rows a second, not a raw signal"
        raise ReadError(path, f"{problem}. In Mind Monitor, set the recording interval to Constant and record again.")
