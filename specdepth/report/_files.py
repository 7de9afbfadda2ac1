"""Write a report's files, and find those of an earlier run that must not outlive it."""

import csv
import functools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from specdepth._support import spells_number
from specdepth.results import save

FILES = {
    "rank": ("report.html", "ranking.tsv", "ranking.nc", "spectra.nc", "deviations.tsv"),
    "outliers": ("report.html", "outliers.tsv", "outliers.nc", "recordings.tsv", "events.tsv", "events"),
    "compare": (
        "report.html",
        "comparison.json",
        "comparison.nc",
        "spectra.nc",
        "findings.tsv",
        "parameters.tsv",
        "local.tsv",
        "frequencies.tsv",
        "bands.tsv",
    ),
}
_EVENTS = b"onset\tduration\ttrial_type\tchannel\tscore\n"
_NOT_ALWAYS_WRITTEN = {
    "outliers.nc": {"events.tsv": _EVENTS, "events/*_events.tsv": _EVENTS, "recordings.tsv": b"recording\ttrials\t"},
    "ranking.nc": {"deviations.tsv": b"name\tmeasure\tband\tchannel\tz\t"},
}
"""By a task's main file, its other ones, each with the header that tells it from a user's."""


def write_file(content: Any, path: Path) -> None:
    path.parent.mkdir(exist_ok=True)
    if path.suffix == ".tsv":
        _write_table(pd.DataFrame(content), path)
    elif path.suffix == ".json":
        path.write_text(json.dumps(content, indent=2) + "\n", "utf-8")
    else:
        save(content, path)


def _write_table(table: pd.DataFrame, path: Path) -> None:
    cell = functools.lru_cache(4096, typed=True)(_cell)
    columns = [map(cell, column.tolist()) if column.dtype.kind == "O" else column for _, column in table.items()]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(map(cell, table))
        writer.writerows(zip(*columns, strict=True))


def _cell(value: Any) -> Any:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if not isinstance(value, str) or spells_number(value):
        return value
    text = " ".join(value.splitlines()).replace("\t", " ")
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def outdated_files(stage: Path, folder: Path) -> Iterator[Path]:
    for main, others in _NOT_ALWAYS_WRITTEN.items():
        for pattern, header in others.items() if (stage / main).exists() else ():
            for path in filter(Path.is_file, folder.glob(pattern)):
                with path.open("rb") as file:
                    is_ours = file.read(len(header)) == header
                if is_ours:
                    yield path
