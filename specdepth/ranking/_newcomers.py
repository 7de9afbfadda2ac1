"""Bring new recordings or curves into the reference's form."""

from dataclasses import replace
from typing import Any

import numpy as np

from specdepth._support import listing, note, warn
from specdepth.curves import CHANNELS, FREQUENCY, Sample, align, as_sample
from specdepth.pipeline import LONE_NAME, cleaning_coordinates, on_channels, pipeline_of, recorded_pipeline
from specdepth.recordings import is_recordings


def as_newcomers(x: Any, controls: Sample, workers: int | None) -> tuple[Sample, Sample]:
    """Return recordings or curves in memory, on the controls' grid and channels; and the controls, of one type."""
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
    if _filters_differ(sample, controls):
        warn("The newcomers and the controls do not all state the same filters within the band. Narrow it.")
    if left_out := controls.attrs.get("left_out"):
        note(f"Left out of the reference for too little clean data: {listing(left_out)}.")
    kind = np.result_type(sample.values, controls.values)
    sample, controls = (replace(each, values=each.values.astype(kind, copy=False)) for each in (sample, controls))
    return sample, controls


def _filters_differ(*samples: Sample) -> bool:
    sides = [sample.observation_coordinates for sample in samples]
    band = samples[-1].extent
    if "fmin" not in band or not all("lowpass_hz" in cleaning_coordinates(side) for side in sides):
        return False
    ends = (
        np.concatenate([side[cleaning_coordinates(side)[end]] for side in sides])
        for end in ("highpass_hz", "lowpass_hz")
    )
    return any(np.ptp(end.clip(band["fmin"], band["fmax"])) for end in ends)
