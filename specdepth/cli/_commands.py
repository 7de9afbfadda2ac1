"""Turn each command's flags into a call of its task."""

from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from specdepth import simulate
from specdepth._support import column_key, listing, note, noting
from specdepth.cli._inputs import (
    SPECTRAL_FLAGS,
    check_not_written,
    curves_of,
    epoching_of,
    flags,
    of_trials,
    opened,
    preprocessing_of,
    refuse_other_estimate,
)
from specdepth.cli._selection import chosen, controls_for, of_recordings, table_behind, where_filled
from specdepth.curves import as_sample
from specdepth.design import Design
from specdepth.groups import Hypothesis, compare, usable_part
from specdepth.io import check_events_folder
from specdepth.pipeline import pipeline_of
from specdepth.ranking import rank
from specdepth.recordings import BaseStudy, Epoching, naming_input
from specdepth.results import GroupComparison
from specdepth.screening import detect_outliers, screen_study


class Outcome(NamedTuple):
    result: xr.Dataset | GroupComparison
    source: str
    """What to call the input."""
    traces: Any = None
    folder: str = ""
    """Where in --out its files go."""


def _rank(options: Namespace) -> Iterator[Outcome]:
    with naming_input(*options.inputs):
        data = where_filled(of_recordings(opened(options.inputs, options), options), options)
        if len(data) == 1 and options.reference is None and not options.trials and len(options.conditions) < 2:
            if isinstance(data, BaseStudy):
                data[next(iter(data))]  # A broken file should be reported as broken.
            raise ValueError(
                "this is only one recording, and a ranking needs at least two. Add more, name controls with "
                "--reference, rank its --trials, or use 'specdepth outliers' to screen them."
            )
        yield Outcome(ranked(data, options), _names_of(options.inputs))


def ranked(data: Any, options: Namespace) -> xr.Dataset:
    controls = None if options.reference is None else _controls(data, options)
    if controls is None or isinstance(data, xr.DataArray):
        curves = curves_of(data, options)
    else:
        pipeline = pipeline_of(as_sample(controls, "the reference"))
        # The newcomers' files may mark the same state otherwise than the controls' did.
        if (epoching := epoching_of(options)) != Epoching():
            pipeline = pipeline.replacing(epoching=epoching)
        curves = of_trials(pipeline.transform(data, options.workers), options)
    how = flags(options, "method", "pairs", "components", "precision", "metric", "workers")
    return rank(curves, reference=controls, covariates=options.adjust, by_frequency=True, rng=options.seed, **how)


def _controls(newcomers: Any, options: Namespace) -> xr.DataArray:
    with naming_input(options.reference):
        check_not_written([options.reference], options)
        if isinstance(controls := opened([options.reference], options), BaseStudy):
            return curves_of(where_filled(controls_for(newcomers, controls, options.where), options), options)
        unmet = ["denoise"] if options.denoise and "denoised" not in controls.attrs else []
        refuse_other_estimate(controls, options, *unmet)
        return controls


def _outliers(options: Namespace) -> Iterator[Outcome]:
    with naming_input(*options.inputs):
        if not isinstance(study := chosen(opened(options.inputs, options), options.where), BaseStudy):
            raise ValueError("outlying trials are found in recordings, and these are curves. Name the recordings.")
        if len(study) > 1:
            yield Outcome(_screened(study, options), _names_of(options.inputs), study)
        else:
            check_events_folder(options.out)
            ((name, path),) = study.paths.items()
            recording = study[name]
            yield Outcome(_screened(recording, options), path.name, recording)


def _screened(data: Any, options: Namespace) -> xr.Dataset:
    how = flags(options, *SPECTRAL_FLAGS, "epoch", "tmin", "tmax", "metric", "workers")
    how["events"] = [label for _, labels in options.conditions for label in labels] or None
    screen = screen_study if isinstance(data, BaseStudy) else detect_outliers
    return screen(data, threshold=options.threshold or "auto", rng=options.seed, **how)


def _compare(options: Namespace) -> Iterator[Outcome]:
    hypothesis = _hypothesis(options)
    with naming_input(*options.inputs), noting(silently=True) as notes:
        try:
            data = of_recordings(opened(options.inputs, options), options)
            roles = options.subject, options.adjust, options.within, options.control
            design = Design(_tested(data, options), bool(options.trend), *roles)
            data = where_filled(data, options)
            if isinstance(data, BaseStudy):
                data = usable_part(data, design, preprocessing_of(options), options.workers)
            result = compare(curves_of(data, options), design, hypothesis, options.seed, options.workers)
        except ValueError as error:
            # What was left out, or amiss with the listing, is the likeliest cause.
            cautions = (str(each) for each in notes if each.is_caution and each.warns)
            raise ValueError(" ".join([str(error), *cautions])) from error
    source = _names_of(options.inputs) + (f" by {column}" if (column := options.by or options.trend) else "")
    note(*notes)
    yield Outcome(result, source)


def _hypothesis(options: Namespace) -> Hypothesis:
    return Hypothesis(*flags(options, "bands", "regions", "measures", "permutations", "metric", "precision").values())


def _tested(data: Any, options: Namespace) -> str:
    """Return the column to test: the one that is named, or else the conditions, or the folders."""
    table = table_behind(data)
    has_windows = len(options.windows or ()) > 1 or (isinstance(data, xr.DataArray) and "window" in table)
    is_one_recording = options.trials and not options.events and len(data) == 1
    has_events = len(dict(options.conditions)) > 1 or (is_one_recording and not has_windows)
    has_events |= isinstance(data, xr.DataArray) and "event" in table and table["event"].nunique() > 1
    if named := options.by or options.trend:
        return named
    if has_events and column_key(options.within or "") != "event":
        return "event"
    if has_windows:
        return "window"
    if len(options.inputs) > 1:
        return "folder"
    raise ValueError(
        "nothing is to be compared. Name a folder for each group, two --events or --windows, or --by or "
        "--trend with a column" + (f", from {listing(table, 24)}." if table.shape[1] else " of a study table.")
    )


def _names_of(inputs: Sequence[Path]) -> str:
    return listing((path.resolve().name for path in inputs), 3)


def _demo(options: Namespace) -> Iterator[Outcome]:
    study = simulate.eeg_study(rng=options.seed)
    trials = simulate.eeg_trials(rng=options.seed)
    trials = trials.assign_coords(onset=2.0 * trials["trial"])
    planted = "Planted in this simulation: {}.".format

    note(planted(listing(f"{fault} in {name}" for name, fault in sorted(study.outliers.items()))))
    yield Outcome(ranked(study.recordings, options), "a simulated study", folder="rank")
    note(planted(f"faults in trials {listing(trials['trial'][trials['fault'] != ''].to_numpy())}"))
    yield Outcome(_screened(trials, options), "a simulated recording", trials, "outliers")
    note(planted("weaker alpha rhythms, near 10 Hz, in the patients"))
    curves = curves_of(study.recordings, options)
    design = Design(pd.Series(study.groups, list(study.recordings)))
    comparison = compare(curves, design, _hypothesis(options), options.seed, options.workers)
    yield Outcome(comparison, "a simulated study", folder="compare")


COMMANDS: dict[str, Callable[[Namespace], Iterator[Outcome]]] = {
    "demo": _demo,
    "rank": _rank,
    "outliers": _outliers,
    "compare": _compare,
}
