"""Conditions and trials within recordings."""

import tracemalloc

import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import CAP, as_raw, scalp_study
from numpy.testing import assert_allclose

import specdepth as sd

BLOCKS = [(0, 20, "open"), (20, 20, "closed")]
TRIALS = [(1 + 5 * k, 4, ["T0", "T1", "T0", "T2"][k % 4]) for k in range(24)]


def annotated(x, marks):
    raw = as_raw(np.array(x), CAP[: len(x)], 100)
    return raw.set_annotations(mne.Annotations(*zip(*marks, strict=True)))


def study_with(marks, n=6, seconds=40, d=3, seed=0):
    return {name: annotated(x[:d], marks) for name, x in scalp_study(n, seconds, seed).items()}


def test_a_condition_gives_the_curve_of_a_file_that_holds_it_alone():
    study = study_with(BLOCKS)
    curves = sd.clean_spectra(study, events=["open", "closed"])
    by_hand = {(k, name): raw.copy().crop(at, at + 19.99) for k, raw in study.items() for at, _, name in BLOCKS}
    assert curves.dims[0] == "observation"
    assert list(zip(curves["recording"].values, curves["event"].values, strict=True)) == list(by_hand)
    assert_allclose(curves, sd.clean_spectra(by_hand))


def test_a_label_matches_however_its_accent_was_typed():
    labels = ["ferm\u00e9", "ferme\u0301", "ferme"] * 3
    study = study_with([(4 * k, 4, label) for k, label in enumerate(labels)], n=1)
    assert sd.trial_spectra(study, events=labels[:1])["onset"].values.tolist() == [0, 4, 12, 16, 24, 28]


def test_each_condition_gives_all_its_data():
    curves = sd.clean_spectra(study_with([(0, 30, "long"), (30, 10, "short")]), events=["long", "short"])
    assert curves["seconds_used"].values[:2].tolist() == curves["seconds_recorded"].values[:2].tolist() == [30, 10]


def as_epochs(raw, tmin, tmax):
    return mne.Epochs(raw, *mne.events_from_annotations(raw), tmin, tmax, baseline=None, preload=True, verbose="error")


@pytest.mark.parametrize(("tmin", "tmax"), [(0.5, 3.5), (-1.5, 1.0)])
def test_the_trials_are_those_of_mne(tmin, tmax):
    raw = annotated(scalp_study(1, 120)["s0"][:3], [*TRIALS, (27, 0.2, "BAD_cough")])
    epochs, events = as_epochs(raw, tmin, tmax - 0.01), {"rest": "T0", "move": ["T1", "T2"]}
    trials = sd.trial_spectra(raw, events=events, tmin=tmin, tmax=tmax, fmin=8)
    assert len(trials) == len(epochs) < 24
    assert_allclose(trials["onset"], epochs.events[:, 0] / 100)
    assert (trials["event"] == np.where(epochs.events[:, 2] == 1, "rest", "move")).all()
    plain = sd.multitaper(epochs, fmin=8).sel(frequency=trials["frequency"], method="nearest")
    assert_allclose(trials, plain, atol=0.02 * abs(plain).max().item())
    xr.testing.assert_allclose(sd.trial_spectra(epochs, events=events, fmin=8), trials)
    of_raw = sd.clean_spectra({"a": raw}, events=events, tmin=tmin, tmax=tmax)
    assert_allclose(sd.clean_spectra({"a": epochs}, events=events), of_raw)


