"""Place newcomers among the members of a reference sample."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array, Note, add_notes, counted, listing, warn
from specdepth.curves import Sample, frequency_weights, map_frequencies, unequal_dof_notes
from specdepth.depths import TIE_TOLERANCE, method_named
from specdepth.pipeline import cleaning_coordinates, recorded_pipeline
from specdepth.ranking._newcomers import as_newcomers, reference_outline, within_span
from specdepth.ranking._norm import Norm
from specdepth.ranking._result import is_unusual, ranking_dataset
from specdepth.ranking._suspects import suspects
from specdepth.spectra import fit_regularizer


def rank_among(
    x: Any, reference: Sample, method: str, metric: str, by_frequency: bool, workers: int | None
) -> xr.Dataset:
    """Return the ranking of newcomers. Each is placed by itself, so none changes another's result."""
    n, chosen = len(reference), method_named(method)
    if n < 2:
        raise ValueError(f"the reference has only one {reference.noun}. Add more: a p-value of 0.05 takes 19.")
    sample, notes = as_newcomers(x, reference, workers)
    notes += [*unequal_dof_notes(sample, reference), *_caveats(sample, reference)]
    joint = _joined(reference, within_span(sample, reference, workers))
    regularizer = fit_regularizer(joint, workers=workers, members=slice(n))
    space = regularizer.space(metric, joint)
    chosen.check_size(space, n)

    def measure(frequencies: slice, part: Sample) -> Array:
        values = regularizer.apply(frequencies, part).values
        # A member is measured against the others alone, as a newcomer is.
        members = (n * chosen.centrality(space, values[:n], None, workers) - chosen.of_itself) / (n - 1)
        return np.concatenate([members, chosen.centrality(space, values[n:], values[:n], workers)])

    pointwise = np.hstack(list(map_frequencies(measure, joint, "depths")))
    members, newcomers = np.split(pointwise @ frequency_weights(reference), [n])
    slack = TIE_TOLERANCE * np.abs(members).max()
    at_most_as_deep = np.searchsorted(np.sort(members), newcomers + slack, "right")
    variables = {
        "depth": chosen.to_depth(newcomers),
        "rank": 1 + n - at_most_as_deep,
        "unusual": is_unusual(newcomers, members),
        **{name: values[n:] for name, values in suspects(joint, regularizer, n, workers).items()},
        "pvalue": (1 + at_most_as_deep) / (n + 1),
    }
    record = {
        **regularizer.record,
        **reference.extent,
        **reference_outline(reference),
        "kind": "placement",
        "method": method,
        "metric": metric,
    }
    record |= {"reference_depths": np.sort(chosen.to_depth(members))[::-1].tolist(), **Norm.of(reference).as_attrs()}
    depths = chosen.to_depth(pointwise[n:]) if by_frequency else None
    return ranking_dataset(sample, variables, depths, add_notes(record, *notes))


def _joined(reference: Sample, sample: Sample) -> Sample:
    """Return the members and then the newcomers, under names that tell them apart."""
    assert reference.labels is not None
    names = [*(f"{name} of the reference" for name in reference.names), *sample.names]
    labels = reference.labels.drop_dims([reference.dim], errors="ignore").assign_coords({reference.dim: names})
    attrs = {**reference.attrs, "notes": sample.attrs.get("notes", ""), "left_out": sample.attrs.get("left_out", [])}
    return replace(reference, values=np.concatenate([reference.values, sample.values]), labels=labels, attrs=attrs)


def _caveats(sample: Sample, reference: Sample) -> list[Note]:
    n, notes = len(reference), []
    if n < 19:
        notes.append(Note(f"With {counted(n, 'control')}, no p-value can be below {1 / (n + 1):.2g}.", is_caution=True))
    pipelines = [recorded_pipeline(each.attrs) for each in (sample, reference)]
    if len({pipeline.is_clean for pipeline in pipelines if pipeline}) > 1:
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
