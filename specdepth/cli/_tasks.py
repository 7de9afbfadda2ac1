"""Turn the flags into calls of the tasks, for data that are already open."""

from argparse import Namespace
from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

import xarray as xr

from specdepth._support import Note, listing, warn
from specdepth.cli._inputs import opened
from specdepth.cli._selection import controls_for, with_covariates
from specdepth.curves import as_sample
from specdepth.groups import Hypothesis, Question, compare_groups, trend_test
from specdepth.pipeline import Preprocessing, denoise, fit_transform, pipeline_of, regularize
from specdepth.ranking import rank
from specdepth.recordings import BaseStudy, Epoching, TimeSeries, as_study, blaming
from specdepth.results import GroupComparison, load
from specdepth.screening import detect_outliers, screen_study


def ranked(study: Mapping[str, TimeSeries], options: Namespace) -> tuple[xr.Dataset, xr.DataArray]:
    controls = None if options.reference is None else _controls(as_study(study), options)
    if controls is None:
        spectra = _spectra(study, options)
    else:
        pipeline = pipeline_of(as_sample(controls, "the reference"))
        if options.trials and not pipeline.preprocessing.by_trial:
            raise ValueError("the saved reference holds no trials. Make it with --trials too, or name its recordings.")
        # The newcomers' files may mark the same state otherwise than the controls' did.
        if (epoching := _epoching(options)) != Epoching():
            pipeline = pipeline.replacing(epoching=epoching)
        spectra = pipeline.transform(study, options.workers)
    how = {
        "method": options.method,
        "pairs": options.pairs,
        "components": options.components,
        "covariates": options.adjust,
    }
    return rank(
        spectra, reference=controls, **how, by_frequency=True, precision=options.precision, **_shared(options)
    ), spectra


def _controls(study: BaseStudy, options: Namespace) -> xr.DataArray:
    with blaming(options.reference):
        if options.reference.suffix.lower() != ".nc":
            controls = controls_for(study, opened(options.reference, options), options.where)
            return _spectra(with_covariates(controls, options), options)
        if not isinstance(curves := load(options.reference), xr.DataArray):
            raise ValueError("this holds a result, not curves. Name the spectra.nc that lies beside it.")
    settings = {
        **_spectral(options),
        "segment": options.segment,
        "seconds": options.seconds,
        "no-clean": options.no_clean,
        "average-reference": options.average_reference,
        "denoise": options.denoise,
    }
    if given := [f"--{name}" for name, value in settings.items() if value is not None and value is not False]:
        warn(f"Ignored {listing(given)}: newcomers are estimated as the saved reference was.")
    return curves


def screened(data: Any, options: Namespace) -> tuple[xr.Dataset, Any]:
    """Screen one recording, or each of a study."""
    _note_unused_method(options, "Finding outliers")
    if options.denoise:
        warn(Note("--denoise was not applied: finding outliers averages over bands instead."))
    epoching = {name: getattr(options, name) for name in ("epoch", "events", "tmin", "tmax")}
    screen = screen_study if isinstance(data, BaseStudy) else detect_outliers
    return screen(
        data, threshold=options.threshold or "auto", **epoching, **_spectral(options), **_shared(options)
    ), data


def compared(
    study: Mapping[str, TimeSeries], question: Question, options: Namespace
) -> tuple[GroupComparison, xr.DataArray]:
    _note_unused_method(options, "Comparing groups")
    asked = {name: _by_name(name, getattr(options, name)) for name in ("bands", "regions")} | {
        "measures": options.measures
    }
    if question.is_trend and options.control:
        raise ValueError("--control names a group, and a trend has none. Leave it out.")
    # What is wrong with these need not wait for the recordings.
    Hypothesis(
        asked["bands"], asked["regions"], options.measures, options.permutations, options.metric, options.precision
    )
    spectra = _spectra(study, options)
    test = trend_test if question.is_trend else partial(compare_groups, within=question.within, control=options.control)
    design = {"subjects": question.subjects, "covariates": question.covariates, "n_permutations": options.permutations}
    return test(spectra, question.target, **design, **asked, precision=options.precision, **_shared(options)), spectra


def _by_name(flag: str, pairs: list[tuple[str, Any]] | None) -> Any:
    if pairs and (twice := [name for name, count in Counter(name for name, _ in pairs).items() if count > 1]):
        raise ValueError(f"--{flag} names {listing(twice)} twice. Give each its own name.")
    return pairs and dict(pairs)


def _spectra(study: Mapping[str, TimeSeries], options: Namespace) -> xr.DataArray:
    preprocessing = Preprocessing(
        **_spectral(options),
        segment=options.segment,
        average_reference=options.average_reference,
        cleaning="none" if options.no_clean else "reject",
        epoching=_epoching(options),
        by_trial=options.trials,
    )
    spectra = fit_transform(
        study, preprocessing, seconds=options.seconds, in_default_band=True, workers=options.workers
    )
    return denoise(regularize(spectra), workers=options.workers) if options.denoise else spectra


def _epoching(options: Namespace) -> Epoching:
    conditions: dict[str, list[str]] = {}
    for name, labels in options.conditions:
        conditions.setdefault(name, []).extend(labels)
    return Epoching.of(conditions or None, options.tmin, options.tmax)


def _spectral(options: Namespace) -> dict[str, Any]:
    return {name: getattr(options, name) for name in ("fmin", "fmax", "bandwidth", "channels", "exclude")}


def _shared(options: Namespace) -> dict[str, Any]:
    return {"metric": options.metric, "rng": options.seed, "workers": options.workers}


def _note_unused_method(options: Namespace, task: str) -> None:
    if options.method != "geodesic":
        warn(Note(f"{task} always uses the geodesic depth; --method {options.method} applies to ranking only."))
