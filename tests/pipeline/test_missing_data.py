"""Bad electrodes, line noise and notches are missing data."""

import numpy as np
import pytest
from helpers import CAP, as_raw, auroc, noise, scalp_study
from numpy.testing import assert_allclose
from scipy import signal

import specdepth as sd
from specdepth.recordings import state

C3 = CAP.index("C3")


def in_segments(share):
    return np.repeat(np.random.default_rng(0).permutation(30) < 30 * share, 200)


FAULTS = {
    "dead": (lambda x: 0 * x, "flat or missing"),
    "nearly dead": (lambda x: 1e-3 * noise(6000), "flat or missing"),
    "empty": (lambda x: np.nan * x, "flat or missing"),
    "noisy": (lambda x: x + 4 * noise(6000), "too much power"),
    "very noisy": (lambda x: x + 8 * noise(6000), "too much power"),
    "reversed": (lambda x: -x, "reversed polarity"),
    "pops in 60%": (lambda x: x + 40 * in_segments(0.6) * (np.arange(6000) % 200 // 20 == 4), ""),
    "bursts in 35%": (lambda x: x + 8 * in_segments(0.35) * noise(6000), "loose"),
    "off in 40%": (lambda x: x * ~in_segments(0.4), "loose"),
}


@pytest.mark.parametrize("channels", [None, ["O1", "F3"]])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_electrode_is_as_if_it_had_not_been_recorded(fault, channels):
    study = scalp_study(8, seconds=60)
    absent = sd.clean_spectra(study | {"s1": study["s1"].drop_sel(channel="C3")}, channels=channels, fmax=20)
    spoil, reason = FAULTS[fault]
    study["s1"][C3] = spoil(study["s1"].values[C3])
    curves = sd.clean_spectra(study, channels=channels, fmax=20)
    assert_allclose(curves, absent, atol=1e-12)
    assert curves["seconds_used"][1] == 60
    assert curves["bad_channels"].item(1).startswith(f"C3: {reason}")
    assert "s1 (C3: " in curves.attrs["notes"]


def test_a_dead_electrode_at_a_usual_place_of_the_reference_is_named():
    study = {name: x.assign_coords(channel=[*CAP[:4], "Cz", *CAP[5:]]) for name, x in scalp_study(10).items()}
    study["s1"][4] = study["s2"][4] = 0
    ranking = sd.rank(study)
    assert ranking["channel"].values[ranking["suspect"].values].tolist() == ["Cz", "Cz"]


def test_a_marked_electrode_is_no_suspect():
    study = {name: as_raw(x.values, CAP, 100) for name, x in scalp_study(8).items()}
    study["s1"].info["bads"] = ["C3"]
    ranking = sd.rank(study)
    assert (ranking["bad_channels"].item(1), ranking["suspect"].any()) == ("C3: marked as bad or absent", False)


def test_blinks_and_a_rhythm_at_one_electrode_make_no_bad_one():
    x = scalp_study(1, seconds=60)["s0"]
    x[:4] += np.outer([20, 18, 6, 5], in_segments(0.4) * np.tile(signal.windows.gaussian(200, 8), 30))
    x[-1] += 10 * np.sin(0.2 * np.pi * np.arange(6000))
    curves = sd.clean_spectra({"x": x})
    assert (curves["bad_channels"].item(), curves["share_rejected"].item()) == ("", 0.4)


def test_trials_lose_a_loose_electrode_and_are_not_marked_for_it():
    x = scalp_study(1, seconds=60)["s0"]
    x[C3] += 8 * in_segments(0.4) * noise(6000)
    trials = sd.trial_spectra(x)
    assert (trials[:, :, C3].any(), trials["outlier"].any()) == (False, False)


@pytest.mark.parametrize("channel", [0, C3, 7])
def test_missing_electrodes_make_no_difference_and_no_rank(channel):
    study = scalp_study(40, seed=channel)
    is_hit = np.arange(40) < 10
    for name in np.array(list(study))[is_hit]:
        study[name][channel] += 5 * noise(2000)
    curves = sd.clean_spectra(study)
    assert 0.25 < auroc(sd.rank(curves)["depth"], is_hit) < 0.75
    assert sd.compare_groups(curves, np.arange(40) < 20, n_permutations=199, rng=0).overall_pvalue > 0.05


def with_line(x, hertz):
    return as_raw(x + 3 * np.sin(2 * np.pi * hertz * np.arange(x.shape[1]) / 256), sfreq=256)


def with_notch(x, hertz, is_stated=False):
    raw = as_raw(signal.filtfilt(*signal.iirnotch(hertz, 100 if is_stated else 30, 256), x), sfreq=256)
    state(raw, {"notches": [hertz] * is_stated})
    return raw


@pytest.mark.parametrize(
    ("first", "second", "lost"),
    [
        (lambda x: with_line(x, 50), lambda x: with_line(x, 60), [50, 60]),
        (lambda x: with_line(x, 100.1), lambda x: as_raw(x, sfreq=256), [100]),
        (lambda x: with_notch(x, 60), lambda x: as_raw(x, sfreq=256), [60]),
        (lambda x: with_notch(x, 33, is_stated=True), lambda x: as_raw(x, sfreq=256), [33]),
    ],
)
def test_lines_and_notches_are_left_out(first, second, lost):
    study = {k: (first, second)[k % 2](noise(3, 256 * 20, seed=k)) for k in range(16)}
    curves = sd.clean_spectra(study, fmin=20, fmax=110)
    distances = np.abs(curves["frequency"].values[:, None] - lost).min(0)
    assert ((distances > 2) & (distances < 6)).all()
    assert sd.compare_groups(curves, np.arange(16) % 2, n_permutations=199, rng=0).overall_pvalue > 0.05


def test_a_band_that_is_all_line_noise_is_refused():
    with pytest.raises(ValueError, match="at 50 Hz leaves nothing of the band"):
        sd.clean_spectra({"x": with_line(noise(3, 256 * 20), 50)}, fmin=49, fmax=51)


def test_a_gain_that_passes_for_noise_in_its_own_recording_makes_it_suspect():
    study = scalp_study(8)
    for x in study.values():
        x[C3] *= 0.7
    study["s1"][C3] *= 4.5
    assert sd.clean_spectra({"s1": study["s1"]})["bad_channels"].item() == "C3: noisy"
    row = sd.rank(study).sel(subject="s1")
    assert (row["suspect"], row["channel"], row["reason"]) == (True, "C3", "too much power")


@pytest.mark.parametrize(("channel", "memory", "is_against_o2"), [(0, 0, False), (C3, 0.5, False), (C3, 0, True)])
def test_noise_that_only_the_study_shows_costs_its_electrode(channel, memory, is_against_o2):
    study = scalp_study(8)
    study["s1"][channel] += 2.1 * signal.lfilter([1], [1, -memory], noise(2000, seed=9))
    study["s2"][channel] *= 1.4
    study = {name: x - is_against_o2 * (x[-1].values + noise(2000, seed=8)) for name, x in study.items()}
    assert sd.clean_spectra({"s1": study["s1"]})["bad_channels"].item() == ""
    assert sd.clean_spectra(study)["bad_channels"].values.tolist() == ["", f"{CAP[channel]}: noisy", *[""] * 6]
