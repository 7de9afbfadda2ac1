"""Trials to curves."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import xarray as xr
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from specdepth._support import documented
from specdepth.curves import as_sample
from specdepth.estimators._base import ArrayEstimator
from specdepth.pipeline import Preprocessing, band_average, fit_transform, pipeline_of
from specdepth.recordings import Channels
from specdepth.spectra import BandEdges


@documented("Thomson 1982")
class SpectralMatrices(TransformerMixin, ArrayEstimator):
    """Turn each trial into a curve of spectral matrices.

    No trial is rejected and nothing is filtered, since that would make one trial's result depend on the others.

    Parameters
    ----------
    fmin, fmax
        The band in Hz; by default 1 to 40.
    bandwidth, segment, channels, average_reference
        As for `specdepth.trial_spectra`.
    bands
        Average within these, such as ``{"alpha": (8, 13)}``.

    Attributes
    ----------
    frequencies_
        Of the curves, in Hz.
    channels_
        The names of the channels in use.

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
        average_reference: bool = False,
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
            MNE's epochs, or an array (trial, channel, time).
        y
            Not used.

        Returns
        -------
        The estimator.
        """
        trials = _as_trials(X)
        shared = self.sfreq, self.bandwidth, self.fmin, self.fmax, self.segment, self.channels
        options = Preprocessing(*shared, average_reference=self.average_reference, by_trial=True)
        if self.bands and self.fmax is None:
            options = replace(options, fmax=max(high for _, high in self.bands.values()))
        curves = fit_transform({"X": trials[:1]}, options, in_default_band=True)
        sample = as_sample(curves if self.bands is None else band_average(curves, self.bands))
        pipeline = pipeline_of(sample)
        self._pipeline = pipeline.replacing(sfreq=self.sfreq)
        self._n_rows = len(pipeline.montage.rows)
        self.frequencies_ = sample.frequency
        self.channels_ = sample.channels
        return self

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
        if isinstance(trials := _as_trials(X), np.ndarray) and trials.shape[1] != self._n_rows:
            raise ValueError(
                f"X has {trials.shape[1]} channels, and the training trials had {self._n_rows}. Pass the same."
            )
        return self._pipeline.transform({"X": trials}, None).drop_vars("outlier")


def _as_trials(x: Any) -> Any:
    if isinstance(x, list) and x and hasattr(x[0], "events"):  # This is how scikit-learn splits epochs.
        import mne

        return mne.concatenate_epochs(x, verbose="error")
    trials = x if hasattr(x, "events") or isinstance(x, xr.DataArray) else np.asarray(x)
    if not hasattr(x, "events") and trials.ndim != 3:
        raise ValueError(f"X has shape {trials.shape}. Pass MNE's epochs, or an array (trial, channel, time).")
    return trials
