"""Find named events in a recording, and the trials that belong to them."""

import functools
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from specdepth._support import Array, TooLittleData, cell_key, column_key, folded, listing, note, warn
from specdepth.recordings._recording import Event, Recording
from specdepth.recordings._stated import is_mishap

_RESTING_SHARE = 0.9
_SAME_MOMENT_SECONDS = 0.01
_SHORTEST_BLOCK_SECONDS = 20
_FEW_BLOCKS = 5
"""Up to so many may be half as short. More markers than that are rather trials."""
EventNames: TypeAlias = str | int | Sequence[str | int]


class MissingEvent(TooLittleData):
    """A recording has none of the events that are asked for."""


def trigger_events(values: Array) -> list[Event]:
    """Return each stretch in which a trigger channel holds one code, other than the one at which it rests."""
    codes = np.nan_to_num(values)
    rest = np.median(codes)
    if rest >= 256 and not rest % 256 and (codes >= rest).all():
        codes = codes - rest  # Lines that are not connected stay high.
    elif np.mean(codes == rest) > _RESTING_SHARE:
        codes = np.where(codes == rest, 0, codes)
    edges = np.flatnonzero(np.diff(codes, prepend=np.nan, append=np.nan))
    lengths = np.diff(edges)
    codes = codes[edges[:-1]]
    # A port's bits do not all switch within one sample, so a code may begin with a part of itself.
    bits = codes.clip(-(2**62), 2**62).astype(np.int64)
    is_rising = (lengths == 1) & (np.roll(lengths, -1) > 2) & (bits & ~np.roll(bits, -1) == 0) & (np.roll(bits, -1) > 0)
    # Bits that only fall start nothing, unless the channel holds a state and never rests.
    is_falling = (bits & ~np.roll(bits, 1) == 0) & (np.roll(bits, 1) > 0) & (np.arange(len(bits)) > 0)
    is_falling &= (lengths == 1) | (np.sum(codes == 0) > 2)
    kept = np.flatnonzero((codes != 0) & ~is_rising & ~is_falling)
    return [Event(int(edges[k]), int(lengths[k]), f"{codes[k]:.15g}") for k in kept]


def text_events(cells: pd.Series) -> list[Event]:
    """Return each stretch in which a column holds one marker. OpenViBE joins simultaneous codes with colons."""
    codes, names = pd.factorize(cells.fillna("").astype(str).str.strip())
    edges = np.flatnonzero(np.diff(codes, prepend=-1, append=-1))
    return [
        Event(int(at), int(end - at), name)
        for at, end in itertools.pairwise(edges)
        for name in re.split(r"(?<=\d):(?=\d)", names[codes[at]])
        if name.strip("0.")
    ]


def event_names(recording: Recording) -> list[str]:
    """Return the name of each event of a continuous recording, or of each trial that has one."""
    if recording.dim is None:
        return [event.name for event in recording.events()]
    return recording.labels["event"].to_numpy().astype(str).tolist() if "event" in recording.labels else []


def named_events(recording: Recording, wanted: EventNames, asked: Collection[str]) -> list[Event]:
    """Return the events that have a wanted name, in order of time."""
    events = sorted(recording.events(), key=lambda event: event.sample)
    named = list(itertools.compress(events, _are_wanted([event.name for event in events], wanted, asked)))
    # An event may be listed twice, a rounding apart: as an annotation, in events.tsv and on the trigger channel.
    kept = named[:1]
    for event in named[1:]:
        if event.sample - kept[-1].sample > same_moment(recording.sfreq):
            kept.append(event)
        elif event.length > kept[-1].length and _tags(event.name) == _tags(kept[-1].name):
            kept[-1] = kept[-1]._replace(length=event.length)
    return kept


def same_moment(sfreq: float) -> float:
    """Return by how many samples two listings of one event may differ."""
    return max(1, _SAME_MOMENT_SECONDS * sfreq)


def with_blocks(recording: Recording, labels: Sequence[str]) -> Recording:
    """Let markers that are few and far apart last up to the next such marker, since they begin blocks."""
    events = recording.events()
    counts = Counter(event.name for event in events)
    own = set(itertools.compress(counts, matching(counts, labels)))
    n = max((counts[name] for name in own), default=0)
    if not n or any(event.length > longest_marker(recording.sfreq) for event in events if event.name in own):
        return recording
    starts = [event.sample for event in events if counts[event.name] <= 2 * n and not is_mishap(event.name)]
    edges = np.unique([*starts, recording.n_times])
    markers = [event for event in events if event.name in own]
    following = np.searchsorted(edges, [event.sample + same_moment(recording.sfreq) for event in markers], "right")
    ends = dict(zip(markers, edges.take(following, mode="clip"), strict=True))
    seconds = np.median([end - event.sample for event, end in ends.items()]) / recording.sfreq
    if seconds < (_SHORTEST_BLOCK_SECONDS if n > _FEW_BLOCKS else _SHORTEST_BLOCK_SECONDS / 2):
        return recording
    note("The markers have no durations and lie far apart, so each lasts up to the next. Set tmax to overrule that.")
    lasting = [event._replace(length=int(ends[event]) - event.sample) if event in ends else event for event in events]
    return replace(recording, events=lambda: lasting)


