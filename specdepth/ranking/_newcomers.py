"""Bring new recordings or curves into the reference's form."""

from dataclasses import replace
from typing import Any

import numpy as np

from specdepth._support import listing, note, warn
from specdepth.curves import CHANNELS, FREQUENCY, Sample, align, as_sample
from specdepth.pipeline import (
    LONE_NAME,
    clear_of_filters,
    in_unit_of,
    on_channels,
    passbands_of,
    pipeline_of,
    recorded_pipeline,
)
from specdepth.recordings import is_recordings


def as_newcomers(x: Any, controls: Sample, workers: int | None) -> tuple[Sample, Sample]:
    """Return recordings or curves in memory, on the controls' grid and channels; and the controls to match."""
    sample = as_sample(pipeline_of(controls).transform(x, workers) if is_recordings(x) else x, like=controls)
    sample = sample.loaded().labelled()
    if sample.dim is None and (labels := sample.labels) is not None:
        name = labels[controls.dim].item() if controls.dim in labels.coords else LONE_NAME
        own = {key: (controls.dim, labels[key].data[None]) for key in labels.coords if not labels[key].ndim}
        sample = replace(sample, dim=controls.dim, labels=labels.assign_coords(own | {controls.dim: [name]}))
    sample = align(on_channels(sample, controls.channels), controls)
    if sample.labels is not None and (theirs := controls.labels) is not None:  # A plain array takes the controls' axes.
        axes = set(theirs.indexes) & {FREQUENCY, *CHANNELS} - set(sample.labels.coords)
        sample = replace(sample, labels=sample.labels.assign_coords({name: theirs[name].variable for name in axes}))
    pipelines = [recorded_pipeline(each.attrs) for each in (sample, controls)]
    if len({pipeline.preprocessing.is_clean for pipeline in pipelines if pipeline}) > 1:
        warn("Only one side was cleaned, which makes newcomers look unusual. Pass their recordings, not curves.")
    if left_out := controls.attrs.get("left_out"):
        note(f"Left out of the reference for too little clean data: {listing(left_out)}.")
    if controls.is_cleaned:
        sample = in_unit_of(controls, sample)
    kind = np.result_type(sample.values, controls.values)
    sample, controls = (replace(each, values=each.values.astype(kind, copy=False)) for each in (sample, controls))
    return _within_filters(sample, controls)


def _within_filters(newcomers: Sample, controls: Sample) -> tuple[Sample, Sample]:
    """What a newcomer's filter has taken is no deviation, and neither is what only the controls' have."""
    own, theirs = (set(passbands_of(each)) for each in (newcomers, controls))
    if not theirs or own <= theirs:
        return newcomers, controls
    narrowed = clear_of_filters(controls, own | theirs, "the newcomers and the controls")
    grid = narrowed.grid
    if np.ptp(np.clip(list(own | theirs), grid.min(), grid.max()), axis=0).any():
        warn("The newcomers and the controls do not all have the same filters within the band. Narrow it.")
    return newcomers.at_frequencies(np.isin(controls.grid, grid)), narrowed
