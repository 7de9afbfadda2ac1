"""Read numbers and time stamps in the spellings of any country."""

import re
import warnings
from collections.abc import Iterable

import pandas as pd

_GROUPING = "['’ \u00a0\u202f\u2009]"
_NUMBER = re.compile(
    rf"'?[-+−(]?(\d[\d.,]*({_GROUPING}\d{{3}}[\d.,]*)*|[.,]\d+)(e[-+−]?\d+)?[-)]?|[-+]?(nan|inf)", re.I
)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def decimal_mark(cells: Iterable[str]) -> str:
    """Return "." or ",", whichever these cells use before fractions."""
    numbers = [cell for cell in cells if is_number(cell)]
    sure, unsure = {".": 0, ",": 0}, {".": 0, ",": 0}
    for cell in numbers:
        marks = re.findall(r"[.,]", cell)
        if len(set(marks)) == 2 or (len(marks) == 1 and not re.fullmatch(r"\D?[1-9]\d{0,2}[.,]\d{3}\D?", cell)):
            sure[marks[-1]] += 1
        elif len(marks) > 1:
            sure["." if marks[0] == "," else ","] += 1
        elif marks:
            unsure[marks[0]] += 1
    if any(sure.values()):
        return max(sure, key=sure.__getitem__)
    # Only the likes of 1,234. With three fixed decimals every value has the mark; with thousands the small
    # ones lack it.
    mark = max(unsure, key=unsure.__getitem__)
    is_grouping = unsure[mark] and any(re.fullmatch(r"-?[5-9]\d\d", cell) for cell in numbers)
    return ("." if mark == "," else ",") if is_grouping else mark


def to_numbers(cells: pd.Series, decimal: str) -> pd.Series:
    """Convert trimmed text, with NaN for whatever is no number."""
    text = cells.str.replace(_GROUPING, "", regex=True).str.replace("−", "-")
    text = text.str.replace("," if decimal == "." else ".", "").str.replace(",", ".")
    text = text.str.replace(r"^\((.*)\)$", r"-\1", regex=True).str.replace(r"^(.*\d)-$", r"-\1", regex=True)
    return pd.to_numeric(text, errors="coerce").astype(float)


def to_times(cells: pd.Series) -> pd.Series | None:
    """Convert dates with times, or times of day; None if most are neither."""
    text = cells.str.replace(r"(:\d\d)[,:](\d{3,})", r"\1.\2", regex=True)
    if text.str.fullmatch(r"\d+:\d\d:\d\d(\.\d+)?").mean() > 0.9:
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
