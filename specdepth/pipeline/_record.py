"""Find the pipeline that curves went through, and add to it."""

import base64
import json
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from specdepth.curves import Sample
from specdepth.pipeline._montage import Montage
from specdepth.pipeline._pipeline import RECORD, RECORD_VERSION, STORED_TYPES, Pipeline
from specdepth.pipeline._steps import Regularization, Selection, Step


def recorded_pipeline(attrs: Mapping[Hashable, Any]) -> Pipeline | None:
    """Return what curves, or a result that came from them, say of how they were made."""
    try:
        return json.loads(attrs[RECORD], object_hook=_decoded) if RECORD in attrs else None
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(
            "the curves' record of how they were made is damaged, or is from a newer specdepth. Upgrade specdepth, "
            "or estimate them again."
        ) from error


def _decoded(entries: dict[str, Any]) -> Any:
    if entries.pop("version", RECORD_VERSION) > RECORD_VERSION:
        raise ValueError("a newer version")
    if (name := entries.pop("type")) == "array":
        return np.frombuffer(base64.b64decode(entries["base64"]), entries["dtype"]).reshape(entries["shape"]).copy()
    return STORED_TYPES[name](**entries)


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


def current_record(sample: Sample, *steps: Step) -> dict[Hashable, Any]:
    """Return the attribute that records the curves' present axes and any more steps; nothing if they have none."""
    pipeline = _up_to(sample)
    return {} if pipeline is None else replace(pipeline, steps=[*pipeline.steps, *steps]).record


def _up_to(sample: Sample) -> Pipeline | None:
    pipeline = recorded_pipeline(sample.attrs)
    if pipeline is None or not sample.is_in_hertz:
        return None
    channels = sample.channels
    selections = [step for step in pipeline.steps if isinstance(step, Selection)]
    if not set(channels) <= set(selections[-1].channels if selections else pipeline.montage.names):  # Renamed.
        steps = [replace(step, channels=channels) if isinstance(step, Selection) else step for step in pipeline.steps]
        pipeline = replace(pipeline.replacing(montage=Montage(channels)), steps=steps)
    # What is not kept need not be estimated, and a newcomer's rate need not reach it.
    frequency = pipeline.frequency if pipeline.steps else np.unique(sample.grid)
    return replace(pipeline, frequency=frequency, steps=[*pipeline.steps, Selection.of(sample)])
