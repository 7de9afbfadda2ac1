"""Which stretches of a recording belong to which condition."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
import xarray as xr

from specdepth._support import Array, Note, TooLittleData, counted, is_number, listing
from specdepth.recordings._events import (
    EventNames,
    between_times,
    event_names,
    matching,
    named_events,
    with_events,
    with_onsets,
)
from specdepth.recordings._recording import Event, Recording

Conditions: TypeAlias = EventNames | Mapping[str, EventNames]
"""Labels that are a condition each, or a mapping from a condition's name to its labels."""

_LONGEST_MARKER_SECONDS, _LONGEST_MARKER_SAMPLES = 0.25, 8
"""An event up to this long marks a moment, as a trigger's pulse does."""


@dataclass(frozen=True)
class Epoching:
    conditions: Sequence[tuple[str, Sequence[str]]] = ()
    """Each one's name and labels."""
    tmin: float | None = None
    tmax: float | None = None

    @classmethod
    def of(cls, events: Conditions | None, tmin: float | None, tmax: float | None) -> Self:
        for name, value in ("tmin", tmin), ("tmax", tmax):
            if value is not None and not is_number(value):
                raise ValueError(f"{name} must be a number of seconds, not {value!r}.")
        if tmin is not None and tmax is not None and tmin >= tmax:
            raise ValueError(f"tmin ({tmin:g} s) must come before tmax ({tmax:g} s). Swap them.")
        if events is None:
            return cls((), tmin, tmax)
        named = events if isinstance(events, Mapping) else {label: label for label in _labels(events)}
        return cls([(str(name), _labels(labels)) for name, labels in (named or {"": []}).items()], tmin, tmax)

    @property
    def labels(self) -> list[str]:
        return [label for _, labels in self.conditions for label in labels]

    @property
    def window(self) -> str:
        """Which stretch of each event counts, in words."""
        if self.tmax is not None:
            return f"from {self.start(0):g} to {self.tmax:g} s around each event"
        return f"from {self.tmin:g} s after each event's onset to its end" if self.tmin else "for each event's duration"

    def start(self, seconds: float) -> float:
        """Return where a trial starts, if one of no stated length lasts ``seconds``."""
        if self.tmin is not None:
            return self.tmin
        return 0.0 if self.tmax is None or self.tmax > 0 else self.tmax - seconds

    def of_condition(self, recording: Recording, name: str, seconds: float) -> Recording:
        """Return the recording with only that condition's stretches or trials. A marker stands for ``seconds``."""
        if recording.dim is not None or not self.conditions:
            return self.of_own_trials(recording, dict(self.conditions).get(name))
        events = named_events(recording, dict(self.conditions)[name])
        recording, windows = self._windows(recording, events, seconds)
        return replace(recording, good_spans=np.concatenate(windows))

    def as_trials(self, recording: Recording, seconds: float) -> Recording:
        """Label each trial with its ``onset`` and ``event``. Those of a continuous recording are its spans."""
        if recording.dim is not None:
            trials = self.of_own_trials(with_onsets(recording), self.labels or None)
            names = self._condition_of(event_names(trials) or [""] * trials.n_trials)
            return replace(trials, labels=trials.labels.assign_coords(event=(trials.dim, names)))
        if self.conditions:
            events = named_events(recording, self.labels)
            recording, windows = self._windows(recording, events, seconds)
            onsets = np.array([event.sample for event, window in zip(events, windows, strict=True) if len(window)])
            names = self._condition_of([e.name for e, window in zip(events, windows, strict=True) if len(window)])
            spans = np.array([window[np.diff(window).argmax()] for window in windows if len(window)])
        else:
            self.of_own_trials(recording, None)
            length = max(1, round(seconds * recording.sfreq))
            windowed = recording.as_trials(length)
            if not windowed.n_trials:
                raise TooLittleData(
                    f"no unbroken stretch is as long as a window of {seconds:g} s. Shorten the segment."
                )
            onsets = np.round(windowed.labels["onset"].to_numpy() * recording.sfreq).astype(int)
            spans, recording = np.column_stack([onsets, onsets + length]), replace(recording, notes=windowed.notes)
            names = _events_during(recording, spans)
        labels = xr.Dataset(coords={"onset": ("trial", onsets / recording.sfreq), "event": ("trial", names)})
        return replace(recording, good_spans=spans, labels=labels)

    def of_own_trials(self, recording: Recording, labels: Sequence[str] | None) -> Recording:
        """Select and shorten the trials that a recording comes with."""
        recording = recording if labels is None else with_events(recording, labels)
        if (self.tmin, self.tmax) == (None, None):
            return recording
        if recording.dim is None:
            raise ValueError("tmin and tmax count from events, and none is named. Name the events, or leave both out.")
        return between_times(recording, self.tmin, self.tmax)

    def _condition_of(self, names: list[str]) -> Array:
        found = np.array(names, object)
        for condition, labels in reversed(self.conditions):
            found[matching(names, labels)] = condition
        return found.astype(str)

    def _windows(self, recording: Recording, events: list[Event], seconds: float) -> tuple[Recording, list[Array]]:
        """Return each event's usable spans. A window of a stated length must fit whole, as an epoch of MNE's must."""
        sfreq, tmin, windows = recording.sfreq, self.start(seconds), []
        length, marker = max(1, round((seconds if self.tmax is None else self.tmax - tmin) * sfreq)), _marker(sfreq)
        for event in events:
            start = event.sample + round(tmin * sfreq)
            if self.tmax is None and event.length > marker:
                spans = recording.spans.clip(start, event.sample + event.length)
                windows.append(spans[np.diff(spans)[:, 0] > marker])
            else:
                windows.append(np.array([[start, start + length]])[recording.fits(np.array([start]), length)])
        longest, names = max(event.length for event in events), listing(dict.fromkeys(event.name for event in events))
        if (skipped := sum(not len(window) for window in windows)) == len(events):
            lasting = f" and last up to {longest / sfreq:g} s" * bool(longest > marker)
            raise TooLittleData(
                f"the window {self.window} runs off every trial of {names}. Those begin from "
                f"{events[0].sample / sfreq:g} to {events[-1].sample / sfreq:g} s{lasting}, in a recording of "
                f"{recording.n_times / sfreq:g} s. Choose tmin and tmax within that, and check for bad stretches."
            )
        if skipped:
            recording = recording.noting_skipped(
                counted(skipped, "trial"), "that touch a bad stretch, a break or an end"
            )
        if self.tmax is not None and marker < longest < round(self.tmax * sfreq):
            kind = f"A tmax of {self.tmax:g} s lies past the end of every {names}, so its trials hold what came next."
            recording = replace(recording, notes=(*recording.notes, Note(kind, is_caution=True)))
        return recording, windows


def _labels(given: Any) -> list[str]:
    labels = np.asarray(list(given) if isinstance(given, set | frozenset) else given, object)
    if labels.ndim > 1:
        raise ValueError("events must be names or trigger codes. For an array of events, pass mne.Epochs.")
    if not labels.size:
        raise ValueError("events names no event. Name at least one for each condition, or leave events out.")
    return [str(label) for label in labels.ravel()]


def _marker(sfreq: float) -> float:
    return max(_LONGEST_MARKER_SECONDS * sfreq, _LONGEST_MARKER_SAMPLES)


def _events_during(recording: Recording, spans: Array) -> Array:
    """Name each window after the shortest lasting event at its middle, or else after a marker within it."""
    names, middles, marker = np.full(len(spans), "", object), spans.mean(1), _marker(recording.sfreq)
    for event in sorted(recording.events(), key=lambda event: (event.length > marker, -event.length)):
        reach = 0 if event.length > marker else (spans[0, 1] - spans[0, 0]) / 2
        ends = np.searchsorted(middles, [event.sample - reach + 0.25, event.sample + (reach or event.length) + 0.25])
        names[slice(*ends)] = event.name
    return names.astype(str)
