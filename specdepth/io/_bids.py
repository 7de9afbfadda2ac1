"""Find the recordings of a BIDS data set or derivative, and what its tables say of each."""

import re
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

from specdepth._support import Note, ReadError, listing, warn
from specdepth.io._study_table import read_table

PARTICIPANT = "participant_id"
_RECORDING = re.compile(r"sub-[^_]+(_.*)?_(eeg|ieeg|meg|epo|raw)\.")
_NO_PERSON = re.compile(r"sub-emptyroom_|.*_acq-(crosstalk|calibration)_|.*_task-noise_(.*_)?meg")
_COLUMNS = {
    "ses": "session",
    "task": "task",
    "acq": "acquisition",
    "run": "run",
    "proc": "processing",
    "desc": "description",
}


def is_bids_root(folder: Path) -> bool:
    is_described = any((folder / name).exists() for name in ("dataset_description.json", "participants.tsv"))
    return is_described and any(path.is_dir() for path in folder.glob("sub-*"))


def root_of(path: Path) -> Path | None:
    """Return the folder that holds the subject's folder."""
    return next((folder.parent for folder in path.absolute().parents[:3] if folder.name.startswith("sub-")), None)


def check_events_folder(folder: Path) -> None:
    """Refuse a folder from which the recordings of a BIDS data set would inherit an events.tsv."""
    folder = folder.absolute()
    root = root_of(folder / "events.tsv")
    if is_bids_root(folder) or (root and is_bids_root(root) and any(folder.rglob("sub-*_*"))):
        raise ValueError(
            f"an events.tsv in {folder} would pass for the BIDS data set's own. Write elsewhere, such as into "
            "derivatives/specdepth."
        )


def entities(path: Path) -> dict[str, str]:
    return dict(re.findall(r"(?:^|(?<=_))([a-z]+)-([^_]+)_", path.name))


def read_bids(root: Path, suffixes: Collection[str]) -> tuple[list[Path], dict[str, list[str]]]:
    """Return the recordings, with their entities and the columns of their participants and sessions."""
    files = sorted(
        path
        for path in root.glob("sub-*/**/sub-*")
        if _RECORDING.match(path.name) and path.suffix.lower() in suffixes and path.parent.suffix not in suffixes
        if entities(path).get("split", "1").lstrip("0") == "1"
    )
    if skipped := [path for path in files if _NO_PERSON.match(path.name)]:
        warn(Note(f"Skipped as calibration or empty-room files: {listing((path.name for path in skipped), 3)}."))
    if not (files := [path for path in files if path not in skipped]):
        raise ReadError(root, "this BIDS data set holds no EEG, iEEG or MEG recording. Check the download.")
    files = _last_stages(root, files)
    named = [entities(path) for path in files]
    rows = [
        {PARTICIPANT: f"sub-{each['sub']}"} | {name: each[key] for key, name in _COLUMNS.items() if key in each}
        for each in named
    ]
    # A derivative that has no table of its own describes the people of its source.
    sources = [root, *(folder.parent for folder in root.resolve().parents if folder.name == "derivatives")]
    people = _rows(sources, "participants.tsv", PARTICIPANT)
    sessions = {}
    for row, each in zip(rows, named, strict=True):
        if (person := row[PARTICIPANT]) not in sessions:
            sessions[person] = _rows(sources, f"{person}/{person}_sessions.tsv", "session_id")
        if sessions[person] and each.get("ses", "").casefold() not in sessions[person]:
            session = f"{person}/ses-{each.get('ses', '')}"
            warn(Note("sessions.tsv has no row for this session.", who=(session,), is_caution=True))
        for known in sessions[person].get(each.get("ses", "").casefold(), {}), people.get(each["sub"].casefold(), {}):
            row |= {name: value for name, value in known.items() if name not in row}
    own = {name for each in named for key, name in _COLUMNS.items() if key in each}
    if hidden := sorted(own & {name for row in people.values() for name in row}):
        warn(f"The files' names give {listing(hidden)}, so participants.tsv's own column of that name was not used.")
    unmatched = dict.fromkeys(f"sub-{each['sub']}" for each in named if each["sub"].casefold() not in people)
    if people and unmatched:
        listed = listing((f"sub-{name}" for name in people), 3)
        warn(f"participants.tsv has no row for the folders {listing(unmatched)}; it lists {listed}.")
    names = dict.fromkeys([*(name for row in rows for name in row), *(name for row in people.values() for name in row)])
    return files, {name: [row.get(name, "") for row in rows] for name in names}


def _last_stages(root: Path, files: list[Path]) -> list[Path]:
    """Files that differ only in their processing are one recording. The cleaned one counts, or else the epochs."""
    stages = defaultdict(list)
    for path in files:
        bare = re.sub(r"_(proc|desc)-[^_]+|_(eeg|raw|epo)\..*", "", path.name)
        stages[bare].append(((bool(re.search("-[^_]*clean", path.name)), "_epo." in path.name), path))
    ordered = [sorted(some, reverse=True) for some in stages.values()]
    for (first, path), (second, other), *_ in (some for some in ordered if len(some) > 1):
        if first == second:
            remedy = "Name those of one stage by a pattern, or list them in a study table."
            raise ReadError(root, f"{path.name} and {other.name} are stages of one recording. {remedy}")
    if earlier := [path.name for some in ordered for _, path in some[1:]]:
        warn(Note(f"Skipped as earlier stages of the same recordings: {listing(earlier, 3)}."))
    return sorted(some[0][1] for some in ordered)


def _rows(folders: list[Path], name: str, key: str) -> dict[str, dict[str, str]]:
    """Return the first such table's rows by their label, which is without its prefix and case."""
    path = next((folder / name for folder in folders if (folder / name).exists()), None)
    if path is None:
        return {}
    if (table := read_table(path, (key,))) is None:
        raise ReadError(path, f"it has no column named {key}. Add one.")
    rows: dict[str, dict[str, str]] = {}
    for r, label in enumerate(table.columns.pop(table.key)):
        row = {column: cells[r] for column, cells in table.columns.items()}
        bare = re.sub(r"^(sub|ses)-", "", label.casefold())
        if bare and bare in rows:
            if rows[bare] != row:
                raise ReadError(path, f"it lists {label} twice, with different values. Keep one row.")
            warn(Note(f"{path.name} lists {label} twice, with the same values."))
        rows[bare] = row
    return rows
