"""The names of the EEG's rhythms."""

_RHYTHMS = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 100)}
_SHARE_IN_RHYTHM = 2 / 3
_NARROWEST_RHYTHM = 1.5
"""Anything narrower, in Hz, is a line."""


def rhythm(low: float, high: float, peak: float | None = None) -> str:
    """Return the rhythm that holds most of a stretch of frequencies and its peak, or ""."""
    for name, (start, stop) in _RHYTHMS.items():
        is_inside = min(high, stop) - max(low, start) >= _SHARE_IN_RHYTHM * (high - low)
        if is_inside and high - low > _NARROWEST_RHYTHM and (peak is None or start <= peak <= stop):
            return name
    return ""
