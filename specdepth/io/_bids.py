"""Find the recordings of a BIDS data set, and apply what its side files say about them."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import ReadError, column_key, warn
from specdepth.io._numbers import decimal_marks, to_numbers
from specdepth.io._study_table import note_encoding, read_table
from specdepth.recordings import EVENTS

PARTICIPANT = "participant_id"
_RECORDING = re.compile(r"sub-[^_]+(_.*)?_(eeg|ieeg|meg)\.")
_ENTITIES = {"ses": "session", "task": "task", "acq": "acquisition", "run": "run"}
_SIGNAL_TYPES = ("EEG", "ECOG", "SEEG", "DBS", "MEGMAG", "MEGGRAD")


def is_bids_root(folder: Path) -> bool:
    is_described = any((folder / name).exists() for name in ("dataset_description.json", "participants.tsv"))
    return is_described and any(path.is_dir() for path in folder.glob("sub-*"))


def read_bids(root: Path, suffixes: Collection[str]) -> tuple[list[Path], dict[str, list[str]]]:
    """Return the raw recordings, with their entities and their participants' columns."""
    files = sorted(
        path
        for path in root.glob("sub-*/**/sub-*")
        if _RECORDING.match(path.name)
        and path.suffix.lower() in suffixes
        and not re.search(r"_split-0*([2-9]|[1-9]\d)", path.name)
    )
    if not files:
        raise ReadError(
            root, "this BIDS data set holds no EEG, iEEG or MEG recording. Check that it is downloaded whole."
        )
    entities = [dict(re.findall(r"([a-z]+)-([^_]+)_", path.name)) for path in files]
    columns = {PARTICIPANT: [f"sub-{found['sub']}" for found in entities]}
    for short, name in _ENTITIES.items():
        if any(short in found for found in entities):
            columns[name] = [found.get(short, "") for found in entities]
    if (listed := root / "participants.tsv").exists():
        table = read_table(listed, (PARTICIPANT,))
        if table is None:
            raise ReadError(listed, f"it has no column named {PARTICIPANT}. Add one.")
        note_encoding(listed)
        row_of = {name.casefold().removeprefix("sub-"): r for r, name in enumerate(table.columns.pop(table.key))}
        rows = [row_of.get(found["sub"].casefold()) for found in entities]
        for name, values in table.columns.items():
            columns.setdefault(name, ["" if r is None else values[r] for r in rows])
    return files, columns


def mark_bad_channels(path: Path, data: Any) -> None:
    """Mark in an MNE object the channels that a ``_channels.tsv`` calls bad, or of another kind."""
    if not _RECORDING.match(path.name):
        return
    sidecar = path.with_name(f"{path.name.rpartition('_')[0]}_channels.tsv")
    if not sidecar.exists() or (table := read_table(sidecar, ("name",))) is None:
        return
    columns = {column_key(name): values for name, values in table.columns.items()}
    for r, name in enumerate(columns["name"]):
        is_other = "type" in columns and columns["type"][r] and not columns["type"][r].upper().startswith(_SIGNAL_TYPES)
        is_bad = "status" in columns and columns["status"][r].casefold() == "bad"
        if (is_other or is_bad) and name in data.ch_names and name not in data.info["bads"]:
            data.info["bads"] = [*data.info["bads"], name]


def add_events(path: Path, data: Any) -> None:
    """Give a continuous recording the events of its ``_events.tsv``: as annotations, or in its attributes."""
    stem = path.name.rpartition("_")[0] if _RECORDING.match(path.name) else path.stem.removesuffix("_eeg")
    sidecar = path.with_name(f"{stem}_events.tsv")
    if not sidecar.exists() or not (rows := _read_events(sidecar)):
        return
    if isinstance(data, pd.DataFrame | xr.DataArray):
        data.attrs[EVENTS] = [(onset, name) for onset, _, name in rows]
    elif not hasattr(data, "events"):
        marks, sfreq = data.annotations, data.info["sfreq"]
        known = set(zip(np.round((marks.onset - data.first_time) * sfreq), marks.description, strict=True))
        if new := [row for row in rows if (round(row[0] * sfreq), row[2]) not in known]:
            onsets, durations, names = zip(*new, strict=True)
            marks.append(np.array(onsets) + data.first_time, durations, list(names))


def _read_events(path: Path) -> list[tuple[float, float, str]]:
    """Return each event's onset, duration and name."""
    table = read_table(path, ("onset",)) if path.stat().st_size else None
    if table is None:
        warn(f"{path.name} has no column named onset, and was not used.")
        return []
    columns = pd.DataFrame({column_key(name): cells for name, cells in table.columns.items()}, dtype=object)
    columns = columns.reindex(columns=["onset", "duration", "trial_type", "value"], fill_value="")
    times = columns[["onset", "duration"]]
    marks = decimal_marks(cells.tolist() for _, cells in times.items())
    onsets, durations = (to_numbers(cells, mark) for (_, cells), mark in zip(times.items(), marks, strict=True))
    if (is_text := onsets.isna() & (columns["onset"] != "")).any():
        cell = columns["onset"][is_text.idxmax()]
        raise ReadError(path, f"it has {cell!r} where an onset in seconds belongs. Mend that row.")
    rows = zip(onsets, durations.fillna(0), columns["trial_type"], columns["value"], strict=True)
    return [(onset, duration, kind or value or "event") for onset, duration, kind, value in rows if np.isfinite(onset)]
