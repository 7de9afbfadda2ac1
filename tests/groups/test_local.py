import tracemalloc

import numpy as np
import pytest
import xarray as xr
from helpers import curves, labelled, scalp_study, transformed
from numpy.testing import assert_allclose
from scipy import stats

import specdepth as sd

TWO = np.repeat(["a", "b"], 15)
ALPHA = slice(7, 13)


def compare(x, groups=TWO, **options):
    return sd.compare_groups(x, groups, **{"n_permutations": 499, "rng": 0, **options})


def related(n=30, seed=0):
    return transformed(np.linalg.cholesky(0.5 + 0.5 * np.eye(4)), curves(n, 25, 4, seed, sigma=0.2))


def changed(entry, value):
    x, mixing = related(), np.eye(4, dtype=complex)
    mixing[entry] = value
    x[15:, ALPHA] = transformed(mixing, x[15:, ALPHA])
    return labelled(x)


def rows(result, measure, band="8-13 Hz"):
    table = result.local.to_pandas()
    return table[(table["measure"] == measure) & (table["band"] == band)].set_index(["channel", "other"])


def test_power_is_in_decibels_with_students_statistic():
    x = changed((2, 2), np.sqrt(2))
    result, decibels = compare(x), 10 * np.log10(x.values[:, ALPHA, 2, 2].real.mean(1))
    row = rows(result, "power").loc["c2", ""]
    assert row["effect"] == pytest.approx(decibels[15:].mean() - decibels[:15].mean()) == pytest.approx(3, abs=0.3)
    assert row["statistic"] == pytest.approx(stats.ttest_ind(decibels[15:], decibels[:15]).statistic ** 2, rel=1e-3)
    assert (result.local["channel"][0], result.local["band"][0], result.local_pvalue) == ("c2", "8-13 Hz", 1 / 500)
    assert (np.diff(result.local["pvalue"]) >= 0).all()
    assert "Alpha power (8–13 Hz) at c2 is higher in b than in a, by 3.1 dB" in sd.summarize(result)
    assert rows(compare(x, TWO[::-1]), "power").loc["c2", ""]["effect"] == pytest.approx(-row["effect"])


def test_coherence_and_phase_have_their_signs():
    x = changed((0, 1), 0.7)
    pooled = x.values[:, ALPHA].mean(1)
    coherence = np.abs(pooled[:, 0, 1]) / np.sqrt(pooled[:, 0, 0] * pooled[:, 1, 1]).real
    row = rows(compare(x), "coherence").loc["c0", "c1"]
    assert (row["effect"], row["pvalue"] < 0.01) == (pytest.approx(coherence[15:].mean() - coherence[:15].mean()), True)
    turned = compare(changed((1, 1), np.exp(0.4j)))
    lead = rows(turned, "imaginary coherency")["effect"]
    assert_allclose([lead["c1", "c2"], lead["c0", "c1"], lead["c0", "c2"]], np.sin([0.4, -0.4, 0]) / 2, atol=0.04)
    assert rows(turned, "power")["pvalue"].min() > 0.05


def test_one_test_has_the_pvalue_of_scipys_exact_one():
    values = np.random.default_rng(0).normal(size=10) + np.repeat([0, 1], 5)
    exact = stats.permutation_test(np.split(values, 2), lambda a, b: abs(a.mean() - b.mean()), alternative="greater")
    result = compare(np.exp(values)[:, None, None], np.repeat([0, 1], 5), n_permutations=20_000)
    assert result.local_pvalue == pytest.approx(exact.pvalue, abs=0.01)


def test_three_groups_name_the_two_that_differ_most():
    x = related() * np.repeat([2, 4, 1], 10)[:, None, None, None]
    row = rows(compare(labelled(x), np.repeat(list("abc"), 10)), "power").iloc[0]
    assert (row["contrast"], row["effect"]) == ("c vs b", pytest.approx(-6, abs=0.3))


def test_averaged_bands_keep_their_names_and_ends():
    x = sd.band_average(changed((2, 2), 2), {"slow": (1, 6), "alpha": (8, 13), "beta": (15, 25)})
    result = compare(x)
    assert (set(result.local["band"].values), result.significant_bands()) == ({"slow", "alpha", "beta"}, [(8, 13)])
    assert "Alpha power (8–13 Hz) at c2 is higher" in " ".join(sd.summarize(result).split())


def test_a_dead_channel_is_no_finding_and_a_redundant_one_is_still_tested():
    x = related()
    x[:12, :, 1] = x[:12, :, :, 1] = 0
    with pytest.warns(sd.SpecdepthWarning, match="missing components .* lines up"):
        assert compare(labelled(x)).local_pvalue > 0.05
    averaged = compare(labelled(transformed(np.eye(4) - 0.25, related())))
    assert (len(averaged.attrs["dropped_channels"]), len(rows(averaged, "power"))) == (1, 4)


def test_dense_caps_need_little_memory_for_each_test():
    data = np.random.default_rng(0).normal(size=(8, 2, 128, 300))
    x = data @ data.swapaxes(2, 3)
    tracemalloc.start()
    result = compare(x, [0, 1] * 4, n_permutations=4999, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.2 * 4 * 5000 * result.local.sizes["test"]


def test_local_findings_survive_saving(tmp_path):
    result = compare(changed((2, 2), 2))
    sd.save(result, tmp_path / "result.nc")
    found = sd.load(tmp_path / "result.nc")
    xr.testing.assert_identical(found.local, result.local)
    assert (sd.summarize(found), found.overall_pvalue) == (sd.summarize(result), result.overall_pvalue)


@pytest.mark.parametrize(
    ("spoil", "name"),
    [
        (lambda x: x.assign_attrs(sfreq=101), "sampling_rate"),
        (lambda x: x.copy(data=x.values + np.outer(np.arange(8), 10 * (np.arange(2000) % 700 < 20))), "share_rejected"),
    ],
)
def test_a_nuisance_that_lines_up_with_the_groups_gets_a_warning(spoil, name):
    study = {key: spoil(x) if k >= 6 else x for k, (key, x) in enumerate(scalp_study(12).items())}
    with pytest.warns(sd.SpecdepthWarning, match="lines up with the groups"):
        found = compare(study, np.repeat(["a", "b"], 6)).attrs["nuisances"]
    assert (found[name]["pvalue"] < 0.05, found[name]["means"][0] != found[name]["means"][1]) == (True, True)


def test_a_difference_without_a_place_is_told_as_one_of_spread():
    x = np.concatenate([curves(20, 2, 1, sigma=0.2), curves(20, 2, 1, seed=1, sigma=0.6)])
    words = " ".join(sd.summarize(compare(x, ["a"] * 20 + ["b"] * 20)).split())
    assert "The curves of b vary more among themselves than those of a" in words
