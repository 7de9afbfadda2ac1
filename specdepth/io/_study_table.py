"""Read tables that describe recordings or participants. Every cell stays text, and numbers get Python's spelling."""

import csv
import functools
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from specdepth._support import (
    ReadError,
    as_text,
    column_key,
    decimal_marks,
    folded,
    is_missing,
    listing,
    plain_numbers,
    spells_number,
    warn,
)
from specdepth.io._delimited import SEPARATORS, WORKBOOKS, read_lines, read_sheets, split_rows, without_open_quote

FILE_COLUMNS = ("file", "filename", "file_name", "path", "file_path", "filepath", "files")
_HEADER_WITHIN_ROWS = 30


class Table(NamedTuple):
    key: str
    """The name of the column that it was recognised by."""
    columns: dict[str, list[str]]


def read_table(path: Path, keys: tuple[str, ...], most_bytes: int = -1) -> Table | None:
    """Return the table under the first row that has one of ``keys`` as a cell; None if no row has."""
    candidates: list[tuple[bool, int, int, str, str, list[list[str]]]] = []
    is_workbook = path.suffix.lower() in WORKBOOKS
    readings = [("", rows) for rows in read_sheets(path)] if is_workbook else _splittings(read_lines(path, most_bytes))
    for separator, every_row in readings:
        rows = [cells for cells in every_row if any(cells)]
        for r, cells in enumerate(rows[:_HEADER_WITHIN_ROWS]):
            if headings := [cell for key in keys for cell in cells if column_key(cell) == key]:
                # A title may hold the word too, but the rows below will not be as wide as it is.
                fit = sum(len(row) == len(cells) for row in rows[r + 1 :]) * sum(map(bool, cells))
                candidates.append((separator != " ", fit, -len(candidates), separator, headings[0], rows[r:]))
    if not candidates:
        return None
    *_, separator, key, (header, *body) = max(candidates)
    names = [name for name in header if name]
    # A user may name a study's column in any letter case. BIDS gives its own exactly.
    spelled = list(map(column_key, names)) if keys == FILE_COLUMNS else names
    if (repeated := [name for name, count in Counter(spelled).items() if count > 1]) and most_bytes < 0:
        raise ReadError(path, f"two columns are named {names[spelled.index(repeated[0])]}. Rename one.")
    body = [row for row in body if row != header and not row[0].startswith("# ")]
    surplus = [row for row in body if any(row[len(header) :])]
    if len(surplus) == len(body) > 1 and all(row[0] == str(r) for r, row in enumerate(body, 1)):
        header = ["", *header]  # R gives its row numbers no heading.
    elif surplus and most_bytes < 0:
        cause = f"the row that starts with {surplus[0][0]} has {len(surplus[0])} cells, and the header {len(header)}"
        raise ReadError(path, f"{cause}. Put a cell that holds the separator in quotes, or give the column a heading.")
    body = [row + [""] * (len(header) - len(row)) for row in body]
    columns = {name: ["" if is_missing(row[c]) else row[c] for row in body] for c, name in enumerate(header) if name}
    numeric = [name for name, cells in columns.items() if all(map(spells_number, filter(None, cells)))]
    for name, mark in zip(numeric, decimal_marks(map(columns.__getitem__, numeric), separator), strict=True):
        columns[name] = plain_numbers(pd.Series(columns[name], dtype=str), mark).tolist()
    return Table(key, columns)


def _splittings(lines: list[str]) -> Iterator[tuple[str, list[list[str]]]]:
    """A quote left open starts a cell that runs over lines, or is a slip. The reading with more whole rows wins."""
    closed = list(map(without_open_quote, lines))
    for separator, (text, strict) in itertools.product(SEPARATORS, [(lines, True), (closed, False)]):
        with suppress(csv.Error):
            yield separator, list(split_rows(text, separator, strict))


def is_study_table(path: Path) -> bool:
    return has_column(path, FILE_COLUMNS)


def has_column(path: Path, keys: tuple[str, ...]) -> bool:
    """A file that cannot be read has none. It is reported when it is read as a recording."""
    with suppress(ReadError):
        return read_table(path, keys, most_bytes=2**14) is not None
    return False


def read_study_table(path: Path, may_lack: bool) -> tuple[list[Path], dict[str, list[str]]]:
    """Return the files that a table lists, and its other columns. With ``may_lack``, some need not exist."""
    alike = functools.cache(_by_loose_name)
    if (table := read_table(path, FILE_COLUMNS)) is None:
        raise ReadError(path, "it has no column named file. Add one that lists the recordings.")
    cells = table.columns.pop(table.key)
    files = [_locate(path.parent, cell, alike) for cell in cells]
    rows = list(range(len(cells)))
    while rows and files[rows[-1]] is None and not re.search(r"\.[a-zA-Z]\w*$", cells[rows[-1]]):
        if any(values[rows[-1]] for values in table.columns.values()) and not cells[rows[-1]]:
            break
        warn(f"{path.name}: its last row ({cells[rows.pop()]}) names no recording, and was skipped.")
    files = [files[r] or (path.parent / cells[r] if may_lack and cells[r] else None) for r in rows]
    if blank := [str(r + 1) for r in rows if not cells[r]]:
        raise ReadError(path, f"row {listing(blank)} under its header names no file. Fill that in, or delete the row.")
    if missing := [cells[r] for r in rows if files[r] is None]:
        remedy = "" if "".join(missing).isascii() else " If these names look garbled, save the table as UTF-8."
        problem = f"it lists files that do not exist: {', '.join(missing)}"
        raise ReadError(path, f"{problem}. Paths are relative to the table.{remedy}")
    if not rows:
        raise ReadError(path, "it lists no recordings. Add a row for each.")
    return [file for file in files if file], {name: values[: len(rows)] for name, values in table.columns.items()}


def _locate(folder: Path, cell: str, alike: Callable[[Path], dict[str, list[Path]]]) -> Path | None:
    """Find a file as it was typed, perhaps on a system that ignores case and has other slashes."""
    if not cell:
        return None
    path = folder
    for part in Path(cell.replace("\\", "/")).expanduser().parts:
        if (path / part).exists():
            path = path / part
        elif len(children := alike(path).get(folded(part), [])) == 1:
            path = children[0]
        else:
            return None
    return path


def _by_loose_name(folder: Path) -> dict[str, list[Path]]:
    children: dict[str, list[Path]] = {}
    for child in folder.iterdir() if folder.is_dir() else ():
        children.setdefault(folded(as_text(child.name)), []).append(child)
    return children
