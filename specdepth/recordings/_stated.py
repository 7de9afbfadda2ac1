"""What a file and its side files state, carried on the object that a reader returns."""

import math
import re
from collections.abc import Iterable
from typing import Any, TypeAlias, TypedDict

from specdepth.recordings._recording import Recording, without_spans

_KEY = "specdepth"
_JOIN = re.compile(r"(edge )?boundary|edge|new segment(/.*)?|-99(\.0)?", re.IGNORECASE)
"""As MNE, EEGLAB, BrainVision and ERPLAB mark one."""
Mark: TypeAlias = tuple[float, float, str]


class Stated(TypedDict, total=False):
    types: dict[str, str]
    bads: list[str]
    rates: dict[str, float]
    """Of the channels that are stored at another rate than the object has."""
    passbands: dict[str, tuple[float, float]]
    passband_as_read: tuple[float, float]
    """MNE's, which is the narrowest of all channels. If it has changed since, the user has filtered the data."""
    reference: str
    notches: list[float]
    marks: list[Mark]
    """The onset, duration and name of the events of a table or an array. MNE's objects have annotations."""
    marks_by_row: list[tuple[int, str]]
    """Those that are tied to a table's rows, and so move with them where lost samples are bridged."""
    codes: list[Mark]
    """Second names of those events. MNE's annotations have theirs as the extra ``value``."""


def stated(data: Any) -> Stated:
    holder = data.info.get("temp") if hasattr(data, "get_data") else getattr(data, "attrs", None)
    return holder.get(_KEY, {}) if isinstance(holder, dict) else {}


def state(data: Any, facts: Stated) -> None:
    """Add to what is stated. MNE keeps ``info["temp"]`` for such things, also through copies and into epochs."""
    if any(facts.values()):
        entry = {_KEY: {**stated(data), **{name: value for name, value in facts.items() if value}}}
        if hasattr(data, "get_data"):
            data.info["temp"] = entry
        else:
            data.attrs.update(entry)


def is_bad_mark(name: str) -> bool:
    """MNE exports its own marks to BrainVision as comments, where other text may start with "bad" too."""
    return bool(re.match(r"(?i:bad|comment/bad_)|Comment/BAD", name))


def is_mishap(name: str) -> bool:
    """Tell a bad stretch or a join from an event of the experiment."""
    return is_bad_mark(name) or bool(_JOIN.fullmatch(name.strip()))


def without_mishaps(recording: Recording, marks: Iterable[Mark]) -> Recording:
    """Cut out the stretches that are marked as bad, and split at the joins between recordings."""

    def sample(seconds: float) -> int:
        return math.floor(seconds * recording.sfreq + 0.5 + 1e-6)  # EEGLAB puts a join between two samples.

    # A join costs no samples, whatever duration its marker carries.
    cuts = (
        (sample(onset), sample(onset + (duration if is_bad_mark(name) and duration > 0 else 0)))
        for onset, duration, name in marks
        if is_mishap(name)
    )
    return recording.within(without_spans(recording.spans, cuts), "that are marked as bad")
