"""A filter makes no finding where only the spectrum shows it, and no effect passes for one."""

import mne
import numpy as np
import pytest
from helpers import noise
from scipy import signal

import specdepth as sd

pytestmark = pytest.mark.filterwarnings("ignore::specdepth.SpecdepthWarning")
RATE = 200
IS_CHANGED = np.arange(16) % 2 == 1


def fir(x, low, high):
    return mne.filter.filter_data(x, RATE, low, high, verbose="error")


def butterworth(x, edges, kind="lowpass"):
    return signal.sosfiltfilt(signal.butter(4, edges, kind, fs=RATE, output="sos"), x)


def recording(seed):
    """Its power falls with frequency, and it has hum."""
    hum = 3 * np.sin(2 * np.pi * 50 * np.arange(20 * RATE) / RATE)
    return signal.lfilter([1], [1, -0.9], noise(3, 20 * RATE, seed=seed)) + hum


def curves(change, chosen=IS_CHANGED):
    study = {f"s{k}": change(recording(k)) if is_changed else recording(k) for k, is_changed in enumerate(chosen)}
    return sd.clean_spectra(study, RATE)


@pytest.mark.parametrize(
    ("change", "passband"),
    [
        (lambda x: fir(x, None, 20), (0, 22.5)),
        (lambda x: butterworth(x, [1, 40], "bandpass"), (1, 40)),
        (lambda x: signal.resample_poly(signal.resample_poly(x, 1, 3, axis=1), 3, 1, axis=1), (0, 33)),
        (lambda x: fir(x, None, 30).round(1), (0, 34)),
        (lambda x: butterworth(x, 3, "highpass") + 100, (3, RATE / 2)),
    ],
)
def test_a_filtered_group_does_not_differ(change, passband):
    x = curves(change)
    found = np.column_stack([x["highpass_hz"], x["lowpass_hz"]])
    assert found == pytest.approx(np.where(IS_CHANGED[:, None], passband, (0, RATE / 2)), rel=0.25)
    assert sd.compare_groups(x, IS_CHANGED, n_permutations=199, rng=0).overall_pvalue > 0.05


@pytest.mark.parametrize(
    ("change", "chosen"),
    [
        (lambda x: x + 30 * fir(x, 18, 26), IS_CHANGED),
        (lambda x: x + 20 * butterworth(x, [1.5, 4], "bandpass"), IS_CHANGED),
        (lambda x: x + 5 * noise(*x.shape), IS_CHANGED),
        (lambda x: signal.filtfilt(*signal.iirnotch(50, 5, RATE), x), IS_CHANGED),
        (lambda x: butterworth(x, [2, 30], "bandpass"), [True] * 16),
    ],
    ids=["fast rhythm", "slow waves", "muscle", "notch", "all alike"],
)
def test_nothing_else_narrows_the_band(change, chosen):
    x = curves(change, chosen)
    assert (x["highpass_hz"].max(), x["lowpass_hz"].min(), *x["frequency"][[0, -1]]) == (0, RATE / 2, 1, 40)


def test_a_filtered_newcomer_is_not_unusual_beside_saved_controls(tmp_path):
    sd.save(curves(None, [False] * 24), tmp_path / "controls.nc")
    result = sd.rank(
        {"new": butterworth(recording(99), [2, 25], "bandpass")}, reference=sd.load(tmp_path / "controls.nc")
    )
    assert result["pvalue"].item() > 0.1
    assert "that the file does not state" in result.attrs["notes"]
