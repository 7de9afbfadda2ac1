"""One curve for each recording of a study, from the same amount of its clean data."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from specdepth._support import documented
from specdepth.pipeline._amount import Seconds
from specdepth.pipeline._fit import fit_transform
from specdepth.pipeline._preprocessing import Preprocessing
from specdepth.recordings import Channels, Conditions, Epoching, TimeSeries, holds_plain_arrays


@documented("Thomson 1982")
def clean_spectra(
    study: Mapping[Any, TimeSeries],
    sfreq: float | None = None,
    *,
    fmin: float | None = None,
    fmax: float | None = None,
    bandwidth: float | None = None,
    segment: float | None = None,
    channels: Channels | None = None,
    exclude: Channels | None = None,
    average_reference: bool = False,
    events: Conditions | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    seconds: Seconds = None,
    workers: int | None = None,
) -> xr.DataArray:
    """Estimate one curve for each recording, without drift, line noise or the segments that `detect_outliers` flags.

    All curves rest on as many segments, evenly spaced among the clean ones. A channel that at most a quarter of the
    recordings lack is kept, with zeros in those, which the tasks and `regularize` fill.

    Parameters
    ----------
    seconds
        How much clean data each curve rests on, rounded down to whole segments; or "all" for all that each recording
        has. Recordings with less are left out with a warning, and named in ``attrs["left_out"]``. The default is what
        the scarcest has, once any with under a third of the lower quartile are left out.

    Returns
    -------
    Curves as from `multitaper`. Their coordinates give each recording's ``seconds_recorded``, ``seconds_used`` and
    ``share_rejected``, and the ``sampling_rate``, ``highpass_hz`` and ``lowpass_hz`` that its file states. With
    ``events``, the first dimension is ``observation``, with the coordinates ``recording`` and ``event``.

    Examples
    --------
    >>> import numpy as np
    >>> ann, bob = np.random.default_rng(0).normal(size=(2, 3, 128 * 20))
    >>> bob[0, 300:320] += 50
    >>> curves = clean_spectra({"ann": ann, "bob": bob}, 128)
    >>> curves.shape, curves["share_rejected"].values.tolist(), curves["seconds_used"].values.tolist()
    ((2, 40, 3, 3), [0.0, 0.1], [18.0, 18.0])
    """
    shared = sfreq, bandwidth, fmin, fmax, segment, channels, exclude, average_reference
    options = Preprocessing(*shared, cleaning="reject", epoching=Epoching.of(events, tmin, tmax))
    return fit_transform(study, options, seconds=seconds, workers=workers)


def as_curves(x: Any, workers: int | None) -> Any:
    """Return the clean spectra of a study, and anything else as it is."""
    if not isinstance(x, Mapping) or isinstance(x, xr.Dataset):
        return x
    if x and holds_plain_arrays(x):
        raise ValueError("plain arrays do not state their sampling rate. Call clean_spectra(study, sfreq) first.")
    return clean_spectra(x, workers=workers)
