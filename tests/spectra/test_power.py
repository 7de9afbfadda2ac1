import numpy as np
import pytest
from helpers import curves, labelled, mixed_noise
from numpy.testing import assert_allclose
from scipy import signal
from scipy.integrate import trapezoid

import specdepth as sd


def test_power_and_coherence_are_scipys():
    data = mixed_noise(1, 3, 200_000)[0]
    x = sd.multitaper(data[None], 100, segment=1, bandwidth=8, fmin=10, fmax=40)
    expected = 10 * np.log10(signal.welch(data, 100, nperseg=100)[1][:, 10:41].mean(1))
    assert_allclose(sd.power(x).mean(("trial", "frequency")), expected, atol=0.05)
    squared = signal.coherence(data[0], data[1], 100, nperseg=100)[1][10:41].mean()
    assert sd.coherence(x)[0, :, 0, 1].mean() == pytest.approx(np.sqrt(squared), abs=0.01)
    assert (sd.power(x).dims, sd.coherence(x).dims) == (("trial", "frequency", "channel"), x.dims)


def test_the_band_table_has_each_channels_own_shares():
    x = labelled(curves(3, 20, 2)).assign_coords(group=("subject", ["a", "b", "b"]))
    table = sd.band_table(x, {"low": (1, 8), "high": (8, 20)}).set_index(["subject", "group", "channel", "band"])
    power, row = x.values[1, :, 1, 1].real, table.loc["s1", "b", "c1", "low"]
    assert row["power_db"] == pytest.approx(10 * np.log10(power[:8].mean()))
    assert row["relative_power"] == pytest.approx(trapezoid(power[:8]) / trapezoid(power))
    assert_allclose(table["relative_power"].groupby(["subject", "channel"]).sum(), 1)


def test_a_dead_channel_is_nan_with_a_warning():
    x = labelled(curves(3, 4, 2))
    x[2, :, 1] = x[2, :, :, 1] = 0
    for function in sd.power, sd.coherence:
        with pytest.warns(sd.SpecdepthWarning, match="give NaN: c1 in s2"):
            found = function(x)
        assert (np.isnan(found[2, :, 1]).all(), np.isnan(found[:2]).any()) == (True, False)
