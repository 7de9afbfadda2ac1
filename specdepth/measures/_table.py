"""The measures. To add one, write its function and give it a row."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from specdepth._support import Array, listing
from specdepth.measures._spectra import Coherency, Spectra, averaging

_MOST_COHERENCE = 1 - 1e-6
_DECIBELS = 10 / math.log(10)


@dataclass(frozen=True)
class Measure:
    name: str
    function: Callable[..., Array]
    """Of a channel: from `Spectra` and windows' weights (window, F) to values (observation, window, channel).
    Of a pair: from `Coherency` to a value for each."""
    on: Literal["channel", "pair"] = "channel"
    has_frequencies: bool = True
    """Without, its one window is the whole curve."""
    unit: str = ""
    is_density: bool = False
    """Its level depends on the curves' unit."""
    is_share: bool = False
    """A rise in one band lowers it in all others."""
    tested: Callable[[Array], Array] = np.asarray
    """To a scale on which people vary about normally, whatever its size."""
    scale: str = "{}"
    """What a methods paragraph calls it on that scale."""
    variance: float = 0.0
    """Of a channel's estimate from one degree of freedom, on that scale."""
    higher: str = ""
    """What a higher value says of the two channels, if its sign depends on their order."""
    weight: float = 1
    """Its plain tests' share of a search's error rate, where every other family of tests has one."""
    is_searched: bool = True
    is_normed: bool = True
    """Whether comparisons, and z scores, use it by default."""


def decibels(spectra: Spectra, weights: Array) -> Array:
    """A logarithm comes out too low by half of 1 / dof."""
    return _DECIBELS * (np.log(averaging(weights) @ spectra.power) + spectra.excess_noise(weights) / 2)


def share_of_power(spectra: Spectra, weights: Array) -> Array:
    inside = weights @ spectra.power
    return inside / (inside + (spectra.widths - weights) @ spectra.power)


def magnitude(coherency: Coherency) -> Array:
    """Noise adds to the square. Half of it matters to Fisher's z of a clear coherence, and most to that of none."""
    real, imaginary, excess = coherency
    square = real**2 + imaginary**2
    if excess.any():
        share = 0.5 + 0.35 * np.exp(-square / np.abs(excess).clip(1e-9) / 4)
        square = (square - excess * share * (1 - square**2)).clip(0)
    return np.sqrt(square).clip(max=_MOST_COHERENCE)


def _logit(share: Array) -> Array:
    """In decibels. A window that is the whole curve has a share of one in everybody."""
    return 10 * np.log10(share / (1 - share).clip(1e-15))


def _fisher_z(coherence: Array) -> Array:
    return np.log((1 + coherence) / (1 - coherence)) / 2


# Most known effects are of plain power, which would otherwise be one family among eleven.
POWER = Measure("power", decibels, unit="dB", is_density=True, scale="log {}", variance=_DECIBELS**2, weight=3)
MEASURES = [
    POWER,
    Measure(
        "relative power",
        share_of_power,
        is_share=True,
        tested=_logit,
        scale="the logit of {}",
        variance=2 * _DECIBELS**2,
        is_searched=False,
    ),
    Measure("coherence", magnitude, "pair", tested=_fisher_z, scale="Fisher's z of {}", variance=0.2),
    # Against an average reference, many pairs are in opposite phase. More of a shared signal may then lower coherence.
    Measure("real coherency", lambda coherency: coherency.real, "pair", is_normed=False),
    Measure(
        "imaginary coherency", lambda coherency: coherency.imaginary, "pair", higher="{} leads {} more", is_normed=False
    ),
]
_SPELLINGS = {"imaginary": "imaginary coherency", "imaginary coherence": "imaginary coherency"}


def measure_named(name: str) -> Measure:
    spelled = re.sub(r"[ _-]+", " ", str(name).casefold())
    for measure in MEASURES:
        if measure.name == name or measure.name == _SPELLINGS.get(spelled, spelled):
            return measure
    raise ValueError(f"there is no measure {name}. Choose from {listing(each.name for each in MEASURES)}.")


def measures_named(names: Sequence[str]) -> list[Measure]:
    """Return them in the table's order."""
    asked = list(map(measure_named, [names] if isinstance(names, str) else names))
    if not asked:
        raise ValueError(f"measures is empty. Choose from {listing(each.name for each in MEASURES)}.")
    return [measure for measure in MEASURES if measure in asked]
