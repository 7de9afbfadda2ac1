"""The screen's one principle: learn what is usual from the clean core of the data, and measure all against it."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from specdepth._support import Array
from specdepth.artifacts._features import (
    OWN_RESIDUAL,
    SCORING_FLOOR,
    Center,
    Spread,
    direction_sizes,
    has_low_rank,
    lowest,
)
from specdepth.artifacts._peak_to_peak import QUIET_QUANTILE, QuietLevel
from specdepth.artifacts._trials import Measurements
from specdepth.geometry import diagonal

THRESHOLD = 7.0
"""The score above which an observation is flagged, by default. It is a robust z."""
PEAK_TO_PEAK_LIMIT = 3.5
"""A peak-to-peak amplitude of this many times the quiet level scores as much as the threshold."""
LOUDEST_CORE = 8.0
"""A trial does not start in the core if a band's amplitude is this many times the quiet level."""
_USUAL_Z = 4.0
_FEWEST_IN_CORE = 10
_MOST_ROUNDS = 4
_REPAIRED_SHARE = 1e-4
"""Interpolating a channel leaves a trial under this share of a direction that whole trials have."""


class Scores(NamedTuple):
    spectral: Array
    """(n, bands + 1), with the whole band last."""
    peak_to_peak: Array
    """(n, range, channel, window), over the quiet level."""
    features: Array

    @property
    def amplitude(self) -> Array:
        return self.peak_to_peak.max((1, 2, 3), initial=0) * THRESHOLD / PEAK_TO_PEAK_LIMIT

    @property
    def by_band(self) -> Array:
        return np.column_stack([self.spectral[:, :-1], np.maximum(self.spectral[:, -1], self.amplitude)])

    @property
    def overall(self) -> Array:
        return self.by_band.max(1)

    @property
    def apart_from_rhythms(self) -> Array:
        """Eyes, muscle and wires reach the lowest band or the highest. What leaves both as usual is a rhythm."""
        at_ends = np.maximum(self.spectral[:, 0], self.spectral[:, -2])
        return np.where(at_ends <= _USUAL_Z, np.maximum(at_ends, self.amplitude), self.overall)


@dataclass(frozen=True)
class Baseline:
    quiet: QuietLevel
    center: Center
    spread: Spread
    directions: Array
    """Their sizes in an observation that was not repaired."""

    @classmethod
    def fit(cls, measurements: Measurements, workers: int | None) -> tuple[Self, Scores]:
        """Start from the quiet observations, and refit on those that pass until they stay the same.

        Also return the scores of the observations that were given.
        """
        quiet = QuietLevel.fit(measurements.peak_to_peak)
        amplitudes = np.sqrt(diagonal(measurements.matrices).clip(0))
        ratios = quiet.ratios(measurements.peak_to_peak)
        loudness = QuietLevel.fit(amplitudes[..., None]).ratios(amplitudes[..., None]).max((1, 2, 3))
        is_core = _core(Scores(THRESHOLD / LOUDEST_CORE * loudness[:, None], ratios, np.empty(0)).overall)
        is_low_rank = has_low_rank(measurements.matrices[np.flatnonzero(is_core)[:_FEWEST_IN_CORE]])

        def refitted(is_core: Array, is_whole: Array) -> tuple[Center, Spread, Scores]:
            for _ in range(_MOST_ROUNDS):
                center = Center.fit(measurements.matrices, is_core)
                features = center.features(measurements.matrices, center.is_member, SCORING_FLOOR, workers)
                is_usual = is_core & is_whole if (is_core & is_whole).any() else is_core
                spread = Spread.fit(features[is_usual], is_low_rank)
                scores = _scores(spread, features, ratios, is_whole)
                was_core = is_core
                is_core = _core(scores.overall)
                if np.array_equal(was_core, is_core):
                    break
            return center, spread, scores

        center, spread, scores = refitted(is_core, np.ones_like(is_core))
        # After ICA it is an artifact that has the most directions, so only those that pass tell what is whole.
        sizes = direction_sizes(measurements.matrices, workers)
        directions = np.quantile(sizes[_core(scores.overall)], 0.9, axis=0, method="lower")
        if not (is_whole := _is_whole(sizes, directions)).all():
            center, spread, scores = refitted(is_core, is_whole)
        return cls(quiet, center, spread, directions), scores

    def scores(self, measurements: Measurements, is_member: Array, workers: int | None) -> Scores:
        """Score any observations. ``is_member`` marks those that are members of the centre."""
        features = self.center.features(measurements.matrices, is_member, SCORING_FLOOR, workers)
        is_whole = _is_whole(direction_sizes(measurements.matrices, workers), self.directions)
        return _scores(self.spread, features, self.quiet.ratios(measurements.peak_to_peak), is_whole)


def _is_whole(sizes: Array, usual: Array) -> Array:
    return np.asarray((sizes > _REPAIRED_SHARE * usual).all(1))


def _scores(spread: Spread, features: Array, ratios: Array, is_whole: Array) -> Scores:
    """An interpolated channel was made from the others, so how the channels relate in that trial tells nothing."""
    features[~is_whole, :, OWN_RESIDUAL:] = spread.middle[:, OWN_RESIDUAL:]
    return Scores(spread.worst_z(features), ratios, features)


def _core(scores: Array) -> Array:
    return (scores <= THRESHOLD) | lowest(scores, max(QUIET_QUANTILE * len(scores), _FEWEST_IN_CORE))
