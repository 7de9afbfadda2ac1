"""Run all the tests that a question calls for, and gather them in one result."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array, Note, Seed, listing, noting, warn
from specdepth.curves import Sample, as_sample, kept_ready, threads_for, unequal_dof_notes
from specdepth.groups._batches import study_map
from specdepth.groups._contrasts import Contrast
from specdepth.groups._design import Units
from specdepth.groups._evidence import evidence
from specdepth.groups._findings import findings_table, merged_findings
from specdepth.groups._flips import Flips
from specdepth.groups._hypothesis import Hypothesis
from specdepth.groups._local import local_tests
from specdepth.groups._model import Model
from specdepth.groups._nuisances import nuisances
from specdepth.groups._people import with_people
from specdepth.groups._question import Question
from specdepth.groups._search import LEVEL, search
from specdepth.groups._sites import Sites
from specdepth.groups._statistics import either
from specdepth.groups._whole_curves import matrix_distances, power_distances, spreads, whole_curves
from specdepth.groups._windows import Windows
from specdepth.pipeline import as_curves, current_record, recorded_pipeline
from specdepth.recordings import BaseStudy, as_study
from specdepth.results import GroupComparison
from specdepth.spectra import Bands, Regularizer, fit_regularizer

_MOST_OBSERVATIONS = 10_000
_SHRINKAGE = 0.3
"""Less than for a ranking: here too few tapers are only noise, and shrinking blurs the effect as well."""
_LEVELS = 0.1, 0.05, 0.01, 0.001


def checked_question(question: Question, study: BaseStudy) -> tuple[Question, BaseStudy]:
    """Refuse a design that cannot be tested before any file is read. Also return the recordings that it can use."""
    _check_size(len(study))
    question = question.of_study(study)
    model, names = Model.of(question), list(study)
    cautions = (note for note in model.units.notes if len(model.units.rows) < len(study) and note.is_caution)
    usable = study.select(names[row] for row in model.units.rows)
    return question, replace(usable, notes=(*study.notes, *map(warn, cautions)))


def answer(
    x: Any,
    question: Question,
    hypothesis: Hypothesis,
    control: Any,
    rng: Seed,
    workers: int | None,
) -> GroupComparison:
    n_permutations, metric, precision = hypothesis.n_permutations, hypothesis.metric, hypothesis.precision
    if isinstance(x, Mapping) and not isinstance(x, xr.Dataset):
        question, x = checked_question(question, as_study(x))
    sample = as_sample(as_curves(x, workers)).labelled()
    _check_size(len(sample))
    question, unit_notes = with_people(question.of_sample(sample), sample)
    model = Model.of(question)
    design, threads = model.units, threads_for(sample, workers)
    sample = kept_ready(sample if len(design.rows) == len(sample) else sample.at_observations(design.rows))
    notes = [
        *(warn(note) if note.is_caution else note for note in model.notes),
        *unit_notes,
        *unequal_dof_notes(sample),
        *_size_notes(design, sample),
    ]

    with noting() as said:
        sites, control = Sites.of(sample, hypothesis), _control_among(control, design.names)
    is_stated = bool(hypothesis.bands or hypothesis.regions)
    bands = Bands.of_curves(sample) if hypothesis.bands is None else Bands.named(sample, hypothesis.bands)
    in_bands = Windows.of_bands(sample, bands)
    notes += [*_band_notes(hypothesis, bands), *said]

    generator = np.random.default_rng(rng)
    permuted, flips = model.permuted(n_permutations, generator), Flips.of(model, n_permutations, generator)
    if hypothesis.measures and all(measure.on == "channel" for measure in hypothesis.measures):
        regularizer = Regularizer(np.arange(sample.d), record={**sample.attrs, "rank_deficient": []})
        distances = power_distances(sites.spectra)
    else:
        regularizer = fit_regularizer(sample, workers=workers, automatic=_SHRINKAGE)
        distances = matrix_distances(sample, regularizer, metric, precision, design, threads)
    whole = whole_curves(sample, distances, permuted, threads)
    # The table of an open question keeps the pair of groups that differ most.
    against_control = Contrast.all_of(design, control or 0)
    is_open = not is_stated and hypothesis.measures is None
    in_table = Contrast.all_of(design, None) if control is None and is_open else against_control
    local, leading = local_tests(sites, in_bands, flips, in_table, is_open, workers)
    windows = Windows.sliding(sample) if hypothesis.bands is None else in_bands
    searched = search(sites, windows, flips, against_control, workers)
    findings = merged_findings(searched.hits, sites, windows, model, against_control)
    overall = float((searched.pvalues if is_stated else either(whole.combined, searched.pvalues))[0])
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
        "local_channels": list(sites.members),
        "regions": {
            name: [sample.channels[c] for c in some] for name, some in sites.members.items() if sites.has_regions
        },
        "control": str(design.names[control or 0]),
        "measures": [measure.name for measure in sites.measures],
        "stated": hypothesis.stated,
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
    record |= {"effect_size": whole.effect_size, "local_pvalue": local["pvalue"].item(0)}
    return GroupComparison.of_sample(
        sample,
        _depths_in_groups(sample, design, whole.distances),
        {**regularizer.record, **current_record(sample), **record},
        [*notes, *cautions, *batches],
        by_frequency=xr.Dataset({name: sample.wrap(getattr(whole, name), "f") for name in ("statistic", "pvalue")}),
        local=local,
        points=_points(design, leading),
        findings=findings_table(findings),
        evidence=evidence(sites, model, findings, in_bands, against_control),
        map=study,
    )


def _n_people(question: Question, design: Units) -> int:
    """Return zero where the subjects are not known to be people."""
    return 0 if question.subjects is None or question.subjects.name == "recording" else int(design.subject[-1]) + 1


def _band_notes(hypothesis: Hypothesis, bands: Bands) -> list[Note]:
    asked = zip(bands.names, (hypothesis.bands or {}).values(), bands.edges, strict=False)
    cut = [
        f"{name} to {low:g}–{high:g} Hz" for name, edges, (low, high) in asked if not np.allclose(edges, (low, high))
    ]
    return [warn(f"The curves do not reach as far as the bands, so these were cut: {listing(cut)}.")] if cut else []


def _critical(null: Array, level: float) -> float:
    """Return the value that a statistic must pass for its p-value to be at most ``level``."""
    return float(np.sort(null)[-1 - int(level * len(null) + 1e-9)])


def _check_size(n: int) -> None:
    if n > _MOST_OBSERVATIONS:
        raise ValueError(
            f"{n:,} observations are too many: the test holds all their distances, and the limit is "
            f"{_MOST_OBSERVATIONS:,}. Average each subject's trials, or test a random subset."
        )


def _size_notes(design: Units, sample: Sample) -> list[Note]:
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


def _depths_in_groups(sample: Sample, design: Units, distances: Array) -> xr.Dataset:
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


def _points(design: Units, leading: Array) -> xr.Dataset:
    columns = {"leading": leading, "subject": design.subject[design.unit], "group": design.group[design.unit]}
    columns |= {"session": design.session} if design.values is None else {"value": design.values[design.unit]}
    return xr.Dataset({name: ("point", values) for name, values in columns.items()})


def _control_among(control: Any, names: list[Any]) -> int | None:
    if control is None:
        return None
    for spelled in str, lambda name: str(name).strip().casefold():
        if len(found := [g for g, name in enumerate(names) if spelled(name) == spelled(control)]) == 1:
            return found[0]
    raise ValueError(f"the control {control} is none of the groups. Choose from {listing(names, 24)}.")
