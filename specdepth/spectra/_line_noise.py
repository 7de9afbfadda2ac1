"""Drift and line noise: find them, and take them out before they leak through the tapers.

They go by least squares within each segment. That is linear, so adding any amount of either changes nothing, and
it needs no neighbouring data, so a trial gives the same spectrum wherever it was cut from.
"""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from specdepth._support import Array, Note, listing, median, note, warn
from specdepth.recordings import NUMBERS_AT_ONCE, Recording
from specdepth.spectra._tapers import Multitaper, demeaned

_MAINS = (50.0, 60.0)
_HIGHEST_USUAL_LINE = 300.0
_MOST_ENVELOPE_TERMS = 8
_MOST_BASIS_NUMBERS = 2**23
_PROMINENCE = 6.0
_LINE_REACH = 1.5
_NOTCH_REACH = 4.5
"""In Hz, on either side and before smoothing."""
_SEGMENTS_FOR_LINES = 16
_SEGMENTS_FOR_LEAKS = 3
_LEAK_RATIO = 2.0
_LEAK_SHARE = 0.1


def unwanted_lines(estimator: Multitaper, line_noise: Iterable[float]) -> tuple[float, ...]:
    """Return the lines that were found, and those clear of the band, which cost it nothing, as far as they fit."""
    lines = _mains_lines(estimator)
    is_clear = np.abs(lines[:, None] - estimator.frequency).min(1) > estimator.bandwidth
    is_found = np.isin(lines, list(line_noise))
    return _fitting(estimator, [*lines[is_found], *lines[is_clear & ~is_found]])


