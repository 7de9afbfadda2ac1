"""Bring what earlier releases saved into today's form. No other file knows of older formats."""

import json
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Note, with_notes
from specdepth.curves import CELL_WIDTH, CHANNELS, FREQUENCY, Sample, as_sample
from specdepth.pipeline import BandAverage, Denoising, Montage, Pipeline, Preprocessing, Selection, Step
from specdepth.results._result import Result
from specdepth.spectra import REFERENCE, in_band

_ROWS = {"local": "test", "points": "point", "findings": "finding"}
_LATER_COLUMNS = "peak_effect", "relative_effect", "relative_low", "relative_high", "change_against"
_RUN_AGAIN = "An earlier release saved this result without {}. Run the task again for that."


def migrated(stored: Result, kind: str, version: int) -> Result:
    result = stored if version >= 3 else _of_formats_1_and_2(stored, kind)
    if findings := result.tables.get("findings"):
        for name in (name for name in _LATER_COLUMNS if name not in findings):
            findings[name] = xr.full_like(findings["effect"], np.nan)
        findings["follows"] = findings.get("follows", xr.full_like(findings["effect"], "", object))
    return result


def _of_formats_1_and_2(stored: Result, kind: str) -> Result:
    rows = stored.rows
    if kind != "dataset":  # The first release wrote coordinates with a space in their name as variables.
        rows = rows.set_coords([name for name in rows.data_vars if " " in str(name)])
    holders: list[Any] = [rows, *rows.data_vars.values()]
    for holder in holders:
        holder.attrs.update(_pipeline_attrs(holder))
    if kind == "group_comparison":
        return _comparison(rows)
    if kind == "dataset" and {"depth", "rank", "unusual"} <= set(rows.data_vars):
        return _ranking(rows)
    if kind == "dataset" and {"score", "outlier", "reason"} <= set(rows.data_vars):
        rows.attrs.setdefault("kind", "study_outliers" if "recordings" in rows.attrs else "outliers")
        if not {"channels", "recordings"} & rows.attrs.keys():
            blamed = sorted(set(rows["channel"].to_numpy().tolist()) - {""})
            rows.attrs.update(channels=blamed, methods=_RUN_AGAIN.format("a record of its rule and its channels"))
    return Result(rows)


def _pipeline_attrs(holder: xr.Dataset | xr.DataArray) -> dict[Hashable, Any]:
    """Format 1 has single attributes in place of a pipeline, and chose its segments otherwise."""
    attrs = holder.attrs
    if "pipeline" in attrs:
        record = json.loads(attrs["pipeline"])
        record.pop("window", None)
        for step in record["steps"]:
            if step["type"] == "denoising":  # Bands came out too strong, so newcomers' must too.
                step["keeps_band_power"] = False
        new: dict[Hashable, Any] = {"pipeline": json.dumps(record, ensure_ascii=False)}
    elif {"sfreq", "segment", "bandwidth", "n_segments"} <= attrs.keys() and "threshold" not in attrs:
        new = _pipeline(holder).record
    else:
        return {}
    if json.loads(new["pipeline"])["preprocessing"]["average_reference"]:
        new[REFERENCE] = "average"
    if attrs.get("window"):
        caution = "An earlier release chose the quietest segments for these curves, and newcomers give typical ones."
        new |= with_notes(attrs, [Note(f"{caution} For a reference, estimate them again.", is_caution=True)])
        new |= {"segments_chosen": "the lowest-scoring", "pipeline": new["pipeline"]}
    return new


def _pipeline(holder: xr.Dataset | xr.DataArray) -> Pipeline:
    attrs = holder.attrs
    options = Preprocessing(
        bandwidth=attrs["bandwidth"],
        fmin=attrs.get("screened_fmin"),
        fmax=attrs.get("screened_fmax"),
        segment=attrs["segment"],
        average_reference="average_reference" in attrs,
        cleaning="reject" if "window" in attrs else "none",
        montage=Montage(attrs.get("channels", [])),
    )
    band = options.with_default_band(attrs["sfreq"]) if options.is_clean else options
    grid = band.estimator(round(attrs["segment"] * attrs["sfreq"]), attrs["sfreq"]).frequency
    grid = grid[:: max(1, round(attrs.get("step", 0) * attrs["segment"]))]
    pipeline = Pipeline(options, attrs["sfreq"], grid, attrs.get("n_tapers"), attrs["n_segments"])
    is_curves = isinstance(holder, xr.DataArray) and {FREQUENCY, *CHANNELS} <= set(holder.indexes) and holder.ndim < 5
    return _with_steps(pipeline, as_sample(holder, single=True)) if is_curves else pipeline  # type: ignore[arg-type]


