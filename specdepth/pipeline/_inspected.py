"""The first pass over a study, which keeps of each recording only what the choices need."""

from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

from specdepth._support import Note, TooLittleData, listing, merged, warn
from specdepth.pipeline._preprocessing import Inspection, Preprocessing
from specdepth.recordings import BaseStudy, over_recordings, recording_name


@dataclass(frozen=True)
class InspectedStudy:
    study: BaseStudy
    outcomes: dict[Any, Inspection | TooLittleData] = field(default_factory=dict)
    warnings: dict[Any, list[Note]] = field(default_factory=dict)
    """Those of the readers."""
    kept: dict[Any, Inspection] = field(default_factory=dict)
    """The recordings that get a curve."""

    def inspecting(
        self,
        names: Iterable[Any],
        preprocessing: Preprocessing,
        workers: int | None,
        check: Callable[[Inspection], None] | None = None,
    ) -> Self:
        """Inspect these recordings, or do so anew. ``check`` may refuse the study as soon as it has seen one."""
        works = dict.fromkeys(names, partial(_outcome, preprocessing))
        outcomes, warnings = dict(self.outcomes), dict(self.warnings)
        label = "screening" if preprocessing.cleaning == "reject" else "reading"
        with closing(over_recordings(self.study, works, workers, label)) as found:
            for name, (outcome, warnings[name]) in zip(works, found, strict=True):
                outcomes[name] = outcome
                if check and isinstance(outcome, Inspection):
                    check(outcome)
                    check = None
        kept = {name: each for name, each in outcomes.items() if isinstance(each, Inspection) and each.n_clean}
        if not kept:
            name, outcome = next(iter(outcomes.items()))
            problem = (
                outcome if isinstance(outcome, Exception) else "every segment is flat or holds NaN. Check the data."
            )
            raise ValueError(f"{self.study.paths[name]}: {problem}")
        return replace(self, outcomes=outcomes, warnings=warnings, kept=kept)

    def keeping(self, names: Iterable[Any]) -> Self:
        return replace(self, kept={name: self.kept[name] for name in names})

    @property
    def channels(self) -> dict[Any, list[str]]:
        return {name: each.channels for name, each in self.kept.items()}

    @property
    def rates(self) -> list[float]:
        return sorted({each.header.sfreq for each in self.kept.values()})

    @property
    def left_out(self) -> dict[str, str]:
        """From name to what it has."""
        return {
            str(recording_name(name)): (
                f"{each.n_clean * each.segment:g} s" if isinstance(each, Inspection) else "no whole segment"
            )
            for name, each in self.outcomes.items()
            if name not in self.kept
        }

    def notes(self) -> list[Note]:
        warnings = (note.about(name) for name, notes in self.warnings.items() for note in notes)
        own = (note.about(name) for name, each in self.kept.items() for note in each.header.notes)
        notes = [*self.study.notes, *map(warn, merged(warnings, len(self.study))), *merged(own, len(self.kept))]
        if left_out := listing((f"{name} ({amount})" for name, amount in self.left_out.items()), 12):
            notes.append(warn(f"Left out for too little clean data, so that the others keep theirs: {left_out}."))
        return notes


def _outcome(preprocessing: Preprocessing, data: Any) -> Inspection | TooLittleData:
    try:
        return preprocessing.inspect(data)
    except TooLittleData as error:
        if preprocessing.cleaning != "reject":
            raise
        return error.with_traceback(None)
