"""The one way from recordings to curves, for a study and for its newcomers alike.

A first pass inspects each recording, and a second estimates. So only the recordings that are being worked on are in
memory, however large the study.
"""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array, Note, merged, usable_bytes, warn
from specdepth.curves import as_sample
from specdepth.pipeline._amount import AS_REFERENCE, amount_notes, rejection_note
from specdepth.pipeline._estimate import estimates
from specdepth.pipeline._inspected import InspectedStudy
from specdepth.pipeline._json import RECORD, stored_as, to_json
from specdepth.pipeline._labels import labelled
from specdepth.pipeline._montage import Montage
from specdepth.pipeline._preprocessing import Preprocessing
from specdepth.pipeline._steps import Step
from specdepth.recordings import TimeSeries, as_study, holds_plain_arrays, over_recordings
from specdepth.spectra import (
    Multitaper,
    default_bandwidth,
    plan_multitaper,
    segment_length,
)

_SHARE_FOR_CURVES = 0.8


@stored_as("pipeline")
@dataclass(frozen=True)
class Pipeline:
    """All that was chosen for a study. `fit` makes it, and it travels with the curves as text."""

    preprocessing: Preprocessing
    """With its montage and segment settled."""
    sfreq: float
    """The study's lowest rate."""
    frequency: Array
    n_tapers: int | None
    n_segments: int | None
    """None for all that a recording has."""
    window: int = 0
    """Not zero only in format version 1; see `lowest_scoring`."""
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
    def is_clean(self) -> bool:
        return self.preprocessing.cleaning == "reject"

    @property
    def record(self) -> dict[Any, str]:
        """The attribute that holds it. A rate or channels that the user stated are true of that study alone."""
        return {RECORD: to_json(replace(self, preprocessing=replace(self.preprocessing, sfreq=None, channels=None)))}

    def transform(self, recordings: Mapping[Any, TimeSeries], workers: int | None) -> xr.DataArray:
        """Return the curves of newcomers. None depends on another."""
        study, pipeline = as_study(recordings), self
        if holds_plain_arrays(recordings):
            pipeline = replace(self, preprocessing=replace(self.preprocessing, sfreq=self.sfreq))
            note = f"Took the newcomers' arrays to have the reference's channels, and its rate of {self.sfreq:g} Hz."
            study = replace(study, notes=(Note(note),))
        inspected = InspectedStudy(study).inspecting(study, pipeline.preprocessing, workers)
        curves = pipeline.estimate(inspected, inspected.notes(), AS_REFERENCE, workers)
        sample = as_sample(curves)
        for step in self.steps:
            sample = step.apply(sample, workers)
        return xr.DataArray(sample.wrap(sample.values, "nfij", str(curves.name), sample.attrs))

    def estimate(
        self, inspected: InspectedStudy, notes: list[Note], reason: str | None, workers: int | None
    ) -> xr.DataArray:
        """Make the second pass. ``reason`` says what set the amount of data, if no recording did."""
        found, d, options = inspected.kept, len(self.montage.names), self.preprocessing
        check_memory(n := sum(each.n_curves for each in found.values()), len(self.frequency), d)
        notes = [*notes, *([rejection_note(found)] if options.is_rejecting else [])]
        notes += [] if options.by_trial else amount_notes(found, self.n_segments, self.is_clean, reason)
        values, done, own = np.zeros((n, len(self.frequency), d, d), complex), 0, []
        used, is_outlier = np.empty(n, int), np.empty(n, bool)
        works = {name: partial(estimates, self, parts) for name, parts in inspected.by_recording.items()}
        with closing(over_recordings(inspected.study, works, workers, "spectra")) as results:
            # The first pass has heard the readers' warnings.
            for (key, each), estimate in zip(found.items(), (one for some, _ in results for one in some), strict=True):
                rows, places = slice(done, done := done + each.n_curves), self.montage.places(each.channels)
                cells = (...,) if np.array_equal(places, np.arange(d)) else (..., places[:, None], places)
                values[rows, *cells], used[rows], is_outlier[rows], said = estimate
                own += [note.about(key.recording) for note in said]
        notes += [warn(note) if note.is_caution else note for note in merged(own, len(works))]
        estimator, n_segments = self.estimator(inspected.rates[0]), self.n_segments or int(used.min())
        curves = labelled(values, inspected, options, estimator, n_segments, used, is_outlier, notes)
        return curves.assign_attrs({**({"window": self.window} if self.is_clean else {}), **self.record})

    def estimator(self, sfreq: float) -> Multitaper:
        if self.frequency.max() >= sfreq / 2:
            raise ValueError(
                f"its rate of {sfreq:g} Hz is too low for the reference's band, which reaches {self.frequency.max():g} "
                f"Hz. Estimate the reference with an fmax under {sfreq / 2:g}."
            )
        length = segment_length(self.preprocessing.segment or 0, sfreq)
        estimator = plan_multitaper(length, sfreq, self.preprocessing.bandwidth, self.frequency)
        return estimator if self.n_tapers is None else estimator.first(self.n_tapers)


def check_memory(n: int, n_frequencies: int, d: int) -> None:
    """Refuse a study whose curves could not be held."""
    if (size := 16 * n * n_frequencies * d**2) > _SHARE_FOR_CURVES * (usable := usable_bytes()):
        raise ValueError(
            f"the curves of {n:,} recordings or trials, with {d} channels and {n_frequencies} frequencies, need "
            f"{size / 1e9:,.1f} GB and some to spare, and {usable / 1e9:,.1f} GB of memory may be used. Choose fewer "
            "channels, a narrower band or a shorter segment."
        )
