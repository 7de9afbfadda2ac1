"""The one way from recordings to curves, for a study and for its newcomers alike.

A first pass inspects each recording, and a second estimates. So only the recordings that are being worked on are in
memory, however large the study.
"""

import base64
import json
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, Self

import numpy as np
import xarray as xr

from specdepth._support import Array, counted, merged, note, noting, usable_bytes, with_notes
from specdepth.curves import as_sample
from specdepth.pipeline._amount import AS_REFERENCE, note_amounts
from specdepth.pipeline._differences import note_differences, warn_of_units
from specdepth.pipeline._estimate import estimates
from specdepth.pipeline._inspection import (
    Inspection,
    Inspections,
    grouped,
    inspect,
    live_channels,
    note_inspections,
    usable,
)
from specdepth.pipeline._labels import coordinates, estimate_attrs, labelled, positions
from specdepth.pipeline._montage import Montage, absences
from specdepth.pipeline._preprocessing import Preprocessing
from specdepth.pipeline._steps import BandAverage, Denoising, Regularization, Selection, Step
from specdepth.recordings import BaseStudy, Epoching, TimeSeries, as_study, holds_plain_arrays, over_recordings
from specdepth.spectra import Multitaper, default_bandwidth, plan_multitaper, segment_length

RECORD = "pipeline"
"""The attribute in which it travels."""
RECORD_VERSION = 1
LONE_NAME = "newcomer"
_SHARE_FOR_CURVES = 0.8


@dataclass(frozen=True)
class Pipeline:
    """All that was chosen for a study. `fit_transform` makes it, and it travels with the curves as text."""

    preprocessing: Preprocessing
    """With its montage and segment settled."""
    sfreq: float
    """The study's lowest rate."""
    frequency: Array
    n_tapers: int | None
    n_segments: int | None
    """None for all that a recording has."""
    steps: Sequence[Step] = ()
    """What was done to the curves since."""

    @property
    def montage(self) -> Montage:
        assert self.preprocessing.montage is not None
        return self.preprocessing.montage

    @property
    def bandwidth(self) -> float:
        return self.preprocessing.bandwidth or default_bandwidth(self.preprocessing.segment or 0)

    @property
    def record(self) -> dict[Any, str]:
        """The attribute that holds it. A rate or channels that the user stated are true of that study alone."""
        entries = {"version": RECORD_VERSION, **_encoded(self.replacing(sfreq=None, channels=None))}
        return {RECORD: json.dumps(entries, default=_encoded)}

    def replacing(self, **options: Any) -> Self:
        return replace(self, preprocessing=replace(self.preprocessing, **options))

    def segments_used(self, inspection: Inspection) -> int:
        return min(inspection.n_clean, self.n_segments or inspection.n_clean)

    def transform(self, recordings: Mapping[Any, TimeSeries] | TimeSeries, workers: int | None) -> xr.DataArray:
        """Return the curves of newcomers. None depends on another."""
        recordings = recordings if isinstance(recordings, Mapping) else {LONE_NAME: recordings}
        study = as_study(recordings)
        pipeline = self
        with noting() as notes:
            if holds_plain_arrays(recordings):
                pipeline = self.replacing(sfreq=self.sfreq)
                note(f"Took the newcomers' arrays to have the reference's channels, and its rate of {self.sfreq:g} Hz.")
            inspections = inspect(study, study, pipeline.preprocessing, workers)
            sample = as_sample(pipeline.estimate(study, inspections, usable(study, inspections), AS_REFERENCE, workers))
            for step in self.steps:
                sample = step.apply(sample, workers)
        return sample.as_curves().assign_attrs(with_notes(sample.attrs, notes))

    def estimate(
        self, study: BaseStudy, inspections: Inspections, kept: Inspections, reason: str, workers: int | None
    ) -> xr.DataArray:
        """Make the second pass, over the ``kept`` ones. ``reason`` says why they give this amount of data."""
        options = self.preprocessing
        used = {each: self.segments_used(each) for each in kept}
        left_out = [each for each in inspections if each not in used]
        note_inspections(study, kept, left_out)
        note_amounts(kept, self.n_segments, options, reason)
        values, columns = self._spectra(study, kept, workers)
        dim, coords = coordinates(study, used, columns, options)
        warn_of_units(coords["recording" if options.cut else dim][1], values)
        note_differences(kept, self.frequency, options.average_reference)
        rates = sorted({each.header.sfreq for each in kept})
        units = {each.header.units for each in kept}
        n_segments = self.n_segments or min(used.values())
        attrs = estimate_attrs(self.estimator(rates[0]), n_segments, units.pop() if len(units) == 1 else "")
        attrs |= {"rates": rates} if len(rates) > 1 else {}
        attrs |= {"left_out": list(map(str, left_out))} if options.is_clean or left_out else {}
        if options.epoching.conditions:
            note(f"Used the data {options.epoching.window}.")
        if options.by_trial:
            segments = f"{counted(n_segments, 'segment')} of {attrs['segment']:.4g} s"
            note(f"Each curve rests on {n_segments * attrs['segment']:.4g} s of its trial ({segments}).")
        if options.by_trial and options.is_clean:
            n_marked = coords["outlier"][1].sum()
            note(f"Of {counted(len(values), 'trial')}, {n_marked:,} were marked as outliers, and stay in.")
        if absent := absences(self.montage, live_channels(kept)):
            note(f"Kept, with zeros where a recording lacks them: {absent}.")
        return labelled(values, dim, coords, self, attrs | positions(self.montage, kept))

    def _spectra(self, study: BaseStudy, kept: Inspections, workers: int | None) -> tuple[Array, list[dict[Any, Any]]]:
        n = sum(len(each.scores) if self.preprocessing.by_trial else 1 for each in kept)
        d = len(self.montage.names)
        check_memory(n, len(self.frequency), d)
        values = np.zeros((n, len(self.frequency), d, d), complex)
        parts = grouped(kept, "recording")
        works = {name: partial(estimates, self, own) for name, own in parts.items()}
        done = 0
        columns = []
        notes = []
        with closing(over_recordings(study, works, workers, "spectra")) as results:
            for name, (own, said) in zip(parts, results, strict=True):
                notes += [entry.about(name) for entry in said if entry not in parts[name][0].notes]
                for inspection, estimate in zip(parts[name], own, strict=True):
                    places = self.montage.places(inspection.channels)
                    cells = (...,) if np.array_equal(places, np.arange(d)) else (..., places[:, None], places)
                    values[done : (done := done + len(estimate.spectra)), *cells] = estimate.spectra
                    columns.append(estimate.columns)
        note(*merged(notes, len(works)))
        return values, columns

    def estimator(self, sfreq: float) -> Multitaper:
        if self.frequency.max() >= sfreq / 2:
            raise ValueError(
                f"its rate of {sfreq:g} Hz is too low for the reference's band, which reaches {self.frequency.max():g} "
                f"Hz. Estimate the reference with an fmax under {sfreq / 2:g}."
            )
        length = segment_length(self.preprocessing.segment or 0, sfreq)
        estimator = plan_multitaper(length, sfreq, self.preprocessing.bandwidth, self.frequency)
        return estimator if self.n_tapers is None else estimator.first(self.n_tapers)


