"""The kernels work on groups of matrices. No answer may depend on how a sample falls into them."""

import numpy as np
import pytest
from helpers import curves, invertible, matrices, run_python, scipy_distance, transformed
from numpy.testing import assert_allclose

import specdepth as sd
from specdepth._kernels import WIDTH
from specdepth.geometry import _tiles


@pytest.mark.parametrize("d", [2, 3])
def test_each_pair_is_met_whatever_the_size_of_the_short_group(d, route):
    x = matrices(2 * WIDTH + 2, d)
    expected = np.array([[scipy_distance(a, b) for a in x] for b in x])
    for n in range(2, len(x) + 1):
        assert_allclose(sd.pairwise_distances(x[:n]), expected[:n, :n], atol=1e-10)


def test_the_width_of_other_processors_gives_the_same_depths():
    code = f"""
        import numpy as np
        np.show_config = lambda mode: {{"SIMD Extensions": {{"found": {["X86_V4"] if WIDTH == 8 else []}}}}}
        import specdepth as sd
        from specdepth._kernels import WIDTH
        print(WIDTH, *sd.depth(sd.simulate.lognormal(403, 3, real=True, rng=0)))
    """
    width, *depths = map(float, run_python(code).stdout.split())
    assert {width, WIDTH} == {8, 16}
    assert_allclose(depths, sd.depth(sd.simulate.lognormal(403, 3, real=True, rng=0)), rtol=1e-11)


def test_tiles_of_rows_columns_and_frequencies_add_up(monkeypatch):
    x = curves(70, 3, 2)
    expected = np.mean([sd.pairwise_distances(x[:, f]) for f in range(3)], axis=0)
    monkeypatch.setattr(_tiles, "_TILE_SECONDS", 1e-9)
    assert_allclose(sd.pairwise_distances(x), expected, atol=1e-10)
    assert_allclose(sd.pairwise_distances(x[:40], x), expected[:40], atol=1e-10)
    assert_allclose(sd.pairwise_distances(x, x[::-1])[:, ::-1], expected, atol=1e-10)


def hard_sample(d):
    """Return matrices that share an ill condition, with a duplicate, a near one, and some far out in scale or shape."""
    x = np.concatenate([matrices(2 * WIDTH + 40, d, sigma=0.4), matrices(3, d, sigma=1.5)])
    x[1], x[2], x[3], x[4] = x[0], x[0] * (1 + 1e-6), x[3] * 1e30, x[4] * 1e-9
    return 1e-12 * transformed(invertible((), d, 0) * np.logspace(-2, 1, d), x)


def test_single_precision_is_close_to_double_and_is_not_double(monkeypatch):
    monkeypatch.setattr("specdepth._kernels.loader._SMALL_CALL_SECONDS", 0)
    x = hard_sample(9)
    double = sd.pairwise_distances(x)
    for found in sd.pairwise_distances(x, precision="single"), sd.pairwise_distances(x, x.copy(), precision="single"):
        assert_allclose(found, double, 5e-5, 1e-10)
        assert np.median(np.abs(found - double)) > 1e-9
    assert_allclose(sd.rank(x[5:-3], precision="single")["depth"], sd.depth(x[5:-3]), 1e-4)
    tests = (
        sd.compare_groups(x[5:45], np.arange(40) % 2, n_permutations=99, rng=0, precision=p)
        for p in ("single", "double")
    )
    assert len({test.pvalue for test in tests}) == 1
    with pytest.raises(ValueError, match="Choose from double, single"):
        sd.depth(x, precision="half")


@pytest.mark.parametrize("n", [2 * WIDTH - 1, 2 * WIDTH + 1, 65, 66, 100])
def test_single_precision_holds_in_a_short_tile_that_starts_with_an_odd_matrix(n, monkeypatch):
    monkeypatch.setattr("specdepth._kernels.loader._SMALL_CALL_SECONDS", 0)
    monkeypatch.setattr(_tiles, "_TILE_SECONDS", 1e-9)
    x = np.concatenate([matrices(1, 9, sigma=1.5), matrices(n - 1, 9, sigma=0.4)])
    found = sd.pairwise_distances(x, precision="single")
    assert_allclose(found, sd.pairwise_distances(x, x.copy()), 5e-5, 1e-10)
    assert_allclose(found[0], [scipy_distance(x[0], each) for each in x], 5e-5, 1e-6)
