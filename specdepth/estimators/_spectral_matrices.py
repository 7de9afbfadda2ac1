"""Trials to curves."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import xarray as xr
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from specdepth._support import Array, documented, evenly, listing, noting
from specdepth.curves import as_sample
from specdepth.estimators._base import ArrayEstimator
from specdepth.pipeline import (
    BAD_CHANNELS,
    Preprocessing,
    band_average,
    default_segment,
    faults_in,
    fit_transform,
    pipeline_of,
)
from specdepth.recordings import Channels, as_recording, is_recordings
from specdepth.spectra import BandEdges

_FEWEST_SEGMENTS = 8
"""With so many, a trial can be screened against itself."""
_MOST_FITTED = 64


@documented("Thomson 1982")
class SpectralMatrices(TransformerMixin, ArrayEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Turn each trial into a curve of spectral matrices.

    Trials get the reference and the filter of `specdepth.trial_spectra`, and lose the electrodes that are bad in the
    training set. None is rejected. Recordings, and trials of 16 s or more, go through all of `specdepth.clean_spectra`,
    each by itself. So no result depends on the others that come with it.

    Parameters
    ----------
    fmin, fmax
        The band in Hz; by default 1 to 40.
    bandwidth, segment, channels, average_reference
        As for those functions.
    bands
        Average within these, such as ``{"alpha": (8, 13)}``.

    Attributes
    ----------
    frequencies_
        Of the curves, in Hz.
    channels_
        The names of the channels in use.
    n_features_in_
        The number of channels that an array must have.

    Examples
    --------
    >>> trials = np.random.default_rng(0).normal(size=(10, 3, 256))
    >>> SpectralMatrices(128, bands={"theta": (4, 8), "alpha": (8, 13)}).fit_transform(trials).shape
    (10, 2, 3, 3)
    """

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        fmin: float | None = None,
        fmax: float | None = None,
        bandwidth: float | None = None,
        segment: float | None = None,
        bands: BandEdges | None = None,
        channels: Channels | None = None,
        average_reference: bool | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.fmin = fmin
        self.fmax = fmax
        self.bandwidth = bandwidth
        self.segment = segment
        self.bands = bands
        self.channels = channels
        self.average_reference = average_reference

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fix the channels, the tapers and the frequencies.

        Parameters
        ----------
        X
            MNE's epochs, an array (trial, channel, time), or a list of recordings.
        y
            Not used.

        Returns
        -------
        The estimator.
        """
        trials = _as_trials([X[k] for k in evenly(len(X), _MOST_FITTED)] if isinstance(X, list) else X)
        shared = self.sfreq, self.bandwidth, self.fmin, self.fmax, self.segment, self.channels
        options = Preprocessing(*shared, average_reference=self.average_reference, by_trial=self._are_short(trials))
        if self.bands and self.fmax is None:
            options = replace(options, fmax=max(high for _, high in self.bands.values()))
        study = _as_study(trials, evenly(len(trials), _MOST_FITTED), options.by_trial)
        with noting(silently=True):
            curves = fit_transform(study, options.with_cleaning())
            if options.by_trial and (bad := list(faults_in(curves[BAD_CHANNELS].item(0)))):
                curves = fit_transform(study, replace(options, exclude=bad).with_cleaning())
        sample = as_sample(curves if self.bands is None else band_average(curves, self.bands))
        self._pipeline = pipeline_of(sample).replacing(sfreq=self.sfreq)
        if options.by_trial:
            self._pipeline = replace(self._pipeline, wiring=None).replacing(
                cleaning="filter", finds_bad_electrodes=False
            )
        self.frequencies_ = sample.frequency
        self.channels_ = sample.channels
        self.n_features_in_ = len(self._pipeline.montage.rows)
        return self

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return ``channels_``, whatever the ``input_features``."""
        check_is_fitted(self)
        return np.array(self.channels_, object)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Return the estimator as it is. Curves stay a DataArray, whichever table ``transform`` asks for."""
        return self

    def _are_short(self, trials: Any) -> bool:
        if isinstance(trials, list):
            return False
        with noting(silently=True):
            recording = as_recording(trials, self.sfreq)
        seconds = recording.n_times / recording.sfreq
        return seconds < _FEWEST_SEGMENTS * (self.segment or default_segment(recording.sfreq))

    def transform(self, X: Any) -> xr.DataArray:
        """Estimate each trial's curve.

        Parameters
        ----------
        X
            Trials like those of `fit`.

        Returns
        -------
        A DataArray (trial, frequency, channel_i, channel_j), in the data's unit squared per Hz.
        """
        check_is_fitted(self)
        trials = _as_trials(X)
        n_rows = self.n_features_in_
        if isinstance(trials, np.ndarray) and trials.shape[1] != n_rows:
            raise ValueError(f"X has {trials.shape[1]} channels, and the training trials had {n_rows}. Pass the same.")
        for each in trials if isinstance(trials, list) else [trials]:
            names = getattr(each, "ch_names", getattr(each, "indexes", {}).get("channel"))
            if names is not None and (
                lacking := listing(self._pipeline.montage.with_electrodes().lacking(list(map(str, names))))
            ):
                raise ValueError(f"X lacks {lacking}, which the training data had. Fit on the channels that both have.")
        by_trial = self._pipeline.preprocessing.by_trial
        curves = self._pipeline.transform(_as_study(trials, np.arange(len(trials)), by_trial), None)
        if left_out := listing(curves.attrs.get("left_out", ())):
            raise ValueError(f"these of X have no clean data: {left_out}. Leave them out.")
        return curves.drop_vars("outlier") if by_trial else curves.rename({curves.dims[0]: "trial"})


def _as_study(trials: Any, places: Array, by_trial: bool) -> dict[Any, Any]:
    if by_trial:
        return {"X": trials if len(places) == len(trials) else trials[places]}
    return {place: trials[place] for place in places.tolist()}


def _joined(pieces: list[Any]) -> Any:
    """MNE's own concatenation compares every piece's header, which takes longer than the spectra do."""
    import mne

    first = pieces[0]
    if any(each.info[key] != first.info[key] for each in pieces for key in ("ch_names", "bads", "sfreq")):
        return mne.concatenate_epochs(pieces, verbose="error")
    samples = np.concatenate([each.get_data(copy=False) for each in pieces])
    return mne.EpochsArray(samples, first.info, tmin=first.tmin, proj=False, verbose="error")


def _as_trials(x: Any) -> Any:
    if isinstance(x, list) and x and hasattr(x[0], "events"):  # This is how scikit-learn splits epochs.
        return _joined(x)
    if isinstance(x, list) and x and (is_recordings(x[0]) or len(set(map(np.shape, x))) > 1):
        return x
    trials = x if hasattr(x, "events") or isinstance(x, xr.DataArray) else np.asarray(x)
    if not hasattr(x, "events") and trials.ndim != 3:
        raise ValueError(f"X has shape {trials.shape}. Pass MNE's epochs, or an array (trial, channel, time).")
    return trials
