import numpy as np
import pytest
from helpers import matrices
from scipy import stats

import specdepth as sd
from specdepth import simulate


@pytest.mark.parametrize("real", [False, True])
def test_samples_have_their_intrinsic_mean(real):
    center = matrices(1, 3, real=real)[0]
    for x in simulate.wishart(4000, center, 4, real=real, rng=0), simulate.lognormal(4000, center, real=real, rng=0):
        assert np.iscomplexobj(x) != real
        assert sd.distance(sd.mean(x), center) < 0.1


@pytest.mark.parametrize("p", [1.5, 2, 5])
def test_generalized_normal_coordinates(p):
    coordinates = sd.geometry.tangent_coordinates(np.eye(2), simulate.generalized_normal(1000, 2, p, rng=0))
    assert stats.kstest(coordinates.ravel(), stats.gennorm(p, scale=p ** (1 / p)).cdf).pvalue > 0.01


def test_what_the_study_plants_is_found():
    study = simulate.eeg_study(n_outliers=4, rng=1)
    x = sd.multitaper(study.recordings, fmin=1, fmax=40)
    assert set(sd.rank(x).sortby("rank")["subject"].values[-4:]) == set(study.outliers)
    assert any(low < 10 < high for low, high in sd.compare_groups(x, study.groups, rng=0).significant_bands())


def test_an_explosive_process_is_refused():
    with pytest.raises(ValueError, match="not stationary"):
        simulate.autoregressive([[[1.1]]], 1, 10)
