"""Learn the baseline from some trials, then measure all of them a block at a time."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from specdepth._support import Array, Note, TooLittleData, blocks, evenly, note, progress
from specdepth.artifacts._bad_channels import FLAT, dead_channels
from specdepth.artifacts._baseline import THRESHOLD, Baseline, Scores
from specdepth.artifacts._diagnosis import Diagnosis, diagnose
from specdepth.artifacts._features import POWER
from specdepth.artifacts._trials import Measurements, Trials, check_enough, trials_of_segments
from specdepth.geometry import diagonal
from specdepth.spectra import Segments

REFERENCE_SIZE = 250
_NUMBERS_AT_ONCE = 2**22
_CLOSE_SHARE = 0.7


class Block(NamedTuple):
    """Some trials. The last three are of the usable ones only."""

    is_usable: Array
    """Finite, and neither flat nor clipped."""
    missing: Array
    clipped: Array
    """(n, channel): not finite or clipped; and the latter."""
    measurements: Measurements
    scores: Scores
    is_member: Array


@dataclass(frozen=True)
class Screen:
    trials: Trials
    drawn: Array
    """The positions of the trials that the baseline was learnt from."""
    is_dead: Array
    baseline: Baseline
    reference: Block
    workers: int | None

    @classmethod
    def fit(cls, trials: Trials, drawn: Array | None, workers: int | None) -> Self:
        """Learn from the trials at ``drawn``, or from all."""
        drawn = np.arange(trials.n) if drawn is None else drawn
        measurements = trials.measured(drawn, workers)
        is_dead = dead_channels(measurements.matrices, measurements.missing)
        is_usable, missing, usable = _usable(measurements, is_dead)
        check_enough(int(is_usable.sum()), f"usable (finite and not flat or clipped) {trials.dim}")
        baseline, scores = Baseline.fit(usable, workers)
        block = Block(is_usable, missing, measurements.clipped, usable, scores, baseline.center.is_member)
        return cls(trials, drawn, is_dead, baseline, block, workers)

    def blocks(self) -> Iterator[Block]:
        """Yield all the trials, in order."""
        if len(self.drawn) == self.trials.n:
            yield self.reference
            return
        members = self.drawn[self.reference.is_usable][self.reference.is_member]
        parts = blocks(self.trials.n, _NUMBERS_AT_ONCE / self.reference.measurements.matrices[0].size)
        for part in progress(parts, len(parts), "trials"):
            positions = np.arange(part.start, part.stop)
            measurements = self.trials.measured(positions, self.workers)
            is_usable, missing, usable = _usable(measurements, self.is_dead)
            is_member = np.isin(positions[is_usable], members)
            scores = self.baseline.scores(usable, is_member, self.workers)
            yield Block(is_usable, missing, measurements.clipped, usable, scores, is_member)

    def diagnose(self, block: Block, threshold: float) -> Diagnosis:
        is_close = block.scores.overall > _CLOSE_SHARE * threshold
        return diagnose(self.baseline, block.measurements, block.is_member, block.scores, self.workers, is_close)


class Verdict(NamedTuple):
    scores: Array
    """Each segment's; infinite if it is flat or incomplete."""
    blamed: Counter[str]
    """How many of those that fail each channel is the loudest, the faintest or missing in."""
    dead: dict[str, str]

    @property
    def n_clean(self) -> int:
        return int(np.sum(self.scores <= THRESHOLD))


def verdict_on(segments: Segments, keeps_rhythms: bool) -> Verdict:
    trials = trials_of_segments(segments)
    names = np.array(trials.channels)
    drawn = evenly(trials.n, REFERENCE_SIZE) if trials.n > 2 * REFERENCE_SIZE else None
    try:
        screen = Screen.fit(trials, drawn, 1)
    except TooLittleData:
        measurements = trials.measured(np.arange(trials.n), 1)
        scores = np.where(measurements.missing.any(1) | ~measurements.matrices.any((1, 2, 3)), np.inf, 0.0)
        note(Note("Too short to screen, so any artifacts stay in.", is_caution=True))
        return Verdict(scores, Counter(), {})
    parts = []
    blamed = Counter[str]()
    for block in screen.blocks():
        scores = np.full(len(block.is_usable), np.inf)
        of_usable = block.scores.overall
        if keeps_rhythms:
            of_usable = np.where(of_usable > THRESHOLD, block.scores.apart_from_rhythms, of_usable)
        scores[block.is_usable] = of_usable
        parts.append(scores)
        power = np.abs(block.scores.features[:, :, POWER]).max(1) / 2
        excess = np.maximum(power, np.log(block.scores.peak_to_peak.max((1, 3)).clip(1)))
        blamed.update(names[excess[of_usable > THRESHOLD].argmax(1)].tolist())
        blamed.update(names[np.nonzero(block.missing)[1]].tolist())
    is_clipped = screen.reference.clipped.mean(0) > 0.25
    dead = {str(names[c]): "clipped" if is_clipped[c] else FLAT for c in np.flatnonzero(screen.is_dead)}
    return Verdict(np.concatenate(parts), blamed, dead)


def _usable(measurements: Measurements, is_dead: Array) -> tuple[Array, Array, Measurements]:
    matrices = measurements.matrices
    amplitudes = measurements.peak_to_peak * ~is_dead[:, None]
    matrices[:, :, is_dead] = matrices[..., is_dead] = 0
    # A dead channel is no fault of one trial, unless the trial has nothing at all.
    missing = measurements.missing & (~is_dead | measurements.missing.all(1, keepdims=True))
    is_usable = ~missing.any(1) & (diagonal(matrices).max((1, 2)) > 0)
    usable = measurements._replace(peak_to_peak=amplitudes).at(slice(None) if is_usable.all() else is_usable)
    return is_usable, missing, usable