STORED_TYPES = {
    "pipeline": Pipeline,
    "preprocessing": Preprocessing,
    "epoching": Epoching,
    "montage": Montage,
    "selection": Selection,
    "band_average": BandAverage,
    "regularization": Regularization,
    "denoising": Denoising,
}
"""These names, and those of the classes' fields, are part of the file format."""


def _encoded(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        # Exact, and a third the size of decimals, which counts for a centre curve of many channels.
        packed = np.ascontiguousarray(value, "<c16" if np.iscomplexobj(value) else "<f8")
        text = base64.b64encode(packed.tobytes()).decode()
        return {"type": "array", "dtype": packed.dtype.str, "shape": packed.shape, "base64": text}
    if isinstance(value, np.generic):
        return value.item()
    name = next(name for name, cls in STORED_TYPES.items() if isinstance(value, cls))
    return {"type": name, **{field.name: getattr(value, field.name) for field in fields(value)}}


def check_memory(n: int, n_frequencies: int, d: int) -> None:
    """Refuse a study whose curves could not be held."""
    if (size := 16 * n * n_frequencies * d**2) > _SHARE_FOR_CURVES * (usable := usable_bytes()):
        raise ValueError(
            f"the curves of {n:,} recordings or trials, with {d} channels and {n_frequencies} frequencies, need "
            f"{size / 1e9:,.1f} GB and some to spare, and {usable / 1e9:,.1f} GB of memory may be used. Choose fewer "
            "channels, a narrower band or a shorter segment."
        )
