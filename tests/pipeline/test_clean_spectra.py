import mne
import numpy as np
import pytest
import xarray as xr
from helpers import as_raw, auroc, noise, scalp_study
from numpy.testing import assert_allclose

import specdepth as sd


@pytest.mark.parametrize(("bandwidth", "step", "dof"), [(None, 0.5, 20), (4, 1, 70)])
def test_clean_data_give_the_plain_estimate_against_the_average(bandwidth, step, dof):
    study = scalp_study(3)
    curves = sd.clean_spectra(study, fmin=5, fmax=30, bandwidth=bandwidth)
    assert_allclose(curves["frequency"], np.arange(5, 30.1, step))
    plain = sd.multitaper(study, bandwidth=bandwidth or 1.5, average_reference=True)
    assert_allclose(curves, plain.sel(frequency=curves["frequency"]), atol=2e-2 * abs(curves).max().item())
    assert (curves.attrs["dof"], list(curves["seconds_used"]), curves.attrs["left_out"]) == (dof, [20] * 3, [])
    xr.testing.assert_identical(curves, sd.clean_spectra(study, fmin=5, fmax=30, bandwidth=bandwidth, workers=1))


def test_a_strong_alpha_rhythm_stays_out_of_theta():
    grid = np.fft.rfftfreq(128 * 400, 1 / 128)
    samples = np.fft.irfft(np.fft.rfft(noise(2, 128 * 400)) * np.where(np.abs(grid - 9.5) < 0.5, 7, 1))
    theta = sd.clean_spectra({"x": samples}, 128).sel(frequency=slice(4, 8)).values[0, :, 0, 0].real
    assert abs(10 * np.log10(theta.mean() / (2 / 128))) < 0.5


def test_artifacts_gaps_drift_and_hum_stay_out():
    sound, time = noise(3, 128 * 20), np.arange(128 * 20) / 128
    dirty = sound + 160 * time + 1400 * np.sin(2 * np.pi * 50 * time)
    dirty[0, 300:330] += 40
    dirty[1, 1100] = np.nan
    curves = sd.clean_spectra(
        {"dirty": dirty, "cut": np.delete(sound.reshape(3, 10, -1), [1, 4], 1).reshape(3, -1)}, 128
    )
    assert_allclose(curves[0], curves[1], atol=1e-9)
    assert (list(curves["share_rejected"]), list(curves["seconds_recorded"])) == ([0.2, 0], [20, 16])


@pytest.mark.parametrize(
    "spoil",
    [lambda x: x[:, :500], lambda x: x[:, :60], lambda x: x.copy(data=0 * x.values), lambda x: x.where(x.time < 400)],
)
def test_one_poor_recording_is_left_out_and_costs_the_others_nothing(spoil, tmp_path):
    study = scalp_study(7)
    study["s2"] = spoil(study["s2"])
    with pytest.warns(sd.SpecdepthWarning, match="Left out for too little clean data.*s2"):
        curves = sd.clean_spectra(study)
    assert (curves.attrs["left_out"], curves.attrs["n_segments"], len(curves)) == (["s2"], 10, 6)
    sd.save(curves, tmp_path / "curves.nc")
    xr.testing.assert_identical(sd.load(tmp_path / "curves.nc"), curves)
    with pytest.warns(sd.SpecdepthWarning):
        groups = sd.compare_groups(study, list("aaabbba"), n_permutations=9).by_observation["group"]
    assert "".join(groups.values) == "aabbba"


def test_length_does_not_pass_for_depth():
    study = scalp_study(40, seconds=40)
    is_long = np.arange(40) % 2 == 0
    study = {name: x if long else x[:, :1600] for (name, x), long in zip(study.items(), is_long, strict=True)}
    assert 0.3 < auroc(sd.rank(study)["depth"], is_long) < 0.7


def test_epochs_rates_and_exclusions_can_be_mixed():
    epochs = mne.EpochsArray(noise(20, 3, 128), mne.create_info(["Fz", "Cz", "Pz"], 128, "eeg"))
    study = {"epochs": epochs, "fast": as_raw(noise(4, 250 * 20), ["FZ", "CZ", "PZ", "Oz"], 250)}
    curves = sd.clean_spectra(study, exclude=["Oz"], fmin=10)
    assert (curves.attrs["segment"], curves.attrs["n_segments"], curves.shape[-1]) == (1, 20, 3)
    assert_allclose(curves.real.mean("frequency")[:, 0, 0], [2 / 128, 2 / 250], rtol=0.1)
    with pytest.raises(ValueError, match="no channel O9"):
        sd.clean_spectra(study, exclude=["O9"])


def test_long_trials_are_cut_into_segments():
    data = noise(3, 128 * 24)
    curves = sd.clean_spectra({"whole": data, "trials": data.reshape(3, 4, -1).swapaxes(0, 1)}, 128)
    assert_allclose(curves[0], curves[1])


def test_a_study_without_usable_data_is_refused():
    with pytest.raises(ValueError, match="a: its longest unbroken stretch is 1 s"):
        sd.clean_spectra({"a": noise(3, 128)}, 128, segment=2)
