"""A curve from less data is noisier, and must not pass for a different or an unusual one."""

import numpy as np
import pytest
from helpers import auroc, curves, labelled, scalp_study
from numpy.testing import assert_allclose

import specdepth as sd

pytestmark = pytest.mark.usefixtures("one_thread")


def estimates(dofs, d, spread, seed, real=False):
    """Return Wishart estimates of people's own curves, made as a periodogram is."""
    rng = np.random.default_rng(seed)
    factors = np.linalg.cholesky(curves(len(dofs), 6, d, seed, spread, real)) @ (np.eye(d) + 0.5 * np.eye(d, k=-1))
    values = []
    for factor, dof in zip(factors, dofs, strict=True):
        parts = rng.normal(size=(2, 6, d, dof))
        draws = factor @ (parts[0] if real else (parts[0] + 1j * parts[1]) / np.sqrt(2))
        values.append(draws @ draws.conj().swapaxes(1, 2) / dof)
    return labelled(np.array(values)).assign_coords(dof=("subject", dofs))


CASES = [(8, 0.15, 20, False), (8, 0.0, 20, False), (12, 0.1, 8, False), (3, 0.2, 10, True)]


@pytest.mark.parametrize(("d", "spread", "dof", "real"), CASES)
def test_short_curves_rank_anywhere(d, spread, dof, real):
    is_short = np.arange(120) % 2 == 0
    x = estimates(np.where(is_short, dof, 6 * dof), d, spread, 0, real)
    assert auroc(sd.rank(x.drop_vars("dof"))["depth"], is_short) < 0.1
    assert 0.3 < auroc(sd.rank(x)["depth"], is_short) < (0.7 if dof > d else 0.85)


@pytest.mark.parametrize(("d", "spread", "dof", "real"), CASES[:3])
def test_short_newcomers_have_fair_pvalues_and_z_scores(d, spread, dof, real):
    x = estimates([6 * dof] * 40 + [dof] * 100, d, spread, 1, real)
    assert np.mean(sd.rank(x[40:], reference=x[:40])["pvalue"] <= 0.05) <= 0.15
    z = sd.deviations(x[40:], x[:40])["z"]
    assert (abs(z) > 1.96).mean(["subject", "band", "channel"]).max() <= 0.09
    assert abs(z.mean(["subject", "band", "channel"])).max() < 0.4


def test_a_short_group_does_not_differ():
    samples = (estimates([12] * 12 + [60] * 12, 4, 0.15, seed) for seed in range(40))
    found = [sd.compare_groups(x, x["dof"], n_permutations=99, rng=0) for x in samples]
    assert np.mean([result.overall_pvalue <= 0.05 for result in found]) <= 0.125


@pytest.mark.parametrize("level_spread", [0, 1], ids=["people differ in shape", "and more in level"])
@pytest.mark.parametrize("n_lacking", [2, 4])
def test_those_that_lack_electrodes_lie_as_far_out_as_with_them(n_lacking, level_spread):
    rng = np.random.default_rng(0)
    whole = estimates([200] * 40, 12, 0.15, 0).assign_attrs(reference="as recorded")
    whole.values *= rng.lognormal(0, level_spread, (40, 1, 1, 1))
    lacking = whole.copy()
    for curve in lacking.values[:10]:
        bad = rng.choice(12, n_lacking, replace=False)
        curve[:, bad] = curve[:, :, bad] = 0
    depths = sd.rank(lacking)["depth"]
    assert_allclose(sd.rank(lacking[::-1])["depth"][::-1], depths, rtol=1e-9)
    ratios = np.log(depths) / np.log(sd.rank(whole)["depth"])
    assert float(ratios[:10].mean() / ratios[10:].mean()) == pytest.approx(1, abs=0.025)


def test_components_do_not_take_a_missing_electrode_for_a_silent_one():
    study = scalp_study(12, 10)
    whole = sd.rank(study, components=3)["depth"]
    lacking = study["s0"].drop_sel(channel="C3")
    assert sd.rank(study | {"s0": lacking}, components=3)["depth"][0] == pytest.approx(float(whole[0]), rel=0.03)
    controls = sd.clean_spectra(study)[1:]
    found, expected = (sd.rank(x, reference=controls, components=3)["depth"].item() for x in (lacking, study["s0"]))
    assert found == pytest.approx(expected, rel=0.03)


def test_equal_amounts_leave_the_depths_exact():
    x = estimates([20] * 10, 4, 0.2, 0)
    assert_allclose(sd.rank(x)["depth"], sd.depth(x), 1e-12)


def test_a_rank_of_cleaned_curves_minds_theta_more_than_as_many_hertz_of_muscle():
    rng = np.random.default_rng(0)
    x = sd.clean_spectra({k: rng.normal(size=(4, 128 * 120)) for k in range(10)}, 128)
    for k, (low, high) in enumerate([(1, 8.6), (32.4, 40)]):
        x.values[k, (x["frequency"] >= low) & (x["frequency"] <= high)] *= 100
    theta, muscle, *others = -np.log(sd.rank(x)["depth"].values)
    assert 2 < (theta - np.mean(others)) / (muscle - np.mean(others)) < 3.5


def test_the_methods_tell_of_those_weights_only_where_they_apply(tmp_path, unrendered):
    x = sd.clean_spectra(dict(enumerate(np.random.default_rng(0).normal(size=(5, 2, 2560)))), 128)
    results = sd.rank(x), sd.rank(x, method="spatial"), sd.rank(sd.band_average(x, {"low": (1, 9), "high": (9, 40)}))
    pages = (sd.write_report(each, tmp_path / "page.html").read_text("utf-8") for each in results)
    assert ["above 13 Hz weighed" in page for page in pages] == [True, False, False]


def test_many_that_lack_directions_are_shrunk_and_a_few_filled():
    x = estimates([40] * 20, 5, 0.2, 0)
    for count, shrinkage in (2, 0), (6, 0.3):
        for i in range(count):
            rest = np.linalg.qr(np.random.default_rng(i).normal(size=(5, 4)))[0]
            x.values[i] = rest @ rest.T @ x.values[i] @ rest @ rest.T
        assert sd.rank(x).attrs["shrinkage"] == shrinkage


def test_the_methods_give_the_width_that_was_used(tmp_path):
    study = scalp_study(6, seconds=8) | {"long": scalp_study(1, seconds=12)["s0"]}
    ranking = sd.rank(sd.clean_spectra(study, bandwidth=2, fmin=1, fmax=24.5))
    assert ranking.attrs["widened_to"] == 4
    assert "averaged over about 4 Hz" in sd.write_report(ranking, tmp_path / "page.html").read_text("utf-8")
