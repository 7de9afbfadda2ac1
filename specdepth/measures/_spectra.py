"""Curves as the measures see them: neither filled nor shrunk, and with NaN for what a dead channel would give."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from specdepth._support import Array, quantile_of_positive
from specdepth.curves import Sample, cell_widths

_FLAT_SHARE = 1e-8
_FLAT_SHARE_OF_OTHERS = 1e-4
"""Of a channel's usual power: in itself, and beside the same recording's other channels."""


@dataclass(frozen=True)
class Spectra:
    matrices: Array
    """(n, F, d, d), perhaps lazy."""
    power: Array
    """(n, F, d)"""
    usual: Array
    """(F, d), beside which a channel is dead."""
    frequency: Array
    """In Hz, or else as positions."""
    widths: Array

    @classmethod
    def of(cls, sample: Sample, usual: Array | None = None) -> Self:
        power = np.asarray(np.diagonal(sample.values, 0, 2, 3).real, float)
        usual = quantile_of_positive(power, 0.5) if usual is None else usual
        share = np.median(power / usual, axis=1)
        is_live = share > np.maximum(_FLAT_SHARE, _FLAT_SHARE_OF_OTHERS * np.median(share, axis=1, keepdims=True))
        power = np.where(is_live[:, None], np.maximum(power, _FLAT_SHARE**2 * usual), np.nan)
        return cls(sample.values, power, usual, sample.grid, cell_widths(sample))

    def coherency(self, weights: Array, channel: int, others: Array, *, pooled: bool = True) -> tuple[Array, Array]:
        """Return the real and the imaginary part (n, window, other).

        A window's ``pooled`` coherency is that of its mean matrix, and so follows the frequencies with the most power.
        Otherwise it is the mean of its frequencies' coherencies, which no change of power can move.
        """
        means = averaging(weights)
        cross = np.asarray(self.matrices[:, :, channel][..., others])
        power = self.power[..., [channel, *others]]
        power = means @ power if pooled else power
        scale = 1 / np.sqrt(power[..., :1] * power[..., 1:])
        parts = (np.ascontiguousarray(part, float) for part in (cross.real, cross.imag))
        real, imaginary = (means @ part * scale if pooled else means @ (part * scale) for part in parts)
        return real, imaginary


def averaging(weights: Array) -> Array:
    return weights / weights.sum(1, keepdims=True)
