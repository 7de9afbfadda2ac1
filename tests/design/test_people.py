"""Python and the commands read one table in one way."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import curves, labelled, scalp_study

import specdepth as sd
from specdepth.cli import main

pytestmark = [pytest.mark.filterwarnings("ignore::specdepth.SpecdepthWarning"), pytest.mark.usefixtures("unrendered")]


@pytest.fixture
def table(tmp_path):
    """Write eighteen recordings, three of each of six gains, and a table with these columns."""

    def write(**columns):
        for k, x in enumerate(scalp_study(18, 8).values()):
            np.savez(tmp_path / f"s{k:02}", data=x.values[:2] * 1.5 ** (k // 3), sfreq=100)
        pd.DataFrame({"file": [f"s{k:02}.npz" for k in range(18)], **columns}).to_csv(tmp_path / "t.csv", index=False)
        return tmp_path / "t.csv"

    return write


def command(path, *flags):
    assert (
        main(["compare", str(path), *flags, "--permutations", "199", "--quiet", "--out", str(path.parent / "o")]) == 0
    )
    return json.loads((path.parent / "o/comparison.json").read_text())


@pytest.mark.parametrize("column", ["participant_id", "subject", "SubjectID", "patient no", "patient", "ID", "name"])
def test_the_runs_of_a_person_count_once(column, table):
    path = table(**{column: np.arange(18) // 3}, group=["a"] * 9 + ["b"] * 9)
    study = sd.read_study(path)
    results = [sd.compare_groups(x, "group", n_permutations=199, rng=0) for x in (study, sd.clean_spectra(study))]
    assert [(each.attrs["design"], each.attrs["sizes"]) for each in results] == [("clustered", [3, 3])] * 2
    assert {each.overall_pvalue for each in results} == {command(path, "--by", "group")["overall_pvalue"]}
    # Three against three can be arranged in ten ways.
    assert results[0].overall_pvalue >= 0.1 - 1e-9


def test_curves_that_were_joined_under_the_same_names_are_runs_of_those_people(table):
    curves = sd.clean_spectra(sd.read_study(table(group=["a"] * 9 + ["b"] * 9, patient=[0] * 9 + [1] * 9)))
    assert sd.compare_groups(curves, "group", n_permutations=19).attrs["sizes"] == [9, 9]
    result = sd.compare_groups(curves.assign_coords(subject=np.arange(18) // 3), "group", n_permutations=19)
    assert (result.attrs["design"], result.attrs["sizes"]) == ("clustered", [3, 3])
    assert "of 6 people" in sd.summarize(result)


@pytest.mark.parametrize(
    ("pattern", "sizes"),
    [
        ("sub-{person}_task-rest_run-{run}_eeg", [3, 3]),
        ("Subject{person:02}_{run}", [3, 3]),
        ("{group}/sub{in_group}_take{run}", [3, 3]),
        ("S{person:03}R{run:02}", [3, 3]),
        ("P{person}_ses1_run{run}", [3, 3]),
        ("{group}_run{k}", [9, 9]),
        ("sub-{group}_{k}", [9, 9]),
        ("site{person}_visit1_p{k}", [9, 9]),
        ("sub-{k}_run-1", [9, 9]),
    ],
)
def test_names_tell_whose_runs_they_are(pattern, sizes):
    groups = ["a"] * 9 + ["b"] * 9
    names = [pattern.format(k=k, person=k // 3, run=k % 3, in_group=k // 3 % 3, group=groups[k]) for k in range(18)]
    x = labelled(curves(18, 2, 2)).assign_coords(subject=names)
    assert sd.compare_groups(x, groups, n_permutations=19).attrs["sizes"] == sizes
    assert sd.compare_groups(x, groups, subjects="subject", n_permutations=19).attrs["sizes"] == [9, 9]


def test_the_runs_in_a_plain_folder_count_once(tmp_path):
    for k, x in enumerate(scalp_study(18, 8).values()):
        (folder := tmp_path / ("patients", "controls")[k // 9]).mkdir(exist_ok=True)
        np.savez(folder / f"sub-{k // 3 % 3}_run-{k % 3}.npz", data=x.values[:2], sfreq=100)
    result = command(tmp_path / "patients", str(tmp_path / "controls"))
    assert result["design"] == "clustered"
    controls = sd.read_study(tmp_path / "controls", tmp_path / "patients")
    assert sd.deviations(sd.clean_spectra(controls)[:1], controls).attrs["n_controls"] == 6


def test_an_id_that_begins_anew_in_each_group_pairs_nobody(table):
    study = sd.read_study(table(id=np.arange(18) % 9, group=["a"] * 9 + ["b"] * 9))
    assert sd.compare_groups(study, "group", n_permutations=19).attrs["design"] == "independent"


@pytest.mark.parametrize("as_curves", [dict, sd.clean_spectra, sd.multitaper])
def test_a_recording_under_two_names_counts_once(as_curves):
    study = scalp_study(8, 8)
    groups = [0, 1] * 4
    plain = sd.compare_groups(as_curves(study), groups, n_permutations=99, rng=0)
    with pytest.warns(sd.SpecdepthWarning, match=r"same data .* copy \(as s2\)"):
        doubled = sd.compare_groups(as_curves(study | {"copy": study["s2"]}), [*groups, 0], n_permutations=99, rng=0)
    assert (doubled.attrs["sizes"], doubled.overall_pvalue) == ([4, 4], plain.overall_pvalue)


@pytest.mark.parametrize(("column", "n_lacking", "is_kept"), [("task", 6, 0), ("Condition", 4, 0), ("event", 1, 1)])
def test_a_condition_that_one_group_mostly_lacks_is_left_out(column, n_lacking, is_kept):
    person, is_task = np.divmod(np.arange(24), 2)
    x = labelled(curves(24, 2, 2))
    labels = {"person": person, "group": person // 6, column: np.where(is_task, "sums", "rest")}
    x = x.assign_coords({name: ("subject", values) for name, values in labels.items()})
    given = x[(is_task == 0) | (person >= n_lacking)]
    result = sd.compare_groups(given, "group", n_permutations=19)
    assert result.curves.equals(given if is_kept else x[is_task == 0])


def test_the_files_of_a_task_that_one_group_lacks_are_not_read(table):
    tasks = ["rest", "rest", "sums"] * 3 + ["rest"] * 9
    path = table(participant_id=np.arange(18) // 3, group=["a"] * 9 + ["b"] * 9, task=tasks)
    (path.parent / "s02.npz").write_text("damaged")
    assert command(path, "--by", "group")["n_recordings"] == 15


def test_an_empty_cell_is_nobody(table):
    path = table(participant_id=["p", "p", "", "", "", "q"] + [""] * 12, group=["a"] * 9 + ["b"] * 9)
    assert sd.compare_groups(sd.read_study(path), "group", n_permutations=19).attrs["sizes"] == [8, 9]


def test_doses_with_three_decimals_keep_their_trend(table):
    doses = np.repeat([0, 3.125, 9.375, 100, 150, 200], 3)
    path = table(dose=[f"{dose:g}" for dose in doses])
    curves = sd.clean_spectra(sd.read_study(path))
    named, given = (sd.trend_test(curves, values, n_permutations=199, rng=0) for values in ("dose", doses))
    assert named.local["effect"][0] == given.local["effect"][0] > 0
    assert command(path, "--trend", "dose")["overall_pvalue"] == given.overall_pvalue == 0.005


@pytest.mark.parametrize("code", [999, -99, 99])
def test_a_code_for_a_missing_value_is_no_score(table, code):
    ages = np.arange(18) // 3 + 20.0
    expected = command(table(age=np.where(np.arange(18) == 4, np.nan, ages)), "--trend", "age")
    ages[4] = code
    path = table(age=ages)
    assert command(path, "--trend", "age") == expected
    with pytest.raises(ValueError, match=rf"values has {code}.* for subject s04, which looks like a code"):
        sd.trend_test(sd.read_study(path), "age")
    with pytest.raises(ValueError, match=r"covariate age has .* looks like a code"):
        sd.rank(curves(18, 2, 2), covariates={"age": ages})


@pytest.mark.parametrize("scores", [[*range(20, 88, 4), 99], [0] * 9 + [999] * 9, [*range(17), 1000]])
def test_a_score_that_may_be_true_stays(scores):
    assert sum(sd.trend_test(curves(18, 2, 2), scores, n_permutations=19).attrs["sizes"]) == 18


def test_a_label_is_one_in_any_letter_case(table):
    study = sd.read_study(table(sex=list("MFm" * 6), site=["Bern", "Bern", "bern "] * 3 + ["Graz"] * 9))
    curves = sd.clean_spectra(study)
    assert (set(curves["sex"].values), set(curves["site"].values)) == ({"M", "F"}, {"Bern", "Graz"})
    named, given = (sd.rank(curves, covariates=each) for each in ("sex", {"sex": list("MFM" * 6)}))
    assert named["depth"].values.tolist() == given["depth"].values.tolist()
    lower, upper = (curves[:1].assign_coords(sex=("subject", [sex])) for sex in "mM")
    assert (
        sd.deviations(lower, curves, covariates="sex")["z"].sum()
        == sd.deviations(upper, curves, covariates="sex")["z"].sum()
    )


def test_a_named_coordinate_ignores_letter_case_and_given_labels_do_not():
    sex = ["M", "M", "M", "m", "m", "F"] * 2 + ["F"] * 4
    x = labelled(curves(16, 2, 2)).assign_coords(sex=("subject", sex))
    assert sd.compare_groups(x, "sex", n_permutations=99, rng=0).attrs["groups"] == ["F", "M"]
    assert sd.compare_groups(x, sex, n_permutations=99, rng=0).attrs["groups"] == ["F", "M", "m"]
    upper = sd.rank(x, covariates={"sex": np.char.upper(sex)})
    np.testing.assert_allclose(sd.rank(x, covariates="sex")["depth"], upper["depth"])
