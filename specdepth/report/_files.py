"""The files that each command writes, and those of an earlier run that must not outlive it."""

from collections.abc import Iterator
from pathlib import Path

FILES = {
    "rank": ("report.html", "ranking.tsv", "ranking.nc", "spectra.nc", "deviations.tsv"),
    "outliers": ("report.html", "outliers.tsv", "outliers.nc", "recordings.tsv", "events.tsv", "events"),
    "compare": (
        "report.html",
        "comparison.json",
        "comparison.nc",
        "spectra.nc",
        "findings.tsv",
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


def outdated_files(stage: Path, folder: Path) -> Iterator[Path]:
    for main, others in _NOT_ALWAYS_WRITTEN.items():
        for pattern, header in others.items() if (stage / main).exists() else ():
            for path in filter(Path.is_file, folder.glob(pattern)):
                with path.open("rb") as file:
                    is_ours = file.read(len(header)) == header
                if is_ours:
                    yield path
