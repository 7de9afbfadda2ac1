"""specdepth and its peers. Each takes trials in µV, as they are and filtered to 1-40 Hz, and gives scores and flags."""

import warnings
from typing import NamedTuple

import mne
import numpy as np
from scipy import signal

import specdepth as sd

try:
    from pyriemann.artifact_detection import Potato, PotatoField
except ImportError:
    from pyriemann.clustering import Potato, PotatoField

MONTAGE = "colin27_1020" if "colin27_1020" in mne.channels.get_builtin_montages() else "standard_1020"


class Trials(NamedTuple):
    data: np.ndarray
    filtered: np.ndarray
    sfreq: float
    channels: list


def band_pass(data, sfreq, band=(1, 40)):
    return signal.sosfiltfilt(signal.butter(4, band, "bandpass", fs=sfreq, output="sos"), data)


def ours(trials):
    result = sd.detect_outliers(trials.data, trials.sfreq)
    return result["score"].values, result["outlier"].values


def peak_to_peak(trials):
    amplitude = np.ptp(trials.filtered, axis=-1).max(-1)
    return amplitude, amplitude > 150


def covariances(data):
    found = np.array([np.cov(trial) for trial in data])
    # Some recordings have lost rank, and pyRiemann needs all of it.
    return found + 1e-6 * np.median(found.diagonal(axis1=1, axis2=2)) * np.eye(data.shape[1])


def potato(trials):
    matrices = covariances(trials.filtered)
    fitted = Potato().fit(matrices)
    return fitted.transform(matrices).ravel(), fitted.predict(matrices) == 0


def potato_field(trials):
    """One potato for the eyes, on the first two channels, and one each for slow and for muscle activity."""
    views = [(slice(0, 2), (1, 8)), (slice(None), (1, 20)), (slice(None), (25, 40))]
    matrices = [covariances(band_pass(trials.filtered[:, some], trials.sfreq, band)) for some, band in views]
    fitted = PotatoField(n_potatoes=len(views)).fit(matrices)
    return -fitted.predict_proba(matrices), fitted.predict(matrices) == 0


def autoreject(trials):
    """The local kind. Its score is the largest amplitude over that channel's learnt threshold."""
    from autoreject import AutoReject

    names = [name.removeprefix("EEG ") for name in trials.channels]
    epochs = mne.EpochsArray(1e-6 * trials.filtered, mne.create_info(names, trials.sfreq, "eeg"), verbose="error")
    with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
        epochs.set_montage(MONTAGE, match_case=False)
        fitted = AutoReject(cv=5, random_state=0, verbose=False).fit(epochs)
        flags = fitted.get_reject_log(epochs).bad_epochs
    return (np.ptp(epochs.get_data(), axis=-1) / [fitted.threshes_[name] for name in names]).max(1), flags


DETECTORS = {
    "specdepth": ours,
    "peak to peak": peak_to_peak,
    "potato": potato,
    "potato field": potato_field,
    "autoreject": autoreject,
}
