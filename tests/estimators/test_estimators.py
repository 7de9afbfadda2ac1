import pickle

import mne
import numpy as np
import pytest
import xarray as xr
from helpers import CAP, NAMES, curves, labelled, matrices, run_python, scalp_study, transformed
from numpy.testing import assert_allclose
from pyriemann.tangentspace import TangentSpace
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

import specdepth as sd
from specdepth.estimators import DepthClassifier, SpectralMatrices, TangentVectors

BANDS = {"theta": (4, 8), "alpha": (9, 13)}
Y = np.array(["rest", "task"] * 15)


@pytest.fixture(scope="module")
def trials():
    """The task has a rhythm of 11 Hz on the second channel."""
    x = np.random.default_rng(0).normal(size=(30, 3, 128))
    x[1::2, 1] += 2 * np.sin(2 * np.pi * 11 * np.arange(128) / 64)
    return x


def models(**options):
    first = SpectralMatrices(64, **options)
    return make_pipeline(first, TangentVectors(), LogisticRegression()), make_pipeline(clone(first), DepthClassifier())


@pytest.mark.filterwarnings("ignore:Can't test estimator")
@pytest.mark.parametrize("estimator", [SpectralMatrices(64), TangentVectors(), DepthClassifier()], ids=repr)
def test_scikit_learns_own_checks(estimator):
    """Its generator skips estimators without 2-D input, so the checks that need no data are named here."""
    estimator_checks.check_estimator(estimator)
    for check in [
        "parameters_default_constructible",
        "no_attributes_set_in_init",
        "get_params_invariance",
        "set_params",
        "estimator_repr",
        "valid_tag_types",
        "mixin_order",
        "do_not_raise_errors_in_init_or_set_params",
    ]:
        getattr(estimator_checks, f"check_{check}")(type(estimator).__name__, estimator)
    with pytest.raises(NotFittedError):
        getattr(estimator, "predict" if isinstance(estimator, DepthClassifier) else "transform")(matrices(3, 2))


@pytest.mark.parametrize("model", [*models(), *models(bandwidth=1, fmax=14), *models(bands=BANDS)])
def test_a_prediction_is_the_same_alone_and_after_pickling(model, trials):
    model.fit(trials[:20], Y[:20])
    new = trials[20:].copy()
    new[0], new[1, 0] = 100 * new[0], 0
    together, alone = model.predict_proba(new), pickle.loads(pickle.dumps(model))
    assert_allclose(np.vstack([alone.predict_proba(trial[None]) for trial in new]), together, atol=1e-9)
    assert model.score(new[2:], Y[22:]) >= 0.75


@pytest.mark.parametrize("model", models())
def test_a_grid_search_on_epochs_finds_the_band(model, trials):
    epochs = mne.EpochsArray(trials, mne.create_info(NAMES, 64, "eeg"))
    search = GridSearchCV(model, {"spectralmatrices__bands": [{"a": (20, 30)}, BANDS]}, cv=2, error_score="raise")
    assert search.fit(epochs, Y).best_params_ == {"spectralmatrices__bands": BANDS}


def test_curves_are_those_of_trial_spectra_and_other_channels_are_refused(trials):
    fitted = SpectralMatrices(64, fmax=20).fit(trials)
    assert_allclose(fitted.transform(trials), sd.trial_spectra(trials, 64, fmax=20))
    with pytest.raises(ValueError, match="X has 2 channels"):
        fitted.transform(trials[:, :2])


def test_vectors_are_pyriemanns_and_lead_back():
    x = matrices(12, 3, real=True)
    ours, theirs = (each.fit(x[:8]).transform(x[8:]) for each in (TangentVectors(), TangentSpace()))
    assert_allclose(np.sort(ours), np.sort(theirs), atol=1e-6)
    x = transformed(np.tri(3), curves(8, 4, 3))
    fitted = TangentVectors().fit(x)
    assert_allclose(fitted.inverse_transform(vectors := fitted.transform(x)), x)
    assert_allclose(np.square(vectors).sum(1), np.square(sd.distance(x, sd.mean(x))).mean(1))


def test_a_models_weights_point_to_the_band_and_channel(trials):
    model = models(bands=BANDS, channels=NAMES)[0].fit(trials, Y)
    weights = model[1].to_channels(model[2].coef_).real
    largest = weights.isel(weights.argmax(...))
    assert [largest[name].item() for name in ("band", "channel_i", "channel_j")] == ["alpha", "Cz", "Cz"]


