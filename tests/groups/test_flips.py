"""The largest of many statistics has its level in small samples, and is not timid there."""

import numpy as np
import pandas as pd
import pytest

from specdepth.design import Design
from specdepth.groups._contrasts import Contrast
from specdepth.groups._flips import Flips
from specdepth.groups._model import Model

pytestmark = pytest.mark.usefixtures("one_thread")


def level(sizes, spread, n_covariates=0, draw=np.random.Generator.standard_normal):
    """Return how often the largest of 1,000 tests of noise has p ≤ 0.1. The second group is the noisier."""
    rng = np.random.default_rng(0)
    groups = np.repeat([0, 1], sizes)
    n = len(groups)
    pvalues = []
    for _ in range(200):
        covariates = pd.DataFrame(rng.normal(size=(n, n_covariates)))
        model = Model.of(Design(groups, covariates=covariates).units(pd.DataFrame(index=range(n)), ""))
        flips = Flips.of(model, model.permuted(49, rng), rng)
        noise = draw(rng, (n, 1000, 1)) * spread ** groups[:, None, None]
        nulls = flips.test(noise, [Contrast(1, 0, None)]).null
        pvalues.append(np.mean(nulls >= nulls[0, 0], axis=1).max())
    return np.mean(np.array(pvalues) <= 0.1)


@pytest.mark.parametrize(
    ("sizes", "spread", "n_covariates"), [((8, 8), 3, 0), ((8, 8), 1, 3), ((8, 8), 3, 1), ((8, 4), 3, 0)]
)
def test_the_largest_statistic_of_noise_passes_a_tenth_of_the_time(sizes, spread, n_covariates):
    assert level(sizes, spread, n_covariates) == pytest.approx(0.1, abs=0.05)


def test_a_small_group_that_is_noisier_and_skewed_does_not_double_the_level():
    assert level((30, 6), 2, draw=lambda rng, size: rng.gamma(3, size=size) - 3) < 0.2


@pytest.mark.parametrize(("sizes", "n_missing"), [((7, 7), 0), ((7, 7), 1), ((8, 7), 1), ((6, 9), 0), ((7, 7, 4), 0)])
def test_each_flip_has_the_statistic_of_group_means_that_are_fitted_again(sizes, n_missing):
    rng = np.random.default_rng(0)
    groups = np.repeat(range(len(sizes)), sizes)
    model = Model.of(Design(groups).units(pd.DataFrame(index=range(len(groups))), ""))
    flips = Flips.of(model, model.permuted(1201, rng), rng)
    values = rng.normal(size=(len(groups), 300, 1))
    values[:n_missing] = np.nan
    [(fit, _, known)] = model.by_known_units(values, Contrast(1, 0, None))
    flipped = fit.parts(known).by_subject[..., None] * flips.signs[n_missing:, None]
    left = sum(each.var(0) * len(each) for each in (flipped[groups[n_missing:] == group] for group in (0, 1)))
    n = fit.effective_size
    expected = np.sqrt(n * np.log1p(flipped.sum(0) ** 2 / left / n)).max(0)
    assert flips.test(values, [Contrast(1, 0, None)]).null[0, 1:] == pytest.approx(expected, rel=1e-3)
