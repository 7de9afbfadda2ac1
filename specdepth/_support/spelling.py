"""Read labels, numbers and time stamps in the spellings of any country."""

import re
import unicodedata
import warnings
from collections.abc import Iterable, Sequence

import pandas as pd

_OTHER_MARK = {".": ",", ",": "."}
_GROUPING = "['’ \u00a0\u202f\u2009]"
_NUMBER = re.compile(
    rf"'?[-+−(]?(\d[\d.,]*({_GROUPING}\d{{3}}[\d.,]*)*|[.,]\d+)(e[-+−]?\d+)?[-)]?|[-+]?(nan|inf)", re.I
)


def folded(text: str) -> str:
    """Return text without the differences of letter case, width and how its accents were typed."""
    return unicodedata.normalize("NFKC", text).casefold()


def spells_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def decimal_marks(columns: Iterable[Sequence[str]]) -> list[str]:
    """Return "." or "," for each column. One that does not show its mark follows the others."""
    shown = [_decimal_mark([cell for cell in cells if spells_number(cell)]) for cells in columns]
    usual = "," if shown.count(",") > shown.count(".") else "."
    return [mark or usual for mark in shown]


def _decimal_mark(numbers: list[str]) -> str | None:
    votes, unsure = {".": 0, ",": 0}, []
    for cell in numbers:
        marks = re.findall(r"[.,]", cell)
        if len(set(marks)) == 2 or (len(marks) == 1 and not re.fullmatch(r"\D?[1-9]\d{0,2}[.,]\d{3}\D?", cell)):
            votes[marks[-1]] += 1
        elif len(marks) > 1:
            votes[_OTHER_MARK[marks[0]]] += 1
        else:
            unsure += marks
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    if not unsure:
        return None
    # Only the likes of 1,234. With three decimals nearly every value has the mark; with thousands, 987 lacks it.
    is_grouping = any(re.fullmatch(r"-?[1-9]\d\d", cell) for cell in numbers) and len(unsure) < 0.95 * len(numbers)
    return _OTHER_MARK[unsure[0]] if is_grouping else unsure[0]


def to_numbers(cells: pd.Series, decimal: str) -> pd.Series:
    """Convert trimmed text, with NaN for whatever is no number."""
    text = cells.str.normalize("NFKC").str.replace(_GROUPING, "", regex=True).str.replace("−", "-")
    text = text.str.replace(_OTHER_MARK[decimal], "").str.replace(",", ".")
    text = text.str.replace(r"^\((.*)\)$", r"-\1", regex=True).str.replace(r"^(.*\d)-$", r"-\1", regex=True)
    return pd.to_numeric(text, errors="coerce").astype(float)


def to_times(cells: pd.Series) -> pd.Series | None:
    """Convert dates with times, or times of day; None if most are neither."""
    text = cells.str.replace(r"(:\d\d)[,:](\d{3,})", r"\1.\2", regex=True)
    text = text.str.replace(r"^(\d\d?:\d\d)[.,](\d+)$", r"00:\1.\2", regex=True)
    if text.str.fullmatch(r"(\d+ days? )?\d+:\d\d:\d\d(\.\d+)?").mean() > 0.9:
        return pd.to_timedelta(text, errors="coerce")
    if text.str.contains(r"\d:\d\d").mean() <= 0.9:
        return None
    with warnings.catch_warnings():
        # Whether the day or the month comes first does not change the steps between samples.
        warnings.simplefilter("ignore", UserWarning)
        for layout in ("ISO8601", None, "mixed"):
            times = pd.to_datetime(text, errors="coerce", format=layout, utc=True)
            if times.notna().mean() > 0.9:
                return times.dt.tz_localize(None)
    return None
