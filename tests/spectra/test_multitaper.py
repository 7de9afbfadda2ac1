import tracemalloc

import numpy as np
import pytest
import xarray as xr
from helpers import NAMES, as_raw, mixed_noise, noise
from mne.time_frequency import csd_array_multitaper
from numpy.testing import assert_allclose
from scipy import signal

import specdepth as sd


@pytest.mark.parametrize("n_times", [256, 255])
@pytest.mark.parametrize("bandwidth", [None, 1.1, 2.7, 12])
def test_equals_mne(n_times, bandwidth):
    data = noise(2, 3, n_times) + 5
    ours = sd.multitaper(data, 128, bandwidth=bandwidth)
    assert ours.dims == ("trial", "frequency", "channel_i", "channel_j")
    theirs = csd_array_multitaper(data[1:], 128, bandwidth=bandwidth, fmax=63.9)
    assert_allclose(ours["frequency"], theirs.frequencies)
    assert_allclose(ours[1], [theirs.get_data(index=f) for f in range(len(theirs))], rtol=1e-10, atol=1e-14)


def test_is_the_conjugate_of_scipy_and_approaches_the_true_spectrum():
    lags = np.array([[[0.5, 0.0], [0.6, -0.3]]])
    data = sd.simulate.autoregressive(lags, 200, 256, covariance=[[1, 0.3], [0.3, 2]], rng=0)
    ours = sd.multitaper(data, 64).mean("trial")
    truth = sd.simulate.autoregressive_spectrum(lags, ours["frequency"], 64, covariance=[[1, 0.3], [0.3, 2]])
    assert sd.distance(ours, truth).mean() < 0.08
    theirs = signal.csd(data[:, 0], data[:, 1], 64)[1].mean(0)[1:-1]
    assert np.linalg.norm(ours.values[:, 0, 1] - theirs.conj()) < 0.2 * np.linalg.norm(theirs)
    assert np.linalg.norm(ours.values[:, 0, 1] - theirs) > 0.5 * np.linalg.norm(theirs)


def test_many_trials_of_several_segments_give_each_trial_its_own_mean():
    data = noise(150, 6, 3 * 128)
    found = sd.multitaper(data, 128, segment=1)
    pieces = [sd.multitaper(piece, 128) for piece in np.split(data, 3, axis=-1)]
    assert_allclose(found, np.mean(pieces, axis=0), atol=1e-14)
    assert_allclose(found[-1], sd.multitaper(data[-1], 128, segment=1), atol=1e-14)


def test_stacked_trials_keep_their_labels():
    labels = {"subject": ["a", "b"], "run": [1, 2, 3]}
    data = xr.DataArray(noise(2, 3, 4, 128), labels, ("subject", "run", "channel", "time"))
    found = sd.multitaper(data.stack(trial=("subject", "run")), 128)
    assert_allclose(found.sel(subject="b", run=2), sd.multitaper(data.values[1, 1], 128), atol=1e-14)


def test_mapping_matches_names_rates_and_lengths():
    def recording(sfreq, seconds, names, order):
        t = np.arange(round(sfreq * seconds)) / sfreq
        waves = np.array([np.sin(2 * np.pi * 10 * t), 2 * np.cos(2 * np.pi * 10 * t), np.sin(2 * np.pi * 20 * t)])
        return as_raw(waves[order], names, sfreq)

    study = {
        "a": recording(128, 9, NAMES, [0, 1, 2]),
        "b": recording(500, 20, ["EEG PZ-REF", "fz", "CZ"], [2, 0, 1]),
        "c": recording(173.61, 9, NAMES, [0, 1, 2]),
    }
    with pytest.warns(sd.SpecdepthWarning, match="first 4 segments.*left out 33% of the data, from b"):
        found = sd.multitaper(study, fmin=9, fmax=21)
    assert found.attrs["dof"] == 28
    assert_allclose(found[1:].sel(frequency=[10, 20]), found[[0, 0]].sel(frequency=[10, 20]), atol=0.005)


def test_mapping_names_the_channels_that_it_leaves_out():
    study = {name: as_raw(noise(3, 512)) for name in "abc"}
    study["b"].info["bads"] = ["Cz"]
    with pytest.warns(sd.SpecdepthWarning, match=r"Cz \(bad or missing in b\)"):
        assert list(sd.multitaper(study)["channel_i"].values) == ["Fz", "Pz"]
    assert list(sd.multitaper(study, exclude="cz")["channel_i"].values) == ["Fz", "Pz"]
    with pytest.raises(ValueError, match="d: it lacks the channels Fz"):
        sd.multitaper({**study, "d": as_raw(noise(2, 512), ["x", "y"])})


def test_mapping_notices_other_units():
    with pytest.warns(sd.SpecdepthWarning, match="Check the units of b:"):
        sd.multitaper({"a": noise(3, 256), "b": 1e6 * noise(3, 256), "c": noise(3, 256)}, 128)


def test_memory_does_not_grow_with_length():
    def peak(minutes):
        data = noise(8, 128 * 60 * minutes).astype(np.float32)
        tracemalloc.start()
        sd.multitaper({"a": data}, 128)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(1)  # The first call also imports.
    assert peak(80) < 1.2 * peak(10)


def test_band_average():
    x = sd.multitaper(mixed_noise(d=9), 128)
    bands = sd.band_average(x, {"alpha": (8, 13), "beta": (13, 28)})
    assert_allclose(bands[:, 0], x.sel(frequency=slice(8, 13)).mean("frequency"))
    assert list(bands["band"].values) == ["alpha", "beta"]
    assert_allclose(sd.depth(bands), sd.depth(bands.values, weights=[5, 15]))
    with pytest.raises(ValueError, match=r"band gamma .* holds none"):
        sd.band_average(x, {"gamma": (70, 90)})


def with_nan():
    data = noise(20, 3, 256)
    data[12, 1, 64] = np.nan
    return data


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (with_nan(), {"sfreq": 128, "channels": NAMES}, "trial 12 has NaN in channel Cz at 0.5 s. Drop"),
        ({"ann": noise(3, 256), "bob": with_nan()[12]}, {"sfreq": 128}, "bob: .* NaN"),
        (noise(3, 256), {"sfreq": 128, "bandwidth": 0.55}, "too small.*at least 0.7 Hz"),
        (noise(3, 256), {}, "Pass sfreq"),
        (noise(3, 256), {"sfreq": -1}, "positive"),
        (noise(3, 256), {"sfreq": 128, "fmin": 70}, "0.5 to 63.5 Hz"),
        (noise(3, 256), {"sfreq": 128, "segment": 3}, "does not fit"),
        (noise(3000, 8), {"sfreq": 128}, "transposed"),
        (noise(3, 256), {"sfreq": 128, "channels": ["a", "a", "b"]}, "2 channels are named a"),
        (as_raw(noise(3, 256)), {"sfreq": 100}, "the data say 128"),
        (as_raw(noise(3, 256)), {"channels": ["Oz"]}, "no channel Oz. Choose from Fz"),
        ("file.edf", {}, "read_recording"),
    ],
)
def test_errors(data, options, message):
    with pytest.raises(ValueError, match=message):
        sd.multitaper(data, **options)


def test_the_least_bandwidth_that_an_error_suggests_works():
    assert sd.multitaper(noise(3, 256), 128, bandwidth=0.7).attrs["dof"] == 1
