import numpy as np
import pytest
from helpers import noise
from numpy.testing import assert_allclose

import specdepth as sd

TIME = np.arange(250 * 60) / 250
GAINS = np.array([[1.0], [0.2], [-0.5]])


def hum(frequency):
    return 140 * GAINS * (np.sin(2 * np.pi * frequency * TIME) + 0.3 * np.cos(4 * np.pi * frequency * TIME))


@pytest.mark.parametrize(
    ("added", "lines", "tolerance"),
    [
        (16 * GAINS * TIME, [], 1e-6),
        (hum(50), [50, 100], 1e-6),
        (hum(60), [60, 120], 1e-6),
        (hum(49.9), [50, 100], 0.02),
    ],
    ids=["drift", "50 Hz", "60 Hz", "off by 0.1 Hz"],
)
def test_drift_and_hum_leave_the_scores_alone(added, lines, tolerance):
    data = noise(3, len(TIME))
    result = sd.detect_outliers(data + added, 250)
    assert_allclose(result["score"], sd.detect_outliers(data, 250)["score"], rtol=tolerance)
    assert result.attrs["hum"] == lines
    assert ("found at" in result.attrs["notes"]) == bool(lines)


def test_hum_inside_the_band_goes_only_where_it_is_found():
    data = noise(3, len(TIME))
    data[1, 2500:3000] += 2 * np.sin(2 * np.pi * 60 * TIME[:500])
    fading = hum(50) * np.linspace(0, 1, len(TIME)) ** 4
    result = sd.detect_outliers(data + fading, 250, fmax=80)
    assert result["trial"][result["outlier"]].values.tolist() == [5]


@pytest.mark.parametrize("added", [160 * GAINS * TIME, hum(50)], ids=["drift", "hum"])
def test_multitaper_keeps_the_leakage_and_warns(added):
    data = noise(3, len(TIME))
    plain = sd.multitaper(data, 250, segment=2, fmax=40)
    with pytest.warns(sd.SpecdepthWarning, match="Leakage from drift or line noise .* in 0"):
        leaky = sd.multitaper(data + added, 250, segment=2, fmax=40)
    assert (leaky[10:, 0, 0].real / plain[10:, 0, 0].real).max() > 3
    with pytest.warns(sd.SpecdepthWarning, match="^bob: Leakage"):
        sd.multitaper({"ann": data, "bob": data + added}, 250, fmax=40)


def test_leakage_is_weighed_against_the_signal_of_all_tapers():
    # The first taper is nearly zero at a segment's ends, and would miss this signal.
    ends = np.abs(TIME % 2 - 1) > 0.75
    data = np.where(ends, 30, 1e-4) * noise(3, len(TIME)) + 16 * TIME
    data[1] = 0.01 * noise(1, len(TIME))[0] + 16 * TIME
    with pytest.warns(sd.SpecdepthWarning, match="band in 1\\. "):
        sd.multitaper(data, 250, segment=2, fmax=40)
