import itertools

import numpy as np
import pytest
from helpers import curves, invertible, seeds, transformed
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose

import specdepth as sd

SHARP_PEAK = np.array([[[2 * 0.97 * np.cos(2 * np.pi * 10 / 128), 0], [0.4, 0.5]], [[-(0.97**2), 0], [0, -0.3]]])


def error(estimate, truth):
    return float(np.mean(sd.distance(estimate, truth) ** 2))


@given(seeds, st.sampled_from([1, 2, 3, 4, 5, 17, 64, 101]), st.integers(1, 3))
def test_positive_definite_and_equivariant_at_any_length(seed, n_frequencies, d):
    x = curves(1, n_frequencies, d, seed, sigma=1)[0] * np.linspace(1, 50, n_frequencies)[:, None, None]
    g = invertible((), d, seed)
    found = sd.denoise(x, dof=5)
    assert np.linalg.eigvalsh(found).min() > 0
    assert error(sd.denoise(transformed(g, x), dof=5), transformed(g, found)) < 1e-14


@pytest.mark.parametrize("real", [False, True])
def test_the_bias_of_logarithms_is_corrected(real):
    draws = np.random.default_rng(0).normal(size=(2, 2048, 2, 3))
    vectors = draws[0] if real else (draws[0] + 1j * draws[1]) / np.sqrt(2)
    noisy = vectors @ vectors.conj().swapaxes(1, 2) / 3
    found = sd.denoise(noisy, dof=3)
    assert found.dtype == noisy.dtype
    assert_allclose(found.mean(0), np.eye(2), atol=0.07)
    assert np.trace(sd.denoise(noisy).mean(0)).real < 1.5


def test_multitaper_error_falls_and_the_peak_stays():
    data = sd.simulate.autoregressive(SHARP_PEAK, 8, 1024, rng=0)
    noisy = sd.multitaper(data, 128)
    truth = sd.simulate.autoregressive_spectrum(SHARP_PEAK, noisy["frequency"], 128)
    found = sd.denoise(noisy)
    assert found.coords.equals(noisy.coords)
    assert error(found, truth) < error(noisy, truth) / 4
    assert_allclose(sd.denoise(noisy[2]), found[2])
    ours, wider, true = (
        x.sel(frequency=10).values[..., 0, 0].real.mean() for x in (found, sd.multitaper(data, 128, bandwidth=4), truth)
    )
    assert abs(np.log(ours / true)) < abs(np.log(wider / true))


def test_one_singular_curve_after_regularising():
    curve = sd.multitaper(np.random.default_rng(0).normal(size=(10, 512)), 128)
    found = sd.denoise(sd.regularize(curve))
    assert found.coords.equals(curve.coords)
    assert error(found, 2 / 128 * np.eye(10)) < error(sd.regularize(curve), 2 / 128 * np.eye(10)) / 4


def test_a_curve_without_noise_stays():
    assert_allclose(sd.denoise(np.tile(np.eye(2), (32, 1, 1))), np.tile(np.eye(2), (32, 1, 1)), atol=1e-12)
    truth = sd.simulate.autoregressive_spectrum(SHARP_PEAK, np.arange(1, 256) / 4, 128)
    assert error(sd.denoise(truth), truth) < 1e-3


def test_beats_pdspecest_on_its_own_curves(shared):
    with np.load(shared / "reference" / "denoise.npz") as known:
        ratios = [
            error(sd.denoise(known[key], dof=known[key].shape[-1]), known[key.replace("noisy", "truth")])
            / known[key.replace("noisy", "peer_error")]
            for key in known
            if key.endswith(".noisy")
        ]
    assert len(ratios) == 6
    assert max(ratios) <= 1.2
    assert np.exp(np.mean(np.log(ratios))) <= 0.85


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.ones((8, 2, 2)), {}, "singular.*regularize"),
        (curves(1, 8, 3), {"dof": 1}, "at least 3"),
        (curves(1, 8, 2), {"wavelet": "morl"}, "sym4"),
        (np.eye(2), {}, "no frequency axis"),
    ],
)
def test_errors(x, options, message):
    with pytest.raises(ValueError, match=message):
        sd.denoise(x, **options)


@pytest.mark.parametrize("d", [2, 6])
@pytest.mark.parametrize("edges", [[8, 13], [1, 9, 17, 25, 33], [2, 4, 8, 13, 25, 40], range(2, 41)])
def test_denoising_bands_keeps_their_power(d, edges):
    x = sd.multitaper(np.random.default_rng(0).normal(size=(100, d, 256)), 128)
    bands = sd.band_average(x, {f"{low}": (low, high) for low, high in itertools.pairwise(edges)})
    before, after = (np.einsum("nfii->f", each.values).real for each in (bands, sd.denoise(bands)))
    assert_allclose(after, before, rtol=0.1)
