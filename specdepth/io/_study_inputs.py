"""Gather the recordings of a study from files, folders, tables and BIDS roots."""

import itertools
import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from specdepth._support import Note, ReadError, collecting, listing, merged, warn
from specdepth.io._bids import is_bids_root, read_bids
from specdepth.io._edf import has_signals
from specdepth.io._errors import check_file
from specdepth.io._formats import INSTRUMENT_READERS, TEXT_SUFFIXES, is_binary_recording, main_file, suffix_of
from specdepth.io._instruments import continues_another
from specdepth.io._study import Study
from specdepth.io._study_table import WORKBOOKS, is_study_table, read_study_table

_NOT_RECORDINGS = re.compile(
    r"[.~]|(readme|licen[cs]e|notes?|changes|participants|ranking|outliers|recordings|frequencies|local|findings|bands"
    r"|sha\d+sums|(.*_)?(events|channels))\.(txt|csv|tsv)$",
    re.IGNORECASE,
)
_FEWEST_LINES = 250


def read_study(
    *inputs: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    sfreq: float | None = None,
    variable: str | None = None,
) -> Study:
    """List the recordings in files, folders, study tables or BIDS roots, for the tasks or `multitaper`.

    Parameters
    ----------
    *inputs
        Paths, or lists of them. A study table has a ``file`` column with paths relative to it.
    sfreq
        The sampling rate in Hz of files that state none.
    variable
        As for `read_recording`.

    Examples
    --------
    >>> import numpy as np, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(f"{folder}/ann.npy", np.ones((3, 500)))
    ...     read_study(folder, sfreq=250)
    <Study of 1 recording: ann>
    """
    given = [path for item in inputs for path in ([item] if isinstance(item, str | os.PathLike) else item)]
    if not given:
        raise ValueError("no input was given. Name recordings, a folder, a study table or a BIDS root.")
    with collecting() as notes:
        paths = [Path(path).expanduser() for path in given]
        # A shell's pattern gives the same files as the folder would.
        whole = set(_whole_recordings([path for path in paths if path.is_file()])) if len(paths) > 1 else set(paths)
        parts = [_expand(path) for path in paths if path in whole or not whole or not path.is_file()]
    files = [main_file(file) for some, _ in parts for file in some]
    file, count = Counter(file.resolve() for file in files).most_common(1)[0]
    if count > 1:
        notes.append(Note(f"{file.name} is listed {count} times, and counts that often.", is_caution=True))
    names = dict.fromkeys(name for _, columns in parts for name in columns)
    columns = {name: [cell for some, known in parts for cell in known.get(name, [""] * len(some))] for name in names}
    return Study(
        dict(zip(_names(files), files, strict=True)), columns, sfreq, tuple(map(warn, merged(notes))), variable
    )


def _expand(path: Path) -> tuple[list[Path], dict[str, list[str]]]:
    check_file(path)
    if path.is_dir() and suffix_of(path) not in INSTRUMENT_READERS:
        return read_bids(path, INSTRUMENT_READERS) if is_bids_root(path) else (_recordings_in(path), {})
    if path.name == "participants.tsv" and is_bids_root(path.parent):
        return read_bids(path.parent, INSTRUMENT_READERS)
    if suffix_of(path) in WORKBOOKS or (_is_text(main_file(path)) and is_study_table(path)):
        return read_study_table(path)
    return [path], {}


def _recordings_in(folder: Path) -> list[Path]:
    """Return the recordings in a folder or, if it has none, in the folders below it."""
    for found in (folder.iterdir(), folder.rglob("*")):
        paths = sorted(path for path in found if not _NOT_RECORDINGS.match(path.name) and main_file(path) == path)
        files = _whole_recordings([path for path in paths if is_binary_recording(path)])
        texts = [path for path in paths if _is_text(path)]
        # A short text beside recordings in other formats is a list of subjects, or a note.
        if files and (short := [path for path in texts if _is_short(path)]):
            texts = [path for path in texts if path not in short]
            if unknown := [path.name for path in short if not (path.stat().st_size and is_study_table(path))]:
                warn(f"Skipped as too short to be recordings: {listing(unknown)}.")
        texts = [path for path in texts if not is_study_table(path)]
        if files or texts:
            return sorted(files + texts)
    raise ReadError(folder, "the folder holds no recording of a type that specdepth reads. Check the path.")


def _is_text(path: Path) -> bool:
    return suffix_of(path) in TEXT_SUFFIXES and not is_binary_recording(path)


def _whole_recordings(files: list[Path]) -> list[Path]:
    if empty := [path for path in files if suffix_of(path) in (".edf", ".bdf") and not has_signals(path)]:
        warn(Note(f"Skipped for holding only annotations: {listing((path.name for path in empty), 3)}."))
    return [path for path in files if path not in empty and not (suffix_of(path) == ".fif" and continues_another(path))]


def _is_short(path: Path) -> bool:
    with path.open(encoding="latin1") as lines:
        return next(itertools.islice(lines, _FEWEST_LINES, None), None) is None


def _names(files: list[Path]) -> list[str]:
    """Name each file by its stem, or by as much more of its path as tells them apart."""
    stems = [file.name[: len(file.name) - len(suffix_of(file))] for file in files]
    if len(set(stems)) < len({file.resolve() for file in files}):
        shared = os.path.commonpath([file.absolute().parent for file in files])
        stems = [file.absolute().relative_to(shared).as_posix() for file in files]
    seen: Counter[str] = Counter()
    names = []
    for stem in stems:
        seen[stem] += 1
        names.append(stem if seen[stem] == 1 else f"{stem} ({seen[stem]})")
    return names
