"""Give a study's curves their labels, attributes and last notes."""

import json
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from specdepth._support import Array, Note, counted
from specdepth.pipeline._coordinates import coordinates
from specdepth.pipeline._differences import difference_notes, unit_notes
from specdepth.pipeline._inspection import Inspections, live_channels
from specdepth.pipeline._montage import Montage, absences
from specdepth.recordings import BaseStudy
from specdepth.spectra import AVERAGED, Multitaper, estimate_attrs, label_spectra

if TYPE_CHECKING:
    from specdepth.pipeline._pipeline import Pipeline


def labelled(
    values: Array,
    pipeline: "Pipeline",
    study: BaseStudy,
    kept: Inspections,
    left_out: Inspections,
    columns: Sequence[Mapping[Any, Any]],
    notes: list[Note],
) -> xr.DataArray:
    options, rates = pipeline.preprocessing, sorted({each.header.sfreq for each in kept})
    estimator, used = pipeline.estimator(rates[0]), {each: pipeline.segments_used(each) for each in kept}
    n_segments, frequency = pipeline.n_segments or min(used.values()), pipeline.frequency
    dim, labels, renamed = coordinates(study, used, columns, options)
    owners = labels["recording" if options.cut else dim].to_numpy()
    notes = [*notes, *renamed, *unit_notes(owners, values)]
    notes += difference_notes(kept, frequency, options.average_reference)
    if options.epoching.conditions:
        notes.append(Note(f"Used the data {options.epoching.window}."))
    if options.by_trial:
        notes.append(_trial_note(estimator, n_segments, labels["outlier"].to_numpy(), options.is_clean))
    if options.average_reference:
        notes.append(Note(AVERAGED))
    if partial := absences(pipeline.montage, live_channels(kept)):
        notes.append(Note(f"Kept, with zeros where a recording lacks them: {partial}."))

    units = {each.header.units for each in kept}
    attrs = estimate_attrs(estimator, n_segments, units.pop() if len(units) == 1 else "", notes)
    attrs |= {"rates": rates} if len(rates) > 1 else {}
    attrs |= {"left_out": list(map(str, left_out))} if options.is_clean or left_out else {}
    attrs |= _positions(pipeline.montage, kept) | pipeline.record
    curves = label_spectra(values, dim, labels.drop_vars("dof"), pipeline.montage.names, estimator, attrs)
    return curves.assign_coords(dof=labels["dof"].variable)


def _trial_note(estimator: Multitaper, n_segments: int, is_outlier: Array, is_screened: bool) -> Note:
    seconds = estimator.length / estimator.sfreq
    segments = f"{counted(n_segments, 'segment')} of {seconds:.4g} s"
    used = f"Each curve rests on {n_segments * seconds:.4g} s of its trial ({segments})."
    marked = f" Of {counted(len(is_outlier), 'trial')}, {is_outlier.sum():,} were marked as outliers, and stay in."
    return Note(used + marked * is_screened)


def _positions(montage: Montage, kept: Inspections) -> dict[Hashable, Any]:
    """Return the sensors' positions from the first file that has them all, as text that netCDF can hold."""
    for header in (each.header for each in kept):
        found = dict(zip(montage.places(header.channels), map(header.positions.get, header.channels), strict=True))
        if all(found.get(place) for place in range(len(montage.names))):
            return {"positions": json.dumps({name: found[place] for place, name in enumerate(montage.names)})}
    return {}
