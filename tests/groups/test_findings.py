"""Findings are placed, sized and true of the plain measure."""

import itertools
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import curves, labelled, transformed
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import specdepth as sd
from specdepth import plot

pytestmark = pytest.mark.usefixtures("one_thread")

TWO = np.repeat(["a", "b"], 15)
STATED = {"bands": {"alpha": (8, 12)}, "regions": {"back": ["c3", "c4"]}, "measures": ["power"]}


def compare(x, groups=TWO, **options):
    return sd.compare_groups(x, groups, **{"n_permutations": 499, "rng": 0, **options})


def causes(result):
    """Return the findings that follow no other."""
    return result.findings.to_pandas().query("follows == ''").to_dict("records")


def people(n=30, seed=0, spread=2.0):
    """Return curves at 1 to 30 Hz. As on real heads, people differ most in their overall power."""
    x = transformed(np.linalg.cholesky(0.5 + 0.5 * np.eye(6)), curves(n, 30, 6, seed, sigma=0.15))
    gains = 10 ** (np.multiply(spread, np.random.default_rng(seed).normal(size=n)) / 10)
    return labelled(x * gains[:, None, None, None]).assign_attrs(bandwidth=2)


def changed(x, hertz, entries, value, who=slice(15, None)):
    mixing, inside = np.eye(6, dtype=complex), slice(hertz[0] - 1, hertz[1])
    mixing[entries] = value
    x.values[who, inside] = transformed(mixing, x.values[who, inside])
    return x


def raised(x, hertz, channels, decibels, **options):
    return changed(x, hertz, (channels, channels), 10 ** (decibels / 20), **options)


def decibels(x, hertz, channels):
    power = x.sel(frequency=slice(*hertz)).values.diagonal(axis1=2, axis2=3).real
    return 10 * np.log10(power.mean(1)[:, channels]).mean(1)


def words(result):
    return " ".join(sd.summarize(result).split())


@pytest.mark.parametrize(("hertz", "size"), [((11, 12), 5), ((10, 16), -5), ((22, 27), 4), ((1, 3), 5)])
def test_a_change_is_one_finding_at_its_place_with_an_interval_for_the_search(hertz, size):
    x = raised(people(spread=1), hertz, [1, 2], size)
    (row,) = causes(compare(x))
    assert (row["fmin"], row["fmax"], sorted(row["channels"].split(", "))) == (*hertz, ["c1", "c2"])
    assert (row["measure"], row["contrast"], row["against"], row["other"]) == ("power", "b", "a", "")
    a, b = np.split(decibels(x, hertz, [1, 2]), 2)
    # The interval is wider than that of one test, and narrower than Bonferroni's for all.
    welch = stats.ttest_ind(b, a, equal_var=False)
    assert welch.confidence_interval(0.99).high < row["high"] < welch.confidence_interval(1 - 1e-6).high
    assert row["low"] + row["high"] == pytest.approx(2 * row["effect"])
    pooled = np.sqrt((a.var(ddof=1) + b.var(ddof=1)) / 2)
    assert_allclose([row["effect"], row["d"]], (b.mean() - a.mean()) / np.array([1, pooled]))


@pytest.mark.parametrize("channels", [[0, 1, 2, 3], [0, 1, 2, 3, 4, 5]])
@pytest.mark.parametrize("seed", range(3))
def test_a_widespread_rise_is_never_told_as_a_fall(channels, seed):
    result = compare(raised(people(seed=seed), (8, 13), channels, 3))
    assert min(row["effect"] for row in causes(result)) > 0
    assert result.findings.to_pandas().query("measure != 'exponent'")["effect"].min() > 0
    assert "lpha power (8–13 Hz)" in words(result)
    assert " lower " not in words(result)


def test_a_weak_fall_is_told_beside_a_strong_rise():
    x = raised(raised(people(spread=4), (8, 13), [3, 4, 5], 9), (22, 27), [0], -2.5)
    result = compare(x, measures=["power"])
    (fall,) = result.findings.to_pandas().query("effect < 0").to_dict("records")
    assert (fall["channel"], fall["fmin"], fall["fmax"], fall["high"] > 0) == ("c0", 22, 27, True)
    assert fall["relative_low"] < -2.5 < fall["relative_high"] < 0
    assert "dB relative to the" in words(result)


