"""Run all the tests that a design calls for, and gather them in one result."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array, Seed, is_lazy, listing, note, noting, warn
from specdepth.curves import Sample, as_sample, frequency_weights, persisted, threads_for
from specdepth.design import Design, Units, table_of
from specdepth.groups._alike import alike_in_channels, alike_in_filters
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
from specdepth.groups._whole_curves import spreads, whole_curves
from specdepth.groups._windows import Windows
from specdepth.measures import MEASURES, Spectra
from specdepth.pipeline import Preprocessing, Widening, as_curves, on_one_scale, recorded_pipeline
from specdepth.recordings import as_study
from specdepth.results import GroupComparison
from specdepth.spectra import Bands, for_distances

_SHRINKAGE = 0.3
"""Less than for a ranking: here too few tapers are only noise, and shrinking blurs the effect as well."""
_LEVELS = 0.1, 0.05, 0.01, 0.001


def compare(x: Any, design: Design, hypothesis: Hypothesis, rng: Seed, workers: int | None) -> GroupComparison:
    with noting() as notes:
        if isinstance(x, Mapping) and not isinstance(x, xr.Dataset):
            design = design.pinned(table_of(as_study(x)))
            x = usable_part(as_study(x), design, Preprocessing(), workers)
        sample = as_sample(as_curves(x, workers)).labelled()
        pipeline = recorded_pipeline(sample.attrs)
        cut = pipeline.preprocessing.cut if pipeline and sample.coordinate("recording") is not None else ""
        if pipeline and sample.dim != "trial" and not is_lazy(sample.values):
            sample, design = without_copies(sample, design)
        model = Model.of(design.units(table_of(sample), cut))
        if len(model.units.rows) < len(sample):
            sample = sample.at_observations(model.units.rows)
        if sample.is_cleaned and not is_lazy(sample.values):
            sample = alike_in_channels(on_one_scale(sample), model.units)
        if pipeline and not (pipeline.preprocessing.fmin or pipeline.preprocessing.fmax or hypothesis.bands):
            sample = alike_in_filters(sample, model.units)
        if (floor := model.units.smallest_pvalue) > LEVEL:
            or_trials = ", or compare one person's single trials with --trials or trial_spectra()"
            warn(
                f"With so few subjects, no p-value can be much below {floor:.2g}, however large the effect. Add "
                f"subjects{or_trials if cut and model.units.is_paired else ''}."
            )
        attrs, rows, tables = _tested(persisted(sample), model, hypothesis, np.random.default_rng(rng), workers)
    return GroupComparison.of_sample(sample, rows, attrs | _settings(model, hypothesis), notes, **tables)


def _tested(
    sample: Sample, model: Model, hypothesis: Hypothesis, generator: np.random.Generator, workers: int | None
) -> tuple[dict[Any, Any], xr.Dataset, dict[str, xr.Dataset]]:
    """Return the numbers, the rows and the tables."""
    units = model.units
    noisy = equally_noisy(sample, units)
    contrasts = Contrast.all_of(units, units.control or 0)
    sites = Sites.of(sample, noisy, hypothesis, lambda values: any(model.can_estimate(values, c) for c in contrasts))
    bands = Bands.of_curves(sample) if hypothesis.bands is None else Bands.named(sample, hypothesis.bands)
    asked = zip(bands.names, (hypothesis.bands or {}).values(), bands.edges, strict=False)
    if short := [f"{name} to {own[0]:g}–{own[1]:g} Hz" for name, edges, own in asked if not np.allclose(edges, own)]:
        warn(f"The curves do not reach as far as the bands, so these were cut: {listing(short)}.")
    permuted = model.permuted(hypothesis.n_permutations, generator)
    flips = Flips.of(model, permuted, generator)

    is_of_channels = hypothesis.measures and all(measure.on == "channel" for measure in sites.measures)
    # Between people, levelling the amounts is close enough for distances. Within them, it leaves a trace.
    is_redrawn = noisy is not sample and bool(units.is_paired or units.sessions)
    if is_redrawn:
        note("Amounts of data sway whole curves, so spread was not tested, and the overall p-value is the search's.")
    for_whole = noisy if is_redrawn else sample
    widening = Widening.of(for_whole)
    wide = widening(for_whole)
    mended = None if is_of_channels else for_distances(wide, hypothesis.metric, workers, automatic=_SHRINKAGE)
    threads = threads_for(sample, workers)
    weights = frequency_weights(wide)
    whole = whole_curves(mended or Spectra.of(wide), hypothesis, permuted, weights, not is_redrawn, threads)

    # The table of an open question keeps the pair of groups that differ most.
    in_table = contrasts if hypothesis.stated else Contrast.all_of(units, units.control)
    in_bands = Windows.of_bands(sample, bands)
    local, leading = local_tests(sites, in_bands, flips, in_table, workers)
    windows = Windows.sliding(sample) if hypothesis.bands is None else in_bands
    searched = search(sites, windows, flips, contrasts, workers)
    findings = in_order(merged_findings(searched, sites, windows, model, contrasts))
    is_local = hypothesis.bands or hypothesis.regions or not any(each.has_frequencies for each in sites.measures)
    # Permutations and flips are drawn apart, so together they have more arrangements than the subjects allow.
    overall = (searched.pvalues if is_local or is_redrawn else min_p(whole.combined, searched.pvalues))[0]
    overall = max(overall, units.smallest_pvalue)

    pvalues = {"overall_pvalue": overall, "search_pvalue": searched.pvalues[0], "local_pvalue": local["pvalue"][0]}
    pvalues |= {"pvalue": whole.combined[0], "shift_pvalue": whole.shift[0], "spread_pvalue": whole.spread[0]}
    attrs: dict[Any, Any] = {
        **(mended.attrs if mended else {"rank_deficient": []}),
        **widening.attrs,
        "effect_size": whole.effect_size,
        "spreads": spreads(model, whole.distances),
        "critical_values": {f"{p:g}": _critical(whole.largest, p) for p in _LEVELS if p * len(whole.largest) >= 1},
        "measures": [measure.name for measure in sites.measures],
        "own_measures": [measure.name for measure in sites.measures if measure not in MEASURES],
        "local_bands": bands.names,
        "band_edges": bands.edges.tolist(),
        "local_channels": list(sites.members),
        "regions": {name: [sites.channels[c] for c in sites.members[str(name)]] for name in hypothesis.regions or {}},
        "noise_added": noisy is not sample,
        "n_tests": searched.n_tests,
        "contrasts": {each.name(units): each.parts(units) for each in (*in_table, *contrasts)},
        "nuisances": nuisances(sample, mended, permuted, overall <= LEVEL or bool(findings)),
    }
    attrs |= {name: float(value) for name, value in pvalues.items()}
    points = {"leading": leading, "subject": units.subject[units.unit], "group": units.group[units.unit]}
    points |= {"session": units.session} if units.values is None else {"value": units.values[units.unit]}
    by_frequency = {name: sample.wrap(widening.undone(getattr(whole, name)), "f") for name in ("statistic", "pvalue")}
    tables = {
        "by_frequency": xr.Dataset(by_frequency),
        "findings": findings_table(findings),
        "local": local,
        "points": xr.Dataset({name: ("point", values) for name, values in points.items()}),
        "evidence": evidence(sites, model, findings, windows, in_bands, contrasts),
        "map": map_of_units(sample, model, whole.distances),
    }
    return attrs, _depths_in_groups(sample, units, whole.distances), tables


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


def _critical(null: Array, level: float) -> float:
    """Return the value that a statistic must pass for its p-value to be at most ``level``."""
    return float(np.sort(null)[-1 - int(level * len(null) + 1e-9)])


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
