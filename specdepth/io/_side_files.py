"""Apply what BIDS side files say of a recording: its channels, its events and its reference."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from specdepth._support import ReadError, column_key, folded, listing, to_numbers, warn
from specdepth.io._bids import entities, root_of
from specdepth.io._delimited import read_lines
from specdepth.io._study_table import read_table
from specdepth.recordings import Mark, find_channels, is_brain_type, present_channels, shared_reference, state, stated

_LOWEST_NOTCH = 10
"""Less is a filter's order, a decimal after a comma, or a zero for none."""


def apply_side_files(path: Path, data: Any) -> None:
    for table in _side_files(path, "channels.tsv")[:1]:
        _apply_channels(table, data)
    # The epochs of a derivative are on another clock than the events of their source.
    for table in _side_files(path, "events.tsv")[:1] if not hasattr(data, "event_id") else ():
        _apply_events(*_read_events(table), data)
    for description in reversed(_side_files(path, "eeg.json")):
        state(data, {"reference": _reference(description)})


def _side_files(path: Path, ending: str) -> list[Path]:
    """Return those that apply, the nearest first. A file applies to all below it that have its entities."""
    own = entities(path)
    root = root_of(path)
    if "sub" not in own:
        beside = path.with_name(f"{path.stem.removesuffix('_eeg')}_{ending}")
        return [beside] if beside.exists() else []
    folders = [folder for folder in path.absolute().parents if folder.is_relative_to(root or path.absolute().parent)]
    files = (each for folder in folders for each in sorted(folder.glob(f"*{ending}"), key=lambda f: -len(entities(f))))
    is_side_file = re.compile(rf"([a-z]+-[^_]+_)*{re.escape(ending)}").fullmatch
    return [file for file in files if is_side_file(file.name) and entities(file).items() <= own.items()]


def _apply_channels(path: Path, data: Any) -> None:
    if not (columns := _columns(path, "name")):
        return
    for key in {"type", "status"} & set(columns):
        columns[key] = [folded(cell).rstrip(".") for cell in columns[key]]
    types = {name: kind for name, kind in zip(columns["name"], columns.get("type", ()), strict=False) if kind}
    bads = [name for name, status in zip(columns["name"], columns.get("status", ()), strict=False) if status == "bad"]
    own = _channel_names(data)
    matched = {name: own[find_channels(own, [name])[0]] for name in present_channels(own, columns["name"])}
    if unknown := [name for name in bads if name not in matched]:
        warn(f"channels.tsv marks as bad what the recording does not have: {listing(unknown)}.")
    types = {matched[name]: kind for name, kind in types.items() if name in matched}
    bads = [matched[name] for name in bads if name in matched]
    state(data, {"types": stated(data).get("types", {}) | types, "bads": bads})
    numbers = re.findall(r"(?i)\d+(?:\.\d+)?(?:e\+?\d+)?", " ".join(columns.get("notch", ())))
    notches = {hertz for hertz in map(float, numbers) if hertz >= _LOWEST_NOTCH}
    state(data, {"notches": sorted({*notches, *stated(data).get("notches", ())})})
    state(data, {"reference": shared_reference(list(filter(None, columns.get("reference", ()))))})
    _apply_cutoffs(columns, matched, data)
    if hasattr(data, "get_data"):
        kinds = dict(zip(data.ch_names, data.get_channel_types(), strict=True))
        overruled = [name for name, kind in types.items() if kind == "eeg" and not is_brain_type(kinds[name])]
        data.set_channel_types(dict.fromkeys(overruled, "eeg"), on_unit_change="ignore", verbose="error")
        others = [name for name, kind in types.items() if not is_brain_type(kind)]
        others = others if len(others) < len(types) else []
        data.info["bads"] = [name for name in data.ch_names if name in {*data.info["bads"], *bads, *others}]


