"""Known answers from pdSpecEst, the R package by the paper's authors."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import specdepth as sd


@pytest.fixture(params=["complex_2x2", "real_3x3", "complex_2x2_curves"], scope="module")
def known(request):
    with np.load(Path(__file__).parents[1] / "data" / f"{request.param}.npz") as file:
        return dict(file)


@pytest.mark.parametrize("metric", sd.geometry.METRICS)
@pytest.mark.parametrize("method", ["geodesic", "zonoid", "spatial"])
def test_depths(known, method, metric, route):
    options = {"method": method, "metric": metric}
    assert_allclose(sd.depth(known["query"], known["sample"], **options), known[f"out.{method}.{metric}"], atol=1e-8)
    # pdSpecEst's Riemannian spatial depth of a sample's own members is wrong, so there is none to match.
    if (method, metric) != ("spatial", "riemann"):
        assert_allclose(sd.depth(known["sample"], **options), known[f"in.{method}.{metric}"], atol=1e-8)


@pytest.mark.parametrize("metric", sd.geometry.METRICS)
def test_distances_and_centres(known, metric, route):
    sample, query = (known[key][:, 0] if known[key].ndim == 4 else known[key] for key in ("sample", "query"))
    expected = known[f"distance.{metric}"]
    assert_allclose(sd.distance(query[0], sample, metric=metric), expected, atol=1e-9)
    assert_allclose(sd.pairwise_distances(query, sample, metric=metric)[0], expected, atol=1e-9)
    for name, center in ("mean", sd.mean), ("median", sd.median):
        found = center(sample, metric=metric)
        assert found.dtype == sample.dtype
        assert_allclose(found, known[f"{name}.{metric}"], atol=1e-7)


def test_rank_tests(known):
    x = known["sample"]
    third, half = len(x) // 3, len(x) // 2
    assert_allclose(tuple(sd.rank_sum_test(x[:third], x[third:])), known["test.rank_sum"], atol=1e-9)
    assert_allclose(tuple(sd.bartels_test(x)), known["test.bartels"], atol=1e-9)
    (statistic,) = known["test.kruskal_statistic"]
    assert_allclose(tuple(sd.kruskal_test(*np.split(x, 3))), [statistic, stats.chi2.sf(statistic, 2)])
    if x.ndim == 3:
        assert_allclose(tuple(sd.signed_rank_test(x[:half], x[half:])), known["test.signed_rank"])
