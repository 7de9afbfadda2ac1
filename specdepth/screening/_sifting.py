"""Score the segments of one recording of a study, and average the cleanest."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from specdepth._support import Array, Note, TooLittleData, blocks
from specdepth.recordings import NUMBERS_AT_ONCE, Recording
from specdepth.screening._baseline import THRESHOLD
from specdepth.screening._screen import REFERENCE_SIZE, Screen
from specdepth.screening._trials import trials_of_recording
from specdepth.spectra import (
    Recipe,
    SpectralOptions,
    Survey,
    default_segment,
    segment_length,
    study_interference_notes,
    without_interference,
)


@dataclass(frozen=True)
class Sifted:
    """What is kept of a recording once it has been screened."""

    survey: Survey
    seconds: float
    """The length of a segment."""
    scores: Array
    """Infinite for a segment that is flat or incomplete."""
    hum: list[float]

    @classmethod
    def of(cls, recording: Recording, options: SpectralOptions) -> Self:
        survey = Survey.of(recording)
        seconds = min(default_segment(survey.sfreq), survey.longest) if options.segment is None else options.segment
        if not survey.n_segments(seconds):
            raise TooLittleData(
                f"its longest unbroken stretch is {survey.longest:g} s, less than a segment of {seconds:g} s. Use a "
                "shorter segment."
            )
        segments = survey.narrowed(recording, survey.channels, options.average_reference).in_segments(
            segment_length(seconds, survey.sfreq)
        )
        trials = trials_of_recording(segments, options)
        evenly = np.linspace(0, trials.n - 1, REFERENCE_SIZE).astype(int) if trials.n > 2 * REFERENCE_SIZE else None
        try:
            screen = Screen.fit(trials, evenly)
        except TooLittleData:
            features = trials.features(np.arange(trials.n))
            scores = np.where(features.missing.any(1) | ~features.matrices.any((1, 2, 3)), np.inf, 0.0)
            notes = [Note("Too short to screen, so any artifacts stay in.", is_caution=True)]
        else:
            is_usable, found = map(
                np.concatenate, zip(*((b.is_usable, b.scores.overall) for b in screen.blocks()), strict=True)
            )
            scores, notes = np.full(trials.n, np.inf), []
            scores[is_usable] = found
            live = {
                key: name for (key, name), lost in zip(survey.channels.items(), screen.is_lost, strict=True) if not lost
            }
            survey = replace(survey, channels=live)
        notes += study_interference_notes(trials.attrs["hum"])
        return cls(replace(survey, notes=(*survey.notes, *notes)), seconds, scores, trials.attrs["hum"])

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

    def mean_spectrum(self, recording: Recording, recipe: Recipe) -> Array:
        """Return the curve (F, d, d) at those of the recipe's channels that the recording has."""
        tapering, chosen = without_interference(recipe.tapering(recording.sfreq), self.hum), self.chosen(recipe)
        segments = (
            self.survey.narrowed(recording, recipe.channels, recipe.is_averaged)
            .in_segments(tapering.length)
            .at_trials(chosen)
        )
        parts = blocks(len(chosen), NUMBERS_AT_ONCE / (len(segments.picks) * tapering.tapers.size))
        whole = slice(0, tapering.length)
        return np.asarray(sum(tapering.summed_spectra(segments.read(part, whole)[None])[0] for part in parts)) / len(
            chosen
        )
