import mpmath
import numpy as np
import pytest
from helpers import curves, invertible, labelled, matrices, scipy_distance, seeds, transformed
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg

import specdepth as sd
from specdepth import geometry
from specdepth.geometry import _descent

metrics = st.sampled_from(geometry.METRICS)


def is_median(center, x):
    """The unit pulls of the other points must not outweigh the points at the centre itself."""
    logs = geometry.tangent_coordinates(center, x)
    lengths = np.linalg.norm(logs, axis=1)
    is_apart = lengths > 1e-12
    return np.linalg.norm((logs[is_apart] / lengths[is_apart, None]).sum(0)) <= np.sum(~is_apart) + 1e-5


@given(seeds, metrics, st.integers(1, 4), st.booleans())
def test_maps_undo_each_other(seed, metric, d, real):
    a, b = matrices(2, d, seed, real=real)
    there = geometry.exp_map(a, geometry.log_map(a, b, metric=metric), metric=metric)
    assert there.dtype == a.dtype
    assert_allclose(there, b, atol=1e-9)
    coordinates = geometry.tangent_coordinates(a, b, metric=metric)
    assert coordinates.shape == (d * (d + 1) // 2 if real else d * d,)
    assert_allclose(np.linalg.norm(coordinates), sd.distance(a, b, metric=metric))
    assert_allclose(geometry.from_tangent_coordinates(a, coordinates, metric=metric), b, atol=1e-9)


@given(seeds, metrics)
def test_geodesics_run_at_constant_speed(seed, metric):
    a, b = matrices(2, 3, seed)
    t = np.linspace(0, 1, 5)
    path = geometry.geodesic(a, b, t, metric=metric)
    length = sd.distance(a, b, metric=metric)
    assert_allclose(sd.distance(a, path, metric=metric), t * length, atol=1e-9)
    assert_allclose(sd.distance(path, b, metric=metric), (1 - t) * length, atol=1e-9)


def test_log_map_follows_the_formula():
    a, b = matrices(2, 3)
    root = linalg.sqrtm(a).astype(complex)
    whitened = linalg.logm(transformed(np.linalg.inv(root), b))
    assert_allclose(geometry.log_map(a, b), root @ whitened @ root, atol=1e-10)
    assert_allclose(geometry.tangent_coordinates(a, b)[:3], whitened.diagonal().real, atol=1e-10)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("d", [1, 2, 3, 4, 7, 19, 40])
def test_distances_match_scipy(d, real, route):
    x = matrices(19, d, sigma=1 / np.sqrt(d), real=real)
    expected = [[scipy_distance(a, b) for b in x] for a in x]
    found = sd.pairwise_distances(x)
    assert_allclose(found, expected, atol=1e-10)
    assert_array_equal(found, found.T)
    assert_allclose(sd.pairwise_distances(x[:3], x), expected[:3], atol=1e-10)


@pytest.mark.parametrize("d", [2, 3, 8])
@pytest.mark.parametrize("spread", [1e-9, 1e-6, 3e-4, 1e-3, 1e-2])
def test_short_distances_keep_their_digits(d, spread, route):
    logs = spread * np.random.default_rng(0).normal(size=(12, d))
    x = transformed(invertible((), d, 0), np.exp(logs)[:, None] * np.eye(d))
    assert_allclose(sd.pairwise_distances(x), np.linalg.norm(logs[:, None] - logs, axis=-1), atol=2e-11)


def test_special_matrices(route):
    x = np.array([np.eye(4), np.eye(4), 3 * np.eye(4), np.diag([1, 1, 2, 2]), 1e200 * np.eye(4), 1e-200 * np.eye(4)])
    logs = np.log(x.diagonal(axis1=1, axis2=2))
    found = sd.pairwise_distances(x)
    assert_allclose(found, np.linalg.norm(logs[:, None] - logs, axis=-1), atol=1e-12)
    assert found[0, 1] == 0


@pytest.mark.parametrize("d", [2, 3, 6])
@pytest.mark.parametrize("condition", [1e3, 1e4, 1e8, 1e10])
def test_ill_conditioned_distances(d, condition, route):
    rotations = np.linalg.qr(invertible((4,), d, 1))[0]
    x = transformed(rotations, np.diag(np.geomspace(1, 1 / condition, d)))
    x = (x + x.conj().swapaxes(1, 2)) / 2

    def exact(a, b):
        with mpmath.workdps(60):
            values = mpmath.eig(mpmath.matrix(a.tolist()) ** -1 * mpmath.matrix(b.tolist()), right=False)
            return float(mpmath.sqrt(sum(mpmath.log(value.real) ** 2 for value in values)))

    expected = [exact(x[0], other) for other in x[1:]]
    tolerance = max(1e-15 * condition, 1e-9)
    assert_allclose(sd.pairwise_distances(x)[0, 1:], expected, rtol=0, atol=tolerance)
    assert_allclose(sd.distance(x[0], x[1:]), expected, rtol=0, atol=tolerance)


@pytest.mark.parametrize(("n", "d", "sigma"), [(20, 4, 2.0), (5, 2, 4.0), (30, 8, 1.2), (3, 2, 1.0), (20, 3, 1e-6)])
def test_centres_converge_on_any_spread(n, d, sigma, route):
    x = matrices(n, d, sigma=sigma)
    assert np.linalg.norm(geometry.tangent_coordinates(sd.mean(x), x).mean(0)) < 1e-7 * sigma
    assert is_median(sd.median(x), x)


@pytest.mark.parametrize("metric", geometry.METRICS)
def test_median_that_is_a_data_point(metric, route):
    x = matrices(4, 3)
    assert_array_equal(sd.median(x[[0, 0, 0, 0, 1, 2, 3]], metric=metric), x[0])
    line = np.array([1.0, 2, 3, 10, 100])[:, None, None] * x[0]
    assert_array_equal(sd.median(line, metric=metric), line[2])


@pytest.mark.parametrize("n_far", [30, 49, 50, 51])
def test_median_between_two_distant_clusters(n_far):
    x = np.concatenate([matrices(50, 2), np.tile(np.exp(100) * np.eye(2), (n_far, 1, 1))])
    assert is_median(sd.median(x), x)


def test_weights_count_as_repeats():
    x = matrices(4, 2)
    for center in geometry.mean, geometry.median:
        assert_allclose(center(x, weights=[2, 0, 2, 3]), center(x[[0, 0, 2, 2, 3, 3, 3]]), atol=1e-7)


@pytest.mark.parametrize("center", [sd.mean, sd.median])
def test_centres_say_when_they_do_not_converge(center, monkeypatch):
    monkeypatch.setattr(_descent, "MOST_ITERATIONS", 2)
    with pytest.warns(sd.SpecdepthWarning, match="did not converge") as caught:
        center(matrices(10, 3, sigma=2))
    assert caught[0].filename == __file__


def test_labels_pass_through_summaries():
    x = labelled(curves(5, 3, 3))
    shuffled = x.isel(channel_i=[2, 0, 1], channel_j=[1, 2, 0]).transpose("channel_j", "frequency", ...)
    center = sd.mean(x)
    assert center.dims == ("frequency", "channel_i", "channel_j")
    distances = sd.distance(center, shuffled)
    assert_allclose(distances.transpose("subject", ...), sd.distance(center.values, x.values))
    pairs = sd.pairwise_distances(x, shuffled)
    assert pairs.dims == ("subject_i", "subject_j")
    assert_allclose(pairs.sel(subject_i="s0", subject_j="s3"), sd.distance(x.values[0], x.values[3]).mean())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sd.distance(np.eye(2), np.ones((2, 2))), r"b is singular \(rank 1 of 2\). Use regularize"),
        (lambda: sd.distance(np.eye(2), np.eye(3)), "2 and 3 channels"),
        (lambda: sd.distance(np.eye(2), [[1, 0.5], [0, 1]]), "not Hermitian"),
        (lambda: sd.distance(-np.eye(2), np.eye(2)), "negative eigenvalue"),
        (lambda: sd.distance(np.eye(2), np.eye(2), metric="nope"), "Choose from riemann"),
        (lambda: geometry.exp_map(np.eye(2), -2 * np.eye(2), metric="euclid"), "leaves the positive definite"),
        (lambda: geometry.exp_map(np.eye(2), [[0, 1], [0, 0]]), "no tangent vector"),
    ],
)
def test_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("real", [True, False])
def test_large_pairs_too_ill_conditioned_for_the_kernel_keep_their_digits(real, route):
    base, logs = matrices(1, 24, sigma=0.1, real=real)[0], np.linspace(-12, 12, 24)
    factor = np.linalg.cholesky(base)
    pair = np.stack([base, transformed(factor, np.diag(np.exp(logs)))])
    assert sd.pairwise_distances(pair)[0, 1] == pytest.approx(np.linalg.norm(logs), rel=1e-7)


