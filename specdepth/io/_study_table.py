"""Read tables that describe recordings or participants. Every cell stays text."""

import csv
import re
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from specdepth._support import Note, ReadError, column_key, listing, warn
from specdepth.io._delimited import SEPARATORS, clean_cell, is_legacy, read_lines, split_rows
from specdepth.io._errors import parsing

FILE_COLUMNS = ("file", "filename", "file_name", "path", "file_path", "filepath", "files")
WORKBOOKS = ".xlsx", ".xlsm"
_LEGACY_ENCODINGS = ("cp1252", "cp1250", "cp1251", "mac_roman", "cp850", "cp932", "gbk", "cp949", "big5")
_MISSING = {"n/a", "#n/a", "na", "nan", "null"}
_HEADER_WITHIN_ROWS = 30


class Table(NamedTuple):
    key: str
    """The name of the column that it was recognised by."""
    columns: dict[str, list[str]]


def read_table(path: Path, keys: tuple[str, ...], encoding: str = "cp1252", most_bytes: int = -1) -> Table | None:
    """Return the table under the first row that has one of ``keys`` as a cell; None if no row has."""
    candidates: list[tuple[bool, int, int, str, list[list[str]]]] = []
    for separator, every_row in (
        _sheets(path) if path.suffix.lower() in WORKBOOKS else _splittings(read_lines(path, encoding, most_bytes))
    ):
        rows = [cells for cells in every_row if any(cells)]
        for r, cells in enumerate(rows[:_HEADER_WITHIN_ROWS]):
            if found := [cell for key in keys for cell in cells if column_key(cell) == key]:
                # A title may hold the word too, but the rows below will not be as wide as it is.
                fit = sum(len(row) == len(cells) for row in rows[r + 1 :]) * sum(map(bool, cells))
                candidates.append((separator != " ", fit, -len(candidates), found[0], rows[r:]))
    if not candidates:
        return None
    *_, key, (header, *body) = max(candidates)
    names = [name for name in header if name]
    if repeated := [name for name in names if list(map(column_key, names)).count(column_key(name)) > 1]:
        raise ReadError(path, f"two columns are named {repeated[0]}. Rename one.")
    body = [row + [""] * (len(header) - len(row)) for row in body if row != header and not row[0].startswith("# ")]
    columns = {
        name: ["" if row[c].casefold() in _MISSING else row[c] for row in body] for c, name in enumerate(header) if name
    }
    return Table(key, columns)


def _splittings(lines: list[str]) -> Iterator[tuple[str, list[list[str]]]]:
    for separator in SEPARATORS:
        with suppress(csv.Error):
            yield separator, list(split_rows(lines, separator))


def _sheets(path: Path) -> list[tuple[str, list[list[str]]]]:
    def text(cell: Any) -> str:
        if isinstance(cell, datetime):
            return cell.isoformat(" ").removesuffix(" 00:00:00")
        return "" if cell is None else f"{cell:.15g}" if isinstance(cell, float) else clean_cell(str(cell))

    with parsing(path, "an Excel workbook"), warnings.catch_warnings(action="ignore"):
        from openpyxl import load_workbook

        sheets = [sheet for sheet in load_workbook(path, data_only=True).worksheets if sheet.sheet_state == "visible"]
        return [("", [list(map(text, row)) for row in sheet.iter_rows(values_only=True)]) for sheet in sheets]


def note_encoding(path: Path, encoding: str = "cp1252") -> None:
    if path.suffix.lower() not in WORKBOOKS and is_legacy(path.read_bytes()):
        warn(Note(f"{path.name} is not Unicode, and was read as {encoding}. If names look wrong, save it as UTF-8."))


def is_study_table(path: Path) -> bool:
    return read_table(path, FILE_COLUMNS, most_bytes=2**14) is not None


def read_study_table(path: Path) -> tuple[list[Path], dict[str, list[str]]]:
    """Return the files that a table lists, and its other columns."""
    readings: list[tuple[int, int, Table, list[Path | None]]] = []
    # A file that is not Unicode does not say its code page. The right one is that in which the files exist.
    for encoding in _LEGACY_ENCODINGS:
        table = read_table(path, FILE_COLUMNS, encoding)
        if table is None:
            raise ReadError(path, "it has no column named file. Add one that lists the recordings.")
        files = [_locate(path.parent, cell) for cell in table.columns[table.key]]
        readings.append((sum(file is None for file in files), len(readings), table, files))
        if all(files):
            break
    _, attempt, table, files = min(readings)
    note_encoding(path, _LEGACY_ENCODINGS[attempt])
    cells = table.columns.pop(table.key)
    rows = list(range(len(cells)))
    while rows and files[rows[-1]] is None and not re.search(r"\.[a-zA-Z]\w*$", cells[rows[-1]]):
        if any(values[rows[-1]] for values in table.columns.values()) and not cells[rows[-1]]:
            break
        warn(f"{path.name}: its last row ({cells[rows.pop()]}) names no recording, and was skipped.")
    if missing := [cells[r] or f"(an empty cell in row {r + 1})" for r in rows if files[r] is None]:
        raise ReadError(path, f"it lists files that do not exist: {listing(missing)}. Paths are relative to the table.")
    if not rows:
        raise ReadError(path, "it lists no recordings. Add a row for each.")
    return [file for file in files if file], {name: values[: len(rows)] for name, values in table.columns.items()}


def _locate(folder: Path, cell: str) -> Path | None:
    """Find a file as it was typed, perhaps on a system that ignores case and has other slashes."""

    def key(name: str) -> str:
        return unicodedata.normalize("NFC", name).casefold()

    if not cell:
        return None
    found = folder
    for part in Path(cell.replace("\\", "/")).expanduser().parts:
        if (found / part).exists():
            found = found / part
        elif found.is_dir() and len(alike := [child for child in found.iterdir() if key(child.name) == key(part)]) == 1:
            found = alike[0]
        else:
            return None
    return found
