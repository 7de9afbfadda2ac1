import itertools

import numpy as np
import pytest
import xarray as xr
from helpers import as_raw, curves, invertible, labelled, matrices, mixed_noise, noise, transformed
from numpy.testing import assert_allclose
from scipy import stats

import specdepth as sd

pytestmark = pytest.mark.usefixtures("one_thread")

TWO = np.repeat(["a", "b"], 15)


def compare(x, groups, **options):
    return sd.compare_groups(x, groups, **{"n_permutations": 499, "rng": 0, **options})


def test_finds_a_shift_and_says_where():
    x = curves(30, 10, 2)
    x[15:, 3:5] *= 4
    result = compare(labelled(x).assign_coords(arm=("subject", TWO)), "arm")
    assert result.shift_pvalue == 1 / 500
    assert result.pvalue <= 2 / 500
    assert result.spread_pvalue > 0.05
    assert result.significant_bands() == [(4, 5)]
    assert sd.rank_sum_test(x[:15], x[15:]).pvalue > 0.05
    assert "first power, 4–5, c1" in repr(result)


def test_finds_a_spread_and_says_where():
    x = curves(30, 6, 3, sigma=0.3)
    x[15:, :2] = curves(15, 2, 3, seed=1, sigma=0.7)
    result = compare(x, TWO)
    assert result.spread_pvalue == 1 / 500
    assert result.by_frequency["pvalue"][:2].max() < 0.01 < result.by_frequency["pvalue"][2:].min()


def test_unequal_spread_does_not_pass_for_a_shift():
    samples = (np.concatenate([curves(15, 6, 3, seed, 0.3), curves(15, 6, 3, 99 + seed, 0.5)]) for seed in range(40))
    assert np.mean([compare(x, TWO, n_permutations=99).shift_pvalue <= 0.05 for x in samples]) <= 0.15


def test_effect_size_is_the_adjusted_r_squared():
    values = np.random.default_rng(0).normal(size=30) + np.repeat([0, 1, 3], [5, 10, 15])
    groups = np.repeat([0, 1, 2], [5, 10, 15])
    within = sum(np.mean(groups == g) * values[groups == g].var(ddof=1) for g in range(3))
    assert compare(np.exp(values)[:, None, None], groups).effect_size == pytest.approx(1 - within / values.var(ddof=1))


def test_pvalues_match_a_full_enumeration():
    x = matrices(9, 2)
    x[:4] *= 2
    distances = sd.pairwise_distances(x)

    def statistics(first):
        inside = np.isin(np.arange(9), first)
        depth_in = [-distances[:, some].sum(1) / (some.sum() - some) for some in (inside, ~inside)]
        spread = stats.rankdata(distances.sum(1))[inside].sum() + 1e-4 * stats.zscore(distances.sum(1))[inside].sum()
        return stats.rankdata(depth_in[1] ** 2 - depth_in[0] ** 2)[inside].sum(), abs(spread - 20)

    everything = np.array([statistics(first) for first in itertools.combinations(range(9), 4)])
    result = compare(x, [0] * 4 + [1] * 5, n_permutations=20_000)
    assert_allclose([result.shift_pvalue, result.spread_pvalue], np.mean(everything >= everything[0], 0), atol=0.01)


def with_subject_effects(subjects, seed):
    own = np.linalg.cholesky(curves(subjects.max() + 1, 2, 2, seed, sigma=1.0))
    return transformed(own[subjects], curves(len(subjects), 2, 2, seed + 10_000, sigma=0.2))


@pytest.mark.parametrize(
    ("groups", "subjects"),
    [
        (np.repeat([0, 1], [5, 15]), np.arange(20)),
        (np.arange(18) % 3, np.arange(18)),
        (np.arange(20) % 2, np.arange(20) // 2),
        (np.arange(36) // 18, np.arange(36) // 3),
    ],
    ids=["unequal", "three groups", "paired", "clustered"],
)
def test_null_pvalues_are_uniform(groups, subjects):
    options = {"subjects": subjects, "n_permutations": 99, "measures": ["coherence"]}  # These are of whole curves.
    results = [compare(with_subject_effects(subjects, seed), groups, rng=seed, **options) for seed in range(120)]
    pvalues = np.array([(result.pvalue, result.by_frequency["pvalue"].min()) for result in results])
    assert np.all(np.mean(pvalues <= 0.05, axis=0) < 0.11)
    assert np.all(np.abs(pvalues.mean(0) - 0.5) < 0.09)


def test_pairing_finds_what_subjects_hide_in_any_row_order():
    subjects, groups = np.arange(72) // 6, np.arange(72) % 2
    x = with_subject_effects(subjects, 0) * np.where(groups, 1.3, 1)[:, None, None, None]
    paired = compare(x, groups, subjects=subjects)
    assert (paired.attrs["design"], paired.pvalue < 0.02) == ("paired", True)
    assert compare(x[::3], groups[::3]).pvalue > 0.05
    order = np.random.default_rng(0).permutation(72)
    assert compare(x[order], groups[order], subjects=subjects[order]).pvalue == paired.pvalue


def test_invariance_singular_input_and_identical_curves():
    x = curves(30, 3, 3)
    moved = compare(transformed(invertible((3,), 3, 0), x), TWO, workers=1)
    xr.testing.assert_allclose(moved.by_frequency, compare(x, TWO).by_frequency)
    singular = compare(sd.multitaper(mixed_noise(30, 9), 128, fmin=4, fmax=8), TWO)
    assert singular.attrs["shrinkage"] > 0
    same = compare(x[[0] * 30], TWO)
    assert (same.pvalue, same.effect_size, same.by_frequency["pvalue"].min()) == (1, 0, 1)


def test_warnings():
    with pytest.warns(sd.SpecdepthWarning, match="no p-value can be much below 0.1"):
        compare(matrices(6, 2), [0, 0, 0, 1, 1, 1])


@pytest.mark.parametrize(
    ("groups", "subjects", "message"),
    [
        (list("aaaaaa"), None, "only one group"),
        (list("aaaaab"), None, "group b has only one observation"),
        (list("aaabbb"), list("xxxyyy"), "only one person"),
        (list("ababab"), list("xxyvzw"), "cannot be permuted.* all of a, b, and these do not: v, w, y, z"),
        (list("aabb"), None, "4 labels. Give one for each of the 6"),
        (["a", "a", None, "b", "b", "b"], None, "no label for subject s2"),
        ("arm", None, "there is no column arm"),
    ],
)
def test_designs_that_cannot_be_permuted(groups, subjects, message):
    with pytest.raises(ValueError, match=message):
        compare(labelled(matrices(6, 2)), groups, subjects=subjects)


def test_no_note_speaks_of_a_low_pass_that_no_file_states():
    rates = np.repeat([100, 200], 4)
    study = {k: as_raw(noise(3, 8 * rate, seed=k), sfreq=rate) for k, rate in enumerate(rates)}
    with pytest.warns(sd.SpecdepthWarning, match="sampling rate"):
        assert "low-pass" not in sd.compare_groups(study, rates, n_permutations=99, rng=0).attrs["notes"]
