"""How much data each curve rests on, which recordings that costs, and which segments are used."""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from specdepth._support import Array, counted, is_number, listing, note, span, warn
from specdepth.artifacts import FEWEST_TRIALS
from specdepth.pipeline._estimate import Estimate
from specdepth.pipeline._preprocessing import Preprocessing, default_segment
from specdepth.pipeline._survey import Part, grouped
from specdepth.spectra import segment_length

Seconds: TypeAlias = float | Literal["all"] | None

_LEAST_SHARE = 1 / 3
"""Of the study's lower quartile. Less sets no amount, and is left out if it is also too little to screen."""


def check_seconds(seconds: Seconds) -> None:
    if seconds not in (None, "all") and not (is_number(seconds) and float(seconds) > 0):
        raise ValueError(f'seconds must be a positive number or "all", not {seconds!r}.')


def ample(parts: Sequence[Part], seconds: Seconds) -> list[Part]:
    """Return those that have a say in the channels and the segment, since they are not about to be left out."""
    least = _least_seconds(parts) if seconds is None or seconds == "all" else seconds
    if not (enough := [part for part in parts if part.seconds * (1 + 1e-9) >= least]):
        raise ValueError(_too_many(least, [part.seconds for part in parts]))
    return enough


def _too_many(seconds: float, amounts: Sequence[float]) -> str:
    return (
        f"no recording has {seconds:g} s of clean data: they have {span(amounts)} s. Ask for fewer seconds, or for "
        '"all".'
    )


def _least_seconds(parts: Sequence[Part]) -> float:
    """A condition that is rare in everyone is no fault of any recording."""
    return min(_least(np.array([part.seconds for part in some])) for some in grouped(parts, "condition").values())


def _least(amounts: Array) -> float:
    return _LEAST_SHARE * float(np.quantile(amounts, 0.25, method="higher"))


def segments_of_trials(parts: Sequence[Part], segment: float | None) -> tuple[float, int]:
    """Return the length and the number of the segments that each trial gives."""
    durations = np.concatenate([each.header.trial_lengths / each.header.sfreq for each in parts])
    durations = durations[durations >= _least(durations)]
    shortest = durations.min()
    sfreq = min(each.header.sfreq for each in parts)
    if segment is None:
        count = max(1, math.floor(shortest / default_segment(sfreq) + 1e-9))
        return math.floor(shortest * sfreq / count + 1e-6) / sfreq, count
    if not (count := math.floor((shortest * sfreq + 0.5) / segment_length(segment, sfreq))):
        raise ValueError(
            f"the trials last {span(durations)} s, so a segment of {segment:g} s does not fit. Use a shorter segment, "
            "or a wider window."
        )
    return segment, count


def segments_wanted(parts: Sequence[Part], seconds: Seconds, options: Preprocessing) -> tuple[int | None, int]:
    """Return how many segments each curve rests on, or None for all; and the fewest that keep a recording in."""
    segment = options.segment or 0
    if options.by_trial:
        return segments_of_trials(parts, segment)[1], 1
    if seconds is not None and seconds != "all":
        return _whole(seconds, segment), _whole(seconds, segment)
    if options.is_clean:
        return None, min(FEWEST_TRIALS, math.ceil(_least_seconds(parts) / segment))
    # The exact estimate is not corrected for its amount, so all give as much.
    counts = [part.header.in_segments(segment_length(segment, part.header.sfreq)).n_trials for part in parts]
    if seconds is None and (longer := listing(itertools.compress(parts, np.greater(counts, min(counts))))):
        used = f"Used the first {counted(min(counts), 'segment')} of {segment:g} s from each recording"
        lost = f"{1 - min(counts) / np.mean(counts):.0%} of the data, from {longer}"
        scarcest = parts[int(np.argmin(counts))]
        warn(f"{used}, as many as {scarcest} has, so that all are equally noisy. That left out {lost}.")
    return None if seconds else min(counts), 1


def check_enough_left(every: Sequence[Estimate], least: int, seconds: Seconds, segment: float) -> None:
    """Refuse a study, or a condition, of which no recording has enough."""
    clean = defaultdict(list)
    for each in every:
        clean[each.part.condition].append(each.n_clean * segment)
    usual = min(default_segment(each.part.header.sfreq) for each in every)
    scarce = [name for name, some in clean.items() if max(some) < max(least * segment, usual if name else 0)]
    if scarce == [""]:
        raise ValueError(_too_many(least * segment, clean[""]))
    if scarce:
        amounts = listing((f"{name} ({span(some)} s)" for name, some in clean.items()), 16)
        remedy = "Ask for fewer seconds" if is_number(seconds) else "Widen the window"
        raise ValueError(
            f"there is too little data of {listing(scarce)}. A recording's clean data are: {amounts}. {remedy}, or "
            "leave that condition out."
        )


def _whole(seconds: float, segment: float) -> int:
    if not (count := math.floor(seconds / segment * (1 + 1e-9))):
        raise ValueError(
            f"{seconds:g} s are less than a segment of {segment:g} s. Ask for more, or shorten the segment."
        )
    return count


def note_amounts(kept: Sequence[Estimate], n: int | None, options: Preprocessing) -> None:
    segment = options.segment or 0
    counts = np.array([each.n_clean for each in kept])
    scarcest = kept[int(counts.argmin())].part
    data = "clean data" if options.is_clean else "data"
    if options.is_clean:
        _note_rejection(kept)
    if n is None:
        least = f", least in {scarcest}" if np.ptp(counts) else ""
        note(f"Each curve rests on all of its recording's {data}: {span(counts * segment)} s{least}.")
    elif options.is_clean or counts.min() < n:
        note(f"Each curve rests on {'up to ' if counts.min() < n else ''}{n * segment:g} s of {data}.")


def _note_rejection(kept: Sequence[Estimate]) -> None:
    shares = pd.Series([each.share_rejected for each in kept])
    rejected = np.average(shares, weights=[each.n_segments for each in kept])
    most = f", and most in {kept[int(shares.argmax())].part} ({shares.max():.0%})" if rejected and len(kept) > 1 else ""
    means = shares.groupby(np.array([each.part.condition for each in kept]), sort=False).mean()
    by_condition = f" By condition: {listing(map('{} {:.0%}'.format, means.index, means))}." if len(means) > 1 else ""
    note(f"Rejected {rejected:.0%} of the segments as artifacts{most}.{by_condition}")


def note_left_out_parts(lacking: Sequence[Part], scarce: Mapping[Part, float]) -> None:
    """Name those that have no such event, and those that have too few clean seconds."""
    for condition, some in grouped(lacking, "condition").items():
        names = listing(grouped(some, "recording"), 24)
        warn(f"These have no {condition or 'such event'}, and so no curve for it: {names}.")
    if names := listing((f"{part} ({seconds:g} s)" for part, seconds in scarce.items()), 12):
        warn(f"Left out for too little clean data: {names}.")
