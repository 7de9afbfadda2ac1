"""A condition or a group with far less data does not differ for that, and its real effects keep their size."""

import numpy as np
import pytest
from helpers import curves, labelled
from numpy.testing import assert_allclose

import specdepth as sd
from specdepth.groups._amounts import _redrawn

pytestmark = pytest.mark.usefixtures("one_thread")

IS_RARE = np.arange(32) % 2
PAIRS = np.arange(32) // 2


def conditions(seed, unsteadiness=0.0, gain=1):
    """Return 16 people's curves from 48 and from 12 segments, whose sources may wax and wane."""
    rng = np.random.default_rng(seed)
    factors = np.linalg.cholesky(curves(16, 1, 8, seed, 0.2, True)).repeat(2, axis=0)
    values = []
    for factor, dof in zip(factors, [48, 12] * 16, strict=True):
        sources = rng.normal(size=(8, 8, 2 * dof)).view(complex) * rng.lognormal(0, unsteadiness, (8, dof))
        draws = factor @ sources
        draws[2:4, 0] *= gain if dof == 12 else 1
        values.append(draws @ draws.conj().swapaxes(1, 2) / dof)
    return labelled(np.array(values)).assign_coords(dof=("subject", [48, 12] * 16))


@pytest.mark.parametrize("unsteadiness", [0, 0.4])
def test_a_rare_condition_does_not_differ(unsteadiness):
    samples = (conditions(seed, unsteadiness) for seed in range(30))
    results = [sd.compare_groups(x, IS_RARE, subjects=PAIRS, n_permutations=99, rng=0) for x in samples]
    assert np.mean([each.overall_pvalue <= 0.05 for each in results]) <= 0.2
    assert {each.spread_pvalue for each in results} == {1}


def test_power_keeps_all_its_data_and_no_effect_changes_with_the_seed():
    x = conditions(0, gain=2)
    first, second = (sd.compare_groups(x, IS_RARE, subjects=PAIRS, n_permutations=999, rng=k) for k in (0, 1))
    finding = first.findings.to_dataframe().iloc[0]
    decibels = 10 * np.log10(x.values[:, 2:4, 0, 0].real.mean(1))
    assert (finding["measure"], finding["effect"]) == ("power", pytest.approx(np.diff(decibels)[::2].mean(), abs=0.2))
    assert sorted(first.local["effect"].values) == sorted(second.local["effect"].values)
    assert "as little data as the shortest, not 4.0 times that" in first.attrs["notes"]


@pytest.mark.parametrize("dof", [2.5, 30, 5000])
def test_a_redrawn_curve_has_its_mean_and_the_errors_of_an_estimate(dof):
    rng = np.random.default_rng(0)
    curve = np.tile([[4, 1j, 0], [-1j, 1, 0], [0, 0, 0]], (3, 1, 1))
    covariances = np.array([[1, 0.3, 0], [0.3, 1, 0], [0, 0, 0.5]]) / dof
    draws = np.array([_redrawn(curve, covariances, rng) for _ in range(2000)])
    assert_allclose(draws.mean(0), curve, atol=0.4 / dof**0.5)
    assert_allclose(np.cov(draws[:, :, 0, 0].real.T / 4), covariances, atol=0.15 / dof)
    assert not draws[..., 2].any()
