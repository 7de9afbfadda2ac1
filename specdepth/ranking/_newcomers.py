"""Bring new recordings or curves into the reference's form."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Note, as_double, listing, warn
from specdepth.curves import CELL_WIDTH, CHANNELS, FREQUENCY, Sample, align, as_sample
from specdepth.geometry import adjoint
from specdepth.pipeline import Montage, cleaning_coordinates, pipeline_of, recorded_pipeline
from specdepth.spectra import spanning_channels

_LONE_NAME = "newcomer"


def is_recordings(x: Any) -> bool:
    """Tell a study, or one recording that is not a plain array, from curves."""
    if isinstance(x, xr.DataArray):
        return "time" in x.dims and CHANNELS[0] not in x.dims
    return not isinstance(x, xr.Dataset) and (isinstance(x, Mapping | pd.DataFrame) or hasattr(x, "get_data"))


def as_newcomers(x: Any, reference: Sample, workers: int | None) -> tuple[Sample, list[Note]]:
    """Return recordings or curves as a sample in memory, on the reference's grid and channels."""
    if is_recordings(x):
        x = pipeline_of(reference).transform(x if isinstance(x, Mapping) else {_LONE_NAME: x}, workers)
    sample = as_sample(x, like=reference).loaded().labelled()
    if sample.dim is None and (labels := sample.labels) is not None:
        name = labels[reference.dim].item() if reference.dim in labels.coords else _LONE_NAME
        own = {key: (reference.dim, labels[key].data[None]) for key in cleaning_coordinates(labels.coords).values()}
        sample = replace(sample, dim=reference.dim, labels=labels.assign_coords({reference.dim: [name], **own}))
    is_named = reference.coordinate(CHANNELS[0]) is not None
    sample, notes = _on_channels(sample, reference.channels) if is_named else (sample, [])
    sample, theirs = align(sample, reference), reference.labelled().labels
    if sample.labels is not None and theirs is not None:  # A plain array takes the reference's axes.
        axes = {name: theirs[name].variable for name in (FREQUENCY, *CHANNELS) if name in theirs.indexes}
        sample = replace(
            sample,
            labels=sample.labels.assign_coords({name: v for name, v in axes.items() if name not in sample.labels}),
        )
    return sample, notes


def reference_outline(reference: Sample) -> dict[Hashable, Any]:
    """Return the reference's axes, for the record from which `newcomers_behind` works."""
    axes = {name: reference.coordinate(name) for name in (FREQUENCY, CELL_WIDTH, "band", *CHANNELS)}
    listed = {name: values.tolist() for name, values in axes.items() if values is not None and values.ndim == 1}
    return {"reference_axes": {**listed, "n_frequencies": reference.n_frequencies if reference.is_curves else 0}}


def newcomers_behind(attrs: Mapping[Hashable, Any], dim: Hashable, x: Any) -> Sample:
    """Return the newcomers as a ranking with these attributes saw them."""
    axes, d = dict(attrs["reference_axes"]), len(attrs["channels"])
    n_frequencies = axes.pop("n_frequencies")
    labels = xr.Dataset(
        coords={name: (name if name in CHANNELS else FREQUENCY, values) for name, values in axes.items()}
    )
    outline = Sample(np.empty((0, n_frequencies or 1, d, d)), dim, n_frequencies > 0, labels, {**attrs, "shrinkage": 0})
    return as_newcomers(x, outline, None)[0]


def within_span(sample: Sample, reference: Sample, workers: int | None) -> Sample:
    """Take out of the newcomers the directions that all the controls lack."""
    kept, totals = spanning_channels(reference, workers)
    if len(kept) < reference.d:
        # Where the controls have an average reference, this gives it to the newcomers.
        basis = np.linalg.qr(totals[..., kept])[0]
        projector = basis @ adjoint(basis)
        projected = projector @ as_double(sample.values) @ projector
        sample = replace(sample, values=(projected + adjoint(projected)) / 2)
    return sample


def _on_channels(sample: Sample, channels: list[str]) -> tuple[Sample, list[Note]]:
    """Return the curves at the reference's channels, matched by name, with zeros for those that they lack."""
    if sample.labels is None or sample.coordinate(CHANNELS[0]) is None:
        return sample, []
    places = Montage(sample.channels).places(channels)
    lacking = [name for name, place in zip(channels, places, strict=True) if place < 0]
    if 2 * len(lacking) > len(channels):
        raise ValueError(
            f"the newcomers lack the reference's channels {listing(lacking)}, and have {listing(sample.channels)}. "
            "Rename them, or select the same channels in both."
        )
    notes = (
        [Note(f"The newcomers lack the reference's channels {listing(lacking)}.", is_caution=True)] if lacking else []
    )
    if extra := [name for c, name in enumerate(sample.channels) if c not in places]:
        notes.append(Note(f"Left out, since the reference lacks them: {listing(extra, 24)}."))
    values = sample.values[..., places[:, None], places] * np.outer(places >= 0, places >= 0)
    labels = sample.labels.drop_dims(CHANNELS).assign_coords(dict.fromkeys(CHANNELS, channels))
    return replace(sample, values=values, labels=labels), notes


def mismatch_notes(sample: Sample, reference: Sample) -> list[Note]:
    notes = []
    pipelines = [recorded_pipeline(each.attrs) for each in (sample, reference)]
    if len({pipeline.preprocessing.is_clean for pipeline in pipelines if pipeline}) > 1:
        notes.append(
            warn("Only one side was cleaned, which makes newcomers look unusual. Pass their recordings, not curves.")
        )
    if _filters_differ(sample, reference):
        notes.append(
            warn("The newcomers and the controls do not all state the same filters within the band. Narrow it.")
        )
    if left_out := reference.attrs.get("left_out"):
        notes.append(Note(f"Left out of the reference for too little clean data: {listing(left_out)}."))
    return notes


def _filters_differ(sample: Sample, reference: Sample) -> bool:
    sides, band = [each.observation_coordinates for each in (sample, reference)], reference.extent
    names = list(map(cleaning_coordinates, sides))
    if "fmin" not in band or not all("lowpass_hz" in own for own in names):
        return False
    ends = (
        np.concatenate([side[own[end]] for side, own in zip(sides, names, strict=True)])
        for end in ("highpass_hz", "lowpass_hz")
    )
    return any(np.ptp(end.clip(band["fmin"], band["fmax"])) for end in ends)
