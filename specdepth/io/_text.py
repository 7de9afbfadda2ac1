"""Read a recording from delimited text, with one row for each sample."""

import io
import itertools
import re
import statistics
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Note, ReadError, decimal_marks, is_missing_number, spells_number, to_numbers, warn
from specdepth.io import _headsets as headsets
from specdepth.io._arrangement import rearranged
from specdepth.io._delimited import (
    WORKBOOKS,
    clean_cell,
    find_separator,
    read_lines,
    sheet_lines,
    split_line,
    without_open_quote,
)
from specdepth.io._errors import cut_off, parsing
from specdepth.io._preamble import listed_names, stated_rate
from specdepth.recordings import (
    MOST_CHANNELS,
    counts_samples,
    is_bookkeeping,
    is_counter,
    is_time,
    is_trigger,
    is_unix_time,
    signal_columns,
    state,
)

_ROWS_TO_INSPECT = 200
_LONGEST_CELL = 100_000
_WIDEST_SHORT_TABLE = 40
_NO_NUMBERS = "it holds no table of numbers. A recording has a row for each sample and a column for each channel."


@dataclass(frozen=True)
class _Layout:
    separator: str
    decimals: list[str]
    """Each column's decimal mark."""
    first: int
    """The position of the first row of data."""
    width: int
    names: list[str] | None
    preamble: str


def read_text(path: Path) -> pd.DataFrame | xr.DataArray:
    """Return the table's columns, with the rate in ``attrs`` if the lines above it state one."""
    lines = sheet_lines(path) if path.suffix.lower() in WORKBOOKS else read_lines(path)
    numbered = [(n, line) for n, line in _with_cells_whole(lines) if line.strip(' \t,;|"\u00a0')]
    numbered = headsets.muse_eeg_rows(numbered)
    with parsing(path, "a table"):
        layout = _find_layout(path, [line for _, line in numbered])
    # Comments, and a header that is repeated where files were joined, are no samples.
    heads = {line for _, line in numbered[: layout.first] if not _is_data(split_line(line, layout.separator))}
    body = [(n, line) for n, line in numbered[layout.first :] if not _is_comment(line) and line not in heads]
    last = split_line(body[-1][1], layout.separator)
    narrowest = min((len(split_line(line, layout.separator)) for _, line in body[-51:-1]), default=0)
    if lines[-1].strip() and _is_data(last) and len(last) < narrowest:
        raise cut_off(path, f"its last line ({body[-1][0]}) has {len(last)} of {layout.width} values; delete that line")
    with parsing(path, "a table"):
        frame = _parse(path, body, layout)
    names = layout.names or headsets.column_names(path, layout.preamble, frame) or list(map(str, frame.columns))
    names = [*names, "Marker"][: frame.shape[1]]
    frame.columns = _with_clocks_named(frame, names)
    is_padding = frame.isna().all().to_numpy() & (frame.columns.str.startswith("Unnamed") | (not layout.names))
    frame = _with_times(frame.loc[:, ~is_padding])
    frame, marks = _without_event_rows(frame)
    headsets.refuse_band_powers(path, frame)
    data = rearranged(path, frame)
    state(data, {"marks_by_row": marks})
    if rate := stated_rate(layout.preamble, max(".,", key=layout.decimals.count)):
        data.attrs["sfreq"] = rate
    return data


def _with_cells_whole(lines: list[str]) -> list[tuple[int, str]]:
    """Number the lines, and join two that one quoted cell runs over. pandas would read on from any other open quote."""
    numbered = list[tuple[int, str]]()
    is_open = False
    for n, line in enumerate(lines, 1):
        is_odd = bool(line.count('"') % 2)
        if is_open and is_odd:
            n = numbered[-1][0]
            line = f"{numbered.pop()[1]} {line}"
            is_odd = False
        numbered.append((n, line))
        is_open = is_odd and bool(re.search(r'[\t,;|]"[^"]*$', line))
    return [(n, without_open_quote(line)) for n, line in numbered]


def _is_comment(line: str) -> bool:
    # A spreadsheet's #N/A starts a row of data.
    return line[0] in "#%" and not is_missing_number(re.split(r"[\s,;|]", line)[0])


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if not is_missing_number(cell)]
    numbers = sum(map(spells_number, filled))
    return numbers > 0 and numbers + sum(bool(re.search(r"\d:\d\d", cell)) for cell in filled) > len(filled) / 2


