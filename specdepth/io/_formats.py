"""Choose a file's reader, and settle its sampling rate."""

import os
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from specdepth._support import Note, ReadError, listing, warn
from specdepth.io import _instruments as instruments
from specdepth.io._brainvision import read_brainvision
from specdepth.io._delimited import WORKBOOKS
from specdepth.io._edf import Header, read_edf
from specdepth.io._errors import check_file
from specdepth.io._matrices import read_matlab, read_numpy
from specdepth.io._side_files import apply_side_files
from specdepth.io._text import read_text
from specdepth.io._xdf import read_xdf
from specdepth.recordings import FROM_FILE, TimeSeries, array_clock, frame_clock, settled_rate

_READ_BY_MNE = ".gdf .mff .ds .sqd .con .nxe .nedf .snirf .ahdr .cdt .dap .lay .mefd .ns3"
INSTRUMENT_READERS: dict[str, Callable[[Path], Any]] = {
    ".edf": read_edf,
    ".bdf": read_edf,
    ".vhdr": read_brainvision,
    ".set": instruments.read_eeglab,
    ".fif": instruments.read_fif,
    ".fif.gz": instruments.read_fif,
    ".cnt": instruments.read_cnt,
    **dict.fromkeys(_READ_BY_MNE.split(), instruments.read_other),
}
CONTAINER_READERS: dict[str, Callable[[Path, str | None], Any]] = {
    ".npy": read_numpy,
    ".npz": read_numpy,
    ".mat": read_matlab,
    ".xdf": read_xdf,
    ".xdfz": read_xdf,
}
"""These take the name of the variable or stream to read."""
TEXT_SUFFIXES = ".csv", ".tsv", ".txt", ".tab", ".asc", ".dat", ".easy"
_HEADERS_OF = {".eeg": (".vhdr", ".ahdr"), ".vmrk": (".vhdr",), ".dat": (".vhdr", ".lay", ".dap"), ".fdt": (".set",)}
_SIGNATURES = b"EEG-", b"QI-4", b"DAE-", b"BCI2000V", b"HeaderLen="
"""Of Nihon Kohden's .eeg and BCI2000's .dat, whose extensions other formats have too."""


def suffix_of(path: Path) -> str:
    return ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()


def main_file(path: Path) -> Path:
    """Return the header file for one of its companions, and any other file as it is."""
    headers = (path.with_suffix(suffix) for suffix in _HEADERS_OF.get(suffix_of(path), ()))
    return next((header for header in headers if header.exists()), path)


def is_binary_recording(path: Path) -> bool:
    suffix = suffix_of(path)
    if path.is_dir():
        return suffix in (".mff", ".ds", ".mefd")
    if suffix in (".eeg", ".dat") and path.is_file():
        with path.open("rb") as file:
            return file.read(16).startswith(_SIGNATURES)
    is_nicolet = suffix == ".data" and path.with_suffix(".head").exists()
    return is_nicolet or suffix in INSTRUMENT_READERS or suffix in CONTAINER_READERS


def _read(path: Path, variable: str | None) -> Any:
    suffix = suffix_of(path)
    if suffix in CONTAINER_READERS:
        return CONTAINER_READERS[suffix](path, variable)
    if is_binary_recording(path):
        return INSTRUMENT_READERS.get(suffix, instruments.read_other)(path)
    if path.is_dir():
        raise ReadError(path, "it is a folder. Name one recording in it.")
    if suffix in (*TEXT_SUFFIXES, *WORKBOOKS):
        return read_text(path)
    try:
        return instruments.read_other(path)
    except ReadError as error:
        if "Unsupported file type" not in str(error):
            raise
    # Many instruments write a plain table under an extension of their own.
    try:
        return read_text(path)
    except ReadError as error:
        known = listing([*INSTRUMENT_READERS, *CONTAINER_READERS, *TEXT_SUFFIXES], 99)
        problem = f"specdepth does not know this type of file, and as a table, {error.problem} It reads {known}."
        raise ReadError(path, problem) from error


def read_recording(path: str | os.PathLike[str], sfreq: float | None = None, variable: str | None = None) -> TimeSeries:
    """Open a recording for `multitaper` or `detect_outliers`.

    Instruments' formats give MNE ``Raw`` or ``Epochs``, matrices a DataArray, and text or XDF a DataFrame.
    A file that cannot be used raises ValueError.

    Parameters
    ----------
    path
        The file, or one of its companions, such as BrainVision's ``.eeg``.
    sfreq
        The sampling rate in Hz, for a file that states none.
    variable
        The variable of a ``.mat`` or ``.npz`` file, or the stream of an XDF file, where it holds several.

    Returns
    -------
    MNE's object, in volts or teslas; or a DataArray ([trial,] channel, time) or a DataFrame (time, channel), in the
    file's own unit, with the rate in Hz as ``attrs["sfreq"]``.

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
    data = _read(file, variable)
    if hasattr(data, "get_data"):
        _, caution = settled_rate(data.info["sfreq"], sfreq, None)
    else:
        clock = frame_clock(data) if isinstance(data, pd.DataFrame) else array_clock(data)
        rate, caution = settled_rate(data.attrs.get("sfreq"), sfreq, clock)
        if rate is None:
            problem = "it states no sampling rate that is clear, in a header or by a time column and its unit"
            raise ReadError(file, f"{problem}. Give the rate in Hz with --sfreq, or sfreq= in Python.")
        data.attrs.update({FROM_FILE: 1, "sfreq": rate})
    apply_side_files(file, data)
    if caution:
        warn(Note(caution, who=(file.name,), is_caution=True))
    return data


def check_recording(path: Path) -> None:
    """Refuse a file that is missing, empty, or plainly cut off or of another type, without reading its data."""
    check_file(path := path.expanduser())
    if suffix_of(path) in (".edf", ".bdf"):
        Header.read(path)
    elif suffix_of(path) == ".npz" and not zipfile.is_zipfile(path):
        read_numpy(path, None)
