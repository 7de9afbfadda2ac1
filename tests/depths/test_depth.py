import itertools
import pickle

import numpy as np
import pytest
import xarray as xr
from helpers import METHODS, curves, invertible, labelled, matrices, seeds, transformed
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog

import specdepth as sd
from specdepth import geometry
from specdepth._kernels import load_kernel

every_method = pytest.mark.parametrize("method", METHODS)


@every_method
@given(seeds)
def test_invariant_under_a_congruence_at_each_frequency(method, seed):
    x = curves(16, 3, 2, seed)
    moved = transformed(invertible((3,), 2, seed), x)
    assert_allclose(sd.depth(moved, method=method), sd.depth(x, method=method), atol=1e-8)


@every_method
@given(seeds, st.booleans())
def test_deepest_at_the_centre_and_falling_along_geodesics(method, seed, real):
    x = curves(25, 2, 2, seed, real=real)
    center = sd.mean(x) if method == "zonoid" else sd.median(x)
    t = np.array([0, 0.05, 0.3, 0.6, 1, 2, 4])[:, None]
    depths = sd.depth(geometry.geodesic(center, curves(1, 2, 2, seed + 1, real=real), t), x, method=method)
    assert depths[0] >= sd.depth(x, method=method).max() - 1e-9
    if method == "zonoid":
        assert depths[0] == pytest.approx(1, abs=1e-6)
    # The paper claims steady decay for these two only.
    assert np.all(np.diff(depths) <= 1e-9) or (method == "spatial" and depths[-1] < depths[0])


@every_method
@given(seeds, st.sampled_from([1e-40, 1e40]))
def test_vanishing_far_away(method, seed, scale):
    assert sd.depth(scale * np.eye(2), matrices(20, 2, seed), method=method) < 1e-3


def test_spatial_depth_of_members_and_duplicates(route):
    x = transformed(invertible((), 3, 0), matrices(9, 3))[[0, 0, *range(1, 9)]]
    expected = []
    for y in x:
        logs = geometry.tangent_coordinates(y, x[(x != y).any((1, 2))])
        expected.append(1 - np.linalg.norm((logs / np.linalg.norm(logs, axis=1, keepdims=True)).sum(0)) / len(x))
    assert_allclose(sd.depth(x, method="spatial"), expected, atol=1e-10)


@given(seeds, st.integers(1, 12), st.sampled_from(["plain", "ties", "dependent rows", "outside"]))
def test_zonoid_kernel_matches_highs(seed, p, kind):
    rng = np.random.default_rng(seed)
    a = rng.normal(size=(4, p, 60)) + rng.normal(0, 3 if kind == "outside" else 0.25, (4, p, 1))
    if kind == "ties":
        a = a.round()[..., rng.integers(30, size=60)]
    if kind == "dependent rows":
        a = np.concatenate([a, a[:, :1], 0 * a[:, :1]], axis=1)
    expected = [-linprog(-np.ones(60), A_eq=rows, b_eq=np.zeros(len(rows)), bounds=(0, 1)).fun for rows in a]
    assert_allclose(load_kernel("zonoid", float, 1e9)(a), expected, atol=1e-7)


def test_zonoid_depth_of_numbers(route):
    # Of 0, 1, 2 and 9, the largest weights with mean 1 are 1, 1, 1 and 0; with mean 2 they are 1, 1, 1 and 3/7.
    x = np.exp([0.0, 1, 2, 9])[:, None, None]
    assert_allclose(sd.depth(x, method="zonoid"), [1 / 4, 3 / 4, (3 + 3 / 7) / 4, 1 / 4])
    assert_allclose(sd.depth(x * np.eye(1, dtype=complex), method="zonoid"), sd.depth(x, method="zonoid"))


@every_method
def test_integral_weighs_cells_by_width(method):
    x = labelled(curves(12, 4, 2), frequency=[1.0, 2, 4, 10])
    pointwise = sd.depth(x, method=method, integrate=False)
    assert pointwise.dims == ("subject", "frequency")
    forth, back = (np.log, np.exp) if method == "geodesic" else (np.asarray, np.asarray)
    for weights, shares in (None, [1, 1.5, 4, 6]), ([0, 3, 1, 0], [0, 3, 1, 0]):
        expected = back(np.average(forth(pointwise.values), axis=1, weights=shares))
        assert_allclose(sd.depth(x, method=method, weights=weights), expected)
    assert_allclose(sd.depth(x.isel(frequency=2), method=method), pointwise[:, 2])


