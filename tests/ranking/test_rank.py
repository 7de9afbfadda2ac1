import numpy as np
import pytest
import xarray as xr
from helpers import METHODS, auroc, curves, invertible, labelled, matrices, mixed_noise, transformed
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import spearmanr

import specdepth as sd


def ranks(data, **options):
    return sd.rank(sd.multitaper(data, 128, fmin=4, fmax=20, **options))["rank"].values


CHANGES = {
    "volts": lambda x: 1e-6 * x,
    "half the channels scaled": lambda x: x * np.repeat([1, 1e-9], 4)[:, None],
    "a flat channel": lambda x: np.insert(x, 3, 3.3, axis=1),
    "a copied channel": lambda x: x[:, [0, *range(8)]],
    "channels reordered": lambda x: x[:, ::-1],
}


@pytest.mark.parametrize("bandwidth", [1.5, 4, 10], ids=["2 tapers", "7 tapers", "full rank"])
class TestSameRankingAsCleanData:
    @pytest.mark.parametrize("change", CHANGES)
    def test_after(self, change, bandwidth):
        data = mixed_noise(d=8)
        assert_array_equal(ranks(CHANGES[change](data), bandwidth=bandwidth), ranks(data, bandwidth=bandwidth))

    @pytest.mark.parametrize("storage", [np.float64, np.float32])
    def test_under_any_reference(self, storage, bandwidth):
        data = mixed_noise(d=9) + 30
        expected = ranks((data - data[:, :1])[:, 1:], bandwidth=bandwidth)
        for reference in data.mean(1, keepdims=True), data[:, 4:5]:
            assert_array_equal(ranks((data - reference).astype(storage), bandwidth=bandwidth), expected)


@pytest.mark.parametrize(("own_power", "n_dropped"), [(1e-4, 0), (1e-8, 1), (0, 1)])
def test_a_channel_is_left_out_only_if_the_others_all_but_explain_it(own_power, n_dropped):
    mixing = np.array([[1, 0, 0], [0, 1, 0], [0.5, 0.5j, own_power**0.5]])
    x = mixing @ sd.simulate.wishart(9, 3, 50, rng=0) @ mixing.conj().T
    assert len(sd.rank(x).attrs["dropped_channels"]) == n_dropped


def test_spectra_stored_as_complex64_or_transposed():
    data = mixed_noise(d=9)
    x = sd.multitaper(data - data.mean(1, keepdims=True), 128, fmin=4, fmax=20)
    expected = sd.rank(x)
    assert len(expected.attrs["dropped_channels"]) == 1
    assert_array_equal(sd.rank(x.astype(np.complex64))["rank"], expected["rank"])
    xr.testing.assert_allclose(sd.rank(x.transpose("channel_j", "frequency", "trial", "channel_i")), expected)


@pytest.mark.parametrize("gain", [0, 1e-6, 0.2, 5, 1e6])
def test_two_tapers_find_a_trial_of_the_wrong_size(gain):
    data = mixed_noise(d=8)
    data[5] *= gain
    assert ranks(data, bandwidth=1.5)[5] == len(data)


def test_one_wild_channel_does_not_drag_the_centre():
    data = mixed_noise(d=8)
    clean = sd.regularize(sd.multitaper(data, 128, fmax=8))
    data[5, 2] *= 300
    assert ranks(data)[5] == len(data)
    moved = sd.distance(sd.regularize(sd.multitaper(data, 128, fmax=8)), clean).drop_isel(trial=5)
    # Shrinking towards the arithmetic mean would move the others by about log(300² / 24) = 8.
    assert moved.max() < 1


@pytest.mark.parametrize("method", METHODS)
def test_healthy_data_are_ranked_as_they_are_and_duplicates_tie(method, route):
    x = curves(40, 3, 2)[[*range(40), 7]]
    result = sd.rank(x, method=method)
    assert result.attrs["shrinkage"] == 0
    assert_allclose(result["depth"], sd.depth(x, method=method))
    assert result["rank"][7] == result["rank"][40]
    assert result["rank"][result["depth"].values.argmax()] == 1
    assert len(set(result["rank"].values)) == 40


@pytest.mark.parametrize("scale", [1e-20, 1e8])
def test_order_survives_depths_that_round_to_one_or_zero(scale):
    x = matrices(20, 2)
    assert_array_equal(sd.rank(scale * x, metric="euclid")["rank"], sd.rank(x, metric="euclid")["rank"])


def test_zonoid_ties_go_by_distance_to_the_mean():
    x = matrices(20, 4)
    with pytest.warns(sd.SpecdepthWarning, match="100% of the zonoid depths are tied"):
        result = sd.rank(x, method="zonoid")
    assert_array_equal(np.argsort(result["rank"].values), np.argsort(sd.distance(sd.mean(x), x)))


def test_longer_recordings_are_not_more_central():
    rng = np.random.default_rng(0)
    is_long = np.arange(40) % 2 == 0
    study = {f"s{i}": rng.normal(size=(4, 128 * (60 if long else 8))) for i, long in enumerate(is_long)}
    with pytest.warns(sd.SpecdepthWarning, match="left out"):
        x = sd.multitaper(study, 128)
    assert 0.3 < auroc(sd.rank(x)["depth"], is_long) < 0.7
    by_hand = xr.concat([sd.multitaper({name: each}, 128) for name, each in study.items()], "subject")
    assert auroc(sd.depth(by_hand), is_long) == 1
    assert 0.2 < auroc(sd.rank(by_hand)["depth"], is_long) < 0.8


