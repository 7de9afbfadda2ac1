"""The record of what was done to the data. Any layer may add to it, and a task keeps what was added while it ran."""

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
    warns: bool = False

    def __str__(self) -> str:
        return f"{listing(self.who, 4)}: {self.text}" if self.who else self.text

    @property
    def line(self) -> str:
        """As it stands in ``attrs["notes"]`` and in reports."""
        return " ".join(as_text(f"{_CAUTION}{self}" if self.is_caution else str(self)).splitlines())

    def about(self, name: object) -> Self:
        return replace(self, who=(str(name),))


_logs: ContextVar[tuple[tuple[list[Note], bool], ...]] = ContextVar("specdepth_logs", default=())


@contextmanager
def noting(*, silently: bool = False) -> Iterator[list[Note]]:
    """Gather this thread's notes. Those that warn also reach the enclosing logs and the user, unless ``silently``."""
    notes: list[Note] = []
    token = _logs.set(((notes, silently), *_logs.get()))
    try:
        yield notes
    finally:
        _logs.reset(token)


def note(*messages: Note | str) -> None:
    for message in messages:
        entry = Note(message) if isinstance(message, str) else message
        for notes, is_silent in _logs.get():
            notes.append(entry)
            if is_silent or not entry.warns:
                break
        else:
            if entry.warns:
                warnings.warn(str(entry), SpecdepthWarning, stacklevel=_first_level_outside())


def warn(message: Note | str) -> None:
    """Make a note that also warns. Plain text is a caution."""
    note(replace(Note(message, is_caution=True) if isinstance(message, str) else message, warns=True))


def _first_level_outside() -> int:
    frame = inspect.currentframe()
    level = 0
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level = level + 1
    return level


def merged(notes: Iterable[Note], everyone: int = 0) -> list[Note]:
    """Join the notes of one kind. Those that concern as many as ``everyone`` name no one."""
    kinds: dict[str, dict[str, list[Note]]] = defaultdict(lambda: defaultdict(list))
    for each in notes:
        kinds[each.kind or each.text][each.text].append(each)

    def joined(like: list[Note], text: str, with_details: bool) -> Note:
        who = {f"{name} ({n.detail})" if with_details and n.detail else name: name for n in like for name in n.who}
        is_general = len(set(who.values())) == everyone and not (with_details and like[0].detail)
        gravest = max(like, key=lambda each: (each.is_caution, each.warns))
        return replace(gravest, text=text, who=() if is_general else tuple(who))

    fewer = []
    for kind, wordings in kinds.items():
        if len(wordings) > _MOST_WORDINGS:
            fewer.append(joined([each for like in wordings.values() for each in like], kind, True))
        else:
            fewer += [joined(like, text, False) for text, like in wordings.items()]
    return fewer


def notes_of(attrs: Mapping[Hashable, Any]) -> list[Note]:
    lines = str(attrs.get("notes", "")).splitlines()
    return [Note(line.removeprefix(_CAUTION), is_caution=line.startswith(_CAUTION)) for line in lines]


def with_notes(attrs: Mapping[Hashable, Any], notes: Iterable[Note]) -> dict[Hashable, Any]:
    """Return ``attrs`` with more lines in its ``notes``. Cautions come first."""
    ordered = sorted([*notes_of(attrs), *notes], key=lambda each: not each.is_caution)
    return {**attrs, "notes": "\n".join(dict.fromkeys(each.line for each in ordered))}
