"""Which stretches of a recording belong to which condition."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
import xarray as xr

from specdepth._support import Array, Note, TooLittleData, counted, is_number, listing, note
from specdepth.recordings._events import (
    EventNames,
    between_times,
    event_names,
    longest_marker,
    matching,
    named_events,
    same_moment,
    with_events,
    with_onsets,
    with_values,
)
from specdepth.recordings._recording import Event, Recording, note_skipped, without_spans
from specdepth.recordings._trials import without_overlap

Conditions: TypeAlias = EventNames | Mapping[str, EventNames]
"""Labels that are a condition each, or a mapping from a condition's name to its labels."""
TimeWindows: TypeAlias = Mapping[str, tuple[float, float]]
"""From a window's name to its start and end, in seconds from the events."""


@dataclass(frozen=True)
class Epoching:
    conditions: Sequence[tuple[str, Sequence[str]]] = ()
    """Each one's name and labels."""
    tmin: float | None = None
    tmax: float | None = None

    windows: Sequence[tuple[str, float, float]] = ()
    """The name, start and end of each, the earliest first. They lie within ``tmin`` and ``tmax``."""
    remove_evoked: bool = False
    where: Sequence[tuple[str, Sequence[str]]] = ()
    """Columns of the epochs' metadata, each with the values that a trial may have."""

    @classmethod
    def of(
        cls,
        events: Conditions | None,
        tmin: float | None,
        tmax: float | None,
        windows: TimeWindows | None = None,
        remove_evoked: bool = False,
    ) -> Self:
        spans = [] if windows is None else _windows(windows)
        if spans and (tmin, tmax) != (None, None):
            raise ValueError("windows say which stretches count. Leave tmin and tmax out.")
        if spans:
            tmin = spans[0][1]
            tmax = max(end for _, _, end in spans)
        for name, value in ("tmin", tmin), ("tmax", tmax):
            if value is not None and not is_number(value):
                raise ValueError(f"{name} must be a number of seconds, not {value!r}.")
        if tmin is not None and tmax is not None and tmin >= tmax:
            raise ValueError(f"tmin ({tmin:g} s) must come before tmax ({tmax:g} s). Swap them.")
        conditions = []
        if events is not None:
            named = events if isinstance(events, Mapping) else {label: label for label in _labels(events)}
            conditions = [(str(name), _labels(labels)) for name, labels in (named or {"": []}).items()]
        return cls(conditions or (), tmin, tmax, spans or (), bool(remove_evoked))

    @property
    def parts(self) -> list[tuple[str, str]]:
        """Each condition with each window. Either may be empty."""
        return list(itertools.product(dict(self.conditions) or [""], [name for name, _, _ in self.windows] or [""]))

    @property
    def labels(self) -> list[str]:
        return [label for _, labels in self.conditions for label in labels]

    @property
    def window(self) -> str:
        """Which stretch of each event counts, in words."""
        if self.windows:
            spans = (f"from {start:g} to {end:g} s ({name})" for name, start, end in self.windows)
            return f"{' and '.join(spans)} around each event"
        if self.tmax is not None:
            return f"from {self.start(0):g} to {self.tmax:g} s around each event"
        return f"from {self.tmin:g} s after each event's onset to its end" if self.tmin else "for each event's duration"

    def start(self, seconds: float) -> float:
        """Return where a trial starts, if one of no stated length lasts ``seconds``."""
        if self.tmin is not None:
            return self.tmin
        return 0.0 if self.tmax is None or self.tmax > 0 else self.tmax - seconds

    def of_condition(self, recording: Recording, name: str, window: str, seconds: float) -> Recording:
        """Return the recording with only that condition's samples, each once. A marker stands for ``seconds``."""
        for column, values in self.where:
            recording = with_values(recording, column, values)
        if recording.dim is None and self.conditions and not self.is_time_locked:
            return self._stretches(recording, name, seconds)
        if self.is_time_locked:
            recording = self.as_equal_trials(recording, seconds, name, window)
        else:
            recording = self._of_own_trials(recording, name)
        return without_overlap(recording)

    @property
    def is_time_locked(self) -> bool:
        return bool(self.windows or self.remove_evoked)

    def as_trials(self, recording: Recording, seconds: float, name: str = "") -> Recording:
        """Label each trial, of one condition or of all, with its ``onset`` and any ``event``.

        Those of a continuous recording are its spans.
        """
        if recording.dim is not None:
            return self._of_own_trials(with_onsets(recording), name)
        if not self.conditions:
            recording = self._of_own_trials(recording, name).in_windows(max(1, round(seconds * recording.sfreq)))
            return replace(recording, labels=_trial_labels(onset=recording.spans[:, 0] / recording.sfreq))
        windows = self._windows(recording, self._events(recording, name), seconds)
        spans = np.array([window[np.diff(window).argmax()] for window in windows.values()])
        onsets, _, names = map(np.array, zip(*windows, strict=True))
        return replace(recording, good_spans=spans, labels=_trial_labels(onset=onsets / recording.sfreq, event=names))

    def as_equal_trials(self, recording: Recording, seconds: float, name: str = "", window: str = "") -> Recording:
        """Return trials that all have one time axis: those that are whole, for as long as the shortest lasts."""
        trials = self.as_trials(recording, seconds, name)
        if recording.dim is None:
            first = round(self.start(seconds) * trials.sfreq)
            starts = np.round(trials.labels["onset"].to_numpy() * trials.sfreq).astype(int) + first
            whole = np.flatnonzero(trials.spans[:, 0] == starts)
            cut = trials.cut(starts[whole], int(trials.trial_lengths[whole].min(initial=trials.longest)))
            trials = replace(cut, labels=trials.labels.isel(trial=whole), tmin=first / trials.sfreq)
        spans = {own: (start, end) for own, start, end in self.windows}
        return between_times(trials, *spans[window]) if window else trials

    def conditions_of(self, trials: Recording) -> Array:
        """Name the condition of each trial from `as_trials`. That of a window is the event during which it falls."""
        if trials.dim is None and not self.conditions:
            return _events_during(trials)
        names = trials.labels["event"].to_numpy().astype(str) if "event" in trials.labels else [""] * trials.n_trials
        conditions = np.array(names, object)
        for condition, labels in reversed(self.conditions):
            conditions[matching(names, labels, self.labels)] = condition
        return conditions.astype(str)

    def _labels_of(self, name: str) -> Sequence[str]:
        return dict(self.conditions)[name] if name else self.labels

    def _events(self, recording: Recording, name: str) -> list[Event]:
        """Return the events of a condition, or of all, but for those at a moment that two conditions claim."""
        events = named_events(recording, self._labels_of(name), self.labels)
        everything = recording.events()
        moments = np.array([event.sample for event in everything])
        own = np.array([event.sample for event in events])
        claims = np.zeros(len(events), int)
        for _, labels in self.conditions:
            claimed = np.sort(moments[matching((event.name for event in everything), labels, self.labels)])
            reach = same_moment(recording.sfreq)
            claims += np.searchsorted(claimed, own + reach, "right") > np.searchsorted(claimed, own - reach)
        return list(itertools.compress(events, _are_unshared(claims)))

    def _stretches(self, recording: Recording, name: str, seconds: float) -> Recording:
        """Join a condition's windows where they overlap, and cut out what another condition's cover too."""
        conditions = dict(self.conditions)
        own = self._windows(recording, named_events(recording, conditions.pop(name), self.labels), seconds)
        spans = _joined(np.concatenate(list(own.values())))
        others = [label for labels in conditions.values() for label in labels]
        events = recording.events()
        rivals = itertools.compress(events, matching((event.name for event in events), others, self.labels))
        unshared = without_spans(spans, [self._span(event, recording.sfreq, seconds) for event in rivals])
        if not len(unshared):
            raise TooLittleData(
                f"all the data of {name} belong to another condition too. Name events that differ, or shorten the "
                "trials with tmin and tmax."
            )
        return replace(recording, good_spans=spans).within(unshared, "that two conditions share")

    def _of_own_trials(self, recording: Recording, name: str) -> Recording:
        """Select and shorten the trials that a recording comes with."""
        if self.conditions:
            recording = with_events(recording, self._labels_of(name), self.labels)
            names = event_names(recording)
            claims = sum(matching(names, labels, self.labels).astype(int) for _, labels in self.conditions)
            recording = recording.at_trials(np.flatnonzero(_are_unshared(claims)))
        if recording.dim is None and self.is_time_locked:
            raise ValueError("windows and remove_evoked need trials, and no event is named. Name the events.")
        if (self.tmin, self.tmax) == (None, None):
            return recording
        if recording.dim is None:
            raise ValueError("tmin and tmax count from events, and none is named. Name the events, or leave both out.")
        return between_times(recording, self.tmin, self.tmax)

    def _span(self, event: Event, sfreq: float, seconds: float) -> tuple[int, int]:
        tmin = self.start(seconds)
        start = event.sample + round(tmin * sfreq)
        if self.tmax is None and event.length > longest_marker(sfreq):
            return start, event.sample + event.length
        return start, start + max(1, round((seconds if self.tmax is None else self.tmax - tmin) * sfreq))

    def _windows(self, recording: Recording, events: list[Event], seconds: float) -> dict[Event, Array]:
        """Return the events' usable spans. A window of a stated length must fit whole, as an epoch of MNE's must."""
        sfreq = recording.sfreq
        marker = longest_marker(sfreq)
        windows = {}
        for event in events:
            start, stop = self._span(event, sfreq, seconds)
            if self.tmax is None and event.length > marker:
                spans = recording.spans.clip(start, stop)
                spans = spans[np.diff(spans)[:, 0] > marker]
            else:
                spans = np.array([[start, stop]])[recording.fits(np.array([start]), stop - start)]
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


