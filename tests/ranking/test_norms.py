"""z scores, covariates, components and pairs."""

import numpy as np
import pandas as pd
import pytest
from helpers import METHODS, curves, labelled, matrices, transformed
from numpy.testing import assert_allclose
from scipy import stats

import specdepth as sd
from specdepth.cli import main

BANDS = {"slow": (1, 4), "fast": (5, 8)}
pytestmark = [pytest.mark.filterwarnings("ignore:Outside the controls' range"), pytest.mark.usefixtures("one_thread")]


def people(n=30, d=4, seed=0):
    x = transformed(np.linalg.cholesky(0.5 + 0.5 * np.eye(d)), curves(n, 8, d, seed, 0.3))
    return labelled(x).assign_coords(age=("subject", np.random.default_rng(seed).uniform(20, 80, n)))


def aged(x):
    gain = np.exp(np.outer((x["age"] - 50) / 30, np.linspace(-1, 0.3, x.shape[-1])))[:, None]
    return x * gain[..., None] * gain[..., None, :]


@pytest.mark.parametrize("covariates", [None, "age"])
def test_z_has_the_tail_of_the_t_of_prediction(covariates):
    x = aged(people(9))
    y = 10 * np.log10(x.values[:, :4, 1, 1].real.mean(1))
    terms = np.column_stack([np.ones(9), x["age"]])[:, : 1 + bool(covariates)]
    # A term of its own for the newcomer has the t of prediction.
    design = np.column_stack([np.arange(9) == 0, terms])
    coefficients, (squares,) = np.linalg.lstsq(design, y, rcond=None)[:2]
    dof = 9 - design.shape[1]
    t = coefficients[0] / np.sqrt(squares / dof * np.linalg.inv(design.T @ design)[0, 0])
    found = sd.deviations(x[:1], x[1:], covariates=covariates, bands=BANDS).sel(
        measure="power", band="slow", channel="c1"
    )
    assert_allclose(
        [found["z"].item(), found["difference"].item()], [stats.norm.ppf(stats.t.cdf(t, dof)), coefficients[0]]
    )


def test_with_six_controls_a_twentieth_lies_beyond_the_limit():
    z = np.array([sd.deviations(x[6:], x[:6], bands=BANDS)["z"] for x in (people(seed=k) for k in range(30))])
    assert_allclose(np.mean(np.abs(z) > 1.96, (0, 1, 3, 4)), 0.05, atol=0.025)


def test_covariates_may_be_given_by_value_and_a_stranger_is_warned_of():
    x = aged(people())
    by_name = sd.deviations(x[:2], x[2:], covariates=["age"])
    by_value = sd.deviations(x[:2], x[2:], covariates={"years": (x["age"].values[:2], x["age"].values[2:])})
    assert_allclose(by_name["z"], by_value["z"])
    with pytest.warns(sd.SpecdepthWarning, match=r"Outside the controls' range of age.*s0 \(95\)"):
        sd.deviations(x[:1], x[1:], covariates={"age": (95, x["age"].values[1:])})
    with pytest.raises(ValueError, match="x has no covariate age"):
        sd.deviations(x[:1].drop_vars("age"), x[1:], covariates="age")
    with pytest.raises(ValueError, match="no control has site c"):
        sd.deviations(x[:1], x[2:], covariates={"site": (["c"], ["a", "b"] * 14)})


def test_a_dead_channel_is_missing_on_either_side():
    x = people()
    dead = x.copy()
    dead[[0, 2], :, 1] = dead[[0, 2], :, :, 1] = 0
    with pytest.warns(sd.SpecdepthWarning, match="z is NaN: c1 in s0"):
        z = sd.deviations(dead[:2], dead[2:])["z"].sel(measure="power")
    assert z.isnull().any("band").values.tolist() == [[False, True, False, False], [False] * 4]
    assert_allclose(z[1, :, 1], sd.deviations(x[1], x[3:])["z"].sel(measure="power")[0, :, 1])


def test_focal_slowing_heads_the_report_though_the_whole_curve_is_ordinary(tmp_path):
    x = people(21, 8)
    x[0] = sd.mean(x)
    x.values[0, :3] = transformed(np.diag([1, 1, 1.7, 1, 1, 1, 1, 1]), x.values[0, :3])
    sd.save(sd.rank(x[:1], reference=x[1:], covariates="age"), tmp_path / "placed.nc")
    placed = sd.load(tmp_path / "placed.nc")
    words = " ".join(sd.summarize(placed).split())
    assert placed["pvalue"].item() > 0.5
    assert words.startswith("Against 20 controls, adjusted for age, s0 has high delta power (1–4 Hz) at c2")
    assert "64 z scores, of which about 3 lie beyond ±1.96 by chance" in words
    sd.write_report(placed, tmp_path, data=x[:1])
    table = pd.read_csv(tmp_path / "deviations.tsv", sep="\t")
    assert_allclose(table["z"], sd.deviations(x[:1], x[1:], covariates="age")["z"].values.ravel())


