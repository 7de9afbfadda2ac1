"""The public `trial_spectra`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from specdepth._support import documented
from specdepth.pipeline._fit import fit_transform
from specdepth.pipeline._preprocessing import Preprocessing
from specdepth.recordings import Channels, Conditions, Epoching, TimeSeries


@documented("Thomson 1982")
def trial_spectra(
    data: TimeSeries | Mapping[Any, TimeSeries],
    sfreq: float | None = None,
    *,
    events: Conditions | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    segment: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    bandwidth: float | None = None,
    channels: Channels | None = None,
    exclude: Channels | None = None,
    average_reference: bool = False,
    workers: int | None = None,
) -> xr.DataArray:
    """Estimate one curve for each trial, without drift and line noise. Outliers are marked, and stay.

    All curves rest on as much data: the start of each trial, for as long as the shortest lasts. A trial with under a
    third of the lower quartile's length does not set that amount. It gets what it has, and a caution.

    Parameters
    ----------
    data
        One recording, or a study. Epochs keep their trials. A continuous recording is cut at its ``events``, or
        without them into windows of ``segment`` seconds, by default 2.
    segment
        Average over pieces of this many seconds. By default a trial is split into as many equal pieces of at least
        2 s as it holds, so one of under 4 s is a single piece.

    Returns
    -------
    Curves (trial, frequency, channel_i, channel_j), in the data's unit squared per Hz. The trials' coordinates are
    ``recording``, ``event``, ``onset`` and ``duration`` in seconds, ``outlier``, and the columns of a study or of
    epochs' metadata. A window's ``event`` is the one during which it falls. ``outlier`` is the verdict of
    `detect_outliers` among that recording's trials of that condition.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.random.default_rng(0).normal(size=(3, 128 * 40))
    >>> x[0, 1300:1320] += 50
    >>> windows = trial_spectra(x, 128)
    >>> windows.shape, windows["onset"].values[windows["outlier"].values].tolist()
    ((20, 40, 3, 3), [10.0])
    """
    shared = sfreq, bandwidth, fmin, fmax, segment, channels, exclude, average_reference
    options = Preprocessing(*shared, cleaning="reject", epoching=Epoching.of(events, tmin, tmax), by_trial=True)
    return fit_transform(data if isinstance(data, Mapping) else {_name_of(data): data}, options, workers=workers)


def _name_of(data: Any) -> str:
    file = next(iter(getattr(data, "filenames", ())), None) if hasattr(data, "get_data") else None
    return Path(file).stem if file else "recording"
