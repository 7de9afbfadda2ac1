"""Find channels that sit at the end of the amplifier's range. That lowers amplitudes, so no other score sees it."""

import numpy as np

from specdepth._support import Array

_LEAST_SHARE = 0.02
_CHANCE = 2
_PILE_RATIO = 4
"""A coarsely rounded signal repeats its extremes too, but, chance aside, no more than the values next to them."""


def clipped_channels(data: Array) -> Array:
    """Mark the channels (trial, channel) whose samples pile up and stay at their largest or smallest value."""
    least = max(_PILE_RATIO * _CHANCE, _LEAST_SHARE * data.shape[-1])
    is_clipped = np.zeros(data.shape[:2], bool)
    for sign, extreme in (1, data.max(-1, keepdims=True)), (-1, data.min(-1, keepdims=True)):
        if not (is_candidate := (data == extreme).sum(-1, np.int32) >= least).any():
            continue
        signed = sign * data[is_candidate]
        is_top = signed == sign * extreme[is_candidate]
        next_below = np.where(is_top, -np.inf, signed).max(-1, keepdims=True)
        at_top = is_top.sum(-1)
        at_next = (signed == next_below).sum(-1)
        # One that hardly leaves its value is flat, which is another fault.
        is_moving = (~is_top).sum(-1) - at_next >= least
        is_sitting = (is_top[:, 1:] & is_top[:, :-1]).any(-1)
        is_clipped[is_candidate] |= is_sitting & (at_top >= _PILE_RATIO * (at_next + _CHANCE)) & is_moving
    return is_clipped
