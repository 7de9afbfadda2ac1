"""What the cells of a table hold: nothing, a label, or a number as some country writes it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null"}
_OTHER_MARK = {".": ",", ",": "."}
_DIGITS = r"((\d{1,3}([.,'’\s]\d{3})+|\d+)([.,]\d*)?|[.,]\d+)(e[-+−]?\d+)?"
_NUMBER = re.compile(rf"[-+−]?({_DIGITS}|inf)|\({_DIGITS}\)|{_DIGITS}-", re.IGNORECASE)
_EITHER_WAY = re.compile(r"\D?[1-9]\d{0,2}[.,]\d{3}\D?")
"""Such as 3.125, which has three decimals or is three thousand and some."""


def folded(text: str) -> str:
    """Return text without the differences of letter case, width and how its accents were typed."""
    return unicodedata.normalize("NFKC", text).casefold()


def in_one_spelling(cells: Sequence[Any]) -> list[Any]:
    """Give labels that differ only in letter case their commonest spelling."""
    counts = Counter(cell for cell in cells if isinstance(cell, str))
    spelling = {folded(label): label for label, _ in reversed(counts.most_common())}
    return [spelling[folded(cell)] if isinstance(cell, str) else cell for cell in cells]


def cell_key(cell: Any) -> str:
    """Return what stays of a value however it is typed, so that 1, 1.0, 01 and run-01 are the same."""
    bare = re.sub(r"^(sub|ses|task|acq|run)-", "", folded(str(cell).strip()))
    return re.sub(r"^0+(?=\d)|(?<=\d)\.0+$", "", bare)


def is_missing(cell: Any) -> bool:
    return cell.strip().casefold() in _MISSING if isinstance(cell, str) else bool(pd.isna(cell))


def is_missing_number(cell: Any) -> bool:
    """Among numbers, a dash, a dot or a spreadsheet's error also stands for none. Among labels, "-" may be one."""
    return is_missing(cell) or bool(re.fullmatch(r"[-.?]+|#\S+[!?]", str(cell)))


def spells_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def decimal_marks(columns: Iterable[Sequence[str]], separator: str = "") -> list[str]:
    """Return each column's decimal mark, or "" where nothing tells it. ``separator`` is that of their table."""
    numbers = [list(filter(spells_number, cells)) for cells in columns]
    proven = [_commonest(map(_proven_mark, cells)) for cells in numbers]
    usual = _commonest(proven)
    return [mark or _likely_mark(cells, usual, separator) for mark, cells in zip(proven, numbers, strict=True)]


def _commonest(marks: Iterable[str]) -> str:
    counts = Counter(filter(None, marks))
    return max(counts, key=counts.__getitem__, default="")


def _proven_mark(number: str) -> str:
    marks = re.findall("[.,]", number)
    if not marks or _EITHER_WAY.fullmatch(number):
        return ""
    return _OTHER_MARK[marks[-1]] if marks.count(marks[-1]) > 1 else marks[-1]


def _likely_mark(numbers: list[str], usual: str, separator: str) -> str:
    """Decide for a column whose only marks are those of the likes of 3.125."""
    marked = list(filter(_EITHER_WAY.fullmatch, numbers))
    mark = "," if "," in "".join(marked) else "."
    if not marked:
        return usual or mark
    if len(marked) == len(numbers) and mark != separator:
        return mark
    # Whoever writes 500 without decimals does not write 1,000 for one.
    is_padded = len(marked) < len(numbers) and any(number.endswith("0") for number in marked)
    if mark == ".":
        return "," if separator == ";" and (usual == "," or is_padded) else "."
    if is_padded or (separator == "," and usual != ","):
        return "."
    return "," if separator == ";" else usual


def plain_numbers(cells: pd.Series, decimal: str) -> pd.Series:
    """Spell numbers as Python does. Without a decimal mark, those that have a comma stay as they are."""
    text = cells.str.replace(r"['’\s]", "", regex=True).str.replace("−", "-")
    text = text.str.replace(r"^\((.*)\)$|^(.*\d)-$", r"-\1\2", regex=True)
    return text.str.replace(_OTHER_MARK[decimal], "").str.replace(",", ".") if decimal else text


def to_numbers(cells: pd.Series, decimal: str | None = None) -> pd.Series:
    """Convert text, with NaN for whatever is no number."""
    decimal = decimal_marks([cells.tolist()])[0] if decimal is None else decimal
    numbers = cells.where(cells.map(spells_number), "")
    return pd.to_numeric(plain_numbers(numbers, decimal), errors="coerce").astype(float)
