"""Read one stream of a Lab Streaming Layer recording, with the markers of the others."""

import itertools
import logging
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from specdepth._support import Note, ReadError, listing, warn
from specdepth.io._errors import parsing
from specdepth.recordings import SHORTEST_PAUSE_SECONDS, is_trigger, state


def read_xdf(path: Path, variable: str | None) -> pd.DataFrame:
    with parsing(path, "an XDF file"):
        import pyxdf

        logging.getLogger("pyxdf").addHandler(logging.NullHandler())
        # Smoothing the stamps would hide lost samples.
        streams = pyxdf.load_xdf(str(path), dejitter_timestamps=False)[0]
    streams = [stream for stream in streams if len(stream["time_stamps"])]
    regular = list(filter(_is_regular, streams))
    chosen = [s for s in regular if _entry(s["info"], "type").casefold() == "eeg"] or regular
    chosen = chosen if variable is None else [s for s in regular if _entry(s["info"], "name") == variable]
    if len(chosen) != 1:
        choices = listing(_entry(s["info"], "name") for s in regular) or "none"
        problem = f"one regular stream is needed, and it has these: {choices}"
        raise ReadError(path, f"{problem}. Choose with --variable, or variable=.")
    if "footer" not in chosen[0] and not _ends_with_a_whole_chunk(path):
        text = "The file is cut off within a chunk. The part before the cut was used. Copy it again for the rest."
        warn(Note(text, who=(path.name,), is_caution=True))
    info, values, stamps = (chosen[0][name] for name in ("info", "time_series", "time_stamps"))
    described = (_entry(_entry(info, "desc"), "channels") or {}).get("channel", [])
    described = described if len(described) == values.shape[1] else [{}] * values.shape[1]
    names = [_entry(channel, "label") or str(c) for c, channel in enumerate(described)]
    frame = pd.DataFrame(values, columns=names)
    frame["time (s)"] = stamps - stamps[0]
    sfreq = float(_entry(info, "nominal_srate"))
    frame.attrs["sfreq"] = sfreq
    types = {name: _entry(channel, "type").casefold() for name, channel in zip(names, described, strict=True)}
    # Programs call all of a stream's channels EEG, auxiliary ones too, so only another type tells anything.
    state(frame, {"types": {name: kind for name, kind in types.items() if kind not in ("", "eeg")}})
    marks = []
    for stream in itertools.filterfalse(_is_regular, streams):
        rows = np.searchsorted(stamps, stream["time_stamps"] - 0.5 / sfreq).clip(max=len(stamps) - 1)
        # A marker in a pause has no sample near it.
        is_near = np.abs(stamps[rows] - stream["time_stamps"]) <= SHORTEST_PAUSE_SECONDS
        marks += [(int(rows[k]), str(stream["time_series"][k][0])) for k in np.flatnonzero(is_near)]
    state(frame, {"marks_by_row": [mark for mark in marks if mark[1].strip()]})
    return frame


def _is_regular(stream: Any) -> bool:
    has_rate = float(_entry(stream["info"], "nominal_srate") or 0) > 0
    return has_rate and isinstance(stream["time_series"], np.ndarray) and not is_trigger(_entry(stream["info"], "type"))


def _ends_with_a_whole_chunk(path: Path) -> bool:
    """Each chunk begins with its length, and that with its own number of bytes."""
    with path.open("rb") as file:
        if file.read(4) != b"XDF:":
            return True  # It is compressed, and a cut shows when it is unpacked.
        while width := file.read(1):
            file.seek(int.from_bytes(file.read(width[0]), "little"), 1)
        return file.tell() == path.stat().st_size


def _entry(element: Any, name: str) -> Any:
    """Return a child of the stream's XML, which pyxdf wraps in a list; or "" if there is none."""
    return ((element or {}).get(name) or [""])[0] or ""
