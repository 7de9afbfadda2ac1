"""Open a command's input, and make curves of it as the flags say."""

import os
import re
from argparse import Namespace
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from specdepth._support import as_text, listing, noting
from specdepth.cli._arguments import conditions_in
from specdepth.cli._selection import chosen, where_filled
from specdepth.io import files_in, read_study
from specdepth.pipeline import Preprocessing, denoise, fit_transform, recorded_pipeline, regularize
from specdepth.recordings import BaseStudy, Epoching, as_recording, event_names
from specdepth.report import FILES
from specdepth.results import load
from specdepth.spectra import REFERENCE

SPECTRAL_FLAGS = "fmin", "fmax", "bandwidth", "channels", "exclude"
_FILE_FLAGS = "sfreq", "variable", "skip_unreadable", "events", "tmin", "tmax", "windows", "remove_evoked"


def opened(inputs: Sequence[Path], options: Namespace) -> BaseStudy | xr.DataArray:
    """Return a study, or saved curves."""
    if len(inputs) == 1 and inputs[0].suffix.lower() == ".nc":
        if not isinstance(curves := load(inputs[0]), xr.DataArray):
            raise ValueError("this holds a result, not curves. Name the spectra.nc that lies beside it.")
        return curves
    check_not_written(inputs, options)
    study = read_study(inputs, **flags(options, "sfreq", "variable", "skip_unreadable", "workers"))
    check_not_written(study.paths.values(), options)
    known: list[str] = []
    if re.search("[,=]", "".join(options.events or ())):
        with noting(silently=True), suppress(ValueError):  # A broken file is reported when all are read.
            known = event_names(as_recording(study[next(iter(study))], None))
    options.conditions = [each for word in options.events or () for each in conditions_in(word, known)]
    return _with_folders(study, inputs) if options.command == "compare" and len(inputs) > 1 else study


def flags(options: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names}


def _with_folders(study: BaseStudy, inputs: Sequence[Path]) -> BaseStudy:
    """Add columns for the input that each recording comes from, and for its file's name."""
    paths = [path.expanduser().resolve() for path in inputs]
    shared = os.path.commonpath([path.parent for path in paths])
    with noting(silently=True):  # The study has these notes already.
        listed = [(file.resolve(), path) for path in paths for file in files_in(path)]
    kept = {file.resolve() for file in study.paths.values()}
    folders = [as_text(path.relative_to(shared).as_posix()) for file, path in listed if file in kept]
    added = {"folder": folders, "name": [as_text(path.stem) for path in study.paths.values()]}
    return replace(study, columns={**added, **study.columns})


def check_not_written(inputs: Iterable[Path], options: Namespace) -> None:
    outputs = [path for name in FILES[options.command] if (path := options.out.expanduser() / name).exists()]
    for path in filter(Path.exists, map(Path.expanduser, inputs)):
        # A recording's own events.tsv lies beside it.
        if any(path.samefile(output) or (path.is_file() and path.parent.samefile(output)) for output in outputs):
            raise ValueError(
                f"the results in {options.out} would be written over the input {path}. Choose another --out."
            )


def epoching_of(options: Namespace) -> Epoching:
    conditions: dict[str, list[str]] = {}
    for name, labels in options.conditions:
        conditions.setdefault(name, []).extend(labels)
    epoching = Epoching.of(conditions or None, options.tmin, options.tmax, options.windows, options.remove_evoked)
    return epoching if options.trials else replace(epoching, where=options.where_trials or ())


def of_trials(curves: xr.DataArray, options: Namespace) -> xr.DataArray:
    """Single trials are chosen once they have all their columns, and those with an empty cell go."""
    return where_filled(chosen(curves, options.where_trials), options) if options.trials else curves


def preprocessing_of(options: Namespace) -> Preprocessing:
    settings = flags(options, *SPECTRAL_FLAGS, "segment", "average_reference")
    preprocessing = Preprocessing(**settings, epoching=epoching_of(options), by_trial=options.trials)
    return preprocessing if options.no_clean else preprocessing.with_cleaning()


def curves_of(data: Any, options: Namespace) -> xr.DataArray:
    if isinstance(data, xr.DataArray):
        refuse_other_estimate(data, options, *(name for name in _FILE_FLAGS if getattr(options, name)))
    else:
        preprocessing = preprocessing_of(options)
        data = fit_transform(
            data, preprocessing, seconds=options.seconds, in_default_band=True, workers=options.workers
        )
        data = of_trials(data, options)
    if options.denoise and "denoised" not in data.attrs:
        is_whole = REFERENCE in data.attrs and data["dof"].min() >= data.sizes["channel_i"]
        return denoise(data if is_whole else regularize(data), workers=options.workers)
    return data


def refuse_other_estimate(saved: xr.DataArray, options: Namespace, *refused: str) -> None:
    """Saved curves keep the settings that made them, so a flag may only repeat those."""
    used: dict[str, Any] = {}
    if pipeline := recorded_pipeline(saved.attrs):
        made = pipeline.preprocessing
        used = vars(made.with_default_band(pipeline.sfreq)) | {"no_clean": not made.is_clean, "trials": made.by_trial}
        used |= {"bandwidth": made.smoothing, "channels": pipeline.montage.names}
        used["seconds"] = pipeline.n_segments * (made.segment or 0) if pipeline.n_segments else "all"
    given = flags(options, *SPECTRAL_FLAGS, "segment", "seconds", "average_reference", "no_clean", "trials")
    refused += tuple(name for name, value in given.items() if value and value != used.get(name))
    if options.average_reference is False and used.get("average_reference"):
        refused += ("no_average_reference",)
    if names := listing("--" + name.replace("_", "-") for name in refused):
        raise ValueError(
            f"saved curves keep the settings that made them, so {names} cannot apply. Leave that out, or name the "
            "recordings."
        )
