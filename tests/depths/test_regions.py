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
    x, g = curves(40, 2, 2, real=True), invertible((2,), 2, 0).real
    region, moved = (
        sd.confidence_region(y, 0.7, method=method, n_resamples=200, rng=0) for y in (x, transformed(g, x))
    )
    assert_allclose(region.center, sd.mean(x))
    assert_allclose(moved.members, transformed(g, region.members), atol=1e-6)
    assert (moved.threshold, moved.radius) == pytest.approx((region.threshold, region.radius))


def test_confidence_region_holds_bootstrap_means_and_covers():
    x = matrices(12, 2)
    draws = np.random.default_rng(5).integers(12, size=(6, 12))
    assert_allclose(sd.confidence_region(x, 1, n_resamples=6, rng=5).members, [sd.mean(x[d]) for d in draws], atol=1e-8)
    regions = [sd.confidence_region(matrices(60, 2, seed), 0.8, n_resamples=300, rng=seed) for seed in range(100)]
    assert 0.68 < np.mean([region.contains(np.eye(2)) for region in regions]) < 0.9


@pytest.mark.parametrize(("n", "d", "expected"), [(16, 2, "7.%"), (12, 4, "0%")])
def test_a_zonoid_region_that_would_miss_its_level_by_far_is_refused(n, d, expected):
    with pytest.raises(ValueError, match=f'coverage of 95%: expect about {expected}.* Use method="geodesic"'):
        sd.confidence_region(sd.simulate.lognormal(n, d, rng=0), method="zonoid", n_resamples=4000 // d**2, rng=0)


def test_one_that_misses_it_by_a_little_says_so():
    with pytest.warns(sd.SpecdepthWarning, match="expect about 8.%"):
        sd.confidence_region(sd.simulate.lognormal(40, 2, rng=0), method="zonoid", n_resamples=1000, rng=0)


@pytest.mark.parametrize(("method", "d"), [("geodesic", 4), ("spatial", 3), ("zonoid", 2)])
def test_a_central_region_leaves_out_its_share_of_newcomers(method, d):
    outside = []
    for seed in range(40):
        x = curves(45, 2, d, seed)
        region = sd.central_region(x[:20], 0.95, method=method)
        outside.append([1 - region.contains(x[20:]).mean(), 1 - region.at(0.5).contains(x[20:]).mean()])
    assert np.mean(outside, axis=0) == pytest.approx([0.05, 0.48], rel=0.15, abs=0.03)


def test_a_level_that_so_few_cannot_hold_gets_a_warning():
    with pytest.warns(sd.SpecdepthWarning, match="leaves out 9% of newcomers"):
        assert not sd.central_region(matrices(10, 2), 0.95).contains(100 * np.eye(2))
