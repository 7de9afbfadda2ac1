from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import curves, labelled, transformed
from scipy import stats

import specdepth as sd

pytestmark = pytest.mark.usefixtures("one_thread")

GROUP, PERSON, SESSION = np.repeat([0, 1], 16), np.arange(32) // 2, np.arange(32) % 2
QUICK = {"n_permutations": 199, "rng": 0}


def as_power(decibels):
    return 10 ** (decibels / 10)[:, None, None]


def least_squares(y, *columns):
    """Return the first column's coefficient, beside the others and an intercept."""
    return pytest.approx(np.linalg.lstsq(np.column_stack([*columns, np.ones(len(y))]), y, rcond=None)[0][0], rel=1e-4)


def first_row(result):
    return result.local["effect"][0].item()


def test_effects_are_those_of_least_squares():
    y, age, score = np.random.default_rng(0).normal(size=(3, 32)) + GROUP
    site = np.arange(32) % 3
    x, sites, people = as_power(y), np.eye(3)[site, 1:], np.eye(16)[PERSON, 1:]
    for given in np.array(list("xyz"))[site], pd.Categorical(site):
        result = sd.compare_groups(x, GROUP, covariates=pd.DataFrame({"age": age, "site": given}), **QUICK)
        assert first_row(result) == least_squares(y, GROUP, age, sites)
    assert first_row(sd.trend_test(x, score, covariates={"age": age}, **QUICK)) == least_squares(y, score, age)
    paired = sd.compare_groups(x, SESSION, subjects=PERSON, covariates={"age": age}, **QUICK)
    assert first_row(paired) == least_squares(y, SESSION, age, people)
    mixed = sd.compare_groups(x, GROUP, subjects=PERSON, within=SESSION, **QUICK)
    assert first_row(mixed) == least_squares(y, GROUP * SESSION, SESSION, people)
    dose = SESSION * (1 + age**2)
    assert first_row(sd.trend_test(x, dose - dose[PERSON * 2 + 1] / 2, subjects=PERSON, **QUICK)) == least_squares(
        y, dose, people
    )
    between = sd.trend_test(x, score[PERSON], subjects=PERSON, **QUICK)
    assert first_row(between) == least_squares(y.reshape(16, 2).mean(1), score[:16])


@pytest.mark.parametrize("spelling", ["{:,.1f}", "{:_.1f}"])
def test_scores_may_be_text_with_thousands_marks(spelling):
    y, score = np.random.default_rng(0).normal(size=32), 500.5 * np.arange(32)
    text = [spelling.format(value) for value in score]
    text = [cell.replace(".", ",").replace("_", ".") for cell in text] if "_" in spelling else text
    assert first_row(sd.trend_test(as_power(y), text, **QUICK)) == least_squares(y, score)


def test_a_trend_has_the_t_of_a_sandwich_estimate():
    noise, score = np.random.default_rng(3).normal(size=(2, 40))
    y, design = noise + 0.3 * score, np.column_stack([score, np.ones(40)])
    inverse = np.linalg.pinv(design)
    hat = design @ inverse
    hc2 = inverse[0] ** 2 @ ((y - hat @ y) ** 2 / (1 - hat.diagonal()))
    result = sd.trend_test(as_power(y), score, rng=0)
    assert result.local["statistic"].item() == pytest.approx((inverse[0] @ y) ** 2 / hc2, rel=1e-3)
    assert result.local_pvalue == pytest.approx(stats.f.sf((inverse[0] @ y) ** 2 / hc2, 1, 38), abs=0.03)


def driven(x, amounts):
    return transformed(np.exp(np.multiply.outer(amounts, [0.5, -0.2]))[:, None, :, None] * np.eye(2), x)


def null_run(design, seed):
    x, rng = transformed(np.array([[1, 0], [0.8, 0.6]]), curves(32, 2, 2, seed, 0.3)), np.random.default_rng(seed)
    age, options = rng.normal(size=32) + 1.5 * GROUP, {"n_permutations": 99, "rng": rng}
    if design == "confounded":
        return sd.compare_groups(driven(x, age), GROUP, covariates={"age": age}, **options)
    if design == "trend":
        return sd.trend_test(driven(x, age), age + rng.normal(size=32), covariates={"age": age}, **options)
    return sd.compare_groups(driven(x, 2 * GROUP + 2 * SESSION), GROUP, subjects=PERSON, within=SESSION, **options)