def test_the_pvalue_is_that_of_the_frequencies_that_are_named():
    # The peak is too uncertain to pass by itself, and only the faint change around it is sure.
    x = raised(people(spread=0), (5, 25), [0], 1)
    x[15:, 14] *= 10 ** (np.linspace(-1.2, 2, 15) / 2)[:, None, None]
    first = compare(x, measures=["power"]).findings.to_pandas().iloc[0]
    stated = {"bands": {"named": (first["fmin"], first["fmax"])}, "regions": {"site": ["c0"]}, "measures": ["power"]}
    assert first["fmax"] - first["fmin"] >= 3
    assert compare(x, **stated).overall_pvalue <= first["pvalue"]


def test_a_leak_that_turns_coherence_round_is_found():
    x = transformed(np.linalg.cholesky([[1, -0.3], [-0.3, 1]]), curves(30, 8, 2, sigma=0.1))
    x[15:] = transformed(np.diag([1, -1]), x[15:])
    (row,) = compare(x).findings.to_pandas().to_dict("records")
    assert (row["measure"], row["effect"]) == ("real coherency", pytest.approx(0.6, abs=0.05))


@pytest.mark.parametrize("n_permutations", [99, 499])
def test_a_clear_change_has_the_smallest_pvalue_whatever_its_measures_share(n_permutations):
    x = transformed(np.linalg.cholesky([[1, -0.5], [-0.5, 1]]), curves(30, 30, 2, sigma=0.05))
    x[15:] = transformed(np.diag([1, -1]), x[15:])
    first = compare(labelled(x), n_permutations=n_permutations).findings.to_pandas().iloc[0]
    assert (first["measure"], first["pvalue"]) == ("real coherency", 1 / (1 + n_permutations))


@pytest.mark.parametrize("design", ["two groups", "three groups", "covariates"])
def test_a_gross_change_is_placed_among_few_people(design):
    groups = np.repeat(["a", "c", "b"], 4) if design == "three groups" else np.repeat(["a", "b"], 6)
    x = raised(people(12), (8, 12), [3], 20, who=groups == "b")
    covariates = dict(zip("uvw", np.random.default_rng(0).normal(size=(3, 12)), strict=True))
    result = compare(x, groups, covariates=covariates if design == "covariates" else None)
    first = result.findings.to_pandas().iloc[0]
    assert (first["measure"], first["channel"], first["fmin"], first["fmax"]) == ("power", "c3", 8, 12)
    assert first["pvalue"] <= 0.03


def test_a_change_that_no_coarse_window_fits_stands_out_from_its_flanks():
    x = people(spread=4)
    slopes = np.multiply.outer(np.random.default_rng(1).normal(size=30), np.cos(np.arange(30) / 3))
    x = raised(x * 10 ** (0.3 * slopes[..., None, None]), (8, 10), list(range(6)), 1.2)
    first = compare(x.assign_attrs(bandwidth=2), measures=["power"]).findings.to_pandas().iloc[0]
    assert (first["fmin"], first["fmax"], first["effect"] > 0) == (8, 10, True)


def test_the_peak_and_its_size_are_those_of_the_channel_that_is_named():
    x = raised(raised(people(spread=0.3), (8, 16), [1], 3), (9, 10), [2], 12)
    row = compare(raised(x, (8, 16), [2], 2), measures=["power"]).findings.to_pandas().iloc[0]
    a, b = np.split(decibels(x, (row["fmin"], row["fmax"]), [2]), 2)
    assert (row["channel"], row["frequency"] in (9, 10)) == ("c2", True)
    assert row["peak_effect"] == pytest.approx(b.mean() - a.mean())


