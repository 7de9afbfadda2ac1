"""Score trials, flag the worst, and say where each is at fault."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from specdepth._support.arrays import Array, Seed, blocks
from specdepth._support.messages import counted, is_number, listing, progress, warn
from specdepth.analysis._bad_channels import bad_channels, lost_channels
from specdepth.analysis._diagnosis import diagnose
from specdepth.analysis._reference import choose_reference
from specdepth.analysis._trials import Trials, as_trials
from specdepth.analysis._views import NAMING_FLOOR, SCORING_FLOOR, Viewer, worst_z
from specdepth.curves._sample import add_notes
from specdepth.geometry._matrices import diagonal
from specdepth.geometry._spaces import space_for
from specdepth.geometry._tiles import mean_distances

_BAND_SCORE = "score_"
_FEWEST_TRIALS, _FEW_TRIALS = 4, 20
_REFERENCE_SIZE = 250
_NUMBERS_AT_ONCE = 2**20
_THRESHOLD_SPREADS = 3.5


class _Measurements(NamedTuple):
    distances: Array
    """(n, bands + 1): the mean distance to the other trials."""
    scoring_views: Array
    naming_views: Array
    """(n, bands + 1, view, channel)."""
    missing: Array
    """(n, channel): not finite."""
    is_flat: Array


def detect_outliers(
    data: Any,
    sfreq: float | None = None,
    *,
    fmin: float | None = None,
    fmax: float | None = None,
    threshold: float | str = "auto",
    epoch: float | None = None,
    bandwidth: float | None = None,
    channels: Any = None,
    exclude: Any = None,
    metric: str = "riemann",
    reference_size: int | str | None = "auto",
    rng: Seed = 0,
    workers: int | None = None,
) -> xr.Dataset:
    """Score each trial by how far it lies from the others, and name the band and channel at fault.

    In each band, a trial is seen through its geodesic depth and through each channel's power and relation to
    the other channels. Its score is the largest robust z among those views.

    Parameters
    ----------
    data, sfreq, bandwidth, channels, exclude
        Time series as for `multitaper`, or curves. Continuous data are cut into trials of ``epoch`` seconds,
        2 by default. Trials that are flat or hold NaN are flagged, and do not disturb the rest.
    fmin, fmax
        The band to search: by default 1 to 40 Hz of time series, and all of curves.
    threshold
        Flag scores above this. "auto" is their median plus 3.5 robust standard deviations, and at least
        what clean noise reaches: 5.5 for 19 channels.
    metric, workers
        As for `depth`.
    reference_size, rng
        Compare with this many trials, drawn at random, in place of all. "auto" draws 250 from more than 500,
        and says so; None never does. The default seed makes the result deterministic.

    Returns
    -------
    A Dataset with ``score``, ``outlier``, ``depth``, ``band``, ``channel``, ``reason`` and a score for each
    band, such as ``score_8-13 Hz``.
    ``epochs.drop(result.outlier)`` removes the flagged trials. The attributes hold ``threshold``,
    ``bad_channels`` (those that are bad throughout) and ``notes``.

    >>> trials = np.random.default_rng(0).normal(size=(40, 4, 256))
    >>> trials[7, 2] *= 0.1
    >>> found = detect_outliers(trials, 128, channels=["F3", "F4", "O1", "O2"])
    >>> found.trial[found.outlier].values.tolist(), found.channel[7].item()
    ([7], 'O1')
    """
    if threshold != "auto" and not is_number(threshold):
        raise ValueError(f'threshold must be "auto" or a finite number, not {threshold!r}.')
    trials = as_trials(data, sfreq, fmin, fmax, bandwidth, epoch, channels, exclude)
    _check_enough(trials.n, trials)
    members, notes = choose_reference(trials.n, reference_size, rng, automatic=_REFERENCE_SIZE, noun=str(trials.dim))
    if notes and reference_size == "auto":
        warn(f"{notes[0]} Pass reference_size=None to use them all.")
    widths = np.array([weights.sum() for weights in trials.bands.values()])
    measured, bad = _measure(trials, members, widths, metric, workers)

    usable = ~measured.is_flat & ~measured.missing.any(1)
    band_names = [*trials.bands, trials.whole_band]
    by_band = np.column_stack(
        [worst_z(measured.scoring_views[usable, b], measured.distances[usable, b]) for b in range(len(band_names))]
    )
    band, channel, reason = diagnose(measured.naming_views[usable], by_band)
    scores = by_band.max(1)
    limit = _automatic_threshold(scores, len(trials.channels)) if threshold == "auto" else float(threshold)
    # A trial without a spectrum has no z. It gets a finite score above all others, so that sorting works.
    worst = 2 * max(scores.max(), limit, 1)

    def spread_out(values: Array, fill: Any) -> tuple[Any, Array]:
        out = np.full(trials.n, fill, np.result_type(values, np.array(fill)))
        out[usable] = values
        return trials.dim, out

    names = np.array(trials.channels)
    is_partly_missing = measured.missing.any(1) & ~measured.missing.all(1)
    variables = {
        "score": spread_out(scores, worst),
        "outlier": spread_out(scores > limit, True),
        "depth": spread_out(np.exp(-measured.distances[usable, :-1] @ widths / widths.sum()), 0.0),
        "band": spread_out(np.array(band_names)[band], trials.whole_band),
        "channel": spread_out(names[channel], np.where(is_partly_missing, names[measured.missing.argmax(1)], "")),
        "reason": spread_out(reason, np.where(measured.missing.any(1), "NaN or infinite values", "flat")),
        **{f"{_BAND_SCORE}{name}": spread_out(by_band[:, b], worst) for b, name in enumerate(band_names) if name},
    }
    if bad:
        notes.append(f"Bad throughout: {listing((f'{name} ({problem})' for name, problem in bad.items()), 24)}.")
    if usable.sum() < _FEW_TRIALS:
        notes.append(f"With only {usable.sum()} usable trials, the scores are rough and only gross faults show.")
    attrs = {**trials.attrs, "threshold": limit, "metric": metric, "bad_channels": list(bad)}
    coords = trials.labels.drop_vars(variables, errors="ignore").coords
    return xr.Dataset(variables, coords, add_notes(attrs, *notes))


def _check_enough(n: int, trials: Trials, kind: str = "") -> None:
    if n < _FEWEST_TRIALS:
        raise ValueError(
            f"the data hold {counted(n, kind + str(trials.dim))}, and finding outliers needs at least "
            f"{_FEWEST_TRIALS}. Use more data, or a shorter epoch for a continuous recording."
        )


def _measure(
    trials: Trials, members: Array | None, widths: Array, metric: str, workers: int | None
) -> tuple[_Measurements, dict[str, str]]:
    """Learn what is usual from the reference trials, then measure all trials a block at a time."""
    everyone = np.arange(trials.n)
    drawn = everyone if members is None else members
    reference, missing = trials.in_bands(drawn)
    is_lost = lost_channels(reference, missing)

    def without_lost(matrices: Array, missing: Array) -> tuple[Array, Array, Array]:
        matrices = matrices * np.outer(~is_lost, ~is_lost)
        is_blamed = ~is_lost | missing.all(1, keepdims=True)
        return matrices, missing & is_blamed, diagonal(matrices).max((1, 2)) <= 0

    whole = without_lost(reference, missing)
    usable = ~whole[1].any(1) & ~whole[2]
    _check_enough(int(usable.sum()), trials, "usable (finite and not flat) ")
    viewer = Viewer.fit(whole[0][usable], widths)
    anchors = viewer.regularized(whole[0][usable])
    space = space_for(metric, anchors)

    def measure(positions: Array, matrices: Array, missing: Array, is_flat: Array) -> _Measurements:
        if members is None:
            distances = np.ones(matrices.shape[:1] + anchors.shape[1:2])
            distances[usable] = mean_distances(space, anchors, None, workers)
        else:
            distances = mean_distances(space, viewer.regularized(matrices), anchors, workers)
            # A trial that was drawn has its distance of zero to itself in the mean.
            distances[np.isin(positions, drawn[usable])] /= 1 - 1 / len(anchors)
        scoring, naming = (viewer.channel_views(matrices, floor) for floor in (SCORING_FLOOR, NAMING_FLOOR))
        return _Measurements(distances, scoring, naming, missing, is_flat)

    bad = bad_channels(whole[0][usable], viewer, trials.channels)
    if members is None:
        return measure(everyone, *whole), bad
    parts = blocks(trials.n, _NUMBERS_AT_ONCE / anchors[0].size)
    found = [
        measure(everyone[part], *without_lost(*trials.in_bands(everyone[part])))
        for part in progress(parts, len(parts), "trials")
    ]
    return _Measurements(*map(np.concatenate, zip(*found, strict=True))), bad


def _automatic_threshold(scores: Array, n_channels: int) -> float:
    middle = np.median(scores)
    spread = 1.4826 * np.median(np.abs(scores - middle))
    # More channels give more views, and so a larger worst z in clean noise.
    least = 4.5 + 0.35 * np.log(n_channels)
    return float(max(least, middle + _THRESHOLD_SPREADS * spread))


def band_scores(result: xr.Dataset) -> dict[str, Array]:
    """Return a result's scores in each band, with the pooled band last."""
    names = [str(name) for name in result.data_vars if str(name).startswith(_BAND_SCORE)]
    return {name.removeprefix(_BAND_SCORE): result[name].to_numpy() for name in names}