def test_events_of_a_marker_column_last_as_long_as_it_holds_them():
    frame = pd.DataFrame(scalp_study(1, 40)["s0"].values[:3].T, columns=CAP[:3])
    held, pulses = np.repeat([1, 2], 2000), np.where(np.arange(4000) % 400 == 0, np.arange(4000) // 400 % 2 + 1, 0)
    for marker, seconds in (held, 20), (pulses, 10):
        curves = sd.clean_spectra({"a": frame.assign(marker=marker)}, 100, events=[1, 2])
        assert curves["seconds_recorded"].values.tolist() == [seconds] * 2


def test_a_rare_condition_with_a_strong_line_is_no_artifact():
    study, line = {}, np.sin(2 * np.pi * 17 * np.arange(2000) / 100)
    for name, x in scalp_study(4, 140).items():
        x[:, 6000:8000] += np.outer(np.linspace(6, -4, 8), line)
        study[name] = annotated(x, [(0, 60, "rest"), (60, 20, "flicker"), (80, 60, "rest")])
    assert sd.detect_outliers(study["s0"])["outlier"][30:40].all()
    curves = sd.clean_spectra(study, events=["rest", "flicker"], bandwidth=4, average_reference=False).groupby("event")
    assert curves["flicker"]["share_rejected"].mean() <= curves["rest"]["share_rejected"].mean() + 0.03
    flicker, rest = (curves[name].sel(frequency=17).values[:, 0, 0].real for name in ("flicker", "rest"))
    assert_allclose(flicker - rest, 6**2 / 2 / 3.5, rtol=0.2)  # The line's power, spread over seven tapers' width.


def test_a_recording_that_lacks_a_condition_is_named_and_the_rest_go_on():
    study = study_with(BLOCKS, 8)
    study["s2"].annotations.delete(1)
    with pytest.warns(sd.SpecdepthWarning, match="have no closed, and so no curve for it: s2"):
        curves = sd.clean_spectra(study, events=["open", "closed"])
    assert (len(curves), curves.attrs["left_out"]) == (15, ["s2/closed"])
    with pytest.warns(sd.SpecdepthWarning, match="Left out 1 subject"):
        result = sd.compare_groups(curves, "event", n_permutations=19)
    assert "paired, with 14 curves from 7 recordings" in sd.summarize(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"events": ["T0", "T9"]}, r"no event T9\. Choose from T0 \(24\), T1 \(12\), T2 \(12\), blip \(2\)"),
        ({"events": {"move": ["T1", "T9"]}}, "no event T9"),
        ({"events": "T9"}, "no event T9"),
        ({"events": []}, "names no event"),
        ({"events": ["T0", "T1"], "tmin": 5}, "runs off every trial of T0.* last up to 4 s"),
        ({"events": ["T0", "T1"], "tmax": 200}, "runs off every trial .* in a recording of 125 s"),
        ({"events": ["T0"], "segment": 5}, "4 s, so a segment of 5 s does not fit"),
        ({"tmin": 1}, "count from events"),
    ],
)
@pytest.mark.parametrize("estimate", [sd.clean_spectra, sd.trial_spectra])
def test_errors_list_what_is_there(estimate, options, message):
    with pytest.raises(ValueError, match=message):
        estimate(study_with([*TRIALS, (121, 0.5, "blip")], 2, 125, 2), **options)


@pytest.mark.parametrize(("events", "seconds"), [(["T0", "blip"], None), (["T0", "T1"], 30)])
def test_a_condition_with_too_little_data_is_refused(events, seconds):
    with pytest.raises(ValueError, match=rf"too little data of {events[1]}\. .* are: T0 \(4\d( to 4\d)? s\), "):
        sd.clean_spectra(study_with([*TRIALS, (121, 0.5, "blip")], 2, 125, 2), events=events, seconds=seconds)


def test_outlying_and_incomplete_trials_are_marked_and_stay():
    x = scalp_study(1, 120)["s0"][:3]
    x[0, 700:720] += 40
    x[1, 1700] = np.nan
    trials = sd.trial_spectra({"a": annotated(x, TRIALS)}, events=["T0", "T1", "T2"])
    assert (len(trials), trials["onset"].values[trials["outlier"].values].tolist()) == (24, [6, 16])
    assert np.isfinite(trials).all()
    ranking = sd.rank(trials)
    assert {"onset", "event", "recording", "outlier"} <= set(ranking.coords)
    assert sd.summarize(ranking).startswith("Of 24 trials from 1 recording,")


def test_trials_of_unequal_length_rest_on_as_much_data():
    lengths = np.random.default_rng(0).uniform(1.5, 4.5, 20).round(2)
    x = scalp_study(1, 110)["s0"][:3]
    trials = sd.trial_spectra(annotated(x, [(5 * k, s, "go") for k, s in enumerate(lengths)]), events="go")
    assert_allclose(trials["duration"], lengths)
    assert (len(set(trials["dof"].values)), trials.attrs["segment"]) == (1, lengths.min())

    lengths[3] = 0.4
    with pytest.warns(sd.SpecdepthWarning, match="1 trial: shorter than the others"):
        with_short = sd.trial_spectra(annotated(x, [(5 * k, s, "go") for k, s in enumerate(lengths)]), events="go")
    assert (len(with_short), with_short.attrs["segment"]) == (20, np.delete(lengths, 3).min())
    power = with_short.values[:, :, 0, 0].real.mean(1)
    assert power[3] == pytest.approx(power.mean(), rel=0.7)


