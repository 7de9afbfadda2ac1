"""Run all the tests that a question calls for, and gather them in one result."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array, Note, Seed, check_choice, check_count, listing, warn
from specdepth.curves import Sample, as_sample, kept_ready, threads_for, unequal_dof_notes
from specdepth.geometry import METRICS, PRECISIONS
from specdepth.groups._batches import study_map
from specdepth.groups._contrasts import Contrast
from specdepth.groups._design import Design
from specdepth.groups._evidence import evidence
from specdepth.groups._findings import Finder
from specdepth.groups._flips import Flips
from specdepth.groups._hypothesis import POWER, Hypothesis
from specdepth.groups._local import local_tests
from specdepth.groups._measures import Measures
from specdepth.groups._model import Model
from specdepth.groups._nuisances import nuisances
from specdepth.groups._people import with_people
from specdepth.groups._question import Question
from specdepth.groups._search import LEVEL, search
from specdepth.groups._statistics import either
from specdepth.groups._whole_curves import matrix_distances, power_distances, spreads, whole_curves
from specdepth.groups._windows import Windows
from specdepth.pipeline import as_curves, current_record, recorded_pipeline
from specdepth.recordings import BaseStudy, as_study
from specdepth.results import GroupComparison
from specdepth.spectra import Bands, Regularizer, fit_regularizer

_MOST_OBSERVATIONS, _MOST_PERMUTATIONS = 10_000, 2_000_000
_SHRINKAGE = 0.3
"""Less than for a ranking: here too few tapers are only noise, and shrinking blurs the effect as well."""
_LEVELS = 0.1, 0.05, 0.01, 0.001


def checked_question(question: Question, study: BaseStudy) -> tuple[Question, BaseStudy]:
    """Refuse a design that cannot be tested before any file is read. Also return the recordings that it can use."""
    _check_size(len(study))
    question = question.of_study(study)
    model, names = Model.of(question), list(study)
    cautions = (note for note in model.design.notes if len(model.design.rows) < len(study) and note.is_caution)
    usable = study.select(names[row] for row in model.design.rows)
    return question, replace(usable, notes=(*study.notes, *map(warn, cautions)))


def answer(
    x: Any,
    question: Question,
    hypothesis: Hypothesis,
    n_permutations: int,
    rng: Seed,
    metric: str,
    precision: str,
    workers: int | None,
) -> GroupComparison:
    check_permutations(n_permutations)
    check_choice("metric", metric, METRICS)
    check_choice("precision", precision, PRECISIONS)
    if isinstance(x, Mapping) and not isinstance(x, xr.Dataset):
        question, x = checked_question(question, as_study(x))
    sample = as_sample(as_curves(x, workers)).labelled()
    _check_size(len(sample))
    question, unit_notes = with_people(question.of_sample(sample), sample)
    model = Model.of(question)
    design, threads = model.design, threads_for(sample, workers)
    sample = kept_ready(sample if len(design.rows) == len(sample) else sample.at_observations(design.rows))
    notes = [
        *(warn(note) if note.is_caution else note for note in model.notes),
        *unit_notes,
        *unequal_dof_notes(sample),
        *_size_notes(design, sample),
    ]

    measures, control = Measures.of(sample, hypothesis), hypothesis.control_among(design.names)
    bands = Bands.of_curves(sample) if hypothesis.bands is None else Bands.named(sample, hypothesis.bands)
    in_bands = Windows.of_bands(sample, bands)
    notes += [*_band_notes(hypothesis, bands), *_dead_notes(measures, sample)]

    generator = np.random.default_rng(rng)
    permuted, flips = model.permuted(n_permutations, generator), Flips.of(model, n_permutations, generator)
    if hypothesis.measures == (POWER,):
        regularizer = Regularizer(np.arange(sample.d), record={**sample.attrs, "rank_deficient": []})
        distances = power_distances(measures)
    else:
        regularizer = fit_regularizer(sample, workers=workers, automatic=_SHRINKAGE)
        distances = matrix_distances(sample, regularizer, metric, precision, design, threads)
    whole = whole_curves(sample, distances, permuted, threads)
    # The table of an open question keeps the pair of groups that differ most.
    against_control = Contrast.all_of(design, control or 0)
    is_open = not hypothesis.is_stated and hypothesis.measures is None
    in_table = Contrast.all_of(design, None) if control is None and is_open else against_control
    local = local_tests(measures, in_bands, flips, in_table, is_open, workers)
    finder = Finder(measures, Windows.sliding(sample) if hypothesis.bands is None else in_bands, flips.contraster)
    searched = search(measures, finder.windows, flips, against_control, workers)
    findings = finder.findings(searched.hits, against_control)
    overall = float((searched.pvalues if hypothesis.is_stated else either(whole.combined, searched.pvalues))[0])
    # Permutations and flips are drawn apart, so together they have more arrangements than the subjects allow.
    overall = max(overall, design.smallest_pvalue)
    found, cautions = nuisances(sample, regularizer, permuted, overall <= LEVEL or bool(findings))
    study, batches = study_map(sample, model, whole.distances)
    tested = str(question.target.name or ("the score" if question.is_trend else "group"))
    record: dict[Any, Any] = {
        "metric": metric,
        "design": design.kind,
        "n_permutations": int(n_permutations),
        "tested": tested,
        "groups": [str(name) for name in design.names],
        "n_people": _n_people(question, design),
        "sizes": design.sizes.tolist(),
        "spreads": spreads(model, whole.distances),
        "sessions": [str(name) for name in design.sessions],
        "covariates": model.kinds,
        "local_bands": bands.names,
        "band_edges": bands.edges.tolist(),
        "local_channels": list(measures.sites),
        "regions": {
            name: [sample.channels[c] for c in some] for name, some in measures.sites.items() if measures.has_regions
        },
        "control": str(design.names[control or 0]),
        "measures": list(measures.asked),
        "stated": [name for name in ("bands", "regions", "measures") if getattr(hypothesis, name) is not None],
        "search_pvalue": float(searched.pvalues[0]),
        "n_tests": searched.n_tests,
        "contrasts": {each.name(design): each.parts(design) for each in (*in_table, *against_control)},
        "critical_values": {
            f"{level:g}": _critical(whole.largest, level) for level in _LEVELS if level * len(whole.largest) >= 1
        },
        "nuisances": found,
    }
    record |= {"kind": "comparison", "pvalue": float(whole.combined[0]), "overall_pvalue": overall}
    record |= {"shift_pvalue": float(whole.shift[0]), "spread_pvalue": float(whole.spread[0])}
    record |= {"effect_size": whole.effect_size, "local_pvalue": local.table["pvalue"].item(0)}
    return GroupComparison.of_sample(
        sample,
        _depths_in_groups(sample, design, whole.distances),
        {**regularizer.record, **current_record(sample), **record},
        [*notes, *cautions, *batches],
        by_frequency=xr.Dataset({name: sample.wrap(getattr(whole, name), "f") for name in ("statistic", "pvalue")}),
        local=local.table,
        points=_points(design, local.leading),
        findings=finder.table(findings, tested),
        evidence=evidence(finder, findings, in_bands, against_control).merge(study),
    )


def _n_people(question: Question, design: Design) -> int:
    """Return zero where the subjects are not known to be people."""
    return 0 if question.subjects is None or question.subjects.name == "recording" else int(design.subject[-1]) + 1


def _band_notes(hypothesis: Hypothesis, bands: Bands) -> list[Note]:
    asked = zip(bands.names, (hypothesis.bands or {}).values(), bands.edges, strict=False)
    cut = [
        f"{name} to {low:g}–{high:g} Hz" for name, edges, (low, high) in asked if not np.allclose(edges, (low, high))
    ]
    return [warn(f"The curves do not reach as far as the bands, so these were cut: {listing(cut)}.")] if cut else []


def _dead_notes(measures: Measures, sample: Sample) -> list[Note]:
    counts = np.isnan(measures.spectra[:, 0]).sum(0)
    dead = listing((f"{name} ({n} of {len(sample)})" for name, n in zip(sample.channels, counts, strict=True) if n), 12)
    return (
        [Note(f"Where a channel has no signal, that curve takes no part in its local tests: {dead}.")] if dead else []
    )


def _critical(null: Array, level: float) -> float:
    """Return the value that a statistic must pass for its p-value to be at most ``level``."""
    return float(np.sort(null)[-1 - int(level * len(null) + 1e-9)])


def check_permutations(count: int) -> None:
    check_count("n_permutations", count)
    if count > _MOST_PERMUTATIONS:
        raise ValueError(
            f"{count:,} permutations are too many: the limit is {_MOST_PERMUTATIONS:,}. With 9999, a p of 0.05 is "
            "right to 0.002."
        )


def _check_size(n: int) -> None:
    if n > _MOST_OBSERVATIONS:
        raise ValueError(
            f"{n:,} observations are too many: the test holds all their distances, and the limit is "
            f"{_MOST_OBSERVATIONS:,}. Average each subject's trials, or test a random subset."
        )


def _size_notes(design: Design, sample: Sample) -> list[Note]:
    if design.smallest_pvalue <= 0.05:
        return []
    pipeline = recorded_pipeline(sample.attrs)
    is_by_condition = pipeline is not None and pipeline.preprocessing.is_cut and not pipeline.preprocessing.by_trial
    has_trials = design.is_paired and is_by_condition
    or_trials = ", or compare these recordings' single trials with --trials or trial_spectra()" * has_trials
    note = (
        f"With so few subjects, no p-value can be much below {design.smallest_pvalue:.2g}, however large the "
        f"effect. Add subjects{or_trials}."
    )
    return [warn(note)]


def _depths_in_groups(sample: Sample, design: Design, distances: Array) -> xr.Dataset:
    """Return each observation's geodesic depth in each group, with its own subject left out."""
    group, subject = design.group[design.unit], design.subject[design.unit]
    weights = (group[:, None] == np.arange(len(design.names))) / np.bincount(design.unit)[design.unit, None]
    is_other = subject[:, None] != subject
    counts = is_other @ weights
    depths = np.exp(
        -np.divide((distances * is_other) @ weights, counts, np.full_like(counts, np.inf), where=counts > 0)
    )
    names = np.array([str(name) for name in design.names])
    labels = sample.wrap(names[group], "n").drop_vars(["group", "in_group", "depth"], errors="ignore")
    return xr.Dataset({"depth": ((sample.dim, "in_group"), depths), "group": labels}, {"in_group": names})


def _points(design: Design, leading: Array) -> xr.Dataset:
    columns = {"leading": leading, "subject": design.subject[design.unit], "group": design.group[design.unit]}
    columns |= {"session": design.session} if design.values is None else {"value": design.values[design.unit]}
    return xr.Dataset({name: ("point", values) for name, values in columns.items()})
