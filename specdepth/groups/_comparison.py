"""Run all the tests that a design calls for, and gather them in one result."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array, Seed, is_lazy, note, noting, warn
from specdepth.curves import Sample, as_sample, persisted
from specdepth.design import Design, Units, table_of
from specdepth.groups._alike import alike_in_groups, alike_within_subjects
from specdepth.groups._amounts import equally_noisy
from specdepth.groups._batches import map_of_units
from specdepth.groups._contrasts import Contrast
from specdepth.groups._evidence import evidence
from specdepth.groups._findings import findings_table, merged_findings
from specdepth.groups._flips import Flips
from specdepth.groups._hypothesis import Hypothesis
from specdepth.groups._local import local_tests
from specdepth.groups._model import Model
from specdepth.groups._nuisances import nuisances
from specdepth.groups._order import in_order
from specdepth.groups._precheck import usable_part, without_copies
from specdepth.groups._search import LEVEL, search
from specdepth.groups._sites import Sites
from specdepth.groups._statistics import min_p
from specdepth.groups._whole_curves import whole_curves
from specdepth.groups._windows import Windows
from specdepth.measures import MEASURES
from specdepth.pipeline import Pipeline, Preprocessing, as_curves, recorded_pipeline
from specdepth.recordings import as_study
from specdepth.results import GroupComparison
from specdepth.spectra import Bands


def compare(x: Any, design: Design, hypothesis: Hypothesis, rng: Seed, workers: int | None) -> GroupComparison:
    with noting() as notes:
        if isinstance(x, Mapping) and not isinstance(x, xr.Dataset):
            design = design.pinned(table_of(as_study(x)))
            x = usable_part(as_study(x), design, Preprocessing(), workers)
        sample = as_sample(as_curves(x, workers)).labelled()
        pipeline = recorded_pipeline(sample.attrs)
        sample, model = _laid_out(sample, design, pipeline)
        is_band_open = pipeline and not (pipeline.preprocessing.fmin or pipeline.preprocessing.fmax or hypothesis.bands)
        channels = sample.channels
        sample = alike_in_groups(sample, model.units, may_narrow=bool(is_band_open))
        hypothesis = hypothesis.at_kept(channels, sample.channels)
        alike = persisted(alike_within_subjects(sample, model.units, workers))
        attrs, rows, tables = _tested(alike, model, hypothesis, np.random.default_rng(rng), workers)
    return GroupComparison.of_sample(sample, rows, attrs | _settings(model, hypothesis), notes, **tables)


def _laid_out(sample: Sample, design: Design, pipeline: Pipeline | None) -> tuple[Sample, Model]:
    """Return the curves that take part, and their model."""
    cut = pipeline.preprocessing.cut if pipeline and sample.coordinate("recording") is not None else ""
    if pipeline and sample.dim != "trial" and not is_lazy(sample.values):
        sample, design = without_copies(sample, design)
    units = design.units(table_of(sample), cut)
    model = Model.of(units)
    if units.smallest_pvalue > LEVEL:
        or_trials = ", or compare one person's single trials with --trials or trial_spectra()"
        warn(
            f"With so few subjects, no p-value can be much below {units.smallest_pvalue:.2g}, however large the "
            f"effect. Add subjects{or_trials if cut and units.is_paired else ''}."
        )
    if len(units.rows) < len(sample):
        sample = sample.at_observations(units.rows)
    return sample, model


def _tested(
    sample: Sample, model: Model, hypothesis: Hypothesis, generator: np.random.Generator, workers: int | None
) -> tuple[dict[Any, Any], xr.Dataset, dict[str, xr.Dataset]]:
    """Return the numbers, the rows and the tables."""
    units = model.units
    noisy = equally_noisy(sample, units)
    contrasts = Contrast.all_of(units, units.control or 0)
    sites = Sites.of(sample, noisy, hypothesis, lambda values: any(model.can_estimate(values, c) for c in contrasts))
    bands = hypothesis.bands_on(sample)
    permuted = model.permuted(hypothesis.n_permutations, generator)
    flips = Flips.of(model, permuted, generator)

    # Between people, levelling the amounts is close enough for distances. Within them, it leaves a trace.
    is_redrawn = noisy is not sample and bool(units.is_paired or units.sessions)
    if is_redrawn:
        note("Amounts of data sway whole curves, so spread was not tested, and the overall p-value is the search's.")
    is_of_channels = bool(hypothesis.measures) and all(measure.on == "channel" for measure in sites.measures)
    whole = whole_curves(noisy if is_redrawn else sample, hypothesis, permuted, is_of_channels, not is_redrawn, workers)

    # The table of an open question keeps the pair of groups that differ most.
    in_table = contrasts if hypothesis.stated else Contrast.all_of(units, units.control)
    in_bands = Windows.of_bands(sample, bands)
    local, leading = local_tests(sites, in_bands, flips, in_table, workers)
    windows = Windows.sliding(sample) if hypothesis.bands is None else in_bands
    searched = search(sites, windows, flips, contrasts, workers)
    findings = in_order(merged_findings(searched, sites, windows, model, contrasts))
    is_local = hypothesis.bands or hypothesis.regions or not any(each.has_frequencies for each in sites.measures)
    overall = (searched.pvalues if is_local or is_redrawn else min_p(whole.combined, searched.pvalues))[0]
    # Permutations and flips are drawn apart, so together they have more arrangements than the subjects allow.
    overall = max(overall, units.smallest_pvalue)

    attrs = whole.attrs | _scope(sites, bands, hypothesis)
    attrs |= {
        "overall_pvalue": float(overall),
        "search_pvalue": float(searched.pvalues[0]),
        "local_pvalue": float(local["pvalue"][0]),
        "noise_added": noisy is not sample,
        "n_tests": searched.n_tests,
        "contrasts": {each.name(units): each.parts(units) for each in (*in_table, *contrasts)},
        "nuisances": nuisances(sample, whole.lost_directions, permuted, overall <= LEVEL or bool(findings)),
    }
    tables = {
        "by_frequency": whole.by_frequency,
        "findings": findings_table(findings),
        "local": local,
        "points": _points(units, leading),
        "evidence": evidence(sites, model, findings, windows, in_bands, contrasts),
        "map": map_of_units(sample, model, whole.distances),
    }
    return attrs, _depths_in_groups(sample, units, whole.distances), tables


def _scope(sites: Sites, bands: Bands, hypothesis: Hypothesis) -> dict[Any, Any]:
    """Return what the local tests covered."""
    return {
        "measures": [measure.name for measure in sites.measures],
        "own_measures": [measure.name for measure in sites.measures if measure not in MEASURES],
        "local_bands": bands.names,
        "band_edges": bands.edges.tolist(),
        "local_channels": list(sites.members),
        "regions": {name: [sites.channels[c] for c in sites.members[str(name)]] for name in hypothesis.regions or {}},
    }


def _points(units: Units, leading: Array) -> xr.Dataset:
    points = {"leading": leading, "subject": units.subject[units.unit], "group": units.group[units.unit]}
    points |= {"session": units.session} if units.values is None else {"value": units.values[units.unit]}
    return xr.Dataset({name: ("point", values) for name, values in points.items()})


def _settings(model: Model, hypothesis: Hypothesis) -> dict[Any, Any]:
    units = model.units
    return {
        "kind": "comparison",
        "metric": hypothesis.metric,
        "n_permutations": int(hypothesis.n_permutations),
        "stated": hypothesis.stated,
        "design": units.kind,
        "tested": units.tested,
        "groups": units.names,
        "control": units.names[units.control or 0],
        "sizes": units.sizes.tolist(),
        "unit": units.noun,
        "n_people": units.n_subjects if units.noun == "person" else 0,
        "sessions": units.sessions,
        "covariates": model.kinds,
    }


def _depths_in_groups(sample: Sample, units: Units, distances: Array) -> xr.Dataset:
    """Return each observation's geodesic depth in each group, with its own subject left out."""
    group = units.group[units.unit]
    subject = units.subject[units.unit]
    weights = (group[:, None] == np.arange(len(units.names))) / np.bincount(units.unit)[units.unit, None]
    is_other = subject[:, None] != subject
    counts = is_other @ weights
    means = np.divide((distances * is_other) @ weights, counts, np.full_like(counts, np.inf), where=counts > 0)
    labels = sample.wrap(np.array(units.names)[group], "n").drop_vars(["group", "in_group", "depth"], errors="ignore")
    return xr.Dataset({"depth": ((sample.dim, "in_group"), np.exp(-means)), "group": labels}, {"in_group": units.names})
