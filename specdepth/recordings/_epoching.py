"""Which stretches of a recording belong to which condition."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
import xarray as xr

from specdepth._support import Array, Note, TooLittleData, counted, is_number, listing, note
from specdepth.recordings._events import (
    EventNames,
    between_times,
    matching,
    named_events,
    with_events,
    with_onsets,
)
from specdepth.recordings._recording import Event, Recording, note_skipped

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
            return self._of_own_trials(recording, dict(self.conditions).get(name))
        windows = self._windows(recording, dict(self.conditions)[name], seconds)
        return replace(recording, good_spans=np.concatenate(list(windows.values())))

    def as_trials(self, recording: Recording, seconds: float) -> Recording:
        """Label each trial with its ``onset`` and any ``event``. Those of a continuous recording are its spans."""
        if recording.dim is not None:
            return self._of_own_trials(with_onsets(recording), self.labels or None)
        if not self.conditions:
            recording = self._of_own_trials(recording, None).in_windows(max(1, round(seconds * recording.sfreq)))
            return replace(recording, labels=_trial_labels(onset=recording.spans[:, 0] / recording.sfreq))
        windows = self._windows(recording, self.labels, seconds)
        spans = np.array([window[np.diff(window).argmax()] for window in windows.values()])
        onsets, _, names = map(np.array, zip(*windows, strict=True))
        return replace(recording, good_spans=spans, labels=_trial_labels(onset=onsets / recording.sfreq, event=names))

    def conditions_of(self, trials: Recording) -> Array:
        """Name the condition of each trial from `as_trials`. That of a window is the event during which it falls."""
        if trials.dim is None and not self.conditions:
            return _events_during(trials)
        names = trials.labels["event"].to_numpy().astype(str) if "event" in trials.labels else [""] * trials.n_trials
        conditions = np.array(names, object)
        for condition, labels in reversed(self.conditions):
            conditions[matching(names, labels)] = condition
        return conditions.astype(str)

    def _of_own_trials(self, recording: Recording, labels: Sequence[str] | None) -> Recording:
        """Select and shorten the trials that a recording comes with."""
        recording = recording if labels is None else with_events(recording, labels)
        if (self.tmin, self.tmax) == (None, None):
            return recording
        if recording.dim is None:
            raise ValueError("tmin and tmax count from events, and none is named. Name the events, or leave both out.")
        return between_times(recording, self.tmin, self.tmax)

    def _windows(self, recording: Recording, labels: EventNames, seconds: float) -> dict[Event, Array]:
        """Return the events' usable spans. A window of a stated length must fit whole, as an epoch of MNE's must."""
        events = named_events(recording, labels)
        sfreq = recording.sfreq
        tmin = self.start(seconds)
        windows = {}
        length = max(1, round((seconds if self.tmax is None else self.tmax - tmin) * sfreq))
        marker = _marker(sfreq)
        for event in events:
            start = event.sample + round(tmin * sfreq)
            if self.tmax is None and event.length > marker:
                spans = recording.spans.clip(start, event.sample + event.length)
                spans = spans[np.diff(spans)[:, 0] > marker]
            else:
                spans = np.array([[start, start + length]])[recording.fits(np.array([start]), length)]
            if len(spans):
                windows[event] = spans
        longest = max(event.length for event in events)
        names = listing(dict.fromkeys(event.name for event in events))
        if not windows:
            lasting = f" and last up to {longest / sfreq:g} s" if longest > marker else ""
            raise TooLittleData(
                f"the window {self.window} runs off every trial of {names}. Those begin from "
                f"{events[0].sample / sfreq:g} to {events[-1].sample / sfreq:g} s{lasting}, in a recording of "
                f"{recording.n_times / sfreq:g} s. Choose tmin and tmax within that, and check for bad stretches."
            )
        if skipped := len(events) - len(windows):
            note_skipped(counted(skipped, "trial"), "at a bad stretch, a break or an end")
        if self.tmax is not None and marker < longest < round(self.tmax * sfreq):
            kind = f"A tmax of {self.tmax:g} s lies past the end of every {names}, so its trials hold what came next."
            note(Note(kind, is_caution=True))
        return windows


def _labels(given: Any) -> list[str]:
    labels = np.asarray(list(given) if isinstance(given, set | frozenset) else given, object)
    if labels.ndim > 1:
        raise ValueError("events must be names or trigger codes. For an array of events, pass mne.Epochs.")
    if not labels.size:
        raise ValueError("events names no event. Name at least one for each condition, or leave events out.")
    return [str(label) for label in labels.ravel()]


def _trial_labels(**columns: Array) -> xr.Dataset:
    labelled = {name: ("trial", values) for name, values in columns.items()}
    return xr.Dataset(coords={"trial": np.arange(len(columns["onset"])), **labelled})


def _marker(sfreq: float) -> float:
    return max(_LONGEST_MARKER_SECONDS * sfreq, _LONGEST_MARKER_SAMPLES)


def _events_during(recording: Recording) -> Array:
    """Name each window after the shortest lasting event at its middle, or else after a marker within it."""
    spans = recording.spans
    names = np.full(len(spans), "", object)
    middles = spans.mean(1)
    marker = _marker(recording.sfreq)
    for event in sorted(recording.events(), key=lambda event: (event.length > marker, -event.length)):
        reach = 0 if event.length > marker else (spans[0, 1] - spans[0, 0]) / 2
        ends = np.searchsorted(middles, [event.sample - reach + 0.25, event.sample + (reach or event.length) + 0.25])
        names[slice(*ends)] = event.name
    return names.astype(str)
