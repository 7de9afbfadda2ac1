"""The one way from recordings to curves, for a study and for its newcomers alike.

A first pass surveys each recording, and a second screens and estimates. So only the recordings that are being
worked on are in memory, however large the study.
"""

import base64
import itertools
import json
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, Self

import numpy as np
import xarray as xr

from specdepth._support import Array, active_client, counted, listing, merged, note, noting, usable_bytes, with_notes
from specdepth.artifacts import Wiring
from specdepth.curves import as_sample
from specdepth.pipeline._amount import note_amounts, note_left_out_parts
from specdepth.pipeline._differences import note_differences
from specdepth.pipeline._electrodes import MARKED, check_one_kind, in_words, settled
from specdepth.pipeline._estimate import Estimate, estimates
from specdepth.pipeline._filters import with_shown_filters
from specdepth.pipeline._labels import coordinates, estimate_attrs, labelled, positions
from specdepth.pipeline._montage import Montage
from specdepth.pipeline._preprocessing import Preprocessing
from specdepth.pipeline._rereferencing import Rereferencing
from specdepth.pipeline._scale import in_stated_unit
from specdepth.pipeline._steps import BandAverage, Denoising, Regularization, Selection, Step
from specdepth.pipeline._survey import Survey, grouped, surveys_of, usable
from specdepth.recordings import (
    BaseStudy,
    Epoching,
    MissingEvent,
    TimeSeries,
    as_study,
    holds_plain_arrays,
    note_study,
    over_recordings,
)
from specdepth.spectra import (
    AS_RECORDED,
    REFERENCE,
    Multitaper,
    Span,
    plan_multitaper,
    segment_length,
)

