"""Gather the recordings of a study from files, folders, tables and BIDS roots."""

import itertools
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from specdepth._support import counted, listing, warn
from specdepth.io._bids import is_bids_root, read_bids
from specdepth.io._delimited import column_key
from specdepth.io._errors import ReadError, check_file
from specdepth.io._formats import INSTRUMENT_READERS, MATRIX_READERS, TEXT_READERS, main_file, read_recording, suffix_of
from specdepth.io._study_table import is_study_table, read_study_table

_NOT_RECORDINGS = re.compile(
    r"[.~]|(readme|licen[cs]e|notes?|changes|participants|ranking|outliers|frequencies|sha\d+sums|(.*_)?events)"
    r"\.(txt|csv|tsv)$",
    re.IGNORECASE,
)
_FEWEST_LINES = 250


@dataclass(frozen=True, repr=False, eq=False)
class Study(Mapping[str, Any]):
    """A mapping from name to recording that reads each file when it is asked for, and keeps none."""

    paths: dict[str, Path]
    columns: dict[str, list[str]]
    """The other columns of the study table or of ``participants.tsv``. `multitaper` makes them coordinates."""
    sfreq: float | None = None

    def __getitem__(self, name: str) -> Any:
        return read_recording(self.paths[name], self.sfreq)

    def __iter__(self) -> Iterator[str]:
        return iter(self.paths)

    def __len__(self) -> int:
        return len(self.paths)

    def __contains__(self, name: object) -> bool:
        return name in self.paths

    def __repr__(self) -> str:
        return f"<Study of {counted(len(self), 'recording')}: {listing(self, 4)}>"

    def column(self, name: str) -> list[str]:
        """Return a column, in whatever case it is named. Values that differ only in case get one spelling."""
        for known, values in self.columns.items():
            if column_key(known) == column_key(name):
                spelling = {_label_key(value): value for value, _ in reversed(Counter(values).most_common())}
                return [spelling[_label_key(value)] for value in values]
        choices = f"Choose from {listing(self.columns, 24)}" if self.columns else "Pass a study table that has one"
        raise ValueError(f"there is no column {name}. {choices}.")


def _label_key(label: str) -> str:
    return unicodedata.normalize("NFKC", label).casefold()


def read_study(*inputs: str | os.PathLike[str] | Sequence[str | os.PathLike[str]], sfreq: float | None = None) -> Study:
    """List the recordings in files, folders, study tables or BIDS roots, for `multitaper`.

    A study table has a ``file`` column with paths relative to it. ``sfreq`` is for files that state no rate.
    """
    given = [path for item in inputs for path in ([item] if isinstance(item, str | os.PathLike) else item)]
    if not given:
        raise ValueError("no input was given. Name recordings, a folder, a study table or a BIDS root.")
    parts = [_expand(Path(path).expanduser()) for path in given]
    files = [main_file(file) for some, _ in parts for file in some]
    file, count = Counter(file.resolve() for file in files).most_common(1)[0]
    if count > 1:
        warn(f"{file.name} is listed {count} times, and counts that often.")
    names = dict.fromkeys(name for _, columns in parts for name in columns)
    columns = {name: [cell for some, known in parts for cell in known.get(name, [""] * len(some))] for name in names}
    return Study(dict(zip(_names(files), files, strict=True)), columns, sfreq)


def _expand(path: Path) -> tuple[list[Path], dict[str, list[str]]]:
    check_file(path)
    if path.is_dir() and suffix_of(path) not in INSTRUMENT_READERS:
        return read_bids(path, INSTRUMENT_READERS) if is_bids_root(path) else (_recordings_in(path), {})
    if path.name == "participants.tsv" and is_bids_root(path.parent):
        return read_bids(path.parent, INSTRUMENT_READERS)
    if suffix_of(main_file(path)) in TEXT_READERS and is_study_table(path):
        return read_study_table(path)
    return [path], {}


def _recordings_in(folder: Path) -> list[Path]:
    """Return the recordings in a folder or, if it has none, in the folders below it."""
    for found in (folder.iterdir(), folder.rglob("*")):
        paths = sorted(path for path in found if not _NOT_RECORDINGS.match(path.name) and main_file(path) == path)
        files = [path for path in paths if suffix_of(path) in INSTRUMENT_READERS | MATRIX_READERS]
        texts = [path for path in paths if suffix_of(path) in TEXT_READERS]
        # A short text beside recordings in other formats is a list of subjects, or a note.
        if files and (short := [path for path in texts if _is_short(path)]):
            texts = [path for path in texts if path not in short]
            if unknown := [path.name for path in short if not (path.stat().st_size and is_study_table(path))]:
                warn(f"Skipped as too short to be recordings: {listing(unknown)}.")
        texts = [path for path in texts if not is_study_table(path)]
        if files or texts:
            return sorted(files + texts)
    raise ReadError(folder, "the folder holds no recording of a type that specdepth reads. Check the path.")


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
