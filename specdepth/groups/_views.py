"""The local measures: power by channel and band, and coherence and phase relation by pair and band.

People differ far more overall than locally, so each is also seen less its own mean over the bands; power, also
less its mean over the channels.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from specdepth._support import Array, quantile_of_positive
from specdepth.curves import Sample
from specdepth.geometry import diagonal
from specdepth.spectra import Bands, pool

MEASURES = (
    "power",
    "relative power",
    "coherence",
    "relative coherence",
    "imaginary coherency",
    "relative imaginary coherency",
)
_FLAT_SHARE = 1e-8
_MOST_COHERENCE = 1 - 1e-6


class View(NamedTuple):
    """Arrays (n, bands, channels or pairs)."""

    tested: Array
    shown: Array
    """In the unit that people report."""


@dataclass(frozen=True)
class Views:
    bands: list[str]
    channels: list[str]
    decibels: Array
    coherency: Array

    @classmethod
    def of(cls, sample: Sample) -> Self:
        """Measure the curves as they are: filling or shrinking them would change their power."""
        bands = Bands.of_curves(sample)
        matrices = np.asarray(pool(sample.values, bands.weights))
        power = diagonal(matrices)
        is_live = power > _FLAT_SHARE * quantile_of_positive(power, 0.5)
        kept = np.flatnonzero(is_live.mean(0).min(0) > 0.5)
        if len(kept) < sample.d:
            matrices, power, is_live = matrices[..., kept[:, None], kept], power[..., kept], is_live[..., kept]
        power = np.where(is_live, power, 1)
        scale = is_live / np.sqrt(power)
        matrices *= scale[..., None]
        matrices *= scale[..., None, :]
        decibels = 10 * np.log10(power)
        if not is_live.all():
            # A flat channel gets the sample's mean, at its recording's level, and so speaks for no group.
            usual = (decibels * is_live).sum(0) / is_live.sum(0)
            level = ((decibels - usual) * is_live).sum(-1, keepdims=True) / is_live.sum(-1, keepdims=True).clip(1)
            decibels = np.where(is_live, decibels, usual + level)
            both = is_live[..., None] & is_live[..., None, :]
            np.copyto(matrices, matrices.sum(0) / both.sum(0).clip(1), where=~both)
        return cls(bands.names, [sample.channels[c] for c in kept], decibels, matrices)

    def of_channels(self) -> dict[str, View]:
        relative = _centered(_centered(self.decibels, 1), 2)
        views = {"power": View(self.decibels, self.decibels), "relative power": View(relative, relative)}
        return views if self.decibels[0].size > 1 else {"power": views["power"]}

    def of_pairs(self, rows: Array, columns: Array) -> dict[str, View]:
        coherency = self.coherency[:, :, rows, columns]
        size = np.abs(coherency).clip(max=_MOST_COHERENCE)
        views = {"coherence": View(np.arctanh(size), size)}
        if np.iscomplexobj(coherency):
            views["imaginary coherency"] = View(coherency.imag, coherency.imag)
        if len(self.bands) > 1:
            views |= {f"relative {name}": View(*(_centered(each, 1) for each in view)) for name, view in views.items()}
        return views


def _centered(values: Array, axis: int) -> Array:
    return values - values.mean(axis, keepdims=True) if values.shape[axis] > 1 else values
