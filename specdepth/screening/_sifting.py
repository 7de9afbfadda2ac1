"""Score the segments of one recording of a study, and average the cleanest."""

import itertools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from specdepth._support import Array, Note, Shelf, Spool, TooLittleData, blocks
from specdepth.artifacts import REFERENCE_SIZE, THRESHOLD, Screen, Trials, trials_of_recording
from specdepth.recordings import Recording
from specdepth.spectra import (
    Multitaper,
    Recipe,
    SpectralOptions,
    Survey,
    Thinning,
    coarser_grid,
    default_segment,
    segment_length,
    study_interference_notes,
    summed_products,
    without_interference,
)

_COEFFICIENTS_AT_ONCE = 2**20


@dataclass(frozen=True)
class Sifted:
    """What is kept of a recording once it has been screened."""

    survey: Survey
    seconds: float
    """The length of a segment."""
    scores: Array
    """Infinite for a segment that is flat or incomplete."""
    hum: list[float]
    frequency: Array
    """The grid that it was screened on."""
    n_frequencies: int
    """Of its curve, if the other recordings do not narrow the band."""

    @classmethod
    def of(cls, recording: Recording, options: SpectralOptions, spool: Spool) -> tuple[Self, "Stored"]:
        survey = Survey.of(recording := recording.in_memory())
        seconds = min(default_segment(survey.sfreq), survey.longest) if options.segment is None else options.segment
        if not survey.n_segments(seconds):
            raise TooLittleData(
                f"its longest unbroken stretch is {survey.longest:g} s, less than a segment of {seconds:g} s. Use a "
                "shorter segment."
            )
        segments = survey.narrowed(recording, survey.channels, options.average_reference).in_segments(
            segment_length(seconds, survey.sfreq)
        )
        estimator = options.with_default_band(survey.sfreq).estimator(segments.n_times, survey.sfreq)
        stored = Stored.on(spool, segments.n_trials, list(survey.channels), estimator)
        trials = trials_of_recording(segments, options, stored.keep)
        scores, is_lost, notes = _scored(trials)
        live = dict(itertools.compress(survey.channels.items(), ~is_lost))
        notes += study_interference_notes(hum := trials.attrs["hum"])
        return cls(
            replace(survey, channels=live, notes=(*survey.notes, *notes)),
            seconds,
            scores,
            hum,
            estimator.frequency,
            len(estimator.frequency[coarser_grid(estimator)]),
        ), stored

    @property
    def n_clean(self) -> int:
        return int(np.sum(self.scores <= THRESHOLD))

    def chosen(self, recipe: Recipe) -> Array:
        """Return the segments to average: the cleanest within the window, and then the next that pass.

        Picking among all of them would make a long recording look cleaner than a short one.
        """
        passing = np.flatnonzero(self.scores <= THRESHOLD)
        candidates = passing[: max(recipe.n_segments, np.sum(passing < recipe.window))]
        return np.sort(candidates[np.argsort(self.scores[candidates], kind="stable")[: recipe.n_segments]])

    def mean_spectrum(self, recipe: Recipe, source: "Stored | Recording") -> Array:
        """Return the curve (F, d, d) at those of the recipe's channels that it has."""
        estimator, chosen = recipe.estimator(self.survey.sfreq), self.chosen(recipe)
        keys = [key for key in recipe.channels if key in self.survey.channels]
        parts = blocks(
            len(chosen), _COEFFICIENTS_AT_ONCE / (len(keys) * len(estimator.tapers) * len(estimator.frequency))
        )
        if isinstance(source, Stored):
            found = (source.take(chosen[part], keys, recipe) for part in parts)
        else:
            as_screened = without_interference(replace(estimator, frequency=self.frequency), self.hum)
            thinning = Thinning.of(as_screened).at(estimator.frequency)
            segments = self.survey.narrowed(source, keys, recipe.is_averaged).in_segments(estimator.length)
            found = (np.concatenate([_transformed(segments, at, thinning) for at in chosen[part]]) for part in parts)
        return np.asarray(sum(summed_products(each[None])[0] for each in found)) / len(chosen)


def _transformed(segments: Recording, at: int, thinning: Thinning) -> Array:
    return thinning.transformed(thinning.cosines(segments.read(slice(at, at + 1), slice(0, segments.n_times))))


def _scored(trials: Trials) -> tuple[Array, Array, list[Note]]:
    """Return each segment's score, which channels are lost, and notes."""
    evenly = np.linspace(0, trials.n - 1, REFERENCE_SIZE).astype(int) if trials.n > 2 * REFERENCE_SIZE else None
    try:
        screen = Screen.fit(trials, evenly, 1)
    except TooLittleData:
        measurements = trials.measured(np.arange(trials.n), 1)
        scores = np.where(measurements.missing.any(1) | ~measurements.matrices.any((1, 2, 3)), np.inf, 0.0)
        return (
            scores,
            np.zeros(len(trials.channels), bool),
            [Note("Too short to screen, so any artifacts stay in.", is_caution=True)],
        )
    is_usable, found = map(
        np.concatenate, zip(*((b.is_usable, b.scores.overall) for b in screen.blocks()), strict=True)
    )
    scores = np.full(trials.n, np.inf)
    scores[is_usable] = found
    return scores, screen.is_lost, []


@dataclass(frozen=True)
class Stored:
    """The screen's own coefficients, on the grid that the estimate will most likely want."""

    shelf: Shelf
    keys: list[str]
    grid: slice
    frequency: Array

    @classmethod
    def on(cls, spool: Spool, n: int, keys: list[str], estimator: Multitaper) -> Self:
        frequency = estimator.frequency[grid := coarser_grid(estimator)]
        return cls(spool.shelf((n, len(keys), len(frequency), len(estimator.tapers)), complex), keys, grid, frequency)

    def keep(self, first: int, transformed: Array) -> None:
        self.shelf.put(first, transformed[..., self.grid].swapaxes(2, 3))

    def serves(self, recipe: Recipe) -> bool:
        wanted, has_tapers = recipe.frequency, recipe.n_tapers in (None, self.shelf.shape[-1])
        is_start = len(wanted) <= len(self.frequency) and np.allclose(wanted, self.frequency[: len(wanted)], 1e-9, 0)
        return self.shelf.is_whole and has_tapers and is_start

    def take(self, segments: Array, keys: list[str], recipe: Recipe) -> Array:
        found = self.shelf.take(segments, 1)[:, 0].swapaxes(2, 3)[..., : len(recipe.frequency)]
        found = found if keys == self.keys else found[:, [self.keys.index(key) for key in keys]]
        return found - found.mean(1, keepdims=True) if recipe.is_averaged else found