def find_lines_and_notches(recording: Recording, estimator: Multitaper) -> tuple[list[float], list[float]]:
    """Return the mains lines that stand out of their neighbourhood in some channel, and those that most have lost."""
    from scipy.fft import rfft

    lines = _mains_lines(estimator)
    length = estimator.length
    if not len(lines):
        return [], []
    segments = some_segments(recording, length, _SEGMENTS_FOR_LINES)
    drift = drift_and_lines(length, estimator.sfreq, ())
    segments -= segments @ drift @ drift.T
    segments *= np.hanning(length)
    step = estimator.sfreq / length
    away_from = np.abs(step * np.arange(length // 2 + 1) - lines[:, None]) / max(step, 0.5)
    is_near = (away_from <= 12).any(0)
    grid = step * np.flatnonzero(is_near)
    waves = rfft(segments)[..., is_near]
    power = median(waves.real**2 + waves.imag**2)
    standing_out = []
    notches = []
    for line, away in zip(lines, away_from[:, is_near], strict=True):
        is_flank = (away > 2) & (away <= 6)
        if is_flank.any() and (power[:, away <= 1].max(1) > _PROMINENCE * median(power[:, is_flank].T)).any():
            standing_out.append(float(line))
        sides = [(away > 6) & (away <= 12) & (side * (grid - line) > 0) for side in (-1, 1)]
        if all(map(np.any, sides)):
            lower = np.minimum(*(median(power[:, side].T) for side in sides))
            if np.mean(_PROMINENCE * power[:, away <= 1].mean(1) < lower) > 0.5:
                notches.append(float(line))
    return standing_out, notches


def without_lines(grid: Array, bandwidth: float, lines: Sequence[float], notches: Sequence[float]) -> Array:
    """Return the frequencies that neither a line, its removal nor a notch filter has touched."""
    reaches = [_LINE_REACH] * len(lines) + [_NOTCH_REACH] * len(notches)
    is_clear = (np.abs(grid[:, None] - [*lines, *notches]) > np.add(reaches, bandwidth / 2)).all(1)
    if is_clear.all():
        return grid
    near = sorted(each for each in {*lines, *notches} if np.abs(grid - each).min() <= max(reaches) + bandwidth / 2)
    lost = f"{listing(map('{:g}'.format, near))} Hz"
    if not is_clear.any():
        raise ValueError(
            f"line noise or a notch filter at {lost} leaves nothing of the band. Widen it, or do not clean."
        )
    note(f"Left out the frequencies around {lost}, where recordings have line noise or a notch filter.")
    return np.asarray(grid[is_clear])


def note_filtering(line_noise: Sequence[float] | None, noun: str) -> None:
    note(f"Removed linear drift and any line noise from each {noun}.")
    if lines := listing(f"{line:g}" for line in line_noise or ()):
        note(Note(f"Line noise was found at {lines} Hz.", "Line noise was found.", f"{lines} Hz"))


def warn_of_leakage(recording: Recording, estimator: Multitaper) -> None:
    """Say so if, in some channel, drift or line noise outweighs the signal over a good part of the band."""
    lines = _mains_lines(estimator)
    reach = estimator.bandwidth
    # Within a bandwidth of zero or of a line, their power belongs in the estimate.
    is_far = np.abs(np.append(lines, 0)[:, None] - estimator.frequency).min(0) > reach
    if recording.lazy_values is not None or not is_far.any():
        return
    segments = some_segments(recording, estimator.length, _SEGMENTS_FOR_LEAKS)
    basis = drift_and_lines(estimator.length, estimator.sfreq, _fitting(estimator, list(lines)))
    unwanted = segments @ basis @ basis.T
    leak = estimator.power(unwanted[None])[0, is_far]
    swamped = np.arange(len(recording.picks))
    # The first taper's share of the signal is enough to clear most channels.
    for estimate in replace(estimator, tapers=estimator.tapers[:1]), estimator:
        signal = estimate.power((segments - unwanted)[None, :, swamped])[0, is_far]
        swamped = swamped[(leak[:, swamped] > _LEAK_RATIO * signal).mean(0) > _LEAK_SHARE]
        if not len(swamped):
            return
    names = listing((recording.channels[c] for c in swamped), 4)
    kind = (
        "Leakage from drift or line noise outweighs the signal in part of the band{}. Filter the data first, or let "
        "detect_outliers() or clean_spectra() take both out."
    )
    warn(Note(kind.format(f" in {names}"), kind.format(""), is_caution=True))


def _mains_lines(estimator: Multitaper) -> Array:
    highest = min(estimator.sfreq / 2 + 0.5, max(_HIGHEST_USUAL_LINE, estimator.frequency[-1] + max(_MAINS)))
    return np.unique(np.concatenate([mains * np.arange(1, highest // mains + 1) for mains in _MAINS]))


def _envelope_terms(seconds: float) -> int:
    """The envelope follows a mains frequency that is off by some tenths of a hertz."""
    return min(3 + math.ceil(seconds), _MOST_ENVELOPE_TERMS)


def _fitting(estimator: Multitaper, lines: list[float]) -> tuple[float, ...]:
    """Keep the first lines, so as to leave most of a short segment, and to bound the memory for a long one."""
    n = estimator.length
    most = min(n / 3, _MOST_BASIS_NUMBERS / n) // (2 * _envelope_terms(n / estimator.sfreq))
    return tuple(sorted(lines[: int(most)]))


@functools.lru_cache(maxsize=8)
def drift_and_lines(length: int, sfreq: float, lines: tuple[float, ...]) -> Array:
    """Return orthonormal columns that span a straight line, and each mains line under a slowly changing envelope."""
    from numpy.polynomial.legendre import legvander

    polynomials = legvander(np.linspace(-1, 1, length), _envelope_terms(length / sfreq) - 1)
    angles = 2 * np.pi / sfreq * np.arange(length)[:, None]
    waves = [polynomials * wave(line * angles) for line in lines for wave in (np.cos, np.sin)]
    vectors, sizes, _ = np.linalg.svd(np.hstack([polynomials[:, :2], *waves]), full_matrices=False)
    return np.ascontiguousarray(vectors[:, sizes > 1e-8 * sizes[0]])


def some_segments(recording: Recording, length: int, count: int) -> Array:
    """Return centred segments (segment, channel, time) from all over a recording. Incomplete channels read as flat."""
    segments = recording.in_segments(length)
    count = max(1, min(count, segments.n_trials, 8 * NUMBERS_AT_ONCE // (length * len(recording.picks))))
    places = (2 * np.arange(count) + 1) * segments.n_trials // (2 * count)
    some = segments.read_at(places)
    some[~np.isfinite(some).all(-1)] = 0
    return demeaned(some)
