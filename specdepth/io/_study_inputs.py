"""Gather the recordings of a study from files, folders, tables and BIDS roots."""

import glob
import itertools
import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from specdepth._support import Note, ReadError, as_text, documented, listing, merged, noting, warn
from specdepth.io._bids import is_bids_root, read_bids
from specdepth.io._delimited import WORKBOOKS, read_lines, sheet_lines
from specdepth.io._edf import has_signals
from specdepth.io._errors import check_file
from specdepth.io._formats import INSTRUMENT_READERS, TEXT_SUFFIXES, is_binary_recording, main_file, suffix_of
from specdepth.io._instruments import continues_another
from specdepth.io._study import Study
from specdepth.io._study_table import has_column, is_study_table, read_study_table
from specdepth.recordings import taken_columns, unreadable

_HIDDEN = re.compile(r"[.~$]|__MACOSX$")
_NOT_RECORDINGS = re.compile(
    r"(readme|licen[cs]e|notes?|changes|participants|ranking|outliers|recordings|frequencies|local|findings|bands"
    r"|deviations|parameters|sha\d+sums)\.(txt|csv|tsv)$",
    re.IGNORECASE,
)
_SIDE_TABLE = re.compile(r"(.*_)?(events|channels)\.", re.IGNORECASE)
_COMPANION = re.compile(
    r".*(_(markers?|meta|orn)\.(txt|csv|tsv)|[-_](eve|annot|ave|cov|ica|proj|trans|fwd|inv|src|bem|sol)\.fif(\.gz)?)$",
    re.IGNORECASE,
)
_FEWEST_LINES = 250


