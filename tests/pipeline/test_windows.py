"""A response against its own baseline, with and without its evoked part."""

import mne
import numpy as np
import pandas as pd
import pytest
from helpers import CAP, as_raw
from numpy.testing import assert_allclose

import specdepth as sd
from specdepth.cli import main

pytestmark = [pytest.mark.filterwarnings("ignore::specdepth.SpecdepthWarning"), pytest.mark.usefixtures("unrendered")]
WINDOWS = {"before": (-1, 0), "after": (0.5, 2)}
TIME = np.arange(400) / 100 - 1.5
IS_RESPONSE = (TIME >= 0.4) & (TIME < 2.1)
WAVE = 2 * np.sin(2 * np.pi * 11 * TIME) * IS_RESPONSE
QUICK = {"n_permutations": 499, "rng": 0}


def recording(seed, gain=1.0, wave=0.0, names=("cue",), n=24):
    """Return trials of white noise, of which the last name's get the response."""
    trials = np.random.default_rng(seed).normal(size=(n, 2, 400))
    responding = slice(len(names) - 1, None, len(names))
    trials[responding] = trials[responding] * gain + wave
    raw = as_raw(np.hstack(trials), CAP[:2], 100)
    return raw.set_annotations(mne.Annotations(1.5 + 4 * np.arange(n), 0, np.resize(names, n)))


def study(**options):
    return {f"s{seed}": recording(seed, **options) for seed in range(8)}


@pytest.mark.parametrize("estimate", [sd.clean_spectra, sd.trial_spectra])
@pytest.mark.parametrize("as_epochs", [False, True])
def test_half_the_amplitude_is_six_decibels_below_the_baseline(estimate, as_epochs):
    data = study(gain=np.where(IS_RESPONSE, 0.5, 1))
    if as_epochs:
        data = {name: mne.Epochs(raw, tmin=-1, tmax=2, baseline=None, verbose="error") for name, raw in data.items()}
    x = estimate(data, events=None if as_epochs else "cue", windows=WINDOWS)
    result = sd.compare_groups(x, "window", measures=["power"], **QUICK)
    first = result.findings.to_pandas().iloc[0]
    assert (first["contrast"], first["against"], result.attrs["sizes"]) == ("after", "before", [8, 8])
    assert first["effect"] == pytest.approx(-6, abs=0.4)
    assert "d_z" in sd.summarize(result)


def test_the_earliest_window_is_the_baseline_although_the_first_recording_lacks_it():
    x = sd.clean_spectra(study(), events="cue", windows=WINDOWS)[1:]
    assert sd.compare_groups(x, "window", measures=["power"], **QUICK).attrs["control"] == "before"


def test_one_persons_trials_are_paired_with_their_own_baselines():
    x = sd.trial_spectra(recording(0, np.where(IS_RESPONSE, 0.5, 1)), events="cue", windows=WINDOWS)
    result = sd.compare_groups(x, "window", **QUICK)
    assert (result.attrs["design"], result.attrs["unit"], result.attrs["sizes"]) == ("paired", "trial", [24, 24])


def test_the_end_of_a_window_counts_although_no_segment_fits_twice():
    x = sd.clean_spectra(study(gain=np.where(TIME > 1.5, 2, 1)), events="cue", windows=WINDOWS)
    before, after = sd.power(x).groupby("window").mean(...).sel(window=list(WINDOWS))
    assert 1.5 < after - before < 3.5


def test_conditions_are_compared_by_their_change_from_the_baseline(tmp_path):
    for name, raw in study(gain=np.where(IS_RESPONSE, 0.5, 1), names=("a", "b")).items():
        raw.save(tmp_path / f"{name}_raw.fif", verbose="error")
    flags = "--events a b --windows after=0.5:2 before=-1:0 --measures power --permutations 499 --quiet"
    assert main(["compare", *map(str, tmp_path.glob("*.fif")), *flags.split(), "--out", str(tmp_path / "o")]) == 0
    first = pd.read_csv(tmp_path / "o/findings.tsv", sep="\t").iloc[0]
    assert (first["contrast"], first["change"], round(first["effect"])) == ("b", "after − before", -6)


@pytest.mark.parametrize("estimate", [sd.clean_spectra, sd.trial_spectra])
def test_an_evoked_wave_is_a_finding_until_it_is_removed(estimate):
    results = [
        sd.compare_groups(
            estimate(study(wave=WAVE), events="cue", windows=WINDOWS, remove_evoked=each), "window", **QUICK
        )
        for each in (False, True)
    ]
    assert 9 <= results[0].findings["frequency"][0] <= 13
    assert results[1].findings.sizes["finding"] == 0


@pytest.mark.parametrize("n", [4, 24])
def test_removing_the_mean_trial_keeps_the_power_of_the_rest(n):
    x = sd.clean_spectra(study(wave=WAVE, n=n), events="cue", tmin=-1.5, tmax=2.5, remove_evoked=True)
    plain = sd.clean_spectra(study(n=n), events="cue", tmin=-1.5, tmax=2.5)
    assert sd.power(x).mean() == pytest.approx(sd.power(plain).mean().item(), abs=0.15)


def test_an_artifact_stays_out_of_the_mean_trial():
    raw = recording(0, wave=WAVE)
    spoilt = raw.copy().apply_function(lambda x: x + 500 * (np.abs(np.arange(len(x)) - 650) < 10))
    clean, mended = sd.power(sd.clean_spectra({"a": raw, "b": spoilt}, events="cue", remove_evoked=True))
    assert np.abs(mended - clean).mean() < 0.3


def test_a_newcomer_gets_the_windows_of_a_saved_reference(tmp_path):
    data = study(wave=WAVE)
    sd.save(sd.clean_spectra(data, events="cue", windows=WINDOWS, remove_evoked=True), tmp_path / "spectra.nc")
    reference = sd.load(tmp_path / "spectra.nc")
    assert_allclose(sd.rank(data, reference=reference)["depth"], sd.rank(reference, reference=reference)["depth"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"windows": WINDOWS}, "no event is named"),
        ({"remove_evoked": True}, "no event is named"),
        ({"events": "cue", "windows": WINDOWS, "tmax": 1}, "Leave tmin and tmax out"),
        ({"events": "cue", "windows": {"late": (2, 1)}}, "window late is"),
        ({"events": "cue", "windows": [(0, 1)]}, "windows must map names"),
        ({"events": "cue", "windows": {"far": (0, 200)}}, "runs off every trial"),
    ],
)
def test_bad_windows_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        sd.clean_spectra({"a": recording(0)}, **options)