@every_method
def test_pairs_average_the_submatrices(method):
    x = sd.multitaper(np.random.default_rng(0).normal(size=(12, 4, 64)), 64, bandwidth=3, fmin=8, fmax=10)
    parts = [x[..., list(pair), list(pair)] for pair in itertools.combinations(range(4), 2)]
    expected = np.mean([sd.depth(part, method=method) for part in parts], axis=0)
    assert_allclose(sd.depth(x, method=method, pairs=True), expected)


def test_reference_is_matched_by_name_and_inputs_are_untouched():
    x = labelled(curves(8, 3, 3)).assign_coords(age=("subject", np.arange(8)))
    reference = x.isel(channel_i=[2, 0, 1], channel_j=[1, 0, 2], frequency=[2, 0, 1]).transpose(..., "subject")
    reference = reference.assign_coords(frequency=reference.frequency * (1 + 1e-12))
    x.values.flags.writeable = reference.values.flags.writeable = False
    found = sd.depth(x, reference)
    xr.testing.assert_allclose(found, sd.depth(x))
    assert_array_equal(found["age"], np.arange(8))
    assert sd.depth(x.isel(subject=2), reference).item() == pytest.approx(found[2].item())


@every_method
def test_workers_and_tiles_do_not_change_the_result(method):
    x = curves(600, 2, 2) if method == "geodesic" else curves(300, 2, 3)
    alone = sd.depth(x, method=method, workers=1)
    assert_array_equal(sd.depth(x, method=method, workers=3), alone)
    assert_allclose(sd.depth(x[-3:], x, method=method), alone[-3:], atol=1e-9)


def with_value(x, index, value):
    x = x.copy()
    x[index] = value
    return x


SAMPLE = labelled(curves(6, 3, 2), dim="trial")


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ([with_value(SAMPLE, (4, 1, 0, 0), np.nan)], {}, "trial s4 is not finite at 2 Hz. Drop it"),
        ([with_value(SAMPLE, (2, 2), 1)], {}, r"trial s2 is singular at 3 Hz \(rank 1 of 2\).*regularize"),
        ([SAMPLE, with_value(SAMPLE, (1, 0, 0, 1), 9)], {}, "trial s1 of the reference is not Hermitian at 1 Hz"),
        ([SAMPLE, SAMPLE.assign_coords(frequency=[1, 2, 3.1])], {}, "grids differ.*same segment"),
        ([SAMPLE, SAMPLE.isel(frequency=[0, 1])], {}, "grids differ"),
        ([SAMPLE, SAMPLE.assign_coords(channel_i=["c0", "x"], channel_j=["c0", "x"])], {}, "channels differ: c1, x"),
        ([SAMPLE[:4]], {"method": "zonoid"}, 'more than 4 observations, and there are 4. Use method="geodesic"'),
        ([SAMPLE], {"method": "tukey"}, "Choose from geodesic, zonoid, spatial"),
        ([SAMPLE], {"weights": [1, 2]}, "one for each of the 3 frequencies"),
        ([SAMPLE], {"weights": [1, -1, 1]}, "not negative"),
        ([SAMPLE], {"workers": 0}, "workers must be"),
        ([SAMPLE[0]], {}, "single observation"),
        ([np.ones((5, 3, 100))], {}, "call multitaper"),
        ([np.ones((0, 2, 2))], {}, "empty"),
    ],
)
def test_errors_name_the_place_and_a_remedy(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        sd.depth(*arguments, **options)


@pytest.mark.parametrize("d", [8, 19, 24, 64])
def test_the_bandwidth_that_an_error_suggests_works(d):
    data = np.random.default_rng(0).normal(size=(3, d, 512))
    with pytest.raises(ValueError, match=f"7 tapers cannot fill {d} channels") as error:
        sd.depth(sd.multitaper(data, 256, fmin=60, fmax=61))
    bandwidth = float(str(error.value).split()[-2])
    assert np.all(sd.depth(sd.multitaper(data, 256, fmin=60, fmax=61, bandwidth=bandwidth)) > 0)


@pytest.mark.parametrize("metric", ["riemann", "logeuclid"])
def test_online_depth_equals_the_batch(metric, route):
    x = labelled(curves(30, 3, 3), frequency=[1.0, 2, 5])
    online = sd.OnlineDepth(x[:4], metric=metric)
    for curve in x[4:20]:
        last = online.add(curve.isel(channel_i=[1, 2, 0]))
    assert last == pytest.approx(sd.depth(x[:20], metric=metric)[-1].item())
    with pytest.raises(ValueError, match="not finite"):
        online.add(x[20] * np.nan)
    online = pickle.loads(pickle.dumps(online))
    online.add(x[20:])
    xr.testing.assert_allclose(online.depth, sd.depth(x, metric=metric))
