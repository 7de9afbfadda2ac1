"""Find the pipeline that curves went through, and add to it."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from specdepth.curves import Sample
from specdepth.pipeline._json import from_json
from specdepth.pipeline._migration import from_attributes, with_axes
from specdepth.pipeline._pipeline import RECORD, STORED_TYPES, Pipeline
from specdepth.pipeline._steps import Regularization, Selection, Step


def recorded_pipeline(attrs: Mapping[Hashable, Any]) -> Pipeline | None:
    """Return what curves, or a result that came from them, say of how they were made."""
    return from_json(attrs[RECORD], STORED_TYPES) if RECORD in attrs else from_attributes(attrs)


def pipeline_of(reference: Sample) -> Pipeline:
    """Return the pipeline that takes any recording to the form that these curves have now."""
    if (pipeline := _up_to(reference)) is None:
        raise ValueError(
            "the reference does not record how it was estimated, so recordings cannot be treated alike. Use the "
            "result of clean_spectra() or multitaper() as the reference, or pass curves for both."
        )
    if reference.attrs.get("shrinkage") and not any(isinstance(step, Regularization) for step in pipeline.steps):
        raise ValueError(
            "the reference has been shrunk, and does not record towards what. Pass it as it was before regularize()."
        )
    return pipeline.replacing(montage=replace(pipeline.montage, needed=reference.channels))


def record_after(sample: Sample, step: Step) -> dict[Hashable, Any]:
    """Return the attribute that records one more step; nothing for curves of unknown origin."""
    pipeline = _up_to(sample)
    return {} if pipeline is None else replace(pipeline, steps=[*pipeline.steps, step]).record


def _up_to(sample: Sample) -> Pipeline | None:
    pipeline = recorded_pipeline(sample.attrs)
    if pipeline is None or sample.frequency is None or sample.frequency.dtype.kind not in "iuf":
        return None
    selections = [step for step in pipeline.steps if isinstance(step, Selection)]
    known = selections[-1].channels if selections else pipeline.montage.names
    if RECORD not in sample.attrs or not set(sample.channels) <= set(known):  # The user may have renamed them.
        pipeline = with_axes(replace(pipeline, steps=()), sample)
    # What is not kept need not be estimated, and a newcomer's rate need not reach it.
    frequency = pipeline.frequency if pipeline.steps else np.unique(sample.frequency)
    return replace(pipeline, frequency=frequency, steps=[*pipeline.steps, Selection.of(sample)])
