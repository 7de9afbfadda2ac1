"""The one way from recordings to curves, for a study and for its newcomers alike.

A first pass inspects each recording, and a second estimates. So only the recordings that are being worked on are in
memory, however large the study.
"""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import xarray as xr

from specdepth._support import Array, Note, merged, usable_bytes, warn
from specdepth.curves import as_sample
from specdepth.pipeline._amount import AS_REFERENCE, amount_notes
from specdepth.pipeline._estimate import estimates
from specdepth.pipeline._inspection import Inspection, Inspections, grouped, inspect, inspection_notes, usable
from specdepth.pipeline._json import to_json
from specdepth.pipeline._labels import labelled
from specdepth.pipeline._montage import Montage
from specdepth.pipeline._preprocessing import Preprocessing
from specdepth.pipeline._steps import BandAverage, Denoising, Regularization, Selection, Step
from specdepth.recordings import BaseStudy, Epoching, TimeSeries, as_study, holds_plain_arrays, over_recordings
from specdepth.spectra import Multitaper, default_bandwidth, plan_multitaper, segment_length

RECORD = "pipeline"
"""The attribute in which it travels."""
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
        return {RECORD: to_json(self.replacing(sfreq=None, channels=None), STORED_TYPES)}

    def replacing(self, **options: Any) -> Self:
        return replace(self, preprocessing=replace(self.preprocessing, **options))

    def segments_used(self, inspection: Inspection) -> int:
        return min(inspection.n_clean, self.n_segments or inspection.n_clean)

    def transform(self, recordings: Mapping[Any, TimeSeries] | TimeSeries, workers: int | None) -> xr.DataArray:
        """Return the curves of newcomers. None depends on another."""
        recordings = recordings if isinstance(recordings, Mapping) else {LONE_NAME: recordings}
        study, pipeline = as_study(recordings), self
        if holds_plain_arrays(recordings):
            pipeline = self.replacing(sfreq=self.sfreq)
            note = f"Took the newcomers' arrays to have the reference's channels, and its rate of {self.sfreq:g} Hz."
            study = replace(study, notes=(Note(note),))
        found = inspect(study, study, pipeline.preprocessing, workers)
        kept = usable(study, found)
        notes = amount_notes(kept, self.n_segments, self.preprocessing, AS_REFERENCE)
        sample = as_sample(pipeline.estimate(study, found, kept, notes, workers))
        for step in self.steps:
            sample = step.apply(sample, workers)
        return sample.as_curves()

    def estimate(
        self, study: BaseStudy, found: Inspections, kept: Inspections, notes: list[Note], workers: int | None
    ) -> xr.DataArray:
        """Make the second pass, over the ``kept`` ones of those ``found``."""
        n = sum(len(each.scores) for each in kept) if self.preprocessing.by_trial else len(kept)
        check_memory(n, len(self.frequency), d := len(self.montage.names))
        values, done, columns, own = np.zeros((n, len(self.frequency), d, d), complex), 0, [], []
        works = {name: partial(estimates, self, parts) for name, parts in grouped(kept, "recording").items()}
        with closing(over_recordings(study, works, workers, "spectra")) as results:
            # The first pass has heard the readers' warnings.
            for each, estimate in zip(kept, (one for some, _ in results for one in some), strict=True):
                rows, places = slice(done, done := done + len(estimate.spectra)), self.montage.places(each.channels)
                cells = (...,) if np.array_equal(places, np.arange(d)) else (..., places[:, None], places)
                values[rows, *cells] = estimate.spectra
                columns.append(estimate.columns)
                own += [note.about(each.recording) for note in estimate.notes]
        chosen = set(kept)
        left_out = [each for each in found if each not in chosen]
        notes = [*inspection_notes(study, found, kept, left_out), *notes]
        notes += [warn(note) if note.is_caution else note for note in merged(own, len(works))]
        return labelled(values, self, study, kept, left_out, columns, notes)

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


def check_memory(n: int, n_frequencies: int, d: int) -> None:
    """Refuse a study whose curves could not be held."""
    if (size := 16 * n * n_frequencies * d**2) > _SHARE_FOR_CURVES * (usable := usable_bytes()):
        raise ValueError(
            f"the curves of {n:,} recordings or trials, with {d} channels and {n_frequencies} frequencies, need "
            f"{size / 1e9:,.1f} GB and some to spare, and {usable / 1e9:,.1f} GB of memory may be used. Choose fewer "
            "channels, a narrower band or a shorter segment."
        )
