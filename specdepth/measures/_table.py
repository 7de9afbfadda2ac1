"""The measures. To add one, write its function and give it a row."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Literal

import numpy as np

from specdepth._support import Array, listing
from specdepth.measures._fit import PEAK_RANGE
from specdepth.measures._functions import (
    DECIBELS,
    cube_root,
    decibels,
    exponent,
    fisher_z,
    lagged,
    logit,
    magnitude,
    peak_frequency,
    peak_height,
    share_of_power,
    share_of_tilt,
    share_with_peak,
    shared_peak_frequency,
)
from specdepth.measures._spectra import Spectra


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
    weights: tuple[float, float] = (1, 1)
    """Its shares of a search's error rate: for its plain tests, and for those against the frequencies beside them."""
    is_contrasted: bool = True
    """Whether a search also sets it against the frequencies beside a window."""
    precedence: float = 1
    """What its evidence is multiplied by, to order the findings. A change of one kind shows in many measures."""
    is_incidental: bool = False
    """It follows power, the reference and volume conduction, so it leads only when nothing else is found."""
    reach: tuple[float, float] = (-math.inf, math.inf)
    """The frequencies that a change in it touches, if it has none of its own."""
    aptness: Callable[[Spectra, Array, Array], float] | None = None
    """From some channels and their change in log power (F,) to how well it describes that, from 0 to 1."""
    pooled: Callable[[Spectra, Array], Array] | None = None
    """From the positions of some channels to one value for each observation, which is then all that is tested."""
    is_possible: Callable[[Spectra], bool] = lambda spectra: True
    subject: str = ""
    comparatives: tuple[str, str] = ("lower", "higher")
    """What a sentence says, such as "the spectrum" is "steeper"."""
    gloss: str = ""
    """A sentence for readers who do not know the measure."""
    is_normed: bool = True
    """Whether z scores use it."""


_HAS_PEAKS = attrgetter("has_peaks")
_HAS_PHASE = attrgetter("has_phase")
_NEAR_PEAKS = PEAK_RANGE[0] - 2, PEAK_RANGE[1] + 2
# Most known effects are of plain power, which would otherwise be one family of tests among many.
POWER = Measure("power", decibels, unit="dB", is_density=True, scale="log {}", variance=DECIBELS**2, weights=(3, 1))
MEASURES = [
    POWER,
    Measure(
        "relative power",
        share_of_power,
        is_share=True,
        tested=logit,
        scale="the logit of {}",
        variance=2 * DECIBELS**2,
        is_contrasted=False,
        precedence=0.25,
        is_possible=lambda spectra: len(spectra.frequency) > 1,
    ),
    Measure(
        "peak frequency",
        peak_frequency,
        has_frequencies=False,
        unit="Hz",
        variance=50,
        precedence=1.5,
        reach=_NEAR_PEAKS,
        pooled=shared_peak_frequency,
        is_possible=_HAS_PEAKS,
        subject="the alpha peak",
        comparatives=("slower", "faster"),
    ),
    Measure(
        "peak height",
        peak_height,
        has_frequencies=False,
        unit="dB",
        variance=15 * DECIBELS**2,
        aptness=share_with_peak,
        reach=_NEAR_PEAKS,
        is_possible=_HAS_PEAKS,
        subject="the alpha peak",
    ),
    Measure(
        "exponent",
        exponent,
        has_frequencies=False,
        variance=3,
        aptness=share_of_tilt,
        is_possible=attrgetter("has_background"),
        subject="the spectrum",
        comparatives=("flatter", "steeper"),
    ),
    Measure(
        "lagged coherence",
        lagged,
        "pair",
        tested=cube_root,
        is_contrasted=False,
        gloss="Lagged coherence counts only what two channels share with a delay.",
        variance=0.2,
        scale="the cube root of {}",
        is_possible=_HAS_PHASE,
    ),
    Measure(
        "imaginary coherency",
        attrgetter("imaginary"),
        "pair",
        higher="{} leads {} more",
        weights=(2, 3),  # Nothing else sees which channel leads. The incidental measures give up most of this.
        precedence=0.5,
        is_possible=_HAS_PHASE,
        is_normed=False,
    ),
    Measure(
        "coherence",
        magnitude,
        "pair",
        tested=fisher_z,
        scale="Fisher's z of {}",
        variance=0.2,
        weights=(0.5, 0.5),
        is_incidental=True,
    ),
    # Against an average reference, many pairs are in opposite phase. More of a shared signal may then lower coherence.
    Measure(
        "real coherency",
        attrgetter("real"),
        "pair",
        gloss="Real coherency is high where two channels move in step, and negative where they oppose each other.",
        weights=(0.5, 0.5),
        precedence=0.5,
        is_incidental=True,
        is_normed=False,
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
