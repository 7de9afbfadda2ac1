"""Find the filters that a file does not state, by how its spectrum falls off beside those of a study.

A fall counts only as far as it goes under all that came before and stays there, so neither the end of a rhythm nor a
notch is one.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from specdepth._support import Array, median
from specdepth.recordings import Recording
from specdepth.spectra._line_noise import some_segments

_OCTAVE = 12
_GRID = np.geomspace(1 / 4, 512, 1 + 11 * _OCTAVE)
"""In Hz. Saved files hold levels on it."""
_THETA, _BETA = np.searchsorted(_GRID, [3.9, 14])
"""No low-pass is sought under beta, where sleep and disease make steep falls too."""
_STEPS = 7
"""A factor of 1.5 in frequency."""
_NATURAL = 15
_CLIFF = 18
_EDGE = 6
"""In decibels: the most that EEG falls in those steps, the least that a filter adds, and its loss at the edge."""
_SEGMENTS = 8
_SECONDS = 8
_HERTZ_OVER_HUM = 10
"""A running median this wide passes over a line, and keeps an edge."""
_USUAL_QUANTILE = 0.75
"""High, so that a quarter of the recordings without a filter show those of the rest."""


def roll_off(recording: Recording) -> Array:
    """Return the median channel's decibels over those at 14 Hz; NaN beyond half the rate."""
    from scipy.fft import rfft, rfftfreq

    length = min(round(_SECONDS * recording.sfreq), recording.longest)
    frequency = rfftfreq(length, 1 / recording.sfreq)
    waves = rfft(some_segments(recording, length, _SEGMENTS) * np.hanning(length))
    power = median(median(waves.real**2 + waves.imag**2))
    decibels = pd.Series(10 * np.log10(power.clip(1e-300)))
    width = 1 + 2 * round(_HERTZ_OVER_HUM / 2 / frequency[1])
    smooth = decibels.rolling(width, min_periods=1, center=True).median()
    levels = np.interp(_GRID, frequency, decibels.where(frequency < _HERTZ_OVER_HUM, smooth), right=np.nan)
    return np.asarray(levels - levels[_BETA])


def usual_roll_off(roll_offs: Sequence[Array]) -> Array | None:
    if not roll_offs:
        return None
    return np.asarray(pd.DataFrame(np.array(roll_offs)).quantile(_USUAL_QUANTILE, interpolation="higher"))


def shown_high_pass(own: Array, usual: Array) -> float:
    """Return the edge in Hz of a filter that the usual recording lacks, or zero."""
    is_cliff, _ = _cliffs(own[_BETA::-1], usual[_BETA::-1])
    if not is_cliff.any():
        return 0.0
    # Slow waves are the loudest, so the filter has taken much by the time that they lie under the rest.
    start = _BETA - is_cliff.argmax()
    gains = (own - usual)[start:]
    first_kept = np.argmax(gains > np.median(gains[_OCTAVE : 2 * _OCTAVE]) - _EDGE)
    return float(_GRID[start + first_kept].round(1))


def shown_low_pass(own: Array, usual: Array) -> float:
    """Return the edge in Hz of a filter that the usual recording lacks, or infinity."""
    is_cliff, losses = _cliffs(own[_THETA:], usual[_THETA:])
    is_cliff[: _BETA - _THETA] = False
    if not is_cliff.any():
        return np.inf
    first_lost = np.argmax(losses[is_cliff.argmax()] > _EDGE)
    return float(_GRID[_THETA + first_lost - 1].round())


def _cliffs(own: Array, usual: Array) -> tuple[Array, Array]:
    """Mark where a filter's fall begins, and return how much more than usual is lost from each place to each other."""
    usual_falls = _falls(usual)
    losses = _falls(own) - usual_falls
    # Where all are filtered, only their noise floors differ.
    return (losses.diagonal(_STEPS) > _CLIFF) & (usual_falls.diagonal(_STEPS) < _NATURAL), losses


def _falls(levels: Array) -> Array:
    """Return by how much all the levels up to one place lie over all those from another on."""
    lowest_before = np.minimum.accumulate(levels)
    highest_after = np.fmax.accumulate(levels[::-1])[::-1]
    return np.asarray(np.subtract.outer(lowest_before, highest_after).clip(0))
