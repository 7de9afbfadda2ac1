"""Read delimited text as people and spreadsheets save it: the one place that decodes and splits."""

import codecs
import csv
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from specdepth._support import ReadError
from specdepth.io._errors import check_file, parsing

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
WORKBOOKS = ".xlsx", ".xlsm"
SEPARATORS = "\t;|, "
"""In order of trust: a comma may be a decimal mark, and a space may be padding."""
MISSING = {
    "",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "null",
    "none",
    "-",
    "--",
    "?",
    ".",
    "#num!",
    "#value!",
    "#div/0!",
    "#ref!",
    "#name?",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def read_lines(path: Path, legacy_encoding: str = "cp1252", most_bytes: int = -1) -> list[str]:
    """Return a text file's lines. ``legacy_encoding`` is for a file that is not Unicode."""
    check_file(path)
    with path.open("rb") as file:
        data = file.read(most_bytes)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ReadError(
            path, "it is a spreadsheet or an archive, not text. Save it as CSV; a study table may also be .xlsx."
        )
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if encoding is None and max(even, odd) > min(len(data), 2000) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    text = codecs.getincrementaldecoder(encoding or "utf-8")("replace").decode(data)
    if encoding is None and is_legacy(data):
        text = data.decode(legacy_encoding, errors="replace")
    text = text.rstrip("\x00\x1a").lstrip("\ufeff")
    if _CONTROL.search(text, 0, 100_000):
        raise ReadError(path, "it holds binary data, not text. Give it the extension of its real format.")
    if not text.strip():
        raise ReadError(path, "the file is empty. Copy or export it again.")
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def read_sheets(path: Path) -> list[list[list[str]]]:
    """Return the rows of each visible sheet. A cell that is merged over rows counts in each of them."""

    def text(cell: Any) -> str:
        if isinstance(cell, datetime):
            return cell.isoformat(" ").removesuffix(" 00:00:00")
        return "" if cell is None else f"{cell:.15g}" if isinstance(cell, float) else clean_cell(str(cell))

    with parsing(path, "an Excel workbook"), warnings.catch_warnings(action="ignore"):
        from openpyxl import load_workbook

        sheets = [sheet for sheet in load_workbook(path, data_only=True).worksheets if sheet.sheet_state == "visible"]
        found = [
            [list(map(text, row)) for row in sheet.iter_rows(min_row=1, min_col=1, values_only=True)]
            for sheet in sheets
        ]
        for sheet, rows in zip(sheets, found, strict=True):
            for merged in sheet.merged_cells.ranges:
                for row in rows[merged.min_row : merged.max_row]:
                    row[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
        return found


def sheet_lines(path: Path) -> list[str]:
    return ["\t".join(row) for row in max(read_sheets(path), key=len)] + [""]


def is_legacy(data: bytes) -> bool:
    """Tell text in a code page from Unicode, which may have a stray byte in it."""
    if data.isascii() or data.startswith(tuple(_BYTE_ORDER_MARKS)) or 0 in data[:2]:
        return False
    text = data.decode("utf-8", "replace")
    return 4 * text.count("\ufffd") > len(text) - len(text.encode("ascii", "ignore"))


def split_rows(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """Yield the cells of each row, unquoted and trimmed. A space stands for any run of white space."""
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    for cells in csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True):
        yield [clean_cell(cell) for cell in cells]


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
            # "1,5 2,5" has decimal commas.
            is_spaced = separator == "," and all(
                re.fullmatch(r"(\s*[-+]?\d+(,\d+)?(e[-+]?\d+)?(\s+|$)){2,}", line, re.I) for line in lines
            )
            return " " if is_spaced else separator
    return " "


def usual_width(rows: Iterable[Sequence[str]]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0]
