"""Run each task on recordings that are already open, and write its files into a folder."""

import json
from argparse import Namespace
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import warn
from specdepth.cli._notes import Notes
from specdepth.cli._tables import write_table
from specdepth.curves import save
from specdepth.groups import compare_groups
from specdepth.ranking import rank
from specdepth.report import (
    Findings,
    comparison_findings,
    comparison_report,
    outlier_findings,
    outlier_report,
    ranking_findings,
    ranking_report,
)
from specdepth.screening import detect_outliers, trials_of
from specdepth.spectra import default_band, denoise, multitaper, regularize

_REPORT = "report.html"


def run_rank(study: Mapping[str, Any], source: str, options: Namespace, notes: Notes, out: Path) -> Findings:
    spectra = _spectra(study, options)
    result = rank(
        spectra,
        method=options.method,
        metric=options.metric,
        by_frequency=True,
        rng=options.seed,
        workers=options.workers,
    )
    ordered = result.sortby("rank")
    write_table(
        out / "ranking.tsv",
        {"name": ordered[spectra.dims[0]], "depth": ordered["depth"], "rank": ordered["rank"]},
    )
    save(spectra, out / "spectra.nc")
    save(result, out / "ranking.nc")
    findings = ranking_findings(result, notes.with_those_of(result.attrs))
    page = ranking_report(source, findings, result, spectra, getattr(study, "columns", {}))
    (out / _REPORT).write_text(page, "utf-8")
    return findings


def run_outliers(data: Any, source: str, options: Namespace, notes: Notes, out: Path) -> Findings:
    _note_unused_method(options, "Finding outliers")
    if options.denoise:
        warn("--denoise was not applied: finding outliers averages over bands instead.")
    selection = {"epoch": options.epoch, "channels": options.channels, "exclude": options.exclude}
    result = detect_outliers(
        data,
        fmin=options.fmin,
        fmax=options.fmax,
        threshold=options.threshold or "auto",
        bandwidth=options.bandwidth,
        metric=options.metric,
        rng=options.seed,
        workers=options.workers,
        **selection,
    )
    if "onset" not in result.coords:
        result = result.assign_coords(onset=("trial", np.arange(result.sizes["trial"]) * result.attrs["segment"]))
        warn("The file gives no onsets, so they count as if the trials followed each other without gaps.")
    names = ("trial", "onset", "score", "outlier", "depth", "band", "channel")
    write_table(out / "outliers.tsv", {name: result[name] for name in names})
    save(result, out / "outliers.nc")
    findings = outlier_findings(result, notes.with_those_of(result.attrs))
    (out / _REPORT).write_text(outlier_report(source, findings, result, trials_of(data, None, **selection)), "utf-8")
    return findings


def run_compare(
    study: Mapping[str, Any],
    groups: Sequence[str],
    subjects: Sequence[str] | None,
    source: str,
    options: Namespace,
    notes: Notes,
    out: Path,
) -> Findings:
    _note_unused_method(options, "Comparing groups")
    spectra = _spectra(study, options)
    result = compare_groups(
        spectra,
        groups,
        subjects=subjects,
        n_permutations=options.permutations,
        rng=options.seed,
        metric=options.metric,
        workers=options.workers,
    )
    numbers = {name: getattr(result, name) for name in ("pvalue", "shift_pvalue", "spread_pvalue", "effect_size")}
    (out / "comparison.json").write_text(json.dumps(numbers, indent=2) + "\n", "utf-8")
    write_table(
        out / "frequencies.tsv",
        {name: result.by_frequency[name] for name in ("frequency", "statistic", "pvalue")},
    )
    save(result, out / "comparison.nc")
    findings = comparison_findings(result, notes.with_those_of(result.attrs))
    (out / _REPORT).write_text(comparison_report(source, findings, result, spectra), "utf-8")
    return findings


def _spectra(study: Mapping[str, Any], options: Namespace) -> xr.DataArray:
    fmin, fmax = default_band(options.fmin, options.fmax, options.sfreq)
    spectra = multitaper(
        study,
        bandwidth=options.bandwidth,
        fmin=fmin,
        fmax=fmax,
        segment=options.segment,
        channels=options.channels,
        exclude=options.exclude,
    )
    return denoise(regularize(spectra), workers=options.workers) if options.denoise else spectra


def _note_unused_method(options: Namespace, task: str) -> None:
    if options.method != "geodesic":
        warn(f"{task} always uses the geodesic depth; --method {options.method} applies to ranking only.")
