"""Read delimited text as people and spreadsheets save it: the one place that decodes and splits."""

import csv
import math
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from charset_normalizer import from_bytes

from specdepth._support import ReadError
from specdepth.io._errors import check_file, parsing

WORKBOOKS = ".xlsx", ".xlsm"
SEPARATORS = "\t;|, "
"""In order of trust: a comma may be a decimal mark, and a space may be padding."""
_ENCODINGS = ["utf_32", "utf_16", "utf_8", "cp1252"]
"""In order of trust. The first two need their byte order mark."""
_WITH_DECIMAL_COMMAS = re.compile(r"(\s*[-+]?\d+(,\d+)?(e[-+]?\d+)?(\s+|$)){2,}", re.IGNORECASE)
_OPEN_QUOTE = re.compile(rf'(?<![^{SEPARATORS}])"(?=[^"]*$)')
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def decoded(path: Path, data: bytes) -> str:
    readings = from_bytes(data, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False)
    reading = min(readings, key=lambda reading: _ENCODINGS.index(reading.encoding), default=None)
    text = "\x00" if reading is None else str(reading).rstrip("\x00\x1a").lstrip("\ufeff")
    if _CONTROL.search(text, 0, 100_000):
        remedy = "Give it its real extension, or save it as UTF-8."
        raise ReadError(path, f"it holds binary data, or text in a rare encoding. {remedy}")
    return text


def read_lines(path: Path, most_bytes: int = -1) -> list[str]:
    check_file(path)
    with path.open("rb") as file:
        data = file.read(most_bytes)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        remedy = "Save it as CSV; a study table may also be .xlsx."
        raise ReadError(path, f"it is a spreadsheet or an archive, not text. {remedy}")
    if len(data) == most_bytes:
        data = data.rstrip(bytes(range(128, 256)))  # The cut may fall within a letter.
    if not (text := decoded(path, data)).strip():
        raise ReadError(path, "the file is empty. Copy or export it again.")
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def read_sheets(path: Path) -> list[list[list[str]]]:
    """Return the rows of each visible sheet."""
    with parsing(path, "an Excel workbook"), warnings.catch_warnings(action="ignore"):
        from openpyxl import load_workbook

        sheets = [sheet for sheet in load_workbook(path, data_only=True).worksheets if sheet.sheet_state == "visible"]
        return [_rows_of(sheet) for sheet in sheets]


def _rows_of(sheet: Any) -> list[list[str]]:
    """A cell that is merged over rows counts in each of them."""
    rows = [list(map(_as_cell, row)) for row in sheet.iter_rows(min_row=1, min_col=1, values_only=True)]
    for merged in sheet.merged_cells.ranges:
        for row in rows[merged.min_row : merged.max_row]:
            row[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
    return rows


def _as_cell(value: Any) -> str:
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else clean_cell(str(value))


def sheet_lines(path: Path) -> list[str]:
    return ["\t".join(row) for row in max(read_sheets(path), key=len)] + [""]


def split_rows(lines: Iterable[str], separator: str, strict: bool = False) -> Iterator[list[str]]:
    """Yield the cells of each row, unquoted and trimmed. A space stands for any run of white space."""
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    for cells in csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=strict):
        yield [clean_cell(cell) for cell in cells]


def without_open_quote(line: str) -> str:
    return _OPEN_QUOTE.sub("", line) if line.count('"') % 2 else line


def split_line(line: str, separator: str) -> list[str]:
    return next(split_rows([line], separator), [])


def clean_cell(cell: str) -> str:
    text = cell.replace("\n", " ").replace("\u00a0", " ").strip().strip("\ufeff\u200b").strip()
    # Spreadsheets write ="007" to keep a value as text.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def find_separator(lines: Sequence[str]) -> str:
    """Return the separator that cuts most of these rows into several cells."""
    for separator in SEPARATORS[:-1]:
        rows = [split_line(line, separator) for line in lines]
        if sum(sum(map(bool, cells)) > 1 for cells in rows) > len(rows) / 2:
            return " " if separator == "," and all(map(_WITH_DECIMAL_COMMAS.fullmatch, lines)) else separator
    return " "