@pytest.mark.parametrize("method", ["geodesic", "spatial"])
def test_reference_subset(method):
    x = curves(300, 4, 3)[[*range(300), *range(50)]]
    subset = sd.rank(x, method=method, reference_size=80)
    assert "subset of 80" in subset.attrs["notes"]
    assert spearmanr(subset["depth"], sd.depth(x, method=method)).statistic > 0.97
    assert subset["depth"].mean() == pytest.approx(sd.depth(x, method=method).mean(), rel=0.03)
    assert_array_equal(subset["rank"][:50], subset["rank"][300:])
    xr.testing.assert_identical(subset, sd.rank(x, method=method, reference_size=80))


def test_very_large_samples_use_a_subset_and_say_so():
    with pytest.warns(sd.SpecdepthWarning, match="subset of 1,000 of the 2,001"):
        sd.rank(matrices(2001, 1), method="spatial")


def test_regularize_is_equivariant_and_records_what_it_did():
    data = mixed_noise(d=5)
    data[3, 0] = data[3, 1:].sum(0)
    x = sd.multitaper(data, 128, fmin=4, fmax=8)
    fixed = sd.regularize(x)
    assert (fixed.attrs["shrinkage"], fixed.attrs["rank_deficient"]) == (0, ["3"])
    assert_array_equal(fixed.drop_isel(trial=3), x.drop_isel(trial=3))
    g = invertible((), 5, 0)
    assert_allclose(sd.regularize(transformed(g, x.values)), transformed(g, fixed.values), atol=1e-9)
    assert_allclose(sd.rank(x)["depth"], sd.depth(fixed))
    xr.testing.assert_equal(sd.regularize(fixed), fixed)


def test_a_dead_channel_leaves_the_other_channels_and_recordings_alone():
    data = mixed_noise(d=5)
    sound = sd.multitaper(data, 128, fmin=4, fmax=8)
    data[3, 2] = 0
    fixed = sd.regularize(sd.multitaper(data, 128, fmin=4, fmax=8))
    assert_array_equal(fixed.drop_isel(trial=3), sound.drop_isel(trial=3))
    live = {"trial": 3, "channel_i": [0, 1, 3, 4], "channel_j": [0, 1, 3, 4]}
    assert_allclose(fixed.isel(live), sound.isel(live), atol=1e-12)
    assert 0.3 < (fixed[3, :, 2, 2] / sound[3, :, 2, 2]).real.mean() < 3


def test_a_lost_direction_is_filled_by_the_formula():
    center, lost = matrices(1, 4, real=True)[0], np.array([[1.0], [2], [0], [-1]])
    fill = center @ lost @ lost.T @ center / (lost.T @ center @ lost)
    x = np.tile(center, (9, 2, 1, 1))
    x[0] = 3 * (center - fill)
    assert_allclose(sd.regularize(x)[0], [3 * center] * 2, atol=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sd.rank(labelled(matrices(3, 2) * np.array([1, np.nan, 1])[:, None, None])), "subject s1 is not fin"),
        (lambda: sd.rank(-matrices(3, 2)), "negative eigenvalue"),
        (lambda: sd.rank(np.zeros((3, 2, 2))), "no channel has power"),
        (lambda: sd.rank(matrices(1, 2)), "at least two"),
        (lambda: sd.rank({"a": np.ones((2, 99))}), "Call clean_spectra"),
        (lambda: sd.regularize(matrices(3, 2), shrinkage=2), "from 0 to 1"),
    ],
)
def test_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_large_ranking_states_its_error_and_is_exact_for_the_most_outlying():
    x = curves(2100, 2, 3, sigma=0.6) * np.random.default_rng(0).lognormal(0, 0.7, (2100, 1, 1, 1))
    x[1] = x[0]
    with pytest.warns(sd.SpecdepthWarning, match="the 32 most outlying are exact"):
        found = sd.rank(x)
    exact = sd.depth(x)
    errors, subset = (np.log(each["depth"].values / exact) for each in (found, sd.rank(x, reference_size=1000)))
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(found.attrs["depth_error"], rel=0.7)
    assert np.mean(errors**2) < np.mean(subset**2)
    assert_allclose(errors[np.argsort(exact)[:20]], 0, atol=1e-10)
    assert found["rank"][0] == found["rank"][1]


def test_correlation_matrices_are_not_taken_for_duplicates_by_a_subset():
    x = sd.simulate.lognormal(40, 3, 0.5, rng=0)
    scales = np.sqrt(x.diagonal(axis1=1, axis2=2).real)
    x = np.where(np.eye(3), 1, x / scales[:, :, None] / scales[:, None])
    assert_allclose(sd.rank(x, reference_size=30)["depth"], sd.depth(x), 0.15)


def test_a_matrix_that_is_singular_at_one_frequency_is_filled_there_alone():
    x = sd.simulate.wishart(72, 3, dof=8, rng=0).reshape(12, 6, 3, 3)
    factor = np.linalg.cholesky(x[4, 2])[:, :2]
    x[4, 2] = factor @ factor.conj().T
    added = sd.regularize(x) - x
    assert np.argwhere(np.abs(added).max((2, 3)) > 1e-12).tolist() == [[4, 2]]
    assert np.linalg.matrix_rank(added[4, 2], 1e-9) == 1
    assert np.linalg.cond(x[4, 2] + added[4, 2]) < 10
