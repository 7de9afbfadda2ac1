import mne
import numpy as np
import pytest
import xarray as xr
from helpers import mixed_noise
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import specdepth as sd

TIME = np.arange(256) / 128


def eeg(n=60):
    return sd.simulate.eeg_trials(n, n_outliers=0, rng=0).values


def flagged(result):
    return np.flatnonzero(result["outlier"]).tolist()


@pytest.mark.parametrize(
    ("fault", "band", "reason"),
    [
        (lambda x: x + 15 * np.sin(2 * np.pi * 32 * TIME), "25-40 Hz", "too much power"),
        (lambda x: x + 60 * np.sin(2 * np.pi * 1.5 * TIME), "1-4 Hz", "too much power"),
        (lambda x: 0.05 * x, "1-40 Hz", "too little power"),
        (lambda x: 0 * x, "1-40 Hz", "too little power"),
        (lambda x: -x, None, "changed relation to other channels"),
    ],
)
def test_names_the_fault(fault, band, reason):
    data = eeg()
    data[17, 4] = fault(data[17, 4])
    result = sd.detect_outliers(data, 128)
    assert result["score"].values.argmax() == 17
    worst = result.isel(trial=17)
    assert (worst["outlier"], worst["channel"], worst["reason"]) == (True, "4", reason)
    assert band in (None, worst["band"])


