"""Bring new recordings or curves into the reference's form."""

from dataclasses import replace
from typing import Any

import numpy as np

from specdepth._support import Note, as_double, listing, noting, warn
from specdepth.curves import CHANNELS, FREQUENCY, Sample, align, as_sample
from specdepth.geometry import adjoint
from specdepth.pipeline import LONE_NAME, cleaning_coordinates, on_channels, pipeline_of, recorded_pipeline
from specdepth.recordings import is_recordings
from specdepth.spectra import spanning_channels


def as_newcomers(x: Any, reference: Sample, workers: int | None) -> tuple[Sample, list[Note]]:
    """Return recordings or curves as a sample in memory, on the reference's grid and channels."""
    if is_recordings(x):
        x = pipeline_of(reference).transform(x, workers)
    sample = as_sample(x, like=reference).loaded().labelled()
    if sample.dim is None and (labels := sample.labels) is not None:
        name = labels[reference.dim].item() if reference.dim in labels.coords else LONE_NAME
        own = {key: (reference.dim, labels[key].data[None]) for key in cleaning_coordinates(labels.coords).values()}
        sample = replace(sample, dim=reference.dim, labels=labels.assign_coords({reference.dim: [name], **own}))
    is_named = reference.coordinate(CHANNELS[0]) is not None
    with noting() as notes:
        sample = on_channels(sample, reference.channels) if is_named else sample
    sample, theirs = align(sample, reference), reference.labelled().labels
    if sample.labels is not None and theirs is not None:  # A plain array takes the reference's axes.
        axes = {name: theirs[name].variable for name in (FREQUENCY, *CHANNELS) if name in theirs.indexes}
        sample = replace(
            sample,
            labels=sample.labels.assign_coords({name: v for name, v in axes.items() if name not in sample.labels}),
        )
    return sample, notes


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
