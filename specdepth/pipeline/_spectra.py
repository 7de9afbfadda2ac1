"""The public ways from recordings to curves."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import counted, documented, note, noting, with_notes
from specdepth.pipeline._amount import Seconds
from specdepth.pipeline._fit import fit_transform
from specdepth.pipeline._labels import estimate_attrs, labelled
from specdepth.pipeline._montage import Montage
from specdepth.pipeline._pipeline import Pipeline
from specdepth.pipeline._preprocessing import Preprocessing
from specdepth.recordings import Channels, Conditions, Epoching, TimeSeries, TimeWindows, holds_plain_arrays
from specdepth.spectra import REFERENCE, spectra_by_trial, warn_of_leakage


@documented("Thomson 1982")
def multitaper(
    data: TimeSeries | Mapping[Any, TimeSeries],
    sfreq: float | None = None,
    *,
    bandwidth: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    segment: float | None = None,
    channels: Channels | None = None,
    exclude: Channels | None = None,
    average_reference: bool = False,
    workers: int | None = None,
) -> xr.DataArray:
    """Estimate curves of spectral matrices, with dimensions (trial, frequency, channel_i, channel_j).

    S_ab = (2 / fs) Σ λ_k J_ka conj(J_kb) / Σ λ_k, over the DPSS tapers with concentration λ_k > 0.9. That is
    MNE's ``csd_array_multitaper``, and the complex conjugate of ``scipy.signal.csd``. Segments are only
    demeaned, and a warning says so if drift or line noise then outweighs the signal in part of the band.

    Parameters
    ----------
    data
        An array (channel, time) or (trial, channel, time), a DataArray with those dimensions, a DataFrame
        with a column for each channel, or MNE ``Raw`` or ``Epochs``. Continuous data give a single curve.
        A mapping from subject to any of these gives one curve a subject, each from the same number of
        segments. Chunked input gives a lazy result.
    fmin, fmax
        The band to keep, ends included. Zero and the Nyquist frequency are always left out.
    segment
        Average over consecutive pieces of this many seconds. The default is 2 for ``Raw`` and mappings, and
        the whole length otherwise. Data of under 4.25 Hz get 64 samples in place of 2 s.
    average_reference
        Subtract the mean of the channels in use.

    Returns
    -------
    A complex DataArray ([trial,] frequency, channel_i, channel_j) of one-sided densities, in the data's unit squared
    per Hz. For a mapping, the first dimension runs over the recordings.

    Examples
    --------
    >>> import numpy as np
    >>> trials = np.random.default_rng(0).normal(size=(10, 3, 256))
    >>> multitaper(trials, 128, fmin=1, fmax=40, channels=["Fz", "Cz", "Pz"]).shape
    (10, 79, 3, 3)
    """
    options = Preprocessing(sfreq, bandwidth, fmin, fmax, segment, channels, exclude, average_reference)
    if isinstance(data, Mapping):
        return fit_transform(data, options, workers=workers)
    with noting() as notes:
        recording = options.recording(data)
        options.check_excluded(recording.names)
        if recording.is_raw:
            recording = recording.without_padding()
        if average_reference:
            recording = recording.averaged()
            note(f"Re-referenced to the average of {counted(len(recording.picks), 'electrode')}.")
        tapers = options.estimator(options.segment_length(recording, is_cut=recording.is_raw), recording.sfreq)
        values = spectra_by_trial(recording, tapers)
        warn_of_leakage(recording, tapers)
    n_segments = len(recording.segment_starts(tapers.length))
    attrs = with_notes(estimate_attrs(tapers, n_segments, recording.units), notes)
    attrs |= {REFERENCE: "average"} if average_reference else {}
    montage = Montage.of(recording.channels, recording, channels)
    fitted = replace(options, segment=attrs["segment"], exclude=None, montage=montage)
    pipeline = Pipeline(fitted, recording.sfreq, tapers.frequency, len(tapers.tapers), n_segments)
    dof = (recording.dim, np.full(len(values), attrs["dof"])) if recording.dim else attrs["dof"]
    return labelled(values, recording.dim, {**recording.labels.coords, "dof": dof}, pipeline, attrs)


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
    average_reference: bool | None = None,
    events: Conditions | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    windows: TimeWindows | None = None,
    remove_evoked: bool = False,
    seconds: Seconds = None,
    workers: int | None = None,
) -> xr.DataArray:
    """Estimate one curve for each recording, without drift, line noise or the segments that `detect_outliers` flags.

    A recording's bad electrodes stay out of the average reference, and have zeros, which all tasks take for missing
    data. The frequencies of line noise and of notch filters are left out.

    Parameters
    ----------
    bandwidth
        The full width of the smoothing, in Hz. The default is 3 / segment, so 1.5 Hz.
    seconds
        How much clean data each curve rests on, in evenly spaced segments; by default "all". Recordings with less, or
        by default with too little to screen, are left out with a warning, and named in ``attrs["left_out"]``.

    Returns
    -------
    Curves as from `multitaper`. Their coordinates give each recording's ``dof``, ``bad_channels``,
    ``seconds_recorded``, ``seconds_used`` and ``share_rejected``, and the ``sampling_rate``, ``highpass_hz`` and
    ``lowpass_hz`` that it states or shows. With ``events``, the first dimension is ``observation``, with the
    coordinates ``recording`` and ``event``, and with ``windows`` also ``window``.

    Examples
    --------
    >>> import numpy as np
    >>> ann, bob = np.random.default_rng(0).normal(size=(2, 3, 128 * 20))
    >>> bob[0, 300:320] += 50
    >>> curves = clean_spectra({"ann": ann, "bob": bob}, 128)
    >>> curves.shape, curves["share_rejected"].values.tolist(), curves["seconds_used"].values.tolist()
    ((2, 79, 3, 3), [0.0, 0.1], [20.0, 18.0])
    """
    shared = sfreq, bandwidth, fmin, fmax, segment, channels, exclude, average_reference
    epoching = Epoching.of(events, tmin, tmax, windows, remove_evoked)
    options = Preprocessing(*shared, epoching=epoching).with_cleaning()
    return fit_transform(study, options, seconds=seconds, workers=workers)


@documented("Thomson 1982")
def trial_spectra(
    data: TimeSeries | Mapping[Any, TimeSeries],
    sfreq: float | None = None,
    *,
    events: Conditions | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    windows: TimeWindows | None = None,
    remove_evoked: bool = False,
    segment: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    bandwidth: float | None = None,
    channels: Channels | None = None,
    exclude: Channels | None = None,
    average_reference: bool | None = None,
    workers: int | None = None,
) -> xr.DataArray:
    """Estimate one curve for each trial, without drift and line noise. Outliers are marked, and stay.

    The reference and bad electrodes are as in `clean_spectra`.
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
    epoching = Epoching.of(events, tmin, tmax, windows, remove_evoked)
    options = Preprocessing(*shared, epoching=epoching, by_trial=True).with_cleaning()
    return fit_transform(data if isinstance(data, Mapping) else {_name_of(data): data}, options, workers=workers)


def _name_of(data: Any) -> str:
    file = next(iter(getattr(data, "filenames", ())), None) if hasattr(data, "get_data") else None
    return Path(file).stem if file else "recording"


def as_curves(x: Any, workers: int | None) -> Any:
    """Return the clean spectra of a study, and anything else as it is."""
    if not isinstance(x, Mapping) or isinstance(x, xr.Dataset):
        return x
    if x and holds_plain_arrays(x):
        raise ValueError("plain arrays do not state their sampling rate. Call clean_spectra(study, sfreq) first.")
    return clean_spectra(x, workers=workers)
