"""The screen's one principle: learn what is usual from the clean core of the data, and measure all against it."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from specdepth._support import Array
from specdepth.geometry import diagonal
from specdepth.screening._swings import QUIET_QUANTILE, Quiet
from specdepth.screening._trials import Features
from specdepth.screening._views import SCORING_FLOOR, Center, Spread, lowest

THRESHOLD = 7.0
"""The score above which an observation is flagged, by default. It is a robust z."""
SWING_LIMIT = 3.5
"""A swing of this many times the quiet level scores as much as the threshold."""
LOUDEST_CORE = 8.0
"""A trial does not start in the core if a band's amplitude is this many times the quiet level."""
_FEWEST_IN_CORE = 10
_MOST_ROUNDS = 4


class Scores(NamedTuple):
    spectral: Array
    """(n, bands + 1), with the whole band last."""
    swings: Array
    """(n, range, channel, window), over the quiet level."""
    views: Array

    @property
    def swing(self) -> Array:
        return self.swings.max((1, 2, 3), initial=0) * THRESHOLD / SWING_LIMIT

    @property
    def by_band(self) -> Array:
        return np.column_stack([self.spectral[:, :-1], np.maximum(self.spectral[:, -1], self.swing)])

    @property
    def overall(self) -> Array:
        return self.by_band.max(1)


@dataclass(frozen=True)
class Baseline:
    quiet: Quiet
    center: Center
    spread: Spread

    @classmethod
    def fit(cls, features: Features, workers: int | None) -> tuple[Self, Scores]:
        """Start from the quiet observations, and refit on those that pass until they stay the same.

        Also return the scores of the observations that were given.
        """
        quiet = Quiet.fit(features.swings) if features.swings.size else Quiet(np.ones(()), np.ones(()))
        ratios, amplitudes = quiet.ratios(features.swings), np.sqrt(diagonal(features.matrices).clip(0))[..., None]
        loudness = Quiet.fit(amplitudes).ratios(amplitudes).max((1, 2, 3))
        is_core = _core(Scores(THRESHOLD / LOUDEST_CORE * loudness[:, None], ratios, np.empty(0)).overall)
        for _ in range(_MOST_ROUNDS):
            center = Center.fit(features.matrices, is_core)
            views = center.views(features.matrices, center.is_member, SCORING_FLOOR, workers)
            spread = Spread.fit(views[is_core])
            scores = Scores(spread.worst_z(views), ratios, views)
            was_core, is_core = is_core, _core(scores.overall)
            if np.array_equal(was_core, is_core):
                break
        return cls(quiet, center, spread), scores

    def scores(self, features: Features, is_member: Array, workers: int | None) -> Scores:
        """Score any observations. ``is_member`` marks those that are members of the centre."""
        views = self.center.views(features.matrices, is_member, SCORING_FLOOR, workers)
        return Scores(self.spread.worst_z(views), self.quiet.ratios(features.swings), views)


def _core(scores: Array) -> Array:
    return (scores <= THRESHOLD) | lowest(scores, max(QUIET_QUANTILE * len(scores), _FEWEST_IN_CORE))
