"""Find a low-pass filter that a file does not state, by how the spectrum falls beside those of a study.

A fall counts only as far as it goes under all lower frequencies and stays there, so neither the end of a rhythm nor a
notch is one.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from specdepth._support import Array, median
from specdepth.recordings import Recording
from specdepth.spectra._line_noise import some_segments

_GRID = 4 * 2 ** (np.arange(85) / 12)
"""In Hz. Saved files hold levels on it."""
_FIRST = 22
"""At 14 Hz. Below that, sleep and disease make steep falls too."""
_STEPS = 7
"""To half as high again."""
_NATURAL = 15
_CLIFF = 18
_EDGE = 6
"""In decibels: the most that EEG falls in those steps, the least that a filter adds, and its loss at the edge."""
_SEGMENTS = 16
_HERTZ_OVER_HUM = 10
"""A running median this wide passes over a line, and keeps an edge."""
_USUAL_QUANTILE = 0.75
"""High, so that a quarter of the recordings without a filter show those of the rest."""


def roll_off(recording: Recording, length: int) -> Array:
    """Return the median channel's decibels over those at 14 Hz; NaN beyond half the rate."""
    from scipy.fft import rfft, rfftfreq

    waves = rfft(some_segments(recording, length, _SEGMENTS) * np.hanning(length))
    power = median(median(waves.real**2 + waves.imag**2))
    width = 1 + 2 * round(_HERTZ_OVER_HUM / 2 * length / recording.sfreq)
    decibels = pd.Series(10 * np.log10(power.clip(1e-300)))
    smooth = decibels.rolling(width, min_periods=1, center=True).median()
    levels = np.interp(_GRID, rfftfreq(length, 1 / recording.sfreq), smooth, right=np.nan)
    return np.asarray(levels - levels[_FIRST])


def usual_roll_off(roll_offs: Sequence[Array]) -> Array | None:
    if not roll_offs:
        return None
    return np.asarray(pd.DataFrame(np.array(roll_offs)).quantile(_USUAL_QUANTILE, interpolation="higher"))


def shown_low_pass(own: Array, usual: Array) -> float:
    """Return the edge in Hz of a filter that the usual recording lacks; endless if there is none."""
    usual_falls = _falls(usual)
    excess = _falls(own) - usual_falls
    # Where all are filtered, only their noise floors differ.
    is_cliff = (excess.diagonal(_STEPS) > _CLIFF) & (usual_falls.diagonal(_STEPS) < _NATURAL)
    if not is_cliff[_FIRST:].any():
        return np.inf
    start = _FIRST + is_cliff[_FIRST:].argmax()
    first_lost = np.argmax(excess[start] > _EDGE)
    return float(_GRID[first_lost - 1].round())


def _falls(levels: Array) -> Array:
    """Return by how much all the levels up to one frequency lie over all those from another on."""
    lowest_before = np.minimum.accumulate(levels)
    highest_after = np.fmax.accumulate(levels[::-1])[::-1]
    return np.asarray(np.subtract.outer(lowest_before, highest_after).clip(0))