@pytest.mark.parametrize("method", ["geodesic", "spatial"])
def test_the_deepest_class_wins_and_chance_gets_even_odds(method):
    x, y = labelled(curves(90, 2, 2)), np.arange(60) % 3
    fitted = DepthClassifier(method=method).fit(x[:60], y)
    depths = np.column_stack([sd.depth(x[60:], x[k:60:3], method=method) for k in range(3)])
    assert fitted.predict(x[60:]).tolist() == depths.argmax(1).tolist()
    assert_allclose(fitted.predict_proba(x[60:]), 1 / 3, atol=0.2)


def test_importing_the_package_leaves_scikit_learn_out():
    code = "import sys, specdepth; print('sklearn' in sys.modules, specdepth.estimators.TangentVectors())"
    assert run_python(code).stdout.split() == ["False", "TangentVectors()"]


def test_trials_lose_drift_line_noise_and_their_reference():
    trials = np.random.default_rng(0).normal(size=(6, 8, 256))
    time = np.arange(256) / 128
    nuisance = 100 * np.outer(np.arange(8), time + np.sin(100 * np.pi * time)) + trials[:, :1]
    estimator = SpectralMatrices(128, channels=CAP).fit(trials)
    assert_allclose(estimator.transform(trials + nuisance), estimator.transform(trials), atol=1e-9)


def test_an_electrode_that_is_bad_in_the_training_trials_is_left_out():
    trials = np.random.default_rng(0).normal(size=(20, 9, 256))
    trials[:, 2] *= 10
    assert SpectralMatrices(128, channels=[*CAP, "Pz"]).fit(trials).channels_ == [*CAP[:2], *CAP[3:], "Pz"]


@pytest.mark.parametrize("pack", [list, np.array])
def test_recordings_are_cleaned_as_a_study_is_and_each_by_itself(pack):
    study = scalp_study(5)
    study["s1"][3, 500:540] += 40
    expected = sd.clean_spectra(study)
    estimator = SpectralMatrices(100, channels=CAP).fit(x := pack([*study.values()]))
    assert expected["seconds_used"][1] == 18
    assert_allclose(estimator.transform(x), expected)
    assert_allclose(estimator.transform(x[1:2]), expected[1:2])


def test_a_pattern_keeps_its_ratio_across_frequencies():
    x = xr.DataArray(
        np.ones((4, 2, 1, 1)), {"frequency": [2.0, 20.0]}, ("trial", "frequency", "channel_i", "channel_j")
    )
    x[2:, :, 0, 0] = np.exp([1, 3])
    model = TangentVectors(shrinkage=0)
    vectors = model.fit_transform(x)
    np.testing.assert_allclose(model.to_channels(vectors[2] - vectors[0]).values.ravel(), [1, 3])


def test_a_pipeline_names_its_features_and_a_channel_that_is_missing():
    info = mne.create_info(["C3", "Cz", "C4"], 128, "eeg")
    epochs = mne.EpochsArray(np.random.default_rng(0).normal(size=(12, 3, 256)), info, verbose="error")
    pipeline = make_pipeline(SpectralMatrices(bands={"mu": (8, 13)}), TangentVectors()).set_output(transform="pandas")
    table = pipeline.fit_transform(epochs)
    assert (list(table), pipeline.n_features_in_) == (list(pipeline.get_feature_names_out()), 3)
    assert {"mu C3", "mu C3–C4", "mu Cz–C4 (imaginary)"} < set(table)
    with pytest.raises(ValueError, match="X lacks Cz"):
        pipeline.transform(epochs.drop_channels("Cz"))


def test_on_a_large_cap_the_base_lies_well_within_the_means_sampling_error():
    x = sd.simulate.lognormal(20, 84, 0.08, real=True, rng=0)
    model = TangentVectors(shrinkage=0)
    vectors = model.fit_transform(x)
    assert_allclose(np.linalg.norm(vectors, axis=1), sd.distance(model.mean_, x))
    assert sd.distance(model.mean_, sd.mean(x)) < 0.2 * np.linalg.norm(vectors, axis=1).mean() / np.sqrt(len(x))


def test_one_short_recording_does_not_get_all_shrunk():
    study = scalp_study(8, seconds=30)
    study["s0"] = study["s0"][:, :1200]
    x = sd.clean_spectra(study, fmax=10)
    assert_allclose(TangentVectors().fit_transform(x), TangentVectors(shrinkage=0).fit_transform(x))
