"""Open each command's input, and hand it to its task."""

from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from specdepth import simulate
from specdepth._support import Note, listing, warn
from specdepth.cli._inputs import opened
from specdepth.cli._questions import read_question
from specdepth.cli._selection import chosen, with_covariates
from specdepth.cli._tasks import compared, ranked, screened
from specdepth.groups import Question
from specdepth.io import check_events_folder
from specdepth.recordings import blaming
from specdepth.results import GroupComparison


class Outcome(NamedTuple):
    result: xr.Dataset | GroupComparison
    data: Any
    source: str
    """What to call the input."""
    folder: str = ""
    """Where in --out its files go."""


def _rank(options: Namespace) -> Iterator[Outcome]:
    with blaming(*options.inputs):
        study = with_covariates(chosen(opened(options.inputs, options), options.where), options)
        if len(study) == 1 and options.reference is None and not options.trials and len(options.conditions) < 2:
            study[next(iter(study))]  # A broken file should be reported as broken.
            raise ValueError(
                "this is only one recording, and a ranking needs at least two. Add more, name controls with "
                "--reference, rank its --trials, or use 'specdepth outliers' to screen them."
            )
        yield Outcome(*ranked(study, options), _names_of(options.inputs))


def _outliers(options: Namespace) -> Iterator[Outcome]:
    with blaming(*options.inputs):
        study = chosen(opened(options.inputs, options), options.where)
        if len(study) > 1:
            yield Outcome(*screened(study, options), _names_of(options.inputs))
        else:
            check_events_folder(options.out)
            ((name, path),) = study.paths.items()
            yield Outcome(*screened(study[name], options), path.name)


def _names_of(inputs: Sequence[Path]) -> str:
    return listing((path.resolve().name for path in inputs), 3)


def _compare(options: Namespace) -> Iterator[Outcome]:
    with blaming(*options.inputs):
        question, study = read_question(options)
        source = _names_of(options.inputs) + (f" by {column}" if (column := options.by or options.trend) else "")
        yield Outcome(*compared(study, question, options), source)


def _demo(options: Namespace) -> Iterator[Outcome]:
    study, trials = simulate.eeg_study(rng=options.seed), simulate.eeg_trials(rng=options.seed)
    trials = trials.assign_coords(onset=2.0 * trials["trial"])

    def tell(planted: str) -> None:
        warn(Note(f"Planted in this simulation: {planted}."))

    tell(listing(f"{fault} in {name}" for name, fault in sorted(study.outliers.items())))
    yield Outcome(*ranked(study.recordings, options), "a simulated study", "rank")
    tell(f"faults in trials {listing(trials['trial'][trials['fault'] != ''].to_numpy())}")
    yield Outcome(*screened(trials, options), "a simulated recording", "outliers")
    tell("weaker alpha rhythms, near 10 Hz, in the patients")
    yield Outcome(
        *compared(study.recordings, Question(pd.Series(study.groups, list(study.recordings))), options),
        "a simulated study",
        "compare",
    )


COMMANDS: dict[str, Callable[[Namespace], Iterator[Outcome]]] = {
    "demo": _demo,
    "rank": _rank,
    "outliers": _outliers,
    "compare": _compare,
}