def _apply_cutoffs(columns: dict[str, list[str]], matched: dict[str, str], data: Any) -> None:
    """Narrow each channel's stated band. Data sets differ in which cutoff they call the low one."""
    if not {"low_cutoff", "high_cutoff"} & set(columns):
        return
    as_read = (data.info["highpass"], data.info["lowpass"]) if hasattr(data, "get_data") else (0.0, np.inf)
    passbands = dict.fromkeys(_channel_names(data), as_read) | stated(data).get("passbands", {})
    cells = pd.DataFrame(columns, dtype=object).reindex(columns=["low_cutoff", "high_cutoff"], fill_value="")
    ends = np.column_stack([to_numbers(each) for _, each in cells.items()])
    for name, (first, second) in zip(columns["name"], ends, strict=True):
        low, high = sorted([np.nan_to_num(first, posinf=0), second if second > 0 else np.inf])
        if own := matched.get(name):
            passbands[own] = max(passbands[own][0], float(low)), min(passbands[own][1], float(high))
    state(data, {"passbands": passbands, "passband_as_read": as_read})


def _columns(path: Path, needed: str) -> dict[str, list[str]]:
    """Where a log's own "Duration" stands beside BIDS's "duration", the exact name counts."""
    if not path.stat().st_size or (table := read_table(path, (needed,))) is None:
        warn(f"{path.name} has no column named {needed}, and was not used.")
        return {}
    names = sorted(table.columns, key=lambda name: name == column_key(name))
    return {column_key(name): table.columns[name] for name in names}


def _channel_names(data: Any) -> list[str]:
    if hasattr(data, "get_data"):
        return data.ch_names
    return [str(name) for name in (data.columns if isinstance(data, pd.DataFrame) else data["channel"].to_numpy())]


def _apply_events(rows: list[Mark], values: list[str], data: Any) -> None:
    if not hasattr(data, "get_data"):
        codes = [(onset, duration, value) for (onset, duration, _), value in zip(rows, values, strict=True) if value]
        state(data, {"marks": [*stated(data).get("marks", ()), *rows], "codes": codes})
        return
    marks = data.annotations
    sfreq = data.info["sfreq"]
    ends = (np.round((at - data.first_time) * sfreq) for at in (marks.onset, marks.onset + marks.duration))
    listed = {(round(onset * sfreq), round((onset + duration) * sfreq), name) for onset, duration, name in rows}
    marks.delete(np.flatnonzero([each in listed for each in zip(*ends, marks.description, strict=True)]))
    if rows:
        onsets, durations, names = zip(*rows, strict=True)
        extras = [{"value": value} if value else {} for value in values]
        marks.append(np.array(onsets) + data.first_time, durations, list(names), extras=extras)


def _reference(path: Path) -> str:
    try:
        reference = str(json.loads("\n".join(read_lines(path))).get("EEGReference", "")).strip()
    except (ValueError, AttributeError):
        warn(f"{path.name} is no valid JSON object, and was not used.")
        return ""
    return "" if reference.casefold() == "n/a" else reference


def _read_events(path: Path) -> tuple[list[Mark], list[str]]:
    """Return the events by name, and the ``value`` of each whose name is another."""
    columns = pd.DataFrame(_columns(path, "onset"), dtype=object)
    columns = columns.reindex(columns=["onset", "duration", "trial_type", "value"], fill_value="")
    onsets = to_numbers(columns["onset"])
    durations = to_numbers(columns["duration"])
    if (is_text := onsets.isna() & (columns["onset"] != "")).any():
        cell = columns["onset"][is_text.idxmax()]
        raise ReadError(path, f"it has {cell!r} where an onset in seconds belongs. Mend that row.")
    rows = zip(onsets, durations.fillna(0), columns["trial_type"], columns["value"], strict=True)
    known = [row for row in rows if np.isfinite(row[0])]
    codes = [value if kind and value != kind else "" for _, _, kind, value in known]
    return [(onset, duration, kind or value or "event") for onset, duration, kind, value in known], codes