def test_windows_against_a_baseline_dip_when_something_happens(tmp_path):
    x = scalp_study(1, 120)["s0"][:3]
    x[2, 8000:10_000] += 4 * np.sin(2 * np.pi * 5 * np.arange(2000) / 100)
    raw = annotated(x, [(0, 60, "baseline"), (80, 20, "slowing"), (71.3, 0, "click")])
    windows = sd.trial_spectra(raw)
    assert windows["event"].values.tolist() == 30 * ["baseline"] + 5 * [""] + ["click"] + 4 * [""] + 10 * [
        "slowing"
    ] + 10 * [""]
    placed = sd.rank(windows[30:], reference=windows[:30])
    assert set(placed.sortby("depth")["event"].values[:10]) == {"slowing"}
    assert_allclose(sd.rank(raw, reference=windows[:30])["depth"][30:], placed["depth"])
    ax = sd.plot.depth_over_time(placed)
    assert {"slowing", "p = 0.05 in the baseline"} <= {text.get_text() for text in ax.get_legend().get_texts()}
    assert "Depth over time" in sd.write_report(placed, tmp_path / "a.html").read_text("utf-8")


def test_a_newcomer_is_cut_as_the_saved_controls_were(tmp_path):
    study = study_with(TRIALS, 4, 125)
    sd.save(sd.clean_spectra(study, events={"move": ["T1", "T2"]}, tmin=0.5), tmp_path / "spectra.nc")
    reference = sd.load(tmp_path / "spectra.nc")
    assert_allclose(sd.rank(study, reference=reference)["depth"], sd.rank(reference)["depth"])


def test_few_recordings_are_pointed_to_their_trials():
    curves = sd.clean_spectra(study_with(TRIALS, 3, 125, 2), events={"rest": "T0", "move": ["T1", "T2"]}, fmax=12)
    with pytest.warns(sd.SpecdepthWarning, match="much below 0.25.* single trials with --trials"):
        sd.compare_groups(curves, "event", n_permutations=19)


def test_the_person_is_the_unit_of_trials_or_the_user_is_told():
    trials = sd.trial_spectra(study_with(TRIALS, 6, 125, 2), events={"rest": "T0", "move": ["T1", "T2"]}, fmax=12)
    result = sd.compare_groups(trials, "event", n_permutations=19)
    assert (result.attrs["design"], result.attrs["sizes"]) == ("paired", [6, 6])
    with pytest.warns(sd.SpecdepthWarning, match="With so few subjects"):
        by_person = sd.compare_groups(trials, trials["recording"].values < "s3", n_permutations=19)
    assert (by_person.attrs["design"], by_person.attrs["sizes"]) == ("clustered", [3, 3])
    with pytest.warns(sd.SpecdepthWarning, match="taken as one person.* not for people in general"):
        result = sd.compare_groups(trials[:72], "event", n_permutations=19)
    assert (result.attrs["sizes"], result.attrs["covariates"]) == ([36, 36], {"recording": "categories"})


def test_unequal_rejection_gets_a_warning_also_without_a_finding():
    study = {}
    for name, x in scalp_study(6, 80).items():
        for start in range(4050, 8000, 800):
            x[0, start : start + 30] += 40
        study[name] = annotated(x[:3], [(0, 40, "calm"), (40, 40, "restless")])
    with pytest.warns(sd.SpecdepthWarning, match="share rejected lines up with the groups"):
        sd.compare_groups(sd.clean_spectra(study, events=["calm", "restless"]), "event", n_permutations=99, rng=0)


def test_trials_take_little_more_memory_than_their_curves():
    study = scalp_study(2, 1600)
    sd.trial_spectra(study["s0"][:, :2000])
    tracemalloc.start()
    trials = sd.trial_spectra(study, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.6 * trials.nbytes


def test_very_many_trials_rank_alike_in_single_precision(monkeypatch):
    recording = scalp_study(1, 80)["s0"]
    exact = sd.trial_spectra(recording)
    monkeypatch.setattr("specdepth.pipeline._pipeline._MOST_IN_DOUBLE", 0)
    single = sd.trial_spectra(recording)
    assert single.nbytes == exact.nbytes / 2
    assert_allclose(sd.rank(single)["depth"], sd.rank(exact)["depth"], rtol=1e-4)
