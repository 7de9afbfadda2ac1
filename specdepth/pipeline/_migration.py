"""Rebuild the pipeline of curves in format version 1, which has only single attributes."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from specdepth._support import Array
from specdepth.curves import CELL_WIDTH, Sample
from specdepth.pipeline._montage import Montage
from specdepth.pipeline._pipeline import Pipeline
from specdepth.pipeline._preprocessing import Preprocessing
from specdepth.pipeline._steps import BandAverage, Denoising, Selection, Step
from specdepth.spectra import in_band, segment_length


def from_attributes(attrs: Mapping[Hashable, Any]) -> Pipeline | None:
    """Return all but the channels, the grid and the later steps."""
    if not {"sfreq", "segment", "bandwidth", "n_segments"} <= attrs.keys():
        return None
    preprocessing = Preprocessing(
        bandwidth=attrs["bandwidth"],
        fmin=attrs.get("screened_fmin"),
        fmax=attrs.get("screened_fmax"),
        segment=attrs["segment"],
        average_reference="average_reference" in attrs,
        cleaning="reject" if "window" in attrs else "none",
        montage=Montage([]),
    )
    counts = attrs.get("n_tapers"), attrs["n_segments"], attrs.get("window", 0)
    return Pipeline(preprocessing, attrs["sfreq"], np.empty(0), *counts)


def with_axes(pipeline: Pipeline, sample: Sample) -> Pipeline:
    """Infer the rest from the curves. They were denoised, if at all, before their bands were averaged."""
    # A channel that `regularize` dropped had its part in the screen and in the average reference.
    montage = Montage(list(dict.fromkeys([*sample.channels, *sample.attrs.get("dropped_channels", [])])))
    frequency, steps = np.asarray(sample.frequency), list[Step]()
    if (widths := sample.coordinate(CELL_WIDTH)) is not None:
        edges, grid = frequency[:, None] + np.outer(widths, [-0.5, 0.5]), _whole_grid(pipeline, sample.attrs)
        is_wanted = pipeline.preprocessing.is_clean and "denoised" in sample.attrs
        members = np.array([in_band(grid, *each) for each in edges])
        used = members.any(0) | is_wanted | in_band(grid, edges.min(), edges.max())
        steps.append(BandAverage(Selection.of(sample).bands, frequency, widths, members[:, used].astype(float)))
        frequency = grid[used]
    if "denoised" in sample.attrs:
        steps[:0] = Selection(frequency, [], sample.channels), Denoising(sample.attrs["denoised"], None)
    return replace(pipeline.replacing(montage=montage), frequency=np.unique(frequency), steps=steps)


def _whole_grid(pipeline: Pipeline, attrs: Mapping[Hashable, Any]) -> Array:
    options = pipeline.preprocessing
    band = options.with_default_band(pipeline.sfreq) if options.is_clean else options
    grid = band.estimator(segment_length(attrs["segment"], pipeline.sfreq), pipeline.sfreq).frequency
    return grid[:: max(1, round(attrs.get("step", 0) * attrs["segment"]))]
