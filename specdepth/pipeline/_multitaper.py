"""The public `multitaper`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import xarray as xr

from specdepth._support import documented, warn
from specdepth.pipeline._fit import fit_transform
from specdepth.pipeline._montage import Montage
from specdepth.pipeline._pipeline import Pipeline
from specdepth.pipeline._preprocessing import Preprocessing
from specdepth.recordings import Channels, TimeSeries
from specdepth.spectra import AVERAGED, estimate_attrs, label_spectra, leakage_notes, spectra_by_trial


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
    recording = options.recording(data)
    options.check_excluded(recording.names)
    if recording.is_raw:
        recording = recording.without_padding()
    if average_reference:
        recording = recording.averaged().noting(AVERAGED)
    length = options.segment_length(recording, is_cut=recording.is_raw)
    estimator = options.estimator(length, recording.sfreq)
    values, n_segments = spectra_by_trial(recording, estimator), len(recording.segment_starts(length))
    notes = [*recording.notes, *map(warn, leakage_notes(recording, estimator))]
    montage = Montage.of(recording.channels, recording, channels)
    fitted = replace(options, segment=length / recording.sfreq, exclude=None, montage=montage)
    record = Pipeline(fitted, recording.sfreq, estimator.frequency, len(estimator.tapers), n_segments).record
    attrs = estimate_attrs(estimator, n_segments, recording.units, notes) | record
    return label_spectra(values, recording.dim, recording.labels, recording.channels, estimator, attrs)