def _find_layout(path: Path, lines: list[str]) -> _Layout:
    content = [line for line in lines if not _is_comment(line)]
    if not content:
        raise ReadError(path, _NO_NUMBERS)
    # The middle of the file is data, whatever comes before and after.
    middle = content[len(content) // 2 :]
    middle = middle[: max(1, min(_ROWS_TO_INSPECT, 200_000 // len(middle[0])))]
    # The csv module refuses a very long cell, which a wrong separator makes of a very long line.
    separator = find_separator([line[:_LONGEST_CELL] for line in middle])
    rows = [cells for line in middle if _is_data(cells := split_line(line, separator))]
    if not rows:
        raise ReadError(path, _NO_NUMBERS)
    width = statistics.mode(map(len, rows))
    # Not every column is a channel, so a long table gets the benefit of the doubt.
    if width > (2 * MOST_CHANNELS if len(content) > width else _WIDEST_SHORT_TABLE):
        limit = f", and the limit is {MOST_CHANNELS} channels" if width > MOST_CHANNELS else ""
        remedy = "It is probably transposed: save it with a row for each sample and a column for each channel."
        raise ReadError(path, f"it has {width:,} columns and {len(content):,} rows{limit}. {remedy}")

    def is_sample(line: str) -> bool:
        cells = split_line(line, separator)
        return not _is_comment(line) and _is_data(cells) and 2 * len(cells) > width

    first = next(i for i, line in enumerate(lines) if is_sample(line))
    # Channels may be named by their numbers.
    numbering = [cell for cell in split_line(lines[first], separator) if spells_number(cell)]
    if len(numbering) > 1 and numbering in ([str(c + start) for c in range(len(numbering))] for start in (0, 1)):
        first += 1
    names = listed_names("\n".join(lines[:first]), width) or _find_names(lines[:first], separator, width, rows)
    decimals = decimal_marks(itertools.zip_longest(*rows, fillvalue=""), separator)
    return _Layout(separator, decimals, first, len(names) if names else width, names, "\n".join(lines[:first]))


def _find_names(lines: list[str], separator: str, width: int, rows: list[list[str]]) -> list[str] | None:
    """Return the header: of the lines above the data, the one with the most different cells, as units repeat."""
    candidates = [split_line(line.lstrip("#% "), separator) for line in lines[-5:]]
    fitting = [
        cells
        for cells, line in zip(candidates, lines[-5:], strict=True)
        if len(cells) >= width - 1
        and 2 * sum(map(bool, cells)) >= width
        and (not _is_comment(line) or len(cells) == width)
        if separator != " " or len(cells) <= width
    ]
    if not fitting:
        return None
    header = max(reversed(fitting), key=lambda cells: min(len(set(cells) - {""}), width))
    for units in fitting[fitting.index(header) + 1 :]:
        pairs = zip(header, [*units, ""], strict=False)
        header = [f"{name} ({unit})" if is_time(name) and unit else name for name, unit in pairs]
    if len(header) < width:
        # R gives its first column, of row names, no heading. Other programs add markers at the end.
        labels = [cells[0] for cells in rows]
        is_numbering = all(map(str.isdigit, labels)) and is_counter(np.array(labels, float))
        has_row_names = (is_numbering and not counts_samples(header[0])) or not any(map(spells_number, labels))
        second = to_numbers(pd.Series([cells[1] for cells in rows if len(cells) > 1]), ".")
        is_clock = is_time(header[0]) and not (is_numbering and is_counter(second.to_numpy()))
        header = ["", *header] if has_row_names and not is_clock else [*header, "Marker" if rows[0][-1] else ""]
    return [name or f"Unnamed {c}" for c, name in enumerate(header)]


def _parse(path: Path, body: list[tuple[int, str]], layout: _Layout) -> pd.DataFrame:
    separator = layout.separator
    widest = layout.width if separator == " " else max(line.count(separator) for _, line in body) + 1
    # The fast parser takes one decimal mark. Columns with the other go the slow way, as text.
    usual = max(".,", key=layout.decimals.count) if separator != "," else "."
    others = {c: mark for c, mark in enumerate(layout.decimals) if mark != usual}
    frame = pd.read_csv(
        io.BytesIO("\n".join(line for _, line in body).encode()),
        sep=r"\s+" if separator == " " else separator,
        decimal=usual,
        dtype=dict.fromkeys(others, str),
        names=range(max(widest, layout.width)),
        index_col=False,
        skipinitialspace=True,
        low_memory=False,
    )
    frame.index = pd.Index([n for n, _ in body])
    is_footer = np.zeros(len(frame), bool)
    for c in frame.columns[[not pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes]]:
        text = frame[c].fillna("").astype(str).map(clean_cell)
        numbers = to_numbers(text, others.get(c, usual))
        is_filled = ~text.map(is_missing_number)
        # Markers may be codes, words or both.
        name = layout.names[c] if layout.names and c < len(layout.names) else ""
        is_marker = is_bookkeeping(name) and not (is_time(name) or counts_samples(name) or name.startswith("Unnamed"))
        if numbers.notna().sum() <= is_filled.sum() / 2 or (is_marker and (is_filled & numbers.isna()).any()):
            frame[c] = text.where(is_filled)
            continue
        is_text = (is_filled & numbers.isna()).to_numpy()
        trailing = np.logical_and.accumulate(numbers.isna().to_numpy()[::-1])[::-1]
        if (is_text & ~trailing).any():
            line = frame.index[(is_text & ~trailing).argmax()]
            raise ReadError(path, f"line {line} has {text[line]!r} where a number belongs. Mend or empty that cell.")
        frame[c] = numbers
        is_footer = is_footer | np.logical_or.accumulate(is_text)
    if is_footer.any():
        line = f"line {frame.index[is_footer.argmax()]}"
        text = f"Skipped {line} and those after it, which are not samples."
        warn(Note(text, "Skipped the last lines, which are not samples.", line, (path.name,)))
    frame = frame[~is_footer]
    # Numbers past the last column have shifted; notes there are harmless.
    extra = frame.iloc[:, layout.width :].select_dtypes("number").dropna(axis=1, how="all")
    surplus = extra.notna().any(axis=1)
    # Whole numbers in one more column are markers, unless a lone one could as well be a sample.
    is_marker = list(extra) == [layout.width] and not (extra.fillna(0) % 1).any(axis=None)
    has_fractions = is_marker and (frame.select_dtypes("number").iloc[:, -2] % 1 > 0).mean() > 0.5
    if is_marker and layout.names and (surplus.sum() > 1 or has_fractions):
        return frame.iloc[:, : layout.width + 1]
    if surplus.any() and layout.names:
        raise ReadError(path, f"line {surplus.idxmax()} has more values than the header has names. Mend that line.")
    return frame.iloc[:, : layout.width]


def _with_clocks_named(frame: pd.DataFrame, names: list[str]) -> list[str]:
    """Call a column without a heading "time" if it runs like a clock."""
    names = list(names)
    for c, (_, column) in enumerate(frame.items()):
        if names[c] not in (str(c), f"Unnamed {c}"):
            continue
        if not pd.api.types.is_numeric_dtype(column):
            is_clock = column.str.contains(r"\d:\d\d").mean() > 0.9
        else:
            values = column.to_numpy(float)
            is_clock = (is_counter(values) and (values % 1 > 0).any()) or is_unix_time(values)
        if is_clock:
            names[c] = f"time (column {c})"
    return names


def _with_times(frame: pd.DataFrame) -> pd.DataFrame:
    for c, (name, column) in enumerate(list(frame.items())):
        is_text = not pd.api.types.is_numeric_dtype(column)
        if is_text and (c == 0 or is_time(str(name))) and (times := _as_times(column.fillna(""))) is not None:
            frame.isetitem(c, times)
    return frame


def _as_times(cells: pd.Series) -> pd.Series | None:
    """Convert dates with times, or times of day; None if most are neither."""
    text = cells.str.replace(r"(:\d\d)[,:](\d{3,})", r"\1.\2", regex=True)
    text = text.str.replace(r"^(\d\d?:\d\d)[.,](\d+)$", r"00:\1.\2", regex=True)
    if text.str.fullmatch(r"(\d+ days? )?\d+:\d\d:\d\d(\.\d+)?").mean() > 0.9:
        return pd.to_timedelta(text, errors="coerce")
    for layout in ("ISO8601", None, "mixed") if text.str.contains(r"\d:\d\d").mean() > 0.9 else ():
        # Whether the day or the month comes first does not change the steps between samples.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            times = pd.to_datetime(text, errors="coerce", format=layout, utc=True)
        if times.notna().mean() > 0.9:
            return times.dt.tz_localize(None)
    return None


def _without_event_rows(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[tuple[int, str]]]:
    """Take out the rows that hold only an event or another sensor's values. An event belongs to the next sample."""
    numeric = frame.select_dtypes("number", exclude="timedelta")
    signals = signal_columns([str(name) for name in numeric.columns], numeric.to_numpy(float).T, {})
    has_signal = numeric.iloc[:, signals].notna().any(axis=1)
    is_filled = frame.notna()
    sparse = frame.loc[:, (is_filled[has_signal].mean() < 0.5).to_numpy()]
    is_kept = has_signal | sparse.isna().all(axis=1) | (not signals)
    places = is_kept.cumsum() - is_kept
    markers = (column for name, column in sparse.items() if name not in numeric or is_trigger(str(name)))
    cells = (column[~is_kept | (not is_trigger(str(column.name)))].dropna() for column in markers)
    marks = [(int(places[line]), str(cell).removesuffix(".0")) for column in cells for line, cell in column.items()]
    return frame[is_kept].reset_index(drop=True), marks
