import numpy as np
import pytest
from helpers import curves, invertible, labelled, matrices, transformed
from numpy.testing import assert_allclose, assert_array_equal

import specdepth as sd


@pytest.mark.parametrize("method", ["geodesic", "zonoid", "spatial"])
def test_central_regions_hold_their_share_and_nest(method, route):
    x = labelled(curves(40, 2, 2, real=True))
    half = sd.central_region(x, method=method)
    is_inside = half.contains(x)
    assert_array_equal(is_inside, sd.rank(x, method=method)["rank"] <= 20)
    assert half.threshold == pytest.approx(sd.depth(x, method=method)[is_inside].min().item())
    assert half.radius == pytest.approx(sd.distance(half.center, x[is_inside]).mean("frequency").max().item())
    assert half.contains(half.center) is True
    assert half.at(1).contains(x).all()
    with pytest.raises(ValueError, match=r"such as 0\.95"):
        half.at(95)


@pytest.mark.parametrize("method", ["geodesic", "zonoid"])
@pytest.mark.filterwarnings("ignore:This zonoid region cannot reach")
def test_confidence_region_is_equivariant(method):
    x, g = curves(20, 2, 2), invertible((2,), 2, 0)
    region, moved = (sd.confidence_region(y, method=method, n_resamples=200, rng=0) for y in (x, transformed(g, x)))
    assert_allclose(region.center, sd.mean(x))
    assert_allclose(moved.members, transformed(g, region.members), atol=1e-6)
    assert (moved.threshold, moved.radius) == pytest.approx((region.threshold, region.radius))


def test_confidence_region_holds_bootstrap_means_and_covers():
    x = matrices(12, 2)
    draws = np.random.default_rng(5).integers(12, size=(6, 12))
    assert_allclose(sd.confidence_region(x, 1, n_resamples=6, rng=5).members, [sd.mean(x[d]) for d in draws], atol=1e-8)
    regions = [sd.confidence_region(matrices(60, 2, seed), 0.8, n_resamples=300, rng=seed) for seed in range(100)]
    assert 0.68 < np.mean([region.contains(np.eye(2)) for region in regions]) < 0.9


@pytest.mark.parametrize(("n", "d", "expected"), [(20, 2, "(7[5-9]|8.)%"), (12, 4, "0%")])
def test_a_zonoid_region_that_cannot_reach_its_coverage_says_so(n, d, expected):
    with pytest.warns(sd.SpecdepthWarning, match=f"cannot reach its coverage of 95%: expect about {expected}"):
        sd.confidence_region(sd.simulate.lognormal(n, d, rng=0), method="zonoid", n_resamples=4000 // d**2, rng=0)
