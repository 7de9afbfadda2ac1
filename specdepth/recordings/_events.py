"""Find named events in a recording, and cut trials around them."""

import functools
import itertools
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from specdepth._support import Array, TooLittleData, listing, warn
from specdepth.recordings._recording import Event, Recording

NO_ONSETS = "The data give no onsets, so they count as if the trials followed each other without gaps."
EventNames: TypeAlias = str | int | Sequence[str | int]


class MissingEvent(TooLittleData):
    """A recording has none of the events that are asked for."""


def trigger_events(values: Array) -> list[Event]:
    """Return each stretch in which a trigger channel holds one value other than zero."""
    codes = np.nan_to_num(values)
    steps = np.flatnonzero(np.diff(codes, prepend=0, append=0))
    return [Event(int(at), int(end - at), f"{codes[at]:.15g}") for at, end in itertools.pairwise(steps) if codes[at]]


def event_names(recording: Recording) -> list[str]:
    """Return the name of each event of a continuous recording, or of each trial that has one."""
    if recording.dim is None:
        return [event.name for event in recording.events()]
    return recording.labels["event"].to_numpy().astype(str).tolist() if "event" in recording.labels else []


def named_events(recording: Recording, wanted: EventNames) -> list[Event]:
    """Return the events that have a wanted name, in order of time."""
    events = sorted(recording.events(), key=lambda event: event.sample)
    found = list(itertools.compress(events, _found([event.name for event in events], wanted)))
    # A file may hold the same event twice: as an annotation, and on its trigger channel.
    return sorted({event.sample: event for event in reversed(found)}.values())


def around_events(recording: Recording, wanted: EventNames, tmin: float, length: int) -> Recording:
    """Cut a trial of ``length`` samples from ``tmin`` seconds after each event with a wanted name."""
    named = {event.sample: event.name for event in named_events(recording, wanted)}
    samples, offset = np.array(list(named)), round(tmin * recording.sfreq)
    kept = samples[recording.fits(samples + offset, length)]
    trials = recording.cut(kept + offset, length, kept / recording.sfreq)
    labels = trials.labels.assign_coords(event=("trial", np.array([named[sample] for sample in kept], str)))
    start, stop = offset / recording.sfreq, (offset + length) / recording.sfreq
    kind = f"Cut trials from {start:.3g} to {stop:.3g} s around the events"
    skipped = len(samples) - len(kept)
    text = f"{kind}, skipping {skipped} that touch a bad stretch, a break or an end." if skipped else f"{kind}."
    return replace(trials, labels=labels, tmin=start).noting(text, f"{kind}, where they fit.")


def with_events(trials: Recording, wanted: EventNames) -> Recording:
    """Keep those of a recording's own trials whose event has a wanted name."""
    return trials.at_trials(np.flatnonzero(_found(event_names(trials), wanted)))


def with_onsets(trials: Recording) -> Recording:
    if trials.dim not in trials.labels:
        trials = replace(trials, labels=trials.labels.assign_coords({trials.dim: np.arange(trials.n_trials)}))
    if "onset" in trials.labels:
        return trials
    onsets = trials.dim, np.arange(trials.n_trials) * trials.n_times / trials.sfreq - trials.tmin
    return replace(trials, labels=trials.labels.assign_coords(onset=onsets)).noting(NO_ONSETS)


def between_times(trials: Recording, tmin: float | None, tmax: float | None) -> Recording:
    """Shorten a recording's own trials, by their own time axis."""
    first = 0 if tmin is None else round((tmin - trials.tmin) * trials.sfreq)
    last = trials.n_times if tmax is None else round((tmax - trials.tmin) * trials.sfreq)
    if not 0 <= first < last <= trials.n_times:
        raise ValueError(
            f"the trials run from {trials.tmin:g} to {trials.tmin + trials.n_times / trials.sfreq:g} s. Choose tmin "
            "and tmax within that."
        )
    return replace(
        trials,
        source=lambda some, times: trials.source(some, slice(first + times.start, first + times.stop)),
        n_times=last - first,
        tmin=trials.tmin + first / trials.sfreq,
        lazy_values=None,
    )


def matching(names: Iterable[str], wanted: EventNames) -> Array:
    """Mark the names that are wanted, whole or by a part between slashes, in any letter case and spacing."""
    asked = list(map(_tags, _each(wanted)))
    return np.array([any(some <= _tags(name) for some in asked) for name in names], bool)


def check_events(counts: Counter[str], wanted: EventNames) -> None:
    """Refuse any wanted name that is not among these."""
    if missing := _missing(counts, wanted):
        choices = f"Choose from {listing((f'{name} ({count})' for name, count in counts.most_common()), 16)}"
        remedy = choices if counts else "The data have no annotations, trigger channel or events.tsv; leave events out"
        raise MissingEvent(f"there is no event {listing(missing, 4)}. {remedy}.")


def _found(names: list[str], wanted: EventNames) -> Array:
    is_wanted, counts = matching(names, wanted), Counter(names)
    if not is_wanted.any():
        check_events(counts, wanted)
    if missing := _missing(counts, wanted):
        warn(f"There is no event {listing(missing)}.")
    return is_wanted


def _missing(names: Collection[str], wanted: EventNames) -> list[str]:
    return [label for label in _each(wanted) if not matching(names, label).any()]


def _each(wanted: EventNames) -> list[str]:
    return list(dict.fromkeys(map(str, np.asarray(wanted, object).ravel())))


@functools.lru_cache(4096)
def _tags(name: str) -> frozenset[str]:
    return frozenset("".join(name.casefold().split()).split("/"))