def test_the_reports_z_scores_are_the_rankings_where_only_the_controls_have_an_average_reference(tmp_path):
    x = people(21)
    controls = x[1:].copy(data=transformed(np.eye(4) - 0.25, x.values[1:]))
    sd.write_report(placed := sd.rank(x[:1], reference=controls), tmp_path, data=x[:1])
    z = pd.read_csv(tmp_path / "deviations.tsv", sep="\t")["z"]
    assert z.abs().max() == pytest.approx(abs(placed["largest_z"].item()))
    assert_allclose(
        z, sd.deviations(x[:1].copy(data=transformed(np.eye(4) - 0.25, x.values[:1])), controls)["z"].values.ravel()
    )


def test_adjusted_depths_do_not_depend_on_the_planted_effect():
    x = people()
    x.values[:] = curves(30, 8, 4, 1, 1.0) * np.random.default_rng(0).lognormal(0, 0.7, (30, 1, 1, 1))
    adjusted = sd.rank(aged(x), covariates="age")["depth"]
    assert_allclose(np.log(adjusted), np.log(sd.rank(x, covariates="age")["depth"]), 1e-5)
    assert stats.spearmanr(adjusted, sd.depth(x))[0] > 0.9 > stats.spearmanr(sd.depth(aged(x)), sd.depth(x))[0]


def test_adjusting_leaves_the_depths_of_recordings_after_ica_alike(shared):
    study = sd.read_study(shared / "data/eegmat")
    x = sd.clean_spectra(study.select(list(study)[::2]), exclude="A2-A1")[:, ::8]
    age = np.random.default_rng(0).uniform(20, 80, len(x))
    assert stats.spearmanr(sd.rank(x)["depth"], sd.rank(x, covariates={"age": age})["depth"])[0] > 0.9


def test_adjusted_newcomers_have_uniform_pvalues():
    samples = (aged(people(40, seed=k))[:, :2] for k in range(15))
    pvalues = [sd.rank(x[12:], reference=x[:12], covariates="age")["pvalue"] for x in samples]
    assert np.mean(pvalues) == pytest.approx(7 / 13, abs=0.07)


def test_a_covariate_that_singles_one_out_is_refused():
    with pytest.raises(ValueError, match=r"single out 1 subject \(site z\)"):
        sd.rank(people(), covariates={"site": ["z", *"a" * 29]})


def test_components_ignore_noise_in_the_weakest_directions():
    signal, noise = curves(20, 2, 2, 0), curves(20, 2, 2, 1, 2.0)
    x = np.zeros((20, 2, 4, 4), complex)
    x[..., :2, :2], x[..., 2:, 2:] = signal, 1e-4 * noise
    x = transformed(stats.ortho_group.rvs(4, random_state=0), x)
    assert_allclose(sd.rank(x, components=2)["depth"], sd.depth(signal), 1e-6)
    assert_allclose(sd.rank(x[:3], reference=x[3:], components=2)["depth"], sd.depth(signal[:3], signal[3:]), 1e-6)
    with pytest.raises(ValueError, match="4 channels cannot give 5"):
        sd.rank(x, components=5)


@pytest.mark.parametrize("method", METHODS)
def test_ranks_by_pairs_have_the_depths_by_pairs(method):
    x = curves(14, 2, 4)
    assert_allclose(sd.rank(x, method=method, pairs=True)["depth"], sd.depth(x, method=method, pairs=True))


def test_too_few_curves_for_the_zonoid_depth_suggest_pairs():
    with pytest.raises(ValueError, match="pairs=True or --pairs"):
        sd.rank(curves(14, 2, 4), method="zonoid")


@pytest.mark.parametrize("pairs", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_a_newcomer_outside_the_reference_is_last(method, pairs):
    x = matrices(21, 3)
    placed = sd.rank(1e4 * x[:1], reference=x[1:], method=method, pairs=pairs)
    assert (placed["rank"].item(), placed["pvalue"].item(), placed["unusual"].item()) == (21, 1 / 21, True)


def test_the_command_passes_components_on_to_newcomers(tmp_path):
    for k in range(8):
        np.save(tmp_path / f"s{k}.npy", np.random.default_rng(k).normal(size=(4, 512)))
    (tmp_path / "study.csv").write_text("file,age\n" + "".join(f"s{k}.npy,{20 + k}\n" for k in range(7)))
    (tmp_path / "new.csv").write_text("file,age\ns7.npy,23\n")
    flags = ["--sfreq", "64", "--fmax", "7", "--adjust", "age", "--quiet"]
    assert main(["rank", f"{tmp_path}/study.csv", "--components", "2", "--out", f"{tmp_path}/a", *flags]) == 0
    reference = ["--reference", f"{tmp_path}/a/spectra.nc", "--out", f"{tmp_path}/b"]
    assert main(["rank", f"{tmp_path}/new.csv", *reference, *flags]) == 0
    first, second = (sd.load(tmp_path / name / "ranking.nc").attrs for name in "ab")
    assert_allclose(first["component_weights"], second["component_weights"])
    assert second["covariates"] == ["age"]


def test_slowing_is_not_told_as_less_relative_power_elsewhere():
    x = people(31) * np.random.default_rng(0).lognormal(0, 0.5, (31, 1, 1, 1))
    x.values[0, :4] = transformed(np.diag([1, 4, 1, 1]), x.values[0, :4])
    words = sd.rank(x[:1], reference=x[1:])["deviation"].item()
    assert (words.startswith("high delta power"), "low relative" in words) == (True, False)