RECORD = "pipeline"
"""The attribute in which it travels."""
RECORD_VERSION = 2
LONE_NAME = "newcomer"
_SHARE_FOR_CURVES = 0.8
_MOST_IN_DOUBLE = 2**26
"""A gigabyte of complex numbers."""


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
    line_noise: Sequence[float] = ()
    """That of any of the study's recordings."""
    wiring: Wiring | None = None
    roll_off: Array | None = None
    """The study's usual one."""

    @property
    def montage(self) -> Montage:
        assert self.preprocessing.montage is not None
        return self.preprocessing.montage

    @property
    def record(self) -> dict[Any, str]:
        """The attribute that holds it. A rate or channels that the user stated are true of that study alone."""
        entries = {"version": RECORD_VERSION, **_encoded(self.replacing(sfreq=None, channels=None))}
        return {RECORD: json.dumps(entries, default=_encoded)}

    def replacing(self, **options: Any) -> Self:
        return replace(self, preprocessing=replace(self.preprocessing, **options))

    def transform(self, recordings: Mapping[Any, TimeSeries] | TimeSeries, workers: int | None) -> xr.DataArray:
        """Return the curves of newcomers. None depends on another."""
        recordings = recordings if isinstance(recordings, Mapping) else {LONE_NAME: recordings}
        study = as_study(recordings)
        pipeline = self
        with noting() as notes:
            if holds_plain_arrays(recordings):
                pipeline = self.replacing(sfreq=self.sfreq)
                note(f"Took the newcomers' arrays to have the reference's channels, and its rate of {self.sfreq:g} Hz.")
            surveys = surveys_of(study, pipeline.preprocessing, workers)
            check_one_kind(surveys, self.montage)
            surveys = [with_shown_filters(each, self.roll_off) for each in surveys]
            sample = as_sample(pipeline.estimate(study, surveys, workers))
            for step in self.steps:
                sample = step.apply(sample, workers)
        return sample.as_curves().assign_attrs(with_notes(sample.attrs, notes))

    def estimate(
        self,
        study: BaseStudy,
        surveys: Sequence[Survey],
        workers: int | None,
        least: int = 1,
        check: Callable[[list[Estimate]], Any] = id,
    ) -> xr.DataArray:
        """Make the second pass, and keep the parts that have at ``least`` so many clean segments.

        ``check`` sees what all of them have, and may refuse the study.
        """
        options = self.preprocessing
        parts = [part for each in surveys for part in each.parts]
        usable(study, parts)
        surveys = [settled(each, self.montage, self.wiring) for each in surveys]
        values, every = self._spectra(study, surveys, least, workers)
        check(every)
        if not (kept := [each for each in every if each.n_clean >= least]):
            raise ValueError(f"{study.paths[parts[0].recording]}: it has no clean data at most channels. Check it.")
        used = [each.part for each in kept]
        clean = {each.part: each.n_clean * (options.segment or 0) for each in every}
        left_out = list(itertools.filterfalse(set(used).__contains__, parts))
        lacking = [part for part in left_out if isinstance(part.problem, MissingEvent)]
        note_study(study, {each.name: each.notes for each in surveys}, grouped(used, "recording"))
        note_left_out_parts(lacking, {part: clean.get(part, 0) for part in left_out if part not in lacking})
        dim, coords = coordinates(study, kept, options)
        unit = self._one_unit(values, coords["recording" if options.cut else dim][1], kept)
        note_differences(used, self.frequency, options)
        self._note_data_used(kept, coords)
        rates = sorted({part.header.sfreq for part in used})
        n_segments = self.n_segments or min(each.n_used for each in kept)
        attrs = estimate_attrs(self.estimator(rates[0]), n_segments, unit)
        attrs |= {"rates": rates} if len(rates) > 1 else {}
        attrs |= {"left_out": list(map(str, left_out))} if options.is_clean or left_out else {}
        if options.average_reference or options.finds_bad_electrodes:
            attrs[REFERENCE] = "average" if options.average_reference else AS_RECORDED
        return labelled(values, dim, coords, self, attrs | positions(self.montage, used))

    def _one_unit(self, values: Array, recordings: Array, kept: list[Estimate]) -> str:
        """Cleaning converts the curves to it. The exact estimate stays as it is."""
        units = [each.part.header.units for each in kept for _ in each.columns["dof"]]
        if self.preprocessing.is_clean:
            return in_stated_unit(values, recordings, units)
        return units[0] if len(set(units)) == 1 else ""

    def _note_data_used(self, kept: list[Estimate], coords: dict[Any, Any]) -> None:
        options = self.preprocessing
        if options.average_reference:
            electrodes = self.montage.electrodes or self.montage.names
            note(f"Re-referenced to the average of {counted(len(electrodes), 'electrode')}.")
        faults = {each.part.recording: each.faults for each in kept if each.faults}
        if listed := listing((f"{name} ({in_words(own)})" for name, own in faults.items()), 24):
            note(f"These bad electrodes are missing data, and have zeros in the curves: {listed}.")
        if options.epoching.conditions or options.epoching.windows:
            note(f"Used the data {options.epoching.window}.")
        if options.epoching.remove_evoked:
            note("Took each condition's mean trial out of its trials.")
        if not options.by_trial:
            note_amounts(kept, self.n_segments, options)
            return
        n = self.n_segments or 1
        segment = options.segment or 0
        note(f"Each curve rests on {n * segment:.4g} s of its trial ({counted(n, 'segment')} of {segment:.4g} s).")
        if options.is_clean:
            is_marked = coords["outlier"][1]
            note(f"Of {counted(len(is_marked), 'trial')}, {is_marked.sum():,} were marked as outliers, and stay in.")

    def _spectra(
        self, study: BaseStudy, surveys: list[Survey], least: int, workers: int | None
    ) -> tuple[Array, list[Estimate]]:
        """Return the curves of the parts that have enough, and what is known of all."""
        fitting = {each.name: each for each in map(self._fitting, surveys) if each.usable}
        parts = [part for each in fitting.values() for part in each.usable]
        by_trial = self.preprocessing.by_trial
        counts = [len(part.header.trial_lengths) if by_trial else 1 for part in parts]
        values = self.empty_curves(sum(counts))
        rows = dict(zip(parts, np.split(values, np.cumsum(counts)[:-1]), strict=False))
        # A cluster's workers do not share this memory.
        are_shared = by_trial and active_client() is None
        works = {}
        for name, survey in fitting.items():
            shared = [rows[part] for part in survey.usable] if are_shared else None
            works[name] = partial(estimates, replace(self, wiring=None), survey, shared)
        done = 0
        every = []
        notes = []
        with closing(over_recordings(study, works, workers, "spectra")) as results:
            for survey, (own, said) in zip(fitting.values(), results, strict=True):
                if any(estimate.n_clean >= least for estimate in own):
                    notes += [entry.about(survey.name) for entry in said if entry not in survey.notes]
                for part, estimate in zip(survey.usable, own, strict=True):
                    if estimate.n_clean >= least:
                        values[done : done + len(estimate.spectra)] = estimate.spectra
                        done += len(estimate.spectra)
                    absent = self.montage.lacking([*estimate.channels, *estimate.faults])
                    faults = {**self.montage.spelled(estimate.faults), **dict.fromkeys(absent, MARKED)}
                    every.append(estimate._replace(part=part, spectra=np.empty(0), faults=faults))
        note(*merged(notes, len(works)))
        return values[:done], every

    def empty_curves(self, n: int) -> Array:
        """Very many single trials are kept in single precision, whose rounding lies far below their noise."""
        shape = n, len(self.frequency), len(self.montage.names), len(self.montage.names)
        dtype = np.complex64 if self.preprocessing.by_trial and math.prod(shape) > _MOST_IN_DOUBLE else np.complex128
        check_memory(*shape[:3], np.dtype(dtype).itemsize)
        return np.zeros(shape, dtype)

    def _fitting(self, survey: Survey) -> Survey:
        """Keep the parts that hold a segment, if the recording has most of the channels."""
        options = self.preprocessing
        length = 1 if options.by_trial else segment_length(options.segment or 0, survey.header.sfreq)
        sound = survey.header.without_channels(survey.faults).with_electrodes()
        is_covered = self.montage.is_covered_by(sound.channels)
        parts = [part for part in survey.usable if is_covered and part.header.longest >= length]
        return replace(survey, parts=parts, matrices=None)

    def estimator(self, sfreq: float) -> Multitaper:
        if self.frequency.max() >= sfreq / 2:
            raise ValueError(
                f"its rate of {sfreq:g} Hz is too low for the reference's band, which reaches {self.frequency.max():g} "
                f"Hz. Estimate the reference with an fmax under {sfreq / 2:g}."
            )
        options = self.preprocessing
        length = segment_length(options.segment or 0, sfreq)
        estimator = plan_multitaper(length, sfreq, options.bandwidth, self.frequency, options.half_bandwidth)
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
    "span": Span,
    "wiring": Wiring,
    "rereferencing": Rereferencing,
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


def check_memory(n: int, n_frequencies: int, d: int, itemsize: int = 16) -> None:
    """Refuse a study whose curves could not be held."""
    if (size := itemsize * n * n_frequencies * d**2) > _SHARE_FOR_CURVES * (usable := usable_bytes()):
        raise ValueError(
            f"the curves of {n:,} recordings or trials, with {d} channels and {n_frequencies} frequencies, need "
            f"{size / 1e9:,.1f} GB and some to spare, and {usable / 1e9:,.1f} GB of memory may be used. Choose fewer "
            "channels, a narrower band or a shorter segment."
        )