@pytest.mark.parametrize("length", [1e-9, 9e-6, 2e-5, 1e-3])
def test_short_moves_are_as_exact_as_long_ones(length):
    step = np.random.default_rng(0).normal(size=9)
    step *= length / np.linalg.norm(step)
    space, start = geometry.space_for("riemann", np.eye(3, dtype=complex)), np.eye(3, dtype=complex)
    assert_allclose(space.move(start, step), linalg.expm(-space.vector(start, step) / 2), rtol=0, atol=2e-15)


@pytest.mark.parametrize(("d", "rank"), [(5, 3), (90, 0), (90, 30), (90, 200)])
def test_whitened_eigenvalues_are_scipy_s_at_any_rank(d, rank):
    rng = np.random.default_rng(0)
    centers = geometry.gram(rng.normal(size=(2, d, 2 * d)))
    x = geometry.gram(rng.normal(size=(3, 2, d, rank)))
    expected = [list(map(linalg.eigvalsh, each, centers)) for each in x]
    assert_allclose(geometry.whitened_eigenvalues(geometry.whitener(centers), x), expected, atol=1e-10)


@pytest.mark.parametrize("d", [5, 97, 200])
def test_definite_inverses_are_numpy_s_at_any_size(d):
    rng = np.random.default_rng(0)
    wide = rng.lognormal(0, 2, (2, 3, d, 1)) * rng.normal(size=(2, 3, d, d // 2))
    x = wide @ wide.swapaxes(2, 3)
    x *= 1 + 1e-4 * np.eye(d)
    expected = np.linalg.inv(x)
    scale = np.sqrt(expected.diagonal(0, 2, 3))
    assert_allclose(geometry.inverse_diagonal(x), scale**2, rtol=1e-8)
    assert_allclose((geometry.definite_inverse(x) - expected) / scale[..., None] / scale[..., None, :], 0, atol=1e-8)
