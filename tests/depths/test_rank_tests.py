import numpy as np
import pytest
from helpers import curves, labelled, matrices
from numpy.testing import assert_allclose
from scipy import stats

import specdepth as sd


@pytest.mark.parametrize("method", ["geodesic", "zonoid"])
def test_classical_tests_match_scipy_on_tied_depths(method):
    x = matrices(36, 2)[[*range(36), 0, 1, 20, 21]]
    depths = sd.depth(x, method=method).round(10)
    expected = stats.mannwhitneyu(depths[:15], depths[15:], use_continuity=False, method="asymptotic").pvalue
    assert sd.rank_sum_test(x[:15], x[15:], method=method).pvalue == pytest.approx(expected)
    assert_allclose(tuple(sd.kruskal_test(*np.split(x, 4), method=method)), stats.kruskal(*np.split(depths, 4)))


def test_classical_tests_on_curves():
    tight, wide = curves(15, 3, 2, sigma=0.2), curves(15, 3, 2, seed=1, sigma=0.8)
    statistic, pvalue = sd.rank_sum_test(tight, wide)
    assert (statistic > 0, pvalue < 1e-4) == (True, True)
    assert sd.bartels_test(np.concatenate([tight, wide])).statistic < -3
    x = labelled(wide)
    assert tuple(sd.signed_rank_test(1.01 * x, x[::-1])) == (120, pytest.approx(2 / 2**15, abs=1e-4))
    assert tuple(sd.signed_rank_test(x, x)) == (0, 1)
