"""What a test counts once: people, runs of one label, and samples that overlap or are shared."""

import mne
import numpy as np
import pandas as pd
import pytest
from helpers import CAP, as_raw, curves, labelled, scalp_study

import specdepth as sd
from specdepth.cli import main

pytestmark = [pytest.mark.filterwarnings("ignore::specdepth.SpecdepthWarning"), pytest.mark.usefixtures("one_thread")]
QUICK = {"n_permutations": 199, "rng": 0}


def marked(marks, seconds=60, seed=0):
    x = scalp_study(1, seconds, seed)["s0"][:3]
    return as_raw(np.array(x), CAP[:3], 100).set_annotations(mne.Annotations(*zip(*marks, strict=True)))


@pytest.fixture(scope="module")
def windows():
    return sd.trial_spectra(marked([(0, 96, "rest")], 96), fmax=12)


@pytest.mark.parametrize(
    ("labels", "unit", "sizes"),
    [
        (np.arange(48) % 2, "trial", [24, 24]),
        (np.random.default_rng(0).permutation(48) < 10, "trial", [38, 10]),
        (np.arange(48) // 4 % 2, "run", [6, 6]),
        (np.arange(48) // 4 % 3, "run", [4, 4, 4]),
    ],
)
def test_a_run_of_one_label_counts_once_unless_labels_are_interleaved(labels, unit, sizes, windows):
    order = np.argsort(labels, kind="stable")
    for rows in slice(None), order:
        result = sd.compare_groups(windows[rows], labels[rows], **QUICK)
        assert (result.attrs["unit"], result.attrs["sizes"]) == (unit, sizes)
    assert f"The test counts {sizes[0]} {unit}s in" in " ".join(sd.summarize(result).split())


@pytest.mark.parametrize("labels", [np.arange(48) // 24, np.arange(48) // 10 % 2, np.arange(48) // 6 == 3])
def test_too_few_runs_are_refused(labels, windows):
    with pytest.raises(ValueError, match=r"too few: . runs? of .*A test takes 4 runs of each, or several people"):
        sd.compare_groups(windows, labels, **QUICK)
    assert sd.compare_groups(windows, labels, subjects="trial", **QUICK).attrs["unit"] == "trial"


def test_a_score_that_only_drifts_is_refused_and_one_that_jumps_about_is_not(windows):
    with pytest.raises(ValueError, match="1 run of low values"):
        sd.trend_test(windows, "onset", **QUICK)
    assert sd.trend_test(windows, np.sin(np.arange(48) ** 2), **QUICK).attrs["unit"] == "trial"


def test_the_exact_spectra_of_epochs_have_their_runs_too():
    epochs = mne.make_fixed_length_epochs(marked([(0, 0, "start")]), 2, overlap=1.5, preload=True, verbose="error")
    with pytest.raises(ValueError, match="unbroken run"):
        sd.compare_groups(sd.multitaper(epochs, fmax=12), np.arange(len(epochs)) < 50, **QUICK)


@pytest.mark.parametrize("people", [None, ["ann", "bob"], ["ann", "ann"]])
def test_groups_of_one_recording_are_refused(people):
    trials = sd.trial_spectra(scalp_study(2, 20), fmax=12)
    if people:
        trials["subject"] = "trial", np.repeat(people, 10)
    with pytest.raises(ValueError, match=r"only one (person|recording)"):
        sd.compare_groups(trials, "recording", **QUICK)


def test_a_few_people_are_the_unit_of_their_trials():
    trials = sd.trial_spectra(scalp_study(3, 20), fmax=12)
    trials["participant_id"] = trials["recording"]
    result = sd.compare_groups(trials, np.arange(30) % 2, **QUICK)
    assert (result.attrs["sizes"], result.overall_pvalue >= 0.25) == ([3, 3], True)
    assert "The test counts 3 people, each in 0 and 1" in " ".join(sd.summarize(result).split())


@pytest.mark.parametrize("blank", ["n/a", "NaN", " "])
def test_those_without_a_name_are_not_one_person(blank):
    x = labelled(curves(12, 2, 2), dim="recording")
    x["participant_id"] = "recording", ["p", "p", blank, blank, blank, "q", *"rstu", blank, blank]
    assert sd.compare_groups(x, np.arange(12) // 6, **QUICK).attrs["sizes"] == [5, 6]
    with pytest.raises(ValueError, match="subjects has no label"):
        sd.compare_groups(x, np.arange(12) // 6, subjects="participant_id")


@pytest.mark.parametrize("step", [0.25, 0.5, 1.5])
def test_trials_that_overlap_count_each_sample_once(step):
    raw = marked([(onset, 0, "tone") for onset in np.arange(2, 32.1, step)])
    events, _ = mne.events_from_annotations(raw, verbose="error")
    epochs = mne.Epochs(raw, events, tmin=0, tmax=1.99, baseline=(0, 0.2), verbose="error")
    assert sd.clean_spectra({"a": raw}, events="tone")["seconds_recorded"] == 32
    assert 20 < sd.clean_spectra({"a": epochs})["seconds_recorded"] <= 32


def test_made_up_onsets_cost_no_trial():
    data = np.random.default_rng(0).normal(size=(20, 3, 200))
    events = np.column_stack([10 * np.arange(20), np.zeros(20, int), np.ones(20, int)])
    epochs = mne.EpochsArray(data, mne.create_info(CAP[:3], 100, "eeg"), events, verbose="error")
    assert sd.clean_spectra({"a": epochs})["seconds_recorded"] == 40


@pytest.mark.parametrize("form", ["tags", "two marks", "epochs"])
def test_a_trial_of_two_conditions_counts_for_neither(form):
    names = ["tone/left", "tone/right", "flash/left"] * 6
    marks = [(3 * k, 0, name) for k, name in enumerate(names)]
    data = marked([(at, 0, tag) for at, _, name in marks for tag in name.split("/")] if form == "two marks" else marks)
    if form == "epochs":
        data = mne.Epochs(data, tmin=0, tmax=1.99, baseline=None, verbose="error")
    assert sd.clean_spectra({"a": data}, events=["tone", "left"])["seconds_recorded"].values.tolist() == [12, 12]
    trials = sd.trial_spectra(data, events=["tone", "left"])
    assert trials["onset"].values.tolist() == [3 * k for k in range(18) if k % 3]
    assert sd.detect_outliers(data, events=["tone", "left"]).sizes["trial"] == 18


def test_a_stretch_of_two_conditions_counts_for_neither():
    raw = marked([(0, 40, "task"), (30, 30, "closed"), (4, 6, "cough")])
    assert sd.clean_spectra({"a": raw}, events=["task", "closed"])["seconds_recorded"].values.tolist() == [30, 20]
    with pytest.raises(ValueError, match="all the data of cough belong to another condition too"):
        sd.clean_spectra({"a": raw}, events=["task", "cough"])


@pytest.mark.parametrize("codes", [[1, 2, 3], [101, 205, 990], ["1.0", "2.0", "3.0"]])
def test_a_few_repeated_whole_numbers_are_categories(codes):
    site = np.array([0] * 7 + [1] * 2 + [2] * 6 + [0] * 2 + [1] * 11 + [2] * 2)
    noise = np.random.default_rng(0).normal(size=30)
    x = 10 ** ((noise + 10 * (site == 1)) / 10)[:, None, None]
    groups = np.arange(30) // 15
    covariates = pd.DataFrame({"site": np.array(codes)[site], "age": 20 + np.arange(30) * 7 % 23})
    result = sd.compare_groups(x, groups, covariates=covariates, **QUICK)
    assert result.attrs["covariates"] == {"site": "categories", "age": "number"}
    terms = np.column_stack([groups, np.eye(3)[site], covariates["age"]])
    assert result.local["effect"].item() == pytest.approx(np.linalg.lstsq(terms, noise, rcond=None)[0][0], rel=1e-4)


def test_skewed_values_in_unequal_groups_keep_the_level():
    decibels = np.random.default_rng(0).exponential(size=(150, 66, 1, 1))
    results = (sd.compare_groups(10 ** (each / 10), np.arange(66) < 6, **QUICK) for each in decibels)
    assert np.mean([result.attrs["search_pvalue"] <= 0.05 for result in results]) <= 0.07


@pytest.mark.parametrize(
    ("control", "against", "change"), [("pre", "drug", "post − pre"), ("sham", "sham", "pre − post")]
)
def test_the_control_is_a_level_of_either_factor(control, against, change):
    arm = np.repeat(["sham", "drug"], 16)
    visit = np.tile(["pre", "post"], 16)
    x = curves(32, 1, 1, sigma=0.1) * np.where((arm == "drug") & (visit == "post"), 4, 1)[:, None, None, None]
    result = sd.compare_groups(x, arm, subjects=np.arange(32) // 2, within=visit, control=control, **QUICK)
    row = result.findings.to_pandas().iloc[0]
    assert (row["against"], row["change"], round(row["effect"])) == (against, change, -6)


@pytest.mark.parametrize("trials", [[], ["--trials"]])
@pytest.mark.parametrize(
    ("flags", "message"),
    [("--events a b --control c", "control c is none"), ("--events a --by arm --control x", "control x is none")],
)
def test_a_wrong_control_is_refused_before_any_file_is_read(flags, message, trials, tmp_path, capsys):
    for k in range(8):
        (tmp_path / f"s{k}.npz").write_bytes(b"broken")
    pd.DataFrame({"file": [f"s{k}.npz" for k in range(8)], "arm": list("pq" * 4)}).to_csv(
        tmp_path / "t.csv", index=False
    )
    assert main(["compare", str(tmp_path / "t.csv"), *flags.split(), *trials, "--out", str(tmp_path / "o")]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(("flags", "message"), [("--by mood", "no column mood"), ("--segment 0.02", "limit is 10,000")])
def test_trials_are_counted_and_their_columns_known_before_any_estimate(flags, message, tmp_path, capsys, monkeypatch):
    marked([(0, 100, "a"), (100, 110, "b")], 210).save(tmp_path / "a_raw.fif", verbose="error")
    monkeypatch.setattr(sd.cli._inputs, "fit_transform", None)
    assert main(["compare", str(tmp_path / "a_raw.fif"), "--trials", *flags.split(), "--out", str(tmp_path / "o")]) == 2
    assert message in capsys.readouterr().err
