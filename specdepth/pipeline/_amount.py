"""How much data each curve rests on, which recordings that costs, and which segments are used."""

import math
from typing import Literal, TypeAlias

import numpy as np

from specdepth._support import Array, Note, counted, is_number, listing, note, span, warn
from specdepth.pipeline._inspection import Inspection, Inspections, grouped
from specdepth.pipeline._preprocessing import Preprocessing, default_segment
from specdepth.spectra import segment_length

Seconds: TypeAlias = float | Literal["all"] | None

AS_REFERENCE = "as in the reference"
_LEAST_SHARE = 1 / 3
"""By default, a recording is left out if its clean data are under this share of the study's lower quartile."""


def check_seconds(seconds: Seconds) -> None:
    if seconds not in (None, "all") and not (is_number(seconds) and float(seconds) > 0):
        raise ValueError(f'seconds must be a positive number or "all", not {seconds!r}.')


def with_enough(inspections: Inspections, seconds: Seconds, preprocessing: Preprocessing) -> list[Inspection]:
    """Return the recordings that have enough data."""
    if seconds is None and preprocessing.is_clean and not preprocessing.by_trial:
        # A condition that is rare in everyone is no fault of any recording.
        least = min(_least(_seconds(some)) for some in grouped(inspections, "condition").values())
        return [each for each in inspections if each.seconds_clean >= least]
    if seconds is None or seconds == "all":
        return list(inspections)
    if not (enough := [each for each in inspections if each.n_clean >= _whole(seconds, each.segment)]):
        raise ValueError(
            f"no recording has {seconds:g} s of clean data: they have {span(_seconds(inspections))} s. Ask for fewer "
            'seconds, or for "all".'
        )
    return enough


def _seconds(inspections: Inspections) -> Array:
    return np.array([each.seconds_clean for each in inspections])


def _least(amounts: Array) -> float:
    return _LEAST_SHARE * float(np.quantile(amounts, 0.25, method="higher"))


def check_conditions(every: Inspections, kept: Inspections, seconds: Seconds) -> None:
    """Refuse a condition of which no recording has enough."""
    clean = {name: _seconds(some) for name, some in grouped(every, "condition").items()}
    usual = min(default_segment(each.header.sfreq) for each in every)
    left = grouped(kept, "condition")
    if scarce := [name for name in clean if name and (name not in left or max(clean[name]) < usual)]:
        amounts = listing((f"{name} ({span(some)} s)" for name, some in clean.items()), 16)
        remedy = "Ask for fewer seconds" if is_number(seconds) else "Widen the window"
        raise ValueError(
            f"there is too little data of {listing(scarce)}. A recording's clean data are: {amounts}. {remedy}, or "
            "leave that condition out."
        )


def segments_of_trials(inspections: Inspections, segment: float | None) -> tuple[float, int]:
    """Return the length and the number of the segments that each trial gives."""
    durations = np.concatenate([each.header.trial_lengths / each.header.sfreq for each in inspections])
    durations = durations[durations >= _least(durations)]
    shortest = durations.min()
    sfreq = min(each.header.sfreq for each in inspections)
    if segment is None:
        count = max(1, math.floor(shortest / default_segment(sfreq) + 1e-9))
        return math.floor(shortest * sfreq / count + 1e-6) / sfreq, count
    if not (count := math.floor((shortest * sfreq + 0.5) / segment_length(segment, sfreq))):
        raise ValueError(
            f"the trials last {span(durations)} s, so a segment of {segment:g} s does not fit. Use a shorter segment, "
            "or a wider window."
        )
    return segment, count


def shared_amount(inspections: Inspections, seconds: Seconds, segment: float) -> int | None:
    """Return the number of segments that each curve rests on; None for all that it has."""
    if seconds is None:
        return min(each.n_clean for each in inspections)
    return None if seconds == "all" else _whole(seconds, segment)


def _whole(seconds: float, segment: float) -> int:
    if not (count := math.floor(seconds / segment * (1 + 1e-9))):
        raise ValueError(
            f"{seconds:g} s are less than a segment of {segment:g} s. Ask for more, or shorten the segment."
        )
    return count


def evenly_spaced(passing: Array, n: int) -> Array:
    """Take one from each of n equal stretches, whatever its score: scores are lowest where rhythms pause."""
    edges = np.arange(n + 1) * len(passing) // n
    # Steps of the golden ratio vary the place within a stretch, so that the choice cannot keep time with a stimulus.
    places = (0.5 + np.arange(n) * (1 + math.sqrt(5)) / 2) % 1
    return np.asarray(passing[edges[:-1] + (places * np.diff(edges)).astype(int)])


def note_amounts(kept: Inspections, n: int | None, preprocessing: Preprocessing, reason: str) -> None:
    """Say how much each curve rests on and why. Without a ``reason``, the scarcest recording set the amount."""
    if preprocessing.by_trial:
        return
    if preprocessing.is_clean:
        _note_rejection(kept)
    scarcest = min(kept, key=lambda each: each.n_clean)
    segment = kept[0].segment
    counts = np.sort([each.n_clean for each in kept])
    data = "clean data" if preprocessing.is_clean else "data"
    if n is None:
        note(f"Each curve rests on all of its recording's {data}: {span(counts * segment)} s, least in {scarcest}.")
        return
    segments = f"{counted(n, 'segment')} of {segment:g} s"
    used = f"Each curve rests on {'up to ' if counts[0] < n else ''}{n * segment:g} s of {data} ({segments})"
    why = f"{scarcest} has, so that all are equally noisy."
    cost = "" if reason == AS_REFERENCE else _cost(counts, n, segment, "curve" if scarcest.condition else "recording")
    if reason:
        note(f"{used}, {reason}.{cost}")
    elif counts[-1] > n and not preprocessing.is_clean:
        lost = f"{1 - n / counts.mean():.0%} of the data, from {listing(each for each in kept if each.n_clean > n)}"
        warn(f"Used the first {segments} from each recording, as many as {why} That left out {lost}.")
    elif n < np.median(counts) / 2:
        note(Note(f"Much of the clean data went unused. {used}, as much as {why}{cost}", is_caution=True))
    elif preprocessing.is_clean:
        note(f"{used}, as much as {why}{cost}" if counts[-1] > n else f"{used}, which is all that each has.")


def _note_rejection(kept: Inspections) -> None:
    worst = max(kept, key=lambda each: each.share_rejected)
    rejected = 1 - sum(each.n_clean for each in kept) / sum(len(each.scores) for each in kept)
    most = f", and most in {worst} ({worst.share_rejected:.0%})" if rejected and len(kept) > 1 else ""
    conditions = grouped(kept, "condition").items()
    shares = [f"{name} {np.mean([each.share_rejected for each in some]):.0%}" for name, some in conditions]
    by_condition = f" By condition: {listing(shares)}." if len(shares) > 1 else ""
    note(f"Rejected {rejected:.0%} of the segments as artifacts{most}.{by_condition}")


def _cost(counts: Array, n: int, segment: float, noun: str) -> str:
    """Tell what larger amounts would cost: one recording, and up to a tenth, a quarter and half of them."""
    larger = counts[[0, len(counts) // 10, len(counts) // 4, len(counts) // 2]]
    larger = np.unique([*counts[counts > n][:1], *larger[larger > n]])
    costs = listing(f"{np.sum(counts < count)} at {count * segment:g} s" for count in larger)
    return costs and f" With more seconds, some of the {len(counts):,} {noun}s would be left out: {costs}."
