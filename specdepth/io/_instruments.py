"""Read instruments' formats through MNE, and notice the cut-off files that it would read in part."""

import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from specdepth._support import Note, ReadError, warn
from specdepth.io._errors import cut_off, parsing
from specdepth.io._matrices import matlab_variables
from specdepth.io._structures import eeglab_reference, events_at_time_zero, rejected_epochs
from specdepth.recordings import state

LARGEST_PRELOAD_BYTES = 2**25


def read_fif(path: Path) -> Any:
    import mne

    def read() -> Any:
        if mne.what(path) == "epochs":
            return mne.read_epochs(path, preload=is_small(path))
        return mne.io.read_raw_fif(path, allow_maxshield="yes")

    return read_with_mne(path, "a FIF file of raw data or epochs", read, "Invalid tag with only")


def read_eeglab(path: Path) -> Any:
    import mne

    def read() -> Any:
        try:
            return mne.io.read_raw_eeglab(path)
        except TypeError:  # This is how MNE says that the file holds epochs.
            return mne.read_epochs_eeglab(path)

    data = read_with_mne(path, "an EEGLAB file", read)
    variables = matlab_variables(path, ["EEG", "ref", "reject", "event", "srate"])
    fields = {name.removeprefix("EEG."): value for name, value in variables.items()}
    state(data, {"reference": eeglab_reference(fields)})
    if not hasattr(data, "events"):
        return data
    # MNE names an epoch after all the events within it, so a neighbour's would choose it too.
    if any("/" in name for name in data.event_id):
        names = events_at_time_zero(fields, len(data), len(data.times), data.tmin)
        data.event_id = {name: code for code, name in enumerate(dict.fromkeys(names), 1)}
        data.events[:, 2] = [data.event_id[name] for name in names]
    return data.drop(rejected_epochs(fields, len(data)), "EEGLAB", verbose="error")


def read_cnt(path: Path) -> Any:
    """Read ANT's or Neuroscan's format, which share an extension."""
    import mne

    with path.open("rb") as file:
        if file.read(4) in (b"RIFF", b"RF64"):
            return read_with_mne(path, "an ANT file", lambda: mne.io.read_raw_ant(path))

    def read(data_format: str) -> Any:
        return read_with_mne(path, "a Neuroscan file", lambda: mne.io.read_raw_cnt(path, data_format=data_format))

    with suppress(ReadError):
        return read("auto")
    # The header does not tell the samples' width. The wrong one scrambles the channels, and makes them rough.
    readings = {}
    for bits in 16, 32:
        with suppress(ReadError):
            readings[bits] = read(f"int{bits}")
    if not readings:
        return read("auto")
    bits = min(readings, key=lambda bits: _roughness(readings[bits]))
    text = f"Its header gives no sample count. It was read as {bits}-bit samples, which gives the smoother signal."
    warn(Note(text, who=(path.name,)))
    return readings[bits]


def _roughness(raw: Any) -> float:
    data = raw.get_data(stop=min(raw.n_times, 10_000), verbose="error")
    return float(np.mean(np.diff(data).var(1) / np.maximum(data.var(1), 1e-300)))


def read_other(path: Path) -> Any:
    import mne

    # MNE's reader of NEDF fails on a piece that starts within one of the file's chunks.
    options = {"preload": True} if path.suffix.lower() == ".nedf" else {}
    return read_with_mne(path, "a recording that MNE reads", lambda: mne.io.read_raw(path, **options))


def continues_another(path: Path) -> bool:
    """Tell whether a FIF file is a later part of a split recording, which is read through its first."""
    first = path.with_name(re.sub(r"-\d+(?=\.fif$)", "", re.sub(r"(_split-0*)\d+", r"\g<1>1", path.name)))
    first = first if first.exists() else path.with_name(re.sub(r"_split-\d+", "_split-01", path.name))
    if first == path or not first.exists():
        return False
    with suppress(ReadError):
        whole = read_fif(first)
        return hasattr(whole, "events") or path.name in [Path(part).name for part in whole.filenames]
    return False


def is_small(path: Path) -> bool:
    return path.stat().st_size <= LARGEST_PRELOAD_BYTES


def read_with_mne(path: Path, kind: str, read: Callable[[], Any], sign_of_a_cut: str = "", probes: bool = True) -> Any:
    """Refuse a file of which MNE warns in those words; and, if it ``probes``, one whose end cannot be read."""
    import mne

    # MNE's remarks on file names and filters are not the user's concern here.
    with warnings.catch_warnings(record=True) as caught, mne.utils.catch_logging("warning"), parsing(path, kind):
        warnings.simplefilter("always")
        data = read()
        if not data.preload and hasattr(data, "events"):
            data.get_data(item=len(data.events) - 1)
        elif not data.preload and probes:
            data.get_data(start=data.n_times - 1)
    if sign_of_a_cut and any(sign_of_a_cut in str(warning.message) for warning in caught):
        raise cut_off(path, "its data end before its last block or marker")
    return data
