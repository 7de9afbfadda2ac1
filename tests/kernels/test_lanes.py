"""The kernels work on groups of matrices. No answer may depend on how a sample falls into them."""

import numpy as np
import pytest
from helpers import curves, matrices, run_python, scipy_distance
from numpy.testing import assert_allclose

import specdepth as sd
from specdepth._kernels import WIDTH
from specdepth.geometry import _tiles


@pytest.mark.parametrize("d", [2, 3])
def test_each_pair_is_met_whatever_the_size_of_the_last_group(d, route):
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