@pytest.mark.parametrize(("n", "d"), [(10, 8), (200, 1), (30, 2), (200, 4), (100, 19)])
def test_clean_noise_is_rarely_flagged(n, d):
    rng = np.random.default_rng(0)
    results = [sd.detect_outliers(rng.normal(size=(n, d, 256)), 128) for _ in range(400 // n)]
    assert np.mean([result["outlier"] for result in results]) <= 0.02


def test_a_frequent_fault_does_not_hide_itself():
    data = eeg()
    data[::4, 2] += 30 * np.random.default_rng(1).normal(size=(15, 256))
    assert set(range(0, 60, 4)) <= set(flagged(sd.detect_outliers(data, 128)))


def with_blinks(data, places):
    rng = np.random.default_rng(2)
    for trial in places:
        data[trial, :2] += 150 * np.exp(-0.5 * ((TIME - rng.uniform(0.2, 1.8)) / 0.08) ** 2)
    return data


def test_most_trials_may_blink_and_other_faults_still_show():
    blinking = [trial for trial in range(100) if trial % 10 < 7]
    data = with_blinks(eeg(100), blinking)
    data[8, 6] *= -1
    data[19, 3] *= 0.05
    result = sd.detect_outliers(data, 128)
    assert flagged(result) == sorted([*blinking, 8, 19])
    assert set(result["reason"].values[blinking]) == {"brief or large swing"}
    assert set(result["channel"].values[blinking]) <= {"0", "1"}
    assert list(result["reason"].values[[8, 19]]) == ["changed relation to other channels", "too little power"]


def test_most_trials_may_have_strong_muscle_noise():
    data, is_noisy = eeg(100), np.arange(100) % 5 < 3
    data[is_noisy, 2] += 40 * np.sin(2 * np.pi * np.random.default_rng(0).uniform(27, 38, (60, 1)) * TIME)
    assert_array_equal(sd.detect_outliers(data, 128)["outlier"], is_noisy)


@pytest.mark.parametrize("gain", [-1, 0, 1e-3])
def test_a_fault_in_a_third_of_the_trials_is_not_the_norm(gain):
    data = eeg(90)
    data[:30, 4] *= gain
    assert flagged(sd.detect_outliers(data, 128)) == list(range(30))


def test_too_little_clean_data_gets_a_caution():
    assert "Caution" not in sd.detect_outliers(with_blinks(eeg(), range(30)), 128).attrs["notes"]
    notes = sd.detect_outliers(with_blinks(eeg(), range(55)), 128).attrs["notes"]
    assert "Caution: Too little clean data to judge by: only 5 of 60" in notes


def test_many_channels_and_few_trials_favour_no_trial():
    result = sd.detect_outliers(mixed_noise(16, 64, 128), 128, fmin=4, fmax=13)
    assert result["outlier"].sum() <= 1


def test_units_order_and_form_do_not_matter():
    data = sd.simulate.eeg_trials(40, rng=1)
    result = sd.detect_outliers(data)
    xr.testing.assert_identical(result, sd.detect_outliers(data))
    is_fault = data["fault"] != ""
    assert (result["outlier"][is_fault].all(), result["outlier"][~is_fault].sum() <= 1) == (True, True)
    assert_array_equal(result["channel"][is_fault], data["fault_channel"][is_fault])
    scaled = data.copy(data=data.values * np.geomspace(1, 1e-12, 8)[:, None])
    for other in scaled, data[:, ::-1]:
        assert_allclose(sd.detect_outliers(other)["score"], result["score"], rtol=1e-6)
    assert sd.detect_outliers(sd.multitaper(data, fmin=1, fmax=40))["outlier"][is_fault].all()


@pytest.mark.parametrize("as_curves", [False, True])
def test_flat_and_missing_trials_do_not_disturb_the_rest(as_curves):
    data = eeg(40)
    data[3] = 7.7
    given = sd.multitaper(data, 128, fmin=1, fmax=40) if as_curves else data
    expected = sd.detect_outliers(given[np.delete(np.arange(40), [3, 9])], None if as_curves else 128)["score"]
    given[9, 5, 2] = np.nan
    result = sd.detect_outliers(given, None if as_curves else 128)
    assert_array_equal(result["reason"][[3, 9]], ["flat", "NaN or infinite values"])
    assert result["outlier"][[3, 9]].all()
    assert np.isfinite(result.to_dataframe().select_dtypes("number")).all(axis=None)
    assert len(result.to_dataframe()) == 40
    assert_allclose(np.delete(result["score"].values, [3, 9]), expected)


def test_a_fault_in_a_direction_that_is_otherwise_empty():
    data = eeg()
    data -= data.mean(1, keepdims=True)
    data[20, 6] += 10 * np.random.default_rng(0).normal(size=256)
    result = sd.detect_outliers(data.astype(np.float32), 128)
    assert np.isfinite(result["score"]).all()
    assert (result["score"].values.argmax(), result["channel"][20]) == (20, "6")


@pytest.mark.parametrize(
    ("spoil", "problem"),
    [
        (lambda x: 0, "flat or missing"),
        (lambda x: np.nan, "flat or missing"),
        (lambda x: x[:, 0], "a copy of 0"),
        (lambda x: 500 * np.random.default_rng(0).normal(size=x[:, 0].shape), "far noisier"),
        (lambda x: x[::-1, 3], "unrelated"),
    ],
)
def test_a_channel_that_is_bad_throughout_is_reported(spoil, problem):
    data = eeg()
    assert sd.detect_outliers(data, 128).attrs["bad_channels"] == []
    data[:, 3] = spoil(data)
    result = sd.detect_outliers(data, 128)
    assert result.attrs["bad_channels"] == ["3"]
    assert f"3 ({problem}" in result.attrs["notes"]
    assert len(flagged(result)) <= 2


@pytest.mark.parametrize("preload", [True, False])
def test_result_drops_into_epochs(preload):
    data = 1e-6 * eeg(40)
    data[11, 2] *= 0.02
    data[30, 1, 9] = 1
    raw = mne.io.RawArray(np.hstack(list(data)), mne.create_info(8, 128, "eeg"))
    events = np.array([[256 * k, 0, 1 + k % 2] for k in range(2, 40)])
    epochs = mne.Epochs(raw, events, {"a": 1, "b": 2}, 0, TIME[-1], None, reject={"eeg": 0.1}, preload=preload)
    result = sd.detect_outliers(epochs)
    assert (result["event"][9], result["onset"][9]) == ("b", 22)
    epochs.drop(result["outlier"]).drop_bad()
    assert set(range(2, 40)) - set(epochs.events[:, 0] // 256) == {11, 30}

    raw.set_annotations(mne.Annotations([59], [2], ["BAD"]))
    result = sd.detect_outliers(raw)
    assert (result.sizes["trial"], result["onset"][result["outlier"]].values.tolist()) == (38, [22])


def test_large_samples_use_a_subset_and_say_so():
    data = sd.simulate.eeg_trials(700, n_outliers=20, rng=0)
    with pytest.warns(sd.SpecdepthWarning, match="subset of 250 of the 700"):
        subset = sd.detect_outliers(data)
    assert subset["outlier"][data["fault"] != ""].all()
    assert np.corrcoef(subset["score"], sd.detect_outliers(data, reference_size=None)["score"])[0, 1] > 0.99


def test_a_long_dead_stretch_in_a_large_sample():
    data = np.random.default_rng(0).normal(size=(1100, 19, 64))
    data[:550] = np.nan
    result = sd.detect_outliers(data, 64, reference_size=40)
    assert result["outlier"][:550].all()
    assert result["outlier"][550:].mean() < 0.02


def test_other_bands_thresholds_and_single_matrices():
    data = mixed_noise(30, 3)
    data[4, 1] *= 30
    assert flagged(sd.detect_outliers(data, 1000, fmin=100, fmax=400)) == [4]
    assert flagged(sd.detect_outliers(data, 0.5)) == [4]
    assert flagged(sd.detect_outliers(np.array([np.cov(trial) for trial in data]))) == [4]
    assert flagged(sd.detect_outliers(data, 128, threshold=1e6)) == []
    assert flagged(sd.detect_outliers(data[[0] * 9], 128)) == []


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (mixed_noise(3), {}, "3 trials, and finding outliers needs at least 4"),
        (np.zeros((9, 2, 256)), {}, "0 usable"),
        (mixed_noise(), {"threshold": "high"}, "finite number"),
    ],
)
def test_errors(data, options, message):
    with pytest.raises(ValueError, match=message):
        sd.detect_outliers(data, 128, **options)


@pytest.mark.parametrize("metric", ["riemann", "logeuclid"])
def test_depth_is_near_that_from_all_pairs(metric):
    x = sd.simulate.lognormal(150, 8, 0.15, real=True, rng=0)
    estimate, exact = sd.detect_outliers(x, metric=metric)["depth"].values, sd.depth(x, metric=metric)
    assert np.corrcoef(estimate, exact)[0, 1] > 0.95
    assert np.log(estimate) == pytest.approx(np.log(exact), rel=0.06)


@pytest.mark.parametrize("d", [6, 90])
def test_a_direction_that_no_trial_has_adds_nothing_to_the_depth(d):
    trials = np.random.default_rng(0).normal(size=(20, d, 128))
    with_flat_channel = np.concatenate([trials, np.zeros((20, 1, 128))], axis=1)
    depth, expected = (np.log(sd.detect_outliers(each, 128)["depth"].values) for each in (with_flat_channel, trials))
    assert depth == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("step", [1e-3, 0.1])
def test_clipping_is_an_artifact_and_coarse_rounding_is_none(step):
    data = np.round(np.random.default_rng(0).normal(size=(30, 4, 200)) / step) * step
    data[20:, 1], data[:, 2] = data[20:, 1].clip(max=0.5), data[:, 2].round()
    found = sd.detect_outliers(data, 100)
    flagged = found.isel(trial=found["reason"] == "clipped")
    assert (flagged["trial"].values.tolist(), set(flagged["channel"].values)) == (list(range(20, 30)), {"1"})


@pytest.mark.parametrize("is_averaged", [False, True])
def test_cleaning_rejects_clipped_segments(is_averaged):
    data = np.random.default_rng(0).normal(size=(4, 6000))
    data[1, 5200:] = data[1, 5200:].clip(max=0.6)
    assert sd.clean_spectra({"a": data}, 100, average_reference=is_averaged)["share_rejected"].item() >= 4 / 30
    windows = sd.trial_spectra(data, 100, average_reference=is_averaged)
    assert (windows["outlier"][26:].all(), windows["outlier"][:26].sum() <= 1) == (True, True)


def test_clean_data_of_low_rank_are_not_flagged():
    rng = np.random.default_rng(0)
    data = rng.normal(size=(4, 12, 6)) @ lfilter([1], [1, -0.9], rng.normal(size=(4, 6, 6000)))
    assert sum(sd.detect_outliers(each.round(3), 100)["outlier"].sum() for each in data) <= 1


@pytest.mark.parametrize(("n_repaired", "n_channels"), [(6, 1), (16, 2), (26, 3)])
def test_an_interpolated_channel_is_no_fault_but_a_copy_is(n_repaired, n_channels):
    rng = np.random.default_rng(n_repaired)
    mixing = np.exp(-np.abs(np.arange(12)[:, None] - np.arange(12)) / 2)
    trials = mixing @ rng.normal(size=(40, 12, 256))
    for trial in trials[:n_repaired]:
        for c in rng.choice([1, 4, 7, 10], n_channels, replace=False):
            trial[c] = (trial[c - 1] + trial[c + 1]) / 1.9
    trials[-1, 5] = trials[-1, 6]
    trials[0, 3, 100:130] += 30
    assert np.flatnonzero(sd.detect_outliers(trials.astype("f4"), 128)["outlier"]).tolist() == [0, 39]


def test_frequent_noise_does_not_make_trials_of_low_rank_look_repaired():
    rng = np.random.default_rng(0)
    mixing = np.exp(-np.abs(np.arange(12)[:, None] - np.linspace(0, 11, 10)) / 2)
    trials = mixing @ rng.normal(size=(60, 10, 256))
    trials[np.arange(15), np.arange(15) % 12] += rng.normal(size=(15, 256))
    trials[-2:, 5] *= -1
    scores = sd.detect_outliers(trials, 128)["score"].values
    assert scores[[*range(15), 58, 59]].min() > max(7, scores[15:58].max())