def test_a_contrast_between_channels_has_flanks_as_wide_as_its_window():
    rng = np.random.default_rng(0)
    levels = rng.normal(0, 5, (40, 1, 3)).repeat(3, -1) + rng.normal(0, 5, (40, 30, 1))
    levels += rng.normal(0, 3, (40, 1, 9)) + rng.normal(size=(40, 30, 9))
    levels[20:, 10:18, 4] += 2.5
    x = labelled(10 ** (levels[..., None] / 10) * np.eye(9)).assign_attrs(bandwidth=2)
    first = compare(x, np.arange(40) // 20, measures=["power"]).findings.to_pandas().iloc[0]
    start, stop = int(first["fmin"]) - 1, int(first["fmax"])
    edges = max(2 * start - stop, 0), start, stop, 2 * stop - start
    means = np.stack([levels[:, low:high].mean(1) for low, high in itertools.pairwise(edges)])
    relative = means[..., 4] - np.median(means - means.mean(1, keepdims=True), axis=-1)
    controls, patients = np.split([-0.5, 1, -0.5] @ relative, 2)
    assert (first["channels"], first["basis"]) == ("c4", "frequencies and channels")
    assert first["relative_effect"] == pytest.approx(patients.mean() - controls.mean())


@pytest.mark.parametrize("seed", range(3))
def test_a_fall_elsewhere_does_not_shield_the_echo_of_a_rise(seed):
    rng = np.random.default_rng(seed)
    levels = rng.normal(0, 5, (40, 1, 1)) + rng.normal(0, 3, (40, 1, 12)) + rng.normal(0, 0.5, (40, 30, 12))
    levels[20:] -= levels[20:].mean((0, 1)) - levels[:20].mean((0, 1)) + 1.5
    levels[20:, 7:13, :5] += 6
    levels[20:, 22:28, 11] -= 15
    x = labelled(10 ** (levels[..., None] / 10) * np.eye(12)).assign_attrs(bandwidth=2)
    rows = compare(x, np.arange(40) // 20, measures=["power"]).findings.to_pandas()
    assert rows[["fmin", "fmax"]].to_numpy().tolist() == [[23, 28], [8, 13]]


def test_a_weak_change_in_an_area_is_found_through_its_mean():
    rng = np.random.default_rng(0)
    # Both groups have the same people, but for each electrode's own noise.
    usual = np.repeat(rng.normal(0, 3, (20, 1, 4)), 6, -1) + rng.normal(0, 2, (20, 30, 1))
    levels = np.concatenate([usual, usual]) + rng.normal(size=(40, 30, 24))
    levels[20:, 10:14, :6] += 0.8
    x = labelled(10 ** (levels[..., None] / 10) * np.eye(24)).assign_attrs(bandwidth=4)
    first = compare(x, np.arange(40) // 20, measures=["power"]).findings.to_pandas().iloc[0]
    assert (11 <= first["frequency"] <= 14, first["basis"]) == (True, "frequencies and channels")
    assert 1 < len(first["channels"].split(", ")) == len({*first["channels"].split(", ")} & {f"c{c}" for c in range(6)})


def test_a_map_is_blank_where_a_headset_has_no_electrodes():
    names = ["AF3", "AF4", "F7", "F8", "T7", "T8", "P7", "P8", "O1", "O2"]
    x = labelled(curves(30, 6, 10, 0, sigma=0.1)).assign_coords(channel_i=names, channel_j=names)
    x[15:] *= 4
    *_, place = plot.finding(compare(x, measures=["power"]), ax=Figure().subplots(1, 3))
    pixels = place.images[0].get_array()
    assert pixels[len(pixels) // 2, len(pixels) // 2] is np.ma.masked
    assert_allclose(pixels.compressed(), 6, atol=0.5)


def test_a_leak_and_a_turned_phase_name_their_pair():
    x = changed(people(), (15, 20), (0, 1), 0.8)
    leak = compare(x, measures=["coherence"]).findings.to_pandas().iloc[0]
    assert (leak["channel"], leak["other"], leak["fmin"], leak["fmax"], leak["low"] > 0) == ("c0", "c1", 15, 20, True)
    x = changed(people(), (15, 20), (0, 0), np.exp(0.5j))
    assert [(row["measure"], row["channel"]) for row in causes(compare(x))] == [("lagged coherence", "c0")]
    turn = compare(x, measures=["imaginary coherency"])
    first = turn.findings.to_pandas().iloc[0]
    assert (first["measure"], first["channel"]) == ("imaginary coherency", "c0")
    assert first["effect"] == pytest.approx(np.sin(0.5) / 2, abs=0.04)
    assert "Higher means that c0 leads" in words(turn)


def test_nothing_found_is_an_empty_table_with_its_columns():
    result = compare(people())
    assert (result.findings.sizes["finding"], "effect" in result.findings) == (0, True)
    assert words(result).startswith("No clear difference between a and b")


def test_a_stated_test_has_the_interval_of_the_t_test():
    x = raised(people(), (8, 12), [3, 4], 3)
    values, uneven = decibels(x, (8, 12), [3, 4]), np.repeat(["a", "b"], [20, 10])
    welch, paired = compare(x, uneven, **STATED), compare(x, subjects=np.arange(30) % 15, **STATED)
    tests = stats.ttest_ind(values[20:], values[:20], equal_var=False), stats.ttest_rel(values[15:], values[:15])
    for result, test in zip((welch, paired), tests, strict=True):
        row = result.local.to_pandas().squeeze()
        assert (row["band"], row["channel"], result.findings["channel"].item()) == ("alpha", "back", "back")
        assert_allclose([row["low"], row["high"]], test.confidence_interval(), 1e-3)
        assert result.overall_pvalue == row["pvalue"] == pytest.approx(test.pvalue, abs=0.01)
    assert "Alpha power (8–12 Hz) in the region back is higher in b than in a" in words(paired)


def test_a_stated_test_ignores_what_lies_elsewhere():
    result = compare(raised(people(), (15, 30), [0, 1, 2, 3, 4, 5], 15), **STATED)
    assert (result.overall_pvalue > 0.05, result.findings.sizes["finding"]) == (True, 0)


def test_a_slope_and_an_adjusted_effect_are_those_of_least_squares():
    age = np.linspace(20, 70, 30) + np.random.default_rng(0).normal(0, 15, 30)
    x = people() * 10 ** (-0.02 * age[:, None, None, None])
    values = decibels(x, (8, 12), [3, 4])
    trend = sd.trend_test(x, age, n_permutations=499, rng=0, **STATED)
    assert trend.findings["effect"].item() == pytest.approx(stats.linregress(age, values).slope)
    assert "falls with the score" in words(trend)
    terms = np.column_stack([TWO == "b", age, np.ones(30)])
    adjusted = compare(x, covariates={"age": age}, **STATED)
    assert adjusted.local["effect"].item() == pytest.approx(np.linalg.lstsq(terms, values, rcond=None)[0][0])


def test_each_group_is_set_against_the_control():
    x = raised(raised(people(spread=0.5), (8, 12), [0], 6, who=slice(10)), (20, 24), [5], -6, who=slice(20, None))
    rows = (
        compare(x, np.repeat(["high", "sham", "low"], 10), control="Sham").findings.to_pandas().query("follows == ''")
    )
    found = set(zip(rows["contrast"], rows["against"], rows["channel"], rows["effect"].round(), strict=True))
    assert found == {("high", "sham", "c0", 6), ("low", "sham", "c5", -6)}


def test_a_dead_channel_is_missing_from_its_own_tests_alone():
    x = raised(people(spread=0.5), (8, 12), [1], 5)
    dead = x.copy()
    dead[20:, :, 1] = dead[20:, :, :, 1] = 0
    with pytest.warns(sd.SpecdepthWarning, match="missing components .* lines up"):
        result = compare(dead)
    assert causes(result)[0]["effect"] == pytest.approx(causes(compare(x[:20], TWO[:20]))[0]["effect"])
    rows = (each.local.to_pandas().query("measure == 'power' and channel != 'c1'") for each in (result, compare(x)))
    assert_allclose(*(each.sort_values(["band", "channel"])["effect"] for each in rows))


def test_a_small_group_of_twice_the_spread_is_no_finding():
    groups, spread = np.repeat(["a", "b"], [30, 10]), np.repeat([2, 4], [30, 10])
    found = [
        compare(people(40, seed, spread), groups, measures=["power"]).findings.sizes["finding"] > 0
        for seed in range(60)
    ]
    assert sum(found) <= 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bands": {"slow": (8, 4)}}, "slow"),
        ({"bands": {"gap": (8.2, 8.4)}}, "gap"),
        ({"bands": {"gamma": (60, 80)}}, "gamma"),
        ({"bands": {"odd": (1, np.nan)}}, "odd"),
        ({"bands": {}}, "bands"),
        ({"regions": {"front": []}}, "region front has no channel"),
        ({"regions": {"front": ["c0", "Fz"]}}, "region front: .*Fz"),
        ({"regions": ["c0"]}, "regions must map names to channels"),
        ({"measures": ["phase"]}, "no measure phase. Choose from power"),
        ({"control": "c"}, "control c is none of the groups. Choose from a, b"),
    ],
)
def test_a_bad_hypothesis_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        compare(people(), **options)


@pytest.mark.parametrize("size", [0, 5])
def test_findings_survive_saving(size, tmp_path):
    result = compare(raised(people(), (8, 12), [0], size))
    sd.save(result, tmp_path / "result.nc")
    found = sd.load(tmp_path / "result.nc")
    for name in "findings", "evidence":
        xr.testing.assert_equal(getattr(found, name), getattr(result, name))
    assert words(found) == words(result)


def test_a_large_effect_is_found_in_a_group_of_five():
    x = raised(people(20), (8, 12), [0], 10)
    assert [row["channel"] for row in causes(compare(x, TWO[:20]))] == ["c0"]


def test_more_power_at_some_frequencies_is_no_finding_of_coherence():
    assert set(compare(raised(people(), (8, 12), [0], 12)).findings["other"].values) == {""}


def test_a_finding_is_drawn_with_each_subjects_value():
    x = raised(people(spread=1), (11, 12), [1, 2], 5)
    _, values, _ = plot.finding(compare(x), ax=Figure().subplots(1, 3))
    drawn = np.concatenate([points.get_offsets()[:, 1] for points in values.collections[:2]])
    assert_allclose(np.sort(drawn), np.sort(decibels(x, (11, 12), [1, 2])), atol=1e-4)
    with pytest.raises(ValueError, match="no finding 9"):
        plot.finding(compare(x), 9)


def test_findings_saved_in_format_version_2_are_told_and_drawn():
    result = sd.load(Path(__file__).parents[1] / "data/format_2/comparison.nc")
    assert words(result).startswith("Alpha power (8–12 Hz) at c0 is higher in b than in a, by 5.")
    assert plot.finding(result, ax=Figure().subplots(1, 3))[0].has_data()


@pytest.mark.parametrize("n_pairs", [3, 4, 5])
def test_the_overall_p_is_no_smaller_than_so_few_pairs_allow(n_pairs):
    x = sd.simulate.lognormal(2 * n_pairs, 3, 0.1, rng=0)
    x[n_pairs:] *= 10
    with pytest.warns(sd.SpecdepthWarning, match="few subjects"):
        result = sd.compare_groups(x, np.repeat([0, 1], n_pairs), subjects=[*range(n_pairs)] * 2, rng=0)
    assert 0.99 <= result.overall_pvalue / (2 / 2**n_pairs) < 2


def test_a_loud_frequency_that_varies_does_not_hide_a_change_around_it():
    rng = np.random.default_rng(0)
    decibels = rng.normal(0, 0.5, (30, 30)) + rng.normal(0, 3, (30, 1))
    decibels[:, 10:20:3] += 20 + rng.normal(0, 3, (30, 4))
    decibels[15:, 10:20] += 3
    x = labelled(10 ** (decibels[..., None, None] / 10)).assign_attrs(bandwidth=4)
    first = compare(x, measures=["power"]).findings.to_pandas().iloc[0]
    assert (first["fmin"] >= 11, first["fmax"] <= 20, first["relative_low"] > 0) == (True, True, True)
