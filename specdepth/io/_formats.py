"""Choose a file's reader, and settle its sampling rate."""

import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from specdepth._support import Note, ReadError, listing, warn
from specdepth.io import _instruments as instruments
from specdepth.io._bids import add_events, mark_bad_channels
from specdepth.io._errors import check_file
from specdepth.io._matrices import read_matlab, read_numpy
from specdepth.io._text import read_text
from specdepth.recordings import FROM_FILE, TimeSeries, array_clock, frame_clock

INSTRUMENT_READERS: dict[str, Callable[[Path], Any]] = {
    ".edf": instruments.read_edf,
    ".bdf": instruments.read_edf,
    ".gdf": instruments.read_gdf,
    ".vhdr": instruments.read_brainvision,
    ".set": instruments.read_eeglab,
    ".fif": instruments.read_fif,
    ".fif.gz": instruments.read_fif,
    **dict.fromkeys(
        (".cnt", ".mff", ".ds", ".sqd", ".con", ".nxe", ".nedf", ".snirf", ".ahdr", ".cdt"),
        instruments.read_other,
    ),
}
MATRIX_READERS: dict[str, Callable[[Path], Any]] = {
    ".npy": read_numpy,
    ".npz": read_numpy,
    ".mat": read_matlab,
}
TEXT_READERS: dict[str, Callable[[Path], Any]] = dict.fromkeys(
    (".csv", ".tsv", ".txt", ".tab", ".asc", ".dat"), read_text
)
_READERS = INSTRUMENT_READERS | MATRIX_READERS | TEXT_READERS
_HEADER_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}


def suffix_of(path: Path) -> str:
    return ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()


def main_file(path: Path) -> Path:
    """Return the header file for one of its companions, and any other file as it is."""
    header = path.with_suffix(_HEADER_OF[suffix_of(path)]) if suffix_of(path) in _HEADER_OF else path
    return header if header.exists() else path


def read_recording(path: str | os.PathLike[str], sfreq: float | None = None) -> TimeSeries:
    """Open a recording for `multitaper` or `detect_outliers`.

    Instruments' formats give MNE ``Raw`` or ``Epochs``, matrices a DataArray, and text a DataFrame.
    A file that cannot be used raises ValueError.

    Parameters
    ----------
    path
        The file, or one of its companions, such as BrainVision's ``.eeg``.
    sfreq
        The sampling rate in Hz, for a file that states none.

    Examples
    --------
    >>> import numpy as np, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(f"{folder}/ann.npy", np.ones((3, 500)))
    ...     dict(read_recording(f"{folder}/ann.npy", 250).sizes)
    {'channel': 3, 'time': 500}
    """
    file = Path(path).expanduser()
    check_file(file)
    file = main_file(file)
    if file.is_dir() and suffix_of(file) not in _READERS:
        raise ReadError(file, "it is a folder. Name one recording in it.")
    if suffix_of(file) not in _READERS and suffix_of(file) != ".eeg":
        raise ReadError(
            file, f"specdepth does not read this type of file. Export it as one of {listing(_READERS, 99)}."
        )
    data = _READERS.get(suffix_of(file), instruments.read_other)(file)
    if hasattr(data, "info") and not isinstance(data, pd.DataFrame):
        mark_bad_channels(file, data)
        stated = data.info["sfreq"]
    else:
        stated = data.attrs.get("sfreq")
        data.attrs.update({FROM_FILE: 1, "sfreq": stated or sfreq or _rate_of_clock(file, data)})
    add_events(file, data)
    if stated and sfreq and not math.isclose(stated, sfreq, rel_tol=1e-6):
        text = f"The file states a rate of {stated:g} Hz, which was used in place of {sfreq:g} Hz."
        warn(Note(text, who=(file.name,), is_caution=True))
    return data


def _rate_of_clock(path: Path, data: Any) -> float:
    if clock := frame_clock(data) if isinstance(data, pd.DataFrame) else array_clock(data):
        return clock.sfreq
    raise ReadError(
        path,
        "it states no sampling rate, in a header or in a time column with a clear unit. Give the rate in Hz "
        "with --sfreq, or sfreq= in Python.",
    )
