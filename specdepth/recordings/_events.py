"""Find named events in a recording, and cut trials around them."""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from specdepth._support import Array, TooLittleData, listing, warn
from specdepth.recordings._recording import Recording

NO_ONSETS = "The data give no onsets, so they count as if the trials followed each other without gaps."
EventNames: TypeAlias = str | int | Sequence[str | int]


def trigger_events(values: Array) -> list[tuple[int, str]]:
    """Return the (sample, code) of each step of a trigger channel to a value other than zero."""
    codes = np.nan_to_num(values)
    return [(int(at), f"{codes[at]:.15g}") for at in np.flatnonzero((np.diff(codes, prepend=0) != 0) & (codes != 0))]


def around_events(recording: Recording, wanted: EventNames, tmin: float, length: int) -> Recording:
    """Cut a trial of ``length`` samples from ``tmin`` seconds after each event with a wanted name."""
    events = sorted(recording.events(), key=lambda event: event[0])
    is_wanted = _matching([name for _, name in events], wanted)
    # A file may hold the same event twice: as an annotation, and on its trigger channel.
    named = dict(reversed(list(itertools.compress(events, is_wanted))))
    samples, offset = np.array(sorted(named)), round(tmin * recording.sfreq)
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
    names = trials.labels["event"].to_numpy().astype(str).tolist() if "event" in trials.labels else []
    return trials.at_trials(np.flatnonzero(_matching(names, wanted)))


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


def _matching(names: list[str], wanted: EventNames) -> list[bool]:
    """Mark the names that are wanted, whole or by a part between slashes, in any letter case and spacing."""

    def tags(name: object) -> frozenset[str]:
        return frozenset("".join(str(name).casefold().split()).split("/"))

    asked = {tags(name): name for name in np.atleast_1d(np.asarray(wanted, object)).ravel()}
    known = {name: tags(name) for name in names}
    missing = [name for some, name in asked.items() if not any(some <= each for each in known.values())]
    if len(missing) == len(asked):
        counts = Counter(names).most_common()
        choices = f"Choose from {listing((f'{name} ({count})' for name, count in counts), 16)}"
        remedy = choices if names else "The data have no annotations, trigger channel or events.tsv; leave events out"
        raise TooLittleData(f"there is no event {listing(missing, 4)}. {remedy}.")
    if missing:
        warn(f"There is no event {listing(missing)}.")
    return [any(some <= known[name] for some in asked) for name in names]
