"""From the screen's scores to a row for each trial."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array, Note, Seed, check_choice, is_number, listing, note, one_blas_thread
from specdepth.artifacts import QUIET_QUANTILE, REFERENCE_SIZE, THRESHOLD, Screen, Trials, bad_channels
from specdepth.depths import choose_reference
from specdepth.geometry import METRICS
from specdepth.screening._depth import trial_depths

BAND_SCORE = "score_"
_FEW_TRIALS = 20
_FEW_KEPT = 10


@dataclass(frozen=True)
class Scoring:
    """The arguments of `detect_outliers` that apply once there are trials."""

    threshold: float | str
    metric: str
    reference_size: int | str | None
    rng: Seed
    workers: int | None

    def __post_init__(self) -> None:
        if self.threshold != "auto" and not is_number(self.threshold):
            raise ValueError(f'threshold must be "auto" or a finite number, not {self.threshold!r}.')
        check_choice("metric", self.metric, METRICS)

    def rows(self, trials: Trials, attrs: Mapping[Hashable, Any]) -> xr.Dataset:
        drawn = choose_reference(
            trials.n, self.reference_size, self.rng, automatic=REFERENCE_SIZE, noun=str(trials.dim)
        )
        limit = THRESHOLD if self.threshold == "auto" else float(self.threshold)
        with one_blas_thread():
            screen = Screen.fit(trials, drawn, self.workers)
            depths = trial_depths(screen, self.metric)
            blocks = [
                (b.is_usable, b.missing, b.clipped, b.scores.by_band, depths(b), *screen.diagnose(b, limit))
                for b in screen.blocks()
            ]
        usable, missing, clipped, by_band, depth, band, channel, reason = map(np.concatenate, zip(*blocks, strict=True))
        scores = by_band.max(1)
        # A trial without a spectrum has no z. It gets a finite score above all others, so that sorting works.
        worst = 2 * max(scores.max(), limit, 1)

        def column(of_usable: Array, of_others: Any) -> tuple[Any, Array]:
            values = np.full(trials.n, of_others, np.result_type(of_usable, np.array(of_others)))
            values[usable] = of_usable
            return trials.dim, values

        names = np.array(trials.channels)
        bands = [*trials.bands.names, trials.bands.whole]
        fault = np.select([(missing & ~clipped).any(1), missing.any(1)], ["NaN or infinite values", "clipped"], "flat")
        variables = {
            "score": column(scores, worst),
            "outlier": column(scores > limit, True),
            "depth": column(depth, 0.0),
            "band": column(np.array(bands)[band], bands[-1]),
            "channel": column(names[channel], np.where(missing.any(1) & ~missing.all(1), names[missing.argmax(1)], "")),
            "reason": column(reason, fault),
            **{f"{BAND_SCORE}{name}": column(by_band[:, b], worst) for b, name in enumerate(bands) if name},
        }
        bad = bad_channels(screen.reference.measurements.matrices, screen.baseline.center, trials.channels)
        bad |= dict.fromkeys(names[screen.is_dead & (clipped.mean(0) > 0.25)].tolist(), "clipped")
        _note_doubts(bad, len(scores), int(np.sum(scores <= THRESHOLD)))
        rows = xr.Dataset(variables, trials.labels.drop_vars(variables, errors="ignore").coords, attrs)
        rows.attrs.update(kind="outliers", threshold=limit, metric=self.metric)
        return rows.assign_attrs(channels=trials.channels, bad_channels=list(bad))


def _note_doubts(bad: dict[str, str], n_usable: int, n_clean: int) -> None:
    def caution(text: str, kind: str, detail: str) -> None:
        note(Note(text, kind, detail, is_caution=True))

    if problems := listing((f"{name} ({problem})" for name, problem in bad.items()), 24):
        caution(f"Bad throughout: {problems}.", "Some channels are bad throughout.", listing(bad, 3))
    if n_clean < QUIET_QUANTILE * n_usable or n_clean < _FEW_KEPT <= n_usable - n_clean:
        kind = (
            "Too little clean data to judge by{}. Artifacts this common may go unflagged, so look at the kept trials."
        )
        share = f"{n_clean} of {n_usable}"
        caution(kind.format(f": only {share} trials pass"), kind.format(""), share)
    elif n_usable < _FEW_TRIALS:
        kind = "With only {} usable trials, the scores are rough and only gross faults show."
        caution(kind.format(n_usable), kind.format("a few"), str(n_usable))


def band_scores(result: xr.Dataset) -> dict[str, Array]:
    """Return a result's scores in each band, with the whole band last."""
    names = [str(name) for name in result.data_vars if str(name).startswith(BAND_SCORE)]
    return {name.removeprefix(BAND_SCORE): result[name].to_numpy() for name in names}
