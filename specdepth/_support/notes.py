"""The record of what was done to the data, and the warnings among it."""

import inspect
import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from specdepth._support.messages import as_text, listing

_CAUTION = "Caution: "
_MOST_WORDINGS = 2
_PACKAGE = str(Path(__file__).parents[1] / "_")[:-1]


class SpecdepthWarning(UserWarning):
    """The result stands, but something about it needs your attention."""


@dataclass(frozen=True)
class Note:
    text: str
    kind: str = ""
    """A sentence that is true of all notes like this one, if their texts can differ."""
    detail: str = ""
    """What the text adds to the kind, in a word or two."""
    who: tuple[str, ...] = ()
    """The recordings or files that it concerns, where that is not all of them."""
    is_caution: bool = False
    """It may change a conclusion."""

    def __str__(self) -> str:
        return f"{listing(self.who, 4)}: {self.text}" if self.who else self.text

    def about(self, name: object) -> Self:
        return replace(self, who=(str(name),))


def merged(notes: Iterable[Note], everyone: int = 0) -> list[Note]:
    """Join the notes of one kind. Those that concern as many as ``everyone`` name no one."""
    kinds: dict[str, dict[str, list[Note]]] = defaultdict(lambda: defaultdict(list))
    for note in notes:
        kinds[note.kind or note.text][note.text].append(note)

    def joined(like: list[Note], text: str, with_details: bool) -> Note:
        who = {f"{name} ({n.detail})" if with_details and n.detail else name: name for n in like for name in n.who}
        is_general = len(set(who.values())) == everyone and not (with_details and like[0].detail)
        return Note(text, who=() if is_general else tuple(who), is_caution=any(n.is_caution for n in like))

    found = []
    for kind, wordings in kinds.items():
        if len(wordings) > _MOST_WORDINGS:
            found.append(joined([note for like in wordings.values() for note in like], kind, True))
        else:
            found += [joined(like, text, False) for text, like in wordings.items()]
    return found


def add_notes(attrs: Mapping[Hashable, Any], *notes: Note | str) -> dict[Hashable, Any]:
    """Return ``attrs`` with more lines in its ``notes``. Cautions are marked, and come first."""
    new = [f"{_CAUTION}{note}" if isinstance(note, Note) and note.is_caution else str(note) for note in notes]
    lines = dict.fromkeys([*notes_of(attrs), *(" ".join(as_text(line).splitlines()) for line in new)])
    return {**attrs, "notes": "\n".join(sorted(lines, key=lambda line: not is_caution(line)))}


def notes_of(attrs: Mapping[Hashable, Any]) -> list[str]:
    return str(attrs.get("notes", "")).splitlines()


def is_caution(line: str) -> bool:
    return line.startswith(_CAUTION)


_collected: ContextVar[list[Note] | None] = ContextVar("specdepth_notes", default=None)


@contextmanager
def collecting() -> Iterator[list[Note]]:
    """Gather this thread's warnings as notes, in place of showing them."""
    notes: list[Note] = []
    token = _collected.set(notes)
    try:
        yield notes
    finally:
        _collected.reset(token)


def warn(message: Note | str, advice: str = "") -> Note:
    """Issue a warning that points at the first line outside this package, and return it for the record.

    Plain text is a caution. ``advice`` is for the programmer, and stays out of the record.
    """
    note = message if isinstance(message, Note) else Note(message, is_caution=True)
    if (notes := _collected.get()) is not None:
        notes.append(note)
        return note
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(f"{note} {advice}".strip(), SpecdepthWarning, stacklevel=level)
    return note
