"""Read instruments' formats through MNE, and notice the cut-off files that it would read in part."""

import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from specdepth._support import ReadError
from specdepth.io._errors import cut_off, parsing

_LARGEST_PRELOAD_BYTES = 2**25
_SIGNS_OF_A_CUT = {
    "Invalid tag with only": "it ends in the middle of a block",
    "outside data range": "it has markers after the end of its data",
}


def read_edf(path: Path) -> Any:
    """Read EDF or BDF, whichever the first byte says it is."""
    import mne

    with path.open("rb") as file, parsing(path, "an EDF or BDF file"):
        header = file.read(256)
        is_bdf = header.startswith(b"\xff")
        if not is_bdf and not header.startswith(b"0"):
            raise ReadError(path, "it is not an EDF or BDF file. Give it the extension of its real format.")
        if is_bdf != (path.suffix.lower() == ".bdf"):
            kind = "BDF" if is_bdf else "EDF"
            raise ReadError(path, f"it is in the {kind} format. Give it the extension .{kind.lower()}.")
        n_records, n_signals = (int(header[field].strip(b"\x00")) for field in (slice(236, 244), slice(252, 256)))
        file.seek(256 + 216 * n_signals)
        record = (3 if is_bdf else 2) * sum(int(file.read(8).strip(b"\x00")) for _ in range(n_signals))
    present = (path.stat().st_size - 256 * (1 + n_signals)) // record
    if present < n_records:
        raise cut_off(path, f"its header lists {n_records} records, and it holds {max(present, 0)}")
    reader = mne.io.read_raw_bdf if is_bdf else mne.io.read_raw_edf
    # Annotations are meant to be UTF-8 and often are not. Latin-1 decodes any byte, and keeps "BAD" legible.
    return _read(path, "an EDF or BDF file", lambda: reader(path, preload=_is_small(path), encoding="latin1"))


def read_gdf(path: Path) -> Any:
    import mne

    return _read(path, "a GDF file", lambda: mne.io.read_raw_gdf(path, preload=_is_small(path)))


def read_fif(path: Path) -> Any:
    import mne

    def read() -> Any:
        if mne.what(path) == "epochs":
            return mne.read_epochs(path, preload=_is_small(path))
        return mne.io.read_raw_fif(path, allow_maxshield="yes")

    return _read(path, "a FIF file of raw data or epochs", read, "Invalid tag with only")


def read_eeglab(path: Path) -> Any:
    import mne

    def read() -> Any:
        try:
            return mne.io.read_raw_eeglab(path)
        except TypeError:  # This is how MNE says that the file holds epochs.
            return mne.read_epochs_eeglab(path)

    return _read(path, "an EEGLAB file", read)


def read_brainvision(path: Path) -> Any:
    import mne

    raw = _read(path, "a BrainVision header", lambda: mne.io.read_raw_brainvision(path), "outside data range")
    header = dict(re.findall(r"^(\w+)=(.*?)\s*$", path.read_text("latin1"), re.MULTILINE))
    if header.get("DataFormat", "BINARY").upper() == "BINARY":
        frame = len(raw.ch_names) * (2 if "16" in header.get("BinaryFormat", "16") else 4)
        size = Path(raw.filenames[0]).stat().st_size
        if size % frame or size < frame * int(header.get("DataPoints", 0)):
            raise cut_off(path, f"its data file {Path(raw.filenames[0]).name} ends early")
    length = int(header.get("SegmentDataPoints", 0)) or _equal_segments(raw)
    if not length or length == raw.n_times:
        return raw
    if raw.n_times % length:
        raise cut_off(path, "its last segment is incomplete")
    return _as_epochs(raw, length)


def read_other(path: Path) -> Any:
    import mne

    return _read(path, "a recording that MNE reads", lambda: mne.io.read_raw(path))


def _is_small(path: Path) -> bool:
    return path.stat().st_size <= _LARGEST_PRELOAD_BYTES


def _read(path: Path, kind: str, read: Callable[[], Any], telling_warning: str | None = None) -> Any:
    import mne

    # MNE's remarks on file names and filters are not the user's concern here.
    with (
        warnings.catch_warnings(record=True) as caught,
        mne.utils.catch_logging("warning"),
        parsing(path, kind),
    ):
        warnings.simplefilter("always")
        data = read()
        if not data.preload and hasattr(data, "events"):
            data.get_data(item=len(data.events) - 1)
        elif not data.preload:
            data.get_data(start=data.n_times - 1)
    if telling_warning and any(telling_warning in str(warning.message) for warning in caught):
        raise cut_off(path, _SIGNS_OF_A_CUT[telling_warning])
    return data


def _equal_segments(raw: Any) -> int:
    """Return the length of the segments, if "New Segment" markers cut the data into three or more equal ones."""
    is_start = np.array([text.startswith("New Segment") for text in raw.annotations.description], bool)
    edges = np.unique([0, *np.round(raw.annotations.onset[is_start] * raw.info["sfreq"]).astype(int), raw.n_times])
    lengths = np.diff(edges)
    return int(lengths[0]) if len(lengths) > 2 and np.ptp(lengths) == 0 else 0


def _as_epochs(raw: Any, length: int) -> Any:
    """Name each segment after the marker nearest to its time zero."""
    import mne

    starts = np.arange(0, raw.n_times, length)
    samples = np.round(raw.annotations.onset * raw.info["sfreq"]).astype(int)
    marks = list(zip(samples, map(str, raw.annotations.description), strict=True))
    zero = next((sample % length for sample, text in marks if text.startswith("Time 0")), 0)
    names = ["segment"] * len(starts)
    for sample, text in sorted(marks, key=lambda mark: -abs(mark[0] % length - zero)):
        if not text.startswith(("New Segment", "Time 0", "Bad")):
            names[sample // length] = text
    codes = {name: code for code, name in enumerate(dict.fromkeys(names), 1)}
    events = np.column_stack([starts + zero, 0 * starts, [codes[name] for name in names]])
    data = raw.get_data(verbose="error").reshape(len(raw.ch_names), -1, length).swapaxes(0, 1)
    return mne.EpochsArray(data, raw.info, events, -zero / raw.info["sfreq"], codes, verbose="error")
