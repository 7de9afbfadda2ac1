"""Score trials, flag the worst, and say where each is at fault."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array, Note, Seed, add_notes, is_number, listing
from specdepth.depths import choose_reference
from specdepth.recordings import Channels, TimeSeries
from specdepth.screening._diagnosis import diagnose
from specdepth.screening._measurements import measure_trials
from specdepth.screening._trials import as_trials
from specdepth.screening._views import worst_z
from specdepth.spectra import SpectralOptions

_BAND_SCORE = "score_"
_FEW_TRIALS = 20
_REFERENCE_SIZE = 250
_THRESHOLD_SPREADS = 3.5


def detect_outliers(
    data: TimeSeries | Mapping[Any, TimeSeries],
    sfreq: float | None = None,
    *,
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
    """Score each trial by how far it lies from the others, and name the band and channel at fault.

    In each band, a trial is seen through its geodesic depth and through each channel's power and relation to
    the other channels. Its score is the largest robust z among those views.

    Parameters
    ----------
    data, sfreq, epoch, bandwidth, channels, exclude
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

    Examples
    --------
    >>> trials = np.random.default_rng(0).normal(size=(40, 4, 256))
    >>> trials[7, 2] *= 0.1
    >>> found = detect_outliers(trials, 128, channels=["F3", "F4", "O1", "O2"])
    >>> found.trial[found.outlier].values.tolist(), found.channel[7].item()
    ([7], 'O1')
    """
    if threshold != "auto" and not is_number(threshold):
        raise ValueError(f'threshold must be "auto" or a finite number, not {threshold!r}.')
    options = SpectralOptions(
        sfreq=sfreq, bandwidth=bandwidth, fmin=fmin, fmax=fmax, segment=epoch, channels=channels, exclude=exclude
    )
    trials = as_trials(data, options)
    members, notes = choose_reference(trials.n, reference_size, rng, automatic=_REFERENCE_SIZE, noun=str(trials.dim))
    measured, bad = measure_trials(trials, members, metric, workers)

    usable = measured.is_usable
    band_names = [*trials.bands, trials.whole_band]
    by_band = np.column_stack(
        [worst_z(measured.scoring_views[:, b], measured.distances[:, b]) for b in range(len(band_names))]
    )
    band, channel, reason = diagnose(measured.naming_views, by_band)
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
        "depth": spread_out(np.exp(-measured.distances[:, :-1] @ trials.widths / trials.widths.sum()), 0.0),
        "band": spread_out(np.array(band_names)[band], trials.whole_band),
        "channel": spread_out(names[channel], np.where(is_partly_missing, names[measured.missing.argmax(1)], "")),
        "reason": spread_out(reason, np.where(measured.missing.any(1), "NaN or infinite values", "flat")),
        **{f"{_BAND_SCORE}{name}": spread_out(by_band[:, b], worst) for b, name in enumerate(band_names) if name},
    }
    if bad:
        problems = listing((f"{name} ({problem})" for name, problem in bad.items()), 24)
        notes.append(Note(f"Bad throughout: {problems}.", is_caution=True))
    if usable.sum() < _FEW_TRIALS:
        text = f"With only {usable.sum()} usable trials, the scores are rough and only gross faults show."
        notes.append(Note(text, is_caution=True))
    attrs = {
        **trials.attrs,
        "threshold": limit,
        "metric": metric,
        "channels": trials.channels,
        "bad_channels": list(bad),
    }
    coords = trials.labels.drop_vars(variables, errors="ignore").coords
    return xr.Dataset(variables, coords, add_notes(attrs, *notes))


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