def longest_marker(sfreq: float) -> float:
    """An event of up to so many samples marks a moment, as a trigger's pulse does."""
    return max(0.25 * sfreq, 8)


def with_events(trials: Recording, wanted: EventNames, asked: Collection[str]) -> Recording:
    """Keep those of a recording's own trials whose event has a wanted name."""
    return trials.at_trials(np.flatnonzero(_are_wanted(event_names(trials), wanted, asked)))


def with_values(trials: Recording, column: str, values: Sequence[str]) -> Recording:
    """Keep those of a recording's own trials that have one of these values in a column of their metadata."""
    columns = {column_key(str(name)): each.to_numpy() for name, each in trials.labels.coords.items() if each.ndim}
    if (cells := columns.get(column_key(column))) is None:
        theirs = f" The trials have {listing(columns, 24)}." if columns else ""
        raise ValueError(f"there is no column {column} in the study, or among these trials.{theirs} Check its name.")
    kept = np.flatnonzero(np.isin(list(map(cell_key, cells)), list(map(cell_key, values))))
    if not len(kept):
        raise MissingEvent(f"no trial has {column}={listing(values)}. Choose from {listing(pd.unique(cells), 24)}.")
    note(f"Used the trials whose {column} is {' or '.join(values)}.")
    return trials.at_trials(kept)


def with_onsets(trials: Recording) -> Recording:
    if trials.dim not in trials.labels:
        trials = replace(trials, labels=trials.labels.assign_coords({trials.dim: np.arange(trials.n_trials)}))
    if "onset" not in trials.labels:
        onsets = trials.dim, np.arange(trials.n_trials) * trials.n_times / trials.sfreq - trials.tmin
        trials = replace(trials, labels=trials.labels.assign_coords(onset=onsets), has_onsets=False)
    if not trials.has_onsets:
        note("The data give no onsets, so the trials are taken to follow each other without gaps.")
    elif trials.first_time is None:
        note("Onsets are on MNE's clock, as the epochs' events are. Subtract raw.first_time to count from the start.")
    return trials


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


def matching(names: Iterable[str], wanted: EventNames, asked: Collection[str] = ()) -> Array:
    """Mark the names that are wanted, whole or by a part between slashes, in any letter case and spacing.

    A label that matches exactly wins: over its other spellings, and over any other label that is ``asked`` for.
    """
    names = [unicodedata.normalize("NFC", name) for name in names]
    labels = _each(wanted)
    spelled = {_tags(label) for label in labels if label in names}

    def is_wanted(name: str) -> bool:
        is_taken = name in asked or _tags(name) in spelled
        return name in labels or (not is_taken and any(_tags(label) <= _tags(name) for label in labels))

    verdicts = {name: is_wanted(name) for name in set(names)}
    return np.array([verdicts[name] for name in names], bool)


def check_events(counts: Counter[str], wanted: EventNames) -> None:
    """Refuse any wanted name that is not among these."""
    if missing := _missing(counts, wanted):
        choices = f"Choose from {listing((f'{name} ({count})' for name, count in counts.most_common()), 16)}"
        remedy = choices if counts else "The data have no annotations, trigger channel or events.tsv; leave events out"
        raise MissingEvent(f"there is no event {listing(missing, 4)}. {remedy}.")


def _are_wanted(names: list[str], wanted: EventNames, asked: Collection[str]) -> Array:
    is_wanted = matching(names, wanted, asked)
    counts = Counter(names)
    if not is_wanted.any():
        check_events(counts, wanted)
    if missing := _missing(counts, wanted):
        warn(f"There is no event {listing(missing)}.")
    return is_wanted


def _missing(names: Collection[str], wanted: EventNames) -> list[str]:
    return [label for label in _each(wanted) if not matching(names, label).any()]


def _each(wanted: EventNames) -> list[str]:
    return list(dict.fromkeys(unicodedata.normalize("NFC", str(each)) for each in np.asarray(wanted, object).ravel()))


@functools.lru_cache(4096)
def _tags(name: str) -> frozenset[str]:
    return frozenset(re.sub(r"(?<=\d)\.0+$", "", tag) for tag in "".join(folded(name).split()).split("/"))
