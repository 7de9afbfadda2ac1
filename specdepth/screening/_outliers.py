"""Score one recording's trials, flag the worst, and say where each is at fault."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import (
    PAPER,
    Array,
    Note,
    Seed,
    add_notes,
    check_choice,
    documented,
    is_number,
    listing,
    one_blas_thread,
)
from specdepth.artifacts import (
    QUIET_QUANTILE,
    REFERENCE_SIZE,
    THRESHOLD,
    Screen,
    Trials,
    bad_channels,
    trials_of_curves,
    trials_of_recording,
)
from specdepth.curves import as_sample, holds_matrices
from specdepth.depths import choose_reference
from specdepth.geometry import METRICS
from specdepth.pipeline import Preprocessing, fit_transform
from specdepth.recordings import Channels, Epoching, EventNames, TimeSeries
from specdepth.screening._depth import trial_depths
from specdepth.screening._epoching import cut_trials
from specdepth.spectra import Bands, SpectralOptions

BAND_SCORE = "score_"
_FEW_TRIALS, _FEW_KEPT = 20, 10


@documented(PAPER)
def detect_outliers(
    data: TimeSeries | Mapping[Any, TimeSeries],
    sfreq: float | None = None,
    *,
    events: EventNames | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    threshold: float | str = "auto",
    epoch: float | None = None,
    bandwidth: float | None = None,
    channels: Channels | None = None,
    exclude: Channels | None = None,
    metric: str = "riemann",
    reference_size: int | str | None = "auto",
    rng: Seed = 0,
    workers: int | None = None,
) -> xr.Dataset:
    """Score each trial by how far it lies from the recording's clean core, and name the fault.

    Drift and line noise are taken out. A trial is then seen through its peak-to-peak amplitude, and in each
    band through each channel's power and relation to the other channels. Its score is the worst of those.

    Parameters
    ----------
    data, sfreq, bandwidth, channels, exclude
        Time series as for `multitaper`, or curves, which have no amplitudes to look at. Trials that are flat or hold
        NaN are flagged, and do not disturb the rest. A mapping counts each recording as one trial; to screen the
        trials of each, use `screen_study`.
    epoch
        The seconds of each trial that is cut from continuous data; 2 by default.
    events, tmin, tmax
        Cut continuous data around the annotations or trigger codes of these names, from ``tmin`` (by default 0) up
        to ``tmax`` seconds. Of epochs, keep those events and those times.
    fmin, fmax
        The band to search: by default 1 to 40 Hz of time series, and all of curves.
    threshold
        Flag scores above this. "auto" is 7: a robust z of 7, or a peak-to-peak amplitude of 3.5 times the quiet level.
    reference_size, rng
        Learn what is usual from this many trials, drawn at random, in place of all. "auto" draws 250 from more
        than 500, and says so; None never does. The default seed makes the result deterministic.

    Returns
    -------
    A Dataset with ``score``, ``outlier``, ``depth``, ``band``, ``channel``, ``reason`` and a score for each band,
    such as ``score_8-13 Hz``. ``epochs.drop(result.outlier)`` removes the flagged trials. The attributes hold
    ``threshold``, ``bad_channels`` (those that are bad throughout), ``hum`` (line noise, in Hz) and ``notes``.

    References
    ----------
    Bigdely-Shamlo, Mullen, Kothe, Su and Robbins (2015), Frontiers in Neuroinformatics 9, 16, for robust z scores by
    channel.

    Examples
    --------
    >>> trials = np.random.default_rng(0).normal(size=(40, 4, 256))
    >>> trials[7, 2] *= 0.1
    >>> found = detect_outliers(trials, 128, channels=["F3", "F4", "O1", "O2"])
    >>> found.trial[found.outlier].values.tolist(), found.channel[7].item()
    ([7], 'O1')
    """
    options = SpectralOptions(sfreq, bandwidth, fmin, fmax, epoch, channels, exclude)
    scoring = Scoring(threshold, metric, reference_size, rng, workers)
    return scoring.result(_as_trials(data, options, Epoching.of(events, tmin, tmax), workers))[0]


def _as_trials(data: Any, options: SpectralOptions, epoching: Epoching, workers: int | None) -> Trials:
    if not isinstance(data, Mapping) and not holds_matrices(data, options.sfreq):
        recording = options.recording(data, keep_rejected=True)
        options.check_excluded(recording.names)
        return trials_of_recording(cut_trials(recording, options.segment, epoching), options)
    if epoching != Epoching():
        raise ValueError("events, tmin and tmax apply to one recording's time series. For a study, use screen_study().")
    if isinstance(data, Mapping):
        data = fit_transform(data, Preprocessing(**vars(options), cleaning="filter"), workers=workers)
    elif any(given is not None for given in (options.bandwidth, options.segment, options.channels, options.exclude)):
        raise ValueError(
            "bandwidth, epoch, channels and exclude apply to time series, but these are curves. Leave them out."
        )
    sample = as_sample(data, "data").labelled()
    return trials_of_curves(sample, Bands.of_curves(sample, options.fmin, options.fmax))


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

    def result(self, trials: Trials) -> tuple[xr.Dataset, list[Note]]:
        """Return the result, and its notes once more in the form that merges with those of other recordings."""
        drawn, notes = choose_reference(
            trials.n, self.reference_size, self.rng, automatic=REFERENCE_SIZE, noun=str(trials.dim)
        )
        notes = [*trials.notes, *notes]
        limit = THRESHOLD if self.threshold == "auto" else float(self.threshold)
        with one_blas_thread():
            screen = Screen.fit(trials, drawn, self.workers)
            depths = trial_depths(screen, self.metric)
            found = [
                (b.is_usable, b.missing, b.clipped, b.scores.by_band, depths(b), *screen.diagnose(b, limit))
                for b in screen.blocks()
            ]
        usable, missing, clipped, by_band, depth, band, channel, reason = map(np.concatenate, zip(*found, strict=True))

        scores = by_band.max(1)
        # A trial without a spectrum has no z. It gets a finite score above all others, so that sorting works.
        worst = 2 * max(scores.max(), limit, 1)

        def spread_out(values: Array, fill: Any) -> tuple[Any, Array]:
            out = np.full(trials.n, fill, np.result_type(values, np.array(fill)))
            out[usable] = values
            return trials.dim, out

        names, bands = np.array(trials.channels), [*trials.bands.names, trials.bands.whole]
        is_partly_missing = missing.any(1) & ~missing.all(1)
        variables = {
            "score": spread_out(scores, worst),
            "outlier": spread_out(scores > limit, True),
            "depth": spread_out(depth, 0.0),
            "band": spread_out(np.array(bands)[band], bands[-1]),
            "channel": spread_out(names[channel], np.where(is_partly_missing, names[missing.argmax(1)], "")),
            "reason": spread_out(
                reason,
                np.select([(missing & ~clipped).any(1), missing.any(1)], ["NaN or infinite values", "clipped"], "flat"),
            ),
            **{f"{BAND_SCORE}{name}": spread_out(by_band[:, b], worst) for b, name in enumerate(bands) if name},
        }
        bad = bad_channels(screen.reference.measurements.matrices, screen.baseline.center, trials.channels)
        bad |= dict.fromkeys(names[screen.is_dead & (clipped.mean(0) > 0.25)].tolist(), "clipped")
        notes += _cautions(bad, len(scores), int(np.sum(scores <= THRESHOLD)))
        record: dict[Hashable, Any] = {
            "kind": "outliers",
            "threshold": limit,
            "metric": self.metric,
            "channels": trials.channels,
            "bad_channels": list(bad),
        }
        coords = trials.labels.drop_vars(variables, errors="ignore").coords
        return xr.Dataset(variables, coords, add_notes({**trials.attrs, **record}, *notes)), notes


def _cautions(bad: dict[str, str], n_usable: int, n_clean: int) -> list[Note]:
    notes = []
    if bad:
        problems = listing((f"{name} ({problem})" for name, problem in bad.items()), 24)
        notes.append(Note(f"Bad throughout: {problems}.", "Some channels are bad throughout.", listing(bad, 3)))
    consequence = "Artifacts this common may go unflagged, so look at the trials that were kept."
    if n_clean < QUIET_QUANTILE * n_usable or n_clean < _FEW_KEPT <= n_usable - n_clean:
        kind, share = "Too little clean data to judge by", f"{n_clean} of {n_usable}"
        notes.append(Note(f"{kind}: only {share} trials pass. {consequence}", f"{kind}. {consequence}", share))
    elif n_usable < _FEW_TRIALS:
        kind = "With only {} usable trials, the scores are rough and only gross faults show."
        notes.append(Note(kind.format(n_usable), kind.format("a few"), str(n_usable)))
    return [replace(note, is_caution=True) for note in notes]


def band_scores(result: xr.Dataset) -> dict[str, Array]:
    """Return a result's scores in each band, with the whole band last."""
    names = [str(name) for name in result.data_vars if str(name).startswith(BAND_SCORE)]
    return {name.removeprefix(BAND_SCORE): result[name].to_numpy() for name in names}