@pytest.mark.parametrize("design", ["confounded", "trend", "both main effects"])
def test_null_pvalues_are_uniform(design):
    pvalues = np.array(
        [(r.overall_pvalue, r.local_pvalue, r.pvalue) for r in (null_run(design, k) for k in range(100))]
    )
    assert np.all(np.mean(pvalues <= 0.05, axis=0) < 0.12)
    assert np.all(np.abs(pvalues.mean(0) - 0.5) < 0.1)


@pytest.mark.parametrize(("n", "k"), [(3, 3), (4, 3), (4, 4)])
def test_a_search_knows_no_more_than_the_signs_of_a_few_people(n, k):
    person, condition = np.divmod(np.arange(n * k), k)
    for seed in range(4):
        result = sd.compare_groups(curves(n * k, 12, 4, seed), condition, subjects=person, n_permutations=999, rng=0)
        assert min(result.attrs["search_pvalue"], result.local_pvalue) > 0.7 * 2 / 2**n


def test_an_interaction_is_found_among_three_sessions():
    person, session = np.divmod(np.arange(48), 3)
    x = curves(48, 2, 2, sigma=0.2) * np.where((person >= 8) & (session == 2), 4, 1)[:, None, None, None]
    result = sd.compare_groups(x, np.where(person >= 8, "drug", "control"), subjects=person, within=session, **QUICK)
    assert (result.attrs["design"], result.overall_pvalue, result.shift_pvalue) == ("mixed", 0.005, 0.005)
    assert result.local["effect"][0] == pytest.approx(6, abs=1)
    assert result.local["contrast"][0].item().startswith("drug vs control, 2 vs")


@pytest.mark.parametrize("is_mixed", [False, True])
def test_a_subject_who_missed_a_session_is_named_and_left_out(is_mixed, tmp_path):
    x = labelled(curves(32, 3, 2), dim="recording").assign_coords(
        arm=("recording", GROUP), person=("recording", [f"p{k}" for k in PERSON]), visit=("recording", SESSION)
    )
    design = {"groups": "arm", "within": "visit"} if is_mixed else {"groups": "visit"}
    with pytest.warns(sd.SpecdepthWarning, match="Left out 1 subject for not having all of 0, 1: p0"):
        result = sd.compare_groups(x[1:], **design, subjects="person", **QUICK)
    assert result.overall_pvalue == sd.compare_groups(x[2:], **design, subjects="person", **QUICK).overall_pvalue
    assert "Paired differences" in sd.write_report(result, tmp_path, data=x[1:]).read_text("utf-8")


COLUMNS = {
    "arm": list("aaaabbbb"),
    "code": list("00001111"),
    "age": ["30", "41,5", "28", "52", "33", "90+", "61", "45"],
    "family": list("ppqqrrss"),
    "id": list("abcdefgh"),
    "score": list("12345678"),
    "same": list("77777777"),
}


@pytest.mark.parametrize(
    ("task", "tested", "options", "message"),
    [
        (sd.compare_groups, "arm", {"covariates": ["code"]}, "groups follow from the covariate code"),
        (sd.compare_groups, "arm", {"covariates": "id"}, "groups follow from the covariate id"),
        (sd.compare_groups, "arm", {"covariates": ["age"]}, r"age holds '90\+' for subject s5"),
        (sd.compare_groups, "arm", {"covariates": {"iq": [np.nan, *range(7)]}}, "iq has no label for subject s0"),
        (sd.compare_groups, "arm", {"covariates": dict(enumerate(np.eye(8)[[0, 1, 2, 4, 5, 6]]))}, "nothing is left"),
        (sd.compare_groups, "arm", {"covariates": ["height"]}, "no column height"),
        (sd.compare_groups, "arm", {"within": "code"}, "Name the subjects"),
        (sd.compare_groups, "arm", {"within": "code", "subjects": "family"}, "a subject needs all of 0, 1"),
        (sd.compare_groups, "score", {}, "use --trend or trend_test"),
        (sd.trend_test, "arm", {}, "A trend needs a score"),
        (sd.trend_test, "same", {}, "all the values are 7"),
        (sd.trend_test, "score", {"covariates": ["score"]}, "values follow from the covariate score"),
    ],
)
def test_a_design_that_cannot_be_tested_is_refused_before_any_file_is_read(task, tested, options, message):
    study = sd.Study({f"s{k}": Path(f"absent-{k}.edf") for k in range(8)}, COLUMNS)
    with pytest.raises(ValueError, match=message):
        task(study, tested, **options)
