"""Curves as the measures see them: neither filled nor shrunk, and with NaN for what a dead channel would give."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from specdepth._support import Array, quantile_of_positive
from specdepth.curves import Sample, cell_widths
from specdepth.measures._fit import FEWEST_FOR_PEAKS, PEAK_RANGE, SpectralFit
from specdepth.spectra import Bands, in_band, overlaps_of, stated_dof, window_noise

_FLAT_SHARE = 1e-8
_FLAT_SHARE_OF_OTHERS = 1e-4
"""Of a channel's usual power: in itself, and beside the same recording's other channels."""


class Coherency(NamedTuple):
    """Each is (n, window, pair), or broadcasts to that."""

    real: Array
    imaginary: Array
    excess_noise: Array
    """How much larger 1 / dof is than usual."""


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
    whole: Array
    """The widths between the first and the last frequency, of which a share is taken."""
    dof: Array
    """Each curve's; endless if unknown."""
    overlaps: Array
    """(F, F): how far the errors at two frequencies go together."""
    usual_dof: float
    """What the measures' bias is brought to. It is low, since adding bias is exact and taking it away is not."""
    fitted: Array
    """The positions of the frequencies that a fit takes, in ascending order."""

    @classmethod
    def of(cls, sample: Sample, usual: Array | None = None) -> Self:
        power = np.asarray(np.diagonal(sample.values, 0, 2, 3).real, float)
        usual = quantile_of_positive(power, 0.5) if usual is None else usual
        share = np.median(power / usual, axis=1)
        is_live = share > np.maximum(_FLAT_SHARE, _FLAT_SHARE_OF_OTHERS * np.median(share, axis=1, keepdims=True))
        power = np.where(is_live[:, None], np.maximum(power, _FLAT_SHARE**2 * usual), np.nan)
        whole = Bands.of_curves(sample).covering(sample).sum(0)
        dof = stated_dof(sample)
        amounts = dof, overlaps_of(sample), float(np.quantile(dof, 0.25, method="lower"))
        return cls(
            sample.values, power, usual, sample.grid, cell_widths(sample), whole, *amounts, to_fit(sample, None, None)
        )

    @cached_property
    def fit(self) -> SpectralFit:
        return self.fit_with(PEAK_RANGE)

    def fit_with(self, peak_range: tuple[float, float]) -> SpectralFit:
        """Its arrays are (n, d, ...)."""
        decibels = 10 * np.log10(self.power[:, self.fitted])
        return SpectralFit.of(self.frequency[self.fitted], decibels.swapaxes(1, 2), peak_range)

    @property
    def has_background(self) -> bool:
        """An octave tells a slope from a peak."""
        grid = self.frequency[self.fitted]
        return len(grid) >= FEWEST_FOR_PEAKS and bool(grid[-1] >= 2 * grid[0])

    @property
    def has_peaks(self) -> bool:
        return self.has_background and in_band(self.frequency[self.fitted], *PEAK_RANGE).sum() >= 4

    @property
    def has_phase(self) -> bool:
        return np.iscomplexobj(self.matrices)

    def noise(self, weights: Array) -> Array:
        """Return 1 / dof (n, window)."""
        return np.outer(1 / self.dof, window_noise(self.overlaps, weights))

    def excess_noise(self, weights: Array) -> Array:
        return np.outer(1 / self.dof - 1 / self.usual_dof, window_noise(self.overlaps, weights))[..., None]

    def coherency(self, weights: Array, channel: int, others: Array, *, pooled: bool = True) -> Coherency:
        """Return that of a channel with each of the others.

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
        excess = self.excess_noise(weights)
        if pooled or not excess.any():
            return Coherency(real, imaginary, excess)
        # The noise at each frequency shortens its coherency, and more than it would that of the pooled matrix.
        each = means @ self.excess_noise(np.eye(len(self.widths)))
        gain = 1 + (each - excess) * (1 - real**2 - imaginary**2) / 4
        return Coherency(gain * real, gain * imaginary, excess)


def to_fit(sample: Sample, fmin: float | None, fmax: float | None) -> Array:
    """Below one bandwidth, the smoothing reaches 0 Hz and so distorts the slope."""
    if not sample.is_in_hertz:
        return np.empty(0, int)
    order = np.argsort(sample.grid)
    lowest = sample.attrs.get("bandwidth", 0) if fmin is None else fmin
    return order[in_band(sample.grid[order], lowest, fmax) & (sample.grid[order] > 0)]


def averaging(weights: Array) -> Array:
    return weights / weights.sum(1, keepdims=True)