def _are_unshared(claims: Any) -> Array:
    """A trial that two conditions claim counts for neither."""
    if (claims > 1).all():
        raise TooLittleData("every trial belongs to two of the conditions. Name events that differ.")
    if n_shared := int(np.sum(claims > 1)):
        note_skipped(counted(n_shared, "trial"), "that two conditions share")
    return np.asarray(claims < 2)


def _joined(spans: Array) -> Array:
    """Make one of spans that overlap. Those that only touch stay apart, and so keep their segments."""
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    ends = np.maximum.accumulate(spans[:, 1])
    is_first = np.append(True, spans[1:, 0] >= ends[:-1])
    return np.column_stack([spans[is_first, 0], ends[np.roll(is_first, -1)]])


def _windows(windows: TimeWindows) -> list[tuple[str, float, float]]:
    if not isinstance(windows, Mapping) or not windows:
        raise ValueError('windows must map names to seconds, such as {"before": (-1, 0), "after": (0.5, 2)}.')
    for name, span in windows.items():
        if np.shape(span) != (2,) or not all(map(is_number, span)) or span[0] >= span[1]:
            raise ValueError(f"the window {name} is {span!r}. Give its start and then its end, in seconds.")
    spans = [(str(name), float(start), float(end)) for name, (start, end) in windows.items()]
    return sorted(spans, key=lambda each: each[1:])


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


def _events_during(recording: Recording) -> Array:
    """Name each window after the shortest lasting event at its middle, or else after a marker within it."""
    spans = recording.spans
    names = np.full(len(spans), "", object)
    middles = spans.mean(1)
    marker = longest_marker(recording.sfreq)
    for event in sorted(recording.events(), key=lambda event: (event.length > marker, -event.length)):
        reach = 0 if event.length > marker else (spans[0, 1] - spans[0, 0]) / 2
        ends = np.searchsorted(middles, [event.sample - reach + 0.25, event.sample + (reach or event.length) + 0.25])
        names[slice(*ends)] = event.name
    return names.astype(str)
