"""Read BrainVision's three files, continuous or in segments."""

import re
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from specdepth._support import Note, ReadError, warn
from specdepth.io._delimited import decoded
from specdepth.io._errors import cut_off, warn_of_skipped
from specdepth.io._instruments import read_with_mne
from specdepth.recordings import is_bad_mark, shared_reference, state


def read_brainvision(path: Path) -> Any:
    import mne

    text = path.read_text("latin1")
    header = dict(re.findall(r"^(\w+)=(.*?)\s*$", text, re.MULTILINE))
    if header.get("UseBigEndianOrder", "").upper() == "YES":
        raise ReadError(path, "its samples are big-endian, which MNE would misread. Export it in little-endian order.")
    with tempfile.TemporaryDirectory() as folder:
        read = partial(mne.io.read_raw_brainvision, _pointing_to_its_companions(path, Path(folder)))
        raw = read_with_mne(path, "a BrainVision header", read, "outside data range")
    if header.get("DataFormat", "BINARY").upper() == "BINARY":
        frame = len(raw.ch_names) * (2 if "16" in header.get("BinaryFormat", "16") else 4)
        size = Path(raw.filenames[0]).stat().st_size
        if size % frame or size < frame * int(header.get("DataPoints", 0)):
            raise cut_off(path, f"its data file {Path(raw.filenames[0]).name} ends early")
    references = re.findall(r"(?m)^Ch\d+=[^,]*,([^,\n]+),", text.partition("[Coordinates]")[0])
    references += [""] * (len(raw.ch_names) - len(references))
    state(raw, {"reference": shared_reference(references), "notches": _notches(text)})
    length = int(header.get("SegmentDataPoints", 0)) or _equal_segments(raw)
    if not length or length == raw.n_times:
        return raw
    if raw.n_times % length:
        raise cut_off(path, "its last segment is incomplete")
    return _as_epochs(raw, length)


def _notches(header: str) -> list[float]:
    """The tables of the amplifier's and of the software's filters have a row for each channel."""
    notches = set[float]()
    for heading, rows in re.findall(r"(?m)^(#.*)Notch \[Hz\].*\n((?:\d.*\n)+)", header):
        cells = (row[len(heading) :].partition(" ")[0] for row in rows.splitlines())
        notches.update(float(cell) for cell in cells if cell.isdigit())
    return sorted(notches)


def _pointing_to_its_companions(path: Path, folder: Path) -> Path:
    """Return a copy of the header that finds its companions, which may have been renamed along with it, or be lost."""
    markers = folder / "markers.vmrk"

    def located(entry: re.Match[str]) -> str:
        file = path.parent / entry[2]
        if not file.exists() and (file := path.with_suffix(file.suffix)).exists():
            kind = "The header names files that are missing, so those of its own name were read."
            warn(Note(kind, who=(path.name,)))
        if entry[1] == "DataFile=":
            return f"{entry[1]}{file.absolute()}"
        if file.exists() and file.stat().st_size:
            markers.write_bytes(_as_utf8(decoded(file, file.read_bytes())))
        else:
            lost = "Its marker file is missing or empty, so events and bad stretches are unknown."
            warn(Note(lost, who=(path.name,), is_caution=True))
            markers.write_text("Brain Vision Data Exchange Marker File, Version 1.0\n")
        return f"{entry[1]}{markers}"

    header = re.sub(r"(?m)^((?:Data|Marker)File=)([^\r\n]*\.\w+)", located, decoded(path, path.read_bytes()))
    (folder / path.name).write_bytes(_as_utf8(header))
    return folder / path.name


def _as_utf8(text: str) -> bytes:
    return re.sub(r"(?i)Codepage=\S*", "Codepage=UTF-8", text).encode(errors="surrogateescape")


def _equal_segments(raw: Any) -> int:
    """Return the length of the segments, if "New Segment" markers cut the data into three or more equal ones."""
    is_start = np.array([text.startswith("New Segment") for text in raw.annotations.description], bool)
    edges = np.unique([0, *np.round(raw.annotations.onset[is_start] * raw.info["sfreq"]).astype(int), raw.n_times])
    lengths = np.diff(edges)
    return int(lengths[0]) if len(lengths) > 2 and np.ptp(lengths) == 0 else 0


def _as_epochs(raw: Any, length: int) -> Any:
    """Name each segment after the marker nearest to its time zero, and drop the bad ones."""
    import mne

    starts = np.arange(0, raw.n_times, length)
    samples = np.round(raw.annotations.onset * raw.info["sfreq"]).astype(int)
    counts = np.round(raw.annotations.duration * raw.info["sfreq"]).astype(int).clip(1)
    marks = list(zip(samples, counts, map(str, raw.annotations.description), strict=True))
    zero = next((sample % length for sample, _, text in marks if text.startswith("Time 0")), 0)
    names = ["segment"] * len(starts)
    is_bad = np.zeros(len(starts), bool)
    for sample, count, text in sorted(marks, key=lambda mark: -abs(mark[0] % length - zero)):
        if is_bad_mark(text):
            is_bad |= (starts < sample + count) & (starts + length > sample)
        elif not text.startswith(("New Segment", "Time 0")):
            names[sample // length] = text
    codes = {name: code for code, name in enumerate(dict.fromkeys(names), 1)}
    events = np.column_stack([starts + zero, 0 * starts, [codes[name] for name in names]])
    data = raw.get_data(verbose="error").reshape(len(raw.ch_names), -1, length).swapaxes(0, 1)
    epochs = mne.EpochsArray(data, raw.info, events, -zero / raw.info["sfreq"], codes, verbose="error")
    warn_of_skipped(is_bad, "segment", "with a Bad Interval")
    return epochs.drop(is_bad, "BAD_interval", verbose="error")
