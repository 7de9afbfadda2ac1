"""The largest of many statistics has its level in small samples, and is not timid there."""

import numpy as np
import pandas as pd
import pytest

from specdepth.design import Design
from specdepth.groups._contrasts import Contrast
from specdepth.groups._flips import Flips
from specdepth.groups._model import Model

pytestmark = pytest.mark.usefixtures("one_thread")


@pytest.mark.parametrize(("n_covariates", "spread"), [(0, 3), (3, 1), (1, 3)])
def test_the_largest_statistic_of_noise_passes_a_tenth_of_the_time(n_covariates, spread):
    rng = np.random.default_rng(0)
    groups = np.repeat([0, 1], 8)
    pvalues = []
    for _ in range(200):
        covariates = pd.DataFrame(rng.normal(size=(16, n_covariates)))
        model = Model.of(Design(groups, covariates=covariates).units(pd.DataFrame(index=range(16)), ""))
        flips = Flips.of(model, model.permuted(49, rng), rng)
        noise = rng.normal(size=(16, 1000, 1)) * spread ** groups[:, None, None]
        largest = flips.test(noise, [Contrast(1, 0, None)]).null[0]
        pvalues.append(np.mean(largest >= largest[0]))
    assert np.mean(np.array(pvalues) <= 0.1) == pytest.approx(0.1, abs=0.05)
