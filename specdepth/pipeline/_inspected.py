"""The first pass over a study, which keeps of each recording only what the choices need."""

from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any, Self

from specdepth._support import Note, TooLittleData, listing, merged, warn
from specdepth.pipeline._preprocessing import Inspection, Observation, Preprocessing
from specdepth.recordings import BaseStudy, MissingEvent, Recording, check_events, over_recordings


@dataclass(frozen=True)
class InspectedStudy:
    study: BaseStudy
    outcomes: dict[Observation, Inspection | TooLittleData] = field(default_factory=dict)
    warnings: dict[Any, list[Note]] = field(default_factory=dict)
    """Those of the readers."""
    events: dict[Any, Counter[str]] = field(default_factory=dict)
    kept: dict[Observation, Inspection] = field(default_factory=dict)
    """Those that get a curve."""

    def inspecting(
        self,
        names: Iterable[Any],
        preprocessing: Preprocessing,
        workers: int | None,
        check: Callable[[Inspection], None] | None = None,
    ) -> Self:
        """Inspect these recordings, or do so anew. ``check`` may refuse the study as soon as it has seen one."""
        works = dict.fromkeys(names, preprocessing.inspect)
        new = replace(self, outcomes=dict(self.outcomes), warnings=dict(self.warnings), events=dict(self.events))
        label = "screening" if preprocessing.is_rejecting else "reading"
        with closing(over_recordings(self.study, works, workers, label)) as found:
            for name, ((parts, new.events[name]), new.warnings[name]) in zip(works, found, strict=True):
                for condition, outcome in parts.items():
                    new.outcomes[Observation(name, condition)] = outcome
                    if check and isinstance(outcome, Inspection):
                        check(outcome)
                        check = None
        if not (
            kept := {key: each for key, each in new.outcomes.items() if isinstance(each, Inspection) and each.n_clean}
        ):
            new.check_events(preprocessing)
            raise ValueError(new.problem(new.outcomes))
        return replace(new, kept=kept)

    def check_events(self, preprocessing: Preprocessing) -> None:
        """Refuse a label that no recording has."""
        check_events(sum(self.events.values(), Counter()), preprocessing.epoching.labels)

    def problem(self, keys: Iterable[Observation]) -> str:
        """Say why the first of these has no data, or the first that has its events."""
        key = min(keys, key=lambda key: isinstance(self.outcomes[key], MissingEvent))
        outcome, unusable = self.outcomes[key], "every segment is flat or holds NaN. Check the data."
        return f"{self.study.paths[key.recording]}: {outcome if isinstance(outcome, Exception) else unusable}"

    def keeping(self, keys: Iterable[Observation]) -> Self:
        return replace(self, kept={key: self.kept[key] for key in keys})

    @property
    def by_recording(self) -> dict[Any, dict[str, Inspection]]:
        found: dict[Any, dict[str, Inspection]] = {}
        for (name, condition), each in self.kept.items():
            found.setdefault(name, {})[condition] = each
        return found

    @property
    def headers(self) -> dict[Any, Recording]:
        return {key.recording: each.header for key, each in self.kept.items()}

    @property
    def channels(self) -> dict[Any, list[str]]:
        """Each recording's channels that have a signal in all its conditions."""
        return {
            name: [c for c in first.channels if all(c in each.channels for each in others)]
            for name, parts in self.by_recording.items()
            for first, *others in [parts.values()]
        }

    @property
    def rates(self) -> list[float]:
        return sorted({each.header.sfreq for each in self.kept.values()})

    @property
    def left_out(self) -> list[Observation]:
        return [key for key in self.outcomes if key not in self.kept]

    def notes(self) -> list[Note]:
        warnings = (note.about(name) for name, notes in self.warnings.items() for note in notes)
        own = (note.about(key.recording) for key, each in self.kept.items() for note in each.header.notes)
        notes = [*self.study.notes, *map(warn, merged(warnings, len(self.study))), *merged(own, len(self.headers))]
        lacking = [key for key in self.left_out if isinstance(self.outcomes[key], MissingEvent)]
        for condition in dict.fromkeys(key.condition for key in lacking):
            names = listing((key.recording for key in lacking if key.condition == condition), 24)
            notes.append(warn(f"These have no {condition or 'such event'}, and so no curve for it: {names}."))
        if scarce := listing((f"{key} ({self._amount(key)})" for key in self.left_out if key not in lacking), 12):
            notes.append(warn(f"Left out for too little clean data, so that the others keep theirs: {scarce}."))
        return notes

    def _amount(self, key: Observation) -> str:
        return f"{each.seconds_clean:g} s" if isinstance(each := self.outcomes[key], Inspection) else "no whole segment"
