"""The fit of background and peak, and lagged coherence."""

import numpy as np
import pytest
import xarray as xr
from helpers import curves, labelled, transformed
from hypothesis import given, strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit

import specdepth as sd

GRID = np.arange(1, 40.5, 0.5)


def model(f, offset, exponent, *peaks):
    bells = (
        height * np.exp(-0.5 * ((f - center) / width) ** 2) for height, center, width in np.reshape(peaks, (-1, 3))
    )
    return offset - exponent * np.log10(f) + sum(bells) / 10


def as_curves(logs, grid=GRID):
    power = 10 ** np.atleast_2d(logs)[..., None, None]
    return xr.DataArray(power, {"frequency": grid}, ("subject", "frequency", "channel_i", "channel_j"))


@given(st.floats(-14, 3), st.floats(0, 3), st.floats(3, 15), st.floats(7, 13), st.floats(0.6, 2))
def test_an_exact_spectrum_gives_its_parameters_back(offset, exponent, height, center, width):
    fit = sd.parameterize(as_curves(model(GRID, offset, exponent, height, center, width, 3, 22, 2))).squeeze()
    assert_allclose(fit.to_array(), [exponent, offset, center, height, 1], atol=0.03)


def test_a_noisy_one_has_the_least_squares_of_scipy():
    truth = 1, 1.5, 8, 9.6, 1.2, 4, 20, 2.5
    logs = model(GRID, *truth) + np.random.default_rng(0).normal(0, 0.05, len(GRID))
    best = curve_fit(model, GRID, logs, truth)[0]
    misfit = np.var(logs - model(GRID, *best))
    peaks = best[2:].reshape(2, 3).copy()
    peaks[:, 0] /= 1 + 3 * misfit * (10 * peaks[:, 2] / peaks[:, 0]) ** 2
    slope, offset = np.polyfit(np.log10(GRID), logs - model(GRID, 0, 0, *peaks), 1)
    fit = sd.parameterize(as_curves(logs[::-1], GRID[::-1])).squeeze()
    assert_allclose(fit.to_array(), [-slope, offset, best[3], best[2], 1 - misfit / np.var(logs)], rtol=2e-3)


@pytest.mark.parametrize("knee", [0, 2, 8])
def test_noise_and_a_knee_are_no_peak(knee):
    noise = np.log10(np.random.default_rng(knee).gamma(30, 1 / 30, (200, len(GRID))))
    fit = sd.parameterize(as_curves(noise - np.log10(knee**2 + GRID**2)))
    assert fit["peak_frequency"].notnull().mean() < 0.12
    assert (fit["peak_height"].isnull() == fit["peak_frequency"].isnull()).all()
    assert fit["exponent"].notnull().all()


def test_the_range_chooses_the_peak_and_the_band_what_is_fitted():
    x = as_curves(model(GRID, 0, 1, 8, 10, 1, 4, 21, 2) - 3 * (GRID > 35))
    fit = sd.parameterize(x, fmax=35, peak_range=(15, 30))
    assert_allclose([fit["peak_frequency"].item(), fit["exponent"].item()], [21, 1], atol=0.01)


def test_a_few_bands_get_a_background_and_a_dead_channel_is_named():
    x = labelled(np.arange(1, 5)[:, None, None] ** -2.0 * np.diag([1, 0])[None, None])
    with pytest.warns(sd.SpecdepthWarning, match="no power.*c1 in s0"):
        fit = sd.parameterize(x)
    assert fit["exponent"].dims == ("subject", "channel")
    assert_allclose([fit["exponent"][0], fit["peak_height"][0]], [[2, np.nan], [np.nan, np.nan]])


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.ones((3, 9, 1, 1)), {}, "coordinate named frequency"),
        (as_curves(0 * GRID), {"fmin": 50}, "at least two frequencies"),
        (as_curves(0 * GRID), {"peak_range": (14, 6)}, "a lower and a higher"),
    ],
)
def test_what_cannot_be_fitted_is_named(x, options, message):
    with pytest.raises(ValueError, match=message):
        sd.parameterize(x, **options)


def test_the_figure_draws_the_fit_over_the_spectrum():
    x = as_curves(model(GRID, 0, 1, 8, 10, 1))
    ax = sd.plot.spectral_fit(x[0], ax=Figure().subplots())
    spectrum, fit, background = (line.get_ydata() for line in ax.lines)
    assert_allclose([fit, background], [spectrum, -10 * np.log10(GRID)], atol=0.05)
    assert "8.0 dB at 10.0 Hz" in ax.get_title()


@given(st.floats(-0.9, 0.9), st.floats(-0.9, 0.9))
def test_mixing_without_a_delay_leaves_lagged_coherence(a, b):
    x = curves(3, 2, 2)
    expected = 1 - np.linalg.det(x).real / np.linalg.det(x.real)
    values = sd.lagged_coherence(transformed(np.array([[1, a], [b, 1]]), x))
    assert_allclose(values, expected[..., None, None] * (1 - np.eye(2)), atol=1e-9)