def _with_steps(pipeline: Pipeline, curves: Sample) -> Pipeline:
    """Infer them from the curves, which were denoised, if at all, before their bands were averaged."""
    frequency = np.asarray(curves.frequency)
    steps = list[Step]()
    if (widths := curves.coordinate(CELL_WIDTH)) is not None:
        edges = frequency[:, None] + np.outer(widths, [-0.5, 0.5])
        members = np.array([in_band(pipeline.frequency, *each) for each in edges])
        is_used = in_band(pipeline.frequency, edges.min(), edges.max())
        is_used |= pipeline.preprocessing.is_clean and "denoised" in curves.attrs
        steps.append(BandAverage(Selection.of(curves).bands, frequency, widths, members[:, is_used].astype(float)))
        frequency = pipeline.frequency[is_used]
    if "denoised" in curves.attrs:
        steps[:0] = Selection(frequency, [], curves.channels), Denoising(curves.attrs["denoised"], None)
    # A channel that `regularize` dropped had its part in the screen and in the average reference.
    montage = Montage(list(dict.fromkeys([*curves.channels, *curves.attrs.get("dropped_channels", [])])))
    return replace(pipeline.replacing(montage=montage), frequency=np.unique(frequency), steps=steps)


def _ranking(rows: xr.Dataset) -> Result:
    attrs = rows.attrs
    tables = {}
    attrs.setdefault("kind", "placement" if "reference_depths" in attrs else "ranking")
    if "reference_power" in attrs:
        power = ("quantile", FREQUENCY, CHANNELS[0]), attrs.pop("reference_power")
        tables["usual"] = xr.Dataset({"power": power, "correlation": (CHANNELS, attrs.pop("reference_correlation"))})
    if norms := attrs.get("reference_norms"):
        attrs.update(controls_largest_z=norms["largest"], n_scores=np.size(norms["spread"]), measures=norms["measures"])
    blanks = {"suspect": False, "channel": "", "band": "", "reason": ""}
    absent = {
        name: xr.full_like(rows["rank"], blank, type(blank)) for name, blank in blanks.items() if name not in rows
    }
    return Result(rows.assign(absent), tables)


def _comparison(stored: xr.Dataset) -> Result:
    """Formats 1 and 2 keep the tables under prefixed names, and the first releases lack some."""
    bare = stored.drop_attrs(deep=False)
    tables = {"by_frequency": bare[["statistic", "pvalue"]]}
    for name in *_ROWS, "evidence":
        table = bare[[each for each in bare if str(each).startswith(f"{name}.")]].reset_coords(drop=True)
        names = {each: str(each).removeprefix(f"{name}.") for each in (*table, *table.dims)}
        tables[name] = table.rename(names | {f"{name}.row": _ROWS[name]} if table and name in _ROWS else names)
    if "axes" in tables["evidence"]:
        tables["map"] = tables["evidence"][["axes", "explained", "unit_group", "unit_subgroup"]]
    if "band_map" in tables["evidence"]:
        tables["evidence"] = tables["evidence"].rename(band_map="power")
    groups = bare["in_group"].to_numpy().tolist()
    attrs: dict[Hashable, Any] = {"kind": "comparison", "tested": "group", "groups": groups, "control": groups[0]}
    attrs |= {"sizes": [int((bare["group"] == name).sum()) for name in groups], "sessions": [], "covariates": {}}
    attrs |= {"stated": [], "regions": {}, "nuisances": {}, "n_people": 0, "critical_values": {}}
    attrs |= {"measures": ["power", "coherence", "imaginary coherency"], "search_pvalue": None}
    attrs |= {"local_pvalue": 1.0, "overall_pvalue": stored.attrs["pvalue"], **stored.attrs}
    if not tables["findings"]:
        attrs = with_notes(attrs, [Note(_RUN_AGAIN.format("where and which way the spectra differ"), is_caution=True)])
    return Result(bare[["depth", "group"]].assign_attrs(attrs), tables)