@documented()
def read_study(
    *inputs: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    sfreq: float | None = None,
    variable: str | None = None,
    skip_unreadable: bool = False,
    workers: int | None = None,
) -> Study:
    """List the recordings in files, folders, study tables or BIDS roots, for the tasks or `multitaper`.

    Parameters
    ----------
    *inputs
        Paths or patterns, or lists of them. A study table has a ``file`` column with paths relative to it.
    sfreq
        The sampling rate in Hz of files that state none.
    variable
        As for `read_recording`.
    skip_unreadable
        Read every file once now, and leave out those that cannot be read, with a warning that names each.

    Returns
    -------
    A `Study`: a mapping from each recording's name to what `read_recording` gives for it.

    References
    ----------
    Pernet et al. (2019), Scientific Data 6, 103, for EEG-BIDS.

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
    with noting(silently=True) as notes:
        paths = [match for path in given for match in _matches(Path(path).expanduser())]
        # A shell's pattern gives the same files as the folder would.
        whole = set(_whole_recordings([path for path in paths if path.is_file()])) if len(paths) > 1 else set(paths)
        parts = [_expand(path, skip_unreadable) for path in paths if path in whole or not whole or not path.is_file()]
    files = [main_file(file) for some, _ in parts for file in some]
    file, count = Counter(file.resolve() for file in files).most_common(1)[0]
    if count > 1:
        notes.append(Note(f"{file.name} is listed {count} times, and counts that often.", is_caution=True))
    names = dict.fromkeys(name for _, columns in parts for name in columns)
    columns = {name: [cell for some, known in parts for cell in known.get(name, [""] * len(some))] for name in names}
    if taken := taken_columns(columns):
        notes.append(Note(f"Results use these columns' names, and so append _label to them: {listing(taken)}."))
    study = Study(dict(zip(_names(files), files, strict=True)), columns, sfreq, (), variable)
    problems = unreadable(study, workers) if skip_unreadable else {}
    notes += [Note(f"Left out as unreadable: {error}", is_caution=True) for error in problems.values()]
    study = replace(study, notes=tuple(replace(each, warns=False) for each in merged(notes)))
    for each in study.notes:
        warn(each)
    return study.select(name for name in study if name not in problems) if problems else study


def files_in(path: Path) -> list[Path]:
    """Return the recordings that one input stands for, whether or not they can be read."""
    return [main_file(file) for match in _matches(path) for file in _expand(match, True)[0]]


def _matches(path: Path) -> list[Path]:
    """Expand a pattern that the shell has left, as on Windows."""
    if path.exists() or not glob.has_magic(str(path)):
        return [path]
    if not (paths := sorted(map(Path, glob.glob(str(path), recursive=True)))):  # noqa: PTH207  It may be absolute.
        raise ReadError(path, "no file matches this pattern. Check the path.")
    return paths


def _expand(path: Path, may_lack: bool) -> tuple[list[Path], dict[str, list[str]]]:
    if not may_lack:
        check_file(path)
    if path.is_dir() and not is_binary_recording(path):
        return read_bids(path, INSTRUMENT_READERS) if is_bids_root(path) else (_recordings_in(path), {})
    if path.name == "participants.tsv" and is_bids_root(path.parent):
        return read_bids(path.parent, INSTRUMENT_READERS)
    is_workbook = suffix_of(path) in WORKBOOKS
    if not may_lack and _is_text(main_file(path)):
        read_lines(path, most_bytes=2**14)  # A damaged table would pass for a recording.
    if (is_workbook and not _holds_samples(path)) or (_is_text(main_file(path)) and is_study_table(path)):
        return read_study_table(path, may_lack)
    return [path], {}


def _holds_samples(workbook: Path) -> bool:
    return not is_study_table(workbook) and len(sheet_lines(workbook)) > _FEWEST_LINES


def _recordings_in(folder: Path) -> list[Path]:
    """Return the recordings in a folder or, if it has none, in the folders below it."""
    shown = (path for path in folder.rglob("*") if not any(map(_HIDDEN.match, path.relative_to(folder).parts)))
    paths = sorted(path for path in shown if not _NOT_RECORDINGS.match(path.name) and main_file(path) == path)
    candidates = [path for path in paths if is_binary_recording(path) or _is_text(path) or suffix_of(path) in WORKBOOKS]
    candidates = [path for path in candidates if not is_binary_recording(path.parent)]
    for some in [path for path in candidates if path.parent == folder], candidates:
        kept = _whole_recordings(some)
        binaries = [path for path in kept if is_binary_recording(path)]
        texts = [path for path in kept if _is_text(path) and not is_study_table(path)]
        # A short text is a list of subjects or a note, if there is anything else.
        are_others = any(is_binary_recording(path) or (_is_text(path) and not _is_short(path)) for path in candidates)
        if short := {path for path in texts if (are_others or _SIDE_TABLE.match(path.name)) and _is_short(path)}:
            warn(f"Skipped as too short to be recordings: {listing(sorted(path.name for path in short))}.")
        recordings = binaries + [path for path in texts if path not in short]
        if recordings := recordings or [path for path in kept if suffix_of(path) in WORKBOOKS and _holds_samples(path)]:
            return sorted(recordings)
    raise ReadError(folder, "the folder holds no recording of a type that specdepth reads. Check the path.")


def _is_text(path: Path) -> bool:
    return suffix_of(path) in TEXT_SUFFIXES and not path.is_dir() and not is_binary_recording(path)


def _whole_recordings(files: list[Path]) -> list[Path]:
    """Leave out the files that only go with another."""
    empty = {path for path in files if suffix_of(path) in (".edf", ".bdf") and not has_signals(path)}
    companions = {path for path in files if _COMPANION.match(path.name)}
    for why, skipped in ("holding only annotations", empty), ("holding no signal, by their names", companions):
        if skipped:
            warn(Note(f"Skipped for {why}: {listing(sorted(path.name for path in skipped), 3)}."))
    return [
        path
        for path in files
        if path not in empty and path not in companions
        if not (suffix_of(path) == ".fif" and continues_another(path))
        if not (_SIDE_TABLE.match(path.name) and _is_text(path) and has_column(path, ("onset", "name")))
    ]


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
    for stem in map(as_text, stems):
        seen[stem] += 1
        names.append(stem if seen[stem] == 1 else f"{stem} ({seen[stem]})")
    return names
