"""Find channels that are bad throughout, which no comparison between trials can show."""

import numpy as np

from specdepth._support import Array
from specdepth.artifacts._features import COPY_CORRELATION, Center
from specdepth.geometry import diagonal, unit_diagonal

FLAT = "flat or missing"
TOO_MUCH_POWER = "too much power"
_POWER_RATIO = 25.0
_POWER_Z = 5.0
_FEWEST_TO_COMPARE = 4


def dead_channels(matrices: Array, missing: Array) -> Array:
    """Mark the channels to ignore: those without a signal in so many trials that no trial is to blame.

    One that is flat in nearly all trials stays, since the few in which it moves are then worth flagging.
    """
    has_signal = diagonal(matrices).max(1) > 0
    recorded = has_signal.max(1)
    n = max(recorded.sum(), 1)
    silent_share = (~has_signal[recorded]).sum(0) / n
    return (missing[recorded].sum(0) / n > 0.5) | ((silent_share > 0.5) & (silent_share < 0.9))


def bad_channels(matrices: Array, center: Center, names: list[str]) -> dict[str, str]:
    """Return each bad channel's name and what is wrong with it, from band matrices (n, bands, d, d)."""
    is_flat = np.mean(~diagonal(matrices).any(1), axis=0) > 0.5
    faults = dict.fromkeys(np.flatnonzero(is_flat), FLAT)
    live = np.flatnonzero(~is_flat)
    correlation = np.abs(unit_diagonal(center.correlation.mean(0)))[np.ix_(live, live)]
    for c, other in np.argwhere(np.tril(correlation, -1) > COPY_CORRELATION):
        faults.setdefault(live[c], f"a copy of {names[live[other]]}")
    if len(live) >= _FEWEST_TO_COMPARE:
        level = np.log(center.power[:, live])
        level -= np.median(level, axis=1, keepdims=True)
        limit = np.maximum(np.log(_POWER_RATIO), _POWER_Z * 1.4826 * np.median(np.abs(level), axis=1, keepdims=True))
        likeness = (correlation - np.eye(len(live))).max(1)
        for problem, marks in (
            ("far noisier than the others", (level > limit).any(0)),
            ("far weaker than the others", (level < -limit).all(0)),
            ("unrelated to the others", likeness < (0.15 if np.median(likeness) > 0.5 else 0)),
        ):
            for c in live[marks]:
                faults.setdefault(c, problem)
    return {names[c]: faults[c] for c in sorted(faults)}
