"""Fast recordings are resampled to what the band needs. That must not show in the results."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import specdepth as sd


@pytest.mark.parametrize(
    ("sfreq", "options"),
    [(250, {"fmax": 40}), (333.3, {"fmax": 40}), (2048, {"fmax": 40}), (500, {"fmax": 12, "segment": 4})],
)
def test_clean_spectra_match_the_estimate_at_the_full_rate(sfreq, options):
    rng = np.random.default_rng(0)
    study = {name: rng.normal(size=(3, 3)) @ rng.normal(size=(3, round(24 * sfreq))) for name in "ab"}
    options = {"bandwidth": 8 / options.get("segment", 2), **options}
    curves = sd.clean_spectra(study, sfreq, fmin=6, **options)
    plain = sd.multitaper(study, sfreq, fmin=6, **options).sel(frequency=curves["frequency"])
    assert_allclose(curves, plain, atol=1e-2 * abs(plain).max().item())


@pytest.mark.parametrize(("sfreq", "length"), [(128, 256), (500, 750), (100, 64)])
def test_short_and_long_segments_are_screened_alike(sfreq, length, monkeypatch):
    trials = np.random.default_rng(0).normal(size=(24, 5, length)).cumsum(-1)
    by_factors = sd.detect_outliers(trials, sfreq)
    monkeypatch.setattr("specdepth.spectra._segments._LONGEST_FACTORED", 0)
    by_tapers = sd.detect_outliers(trials, sfreq)
    assert_allclose(by_factors[["score", "depth"]].to_array(), by_tapers[["score", "depth"]].to_array(), 1e-6)


def test_a_tone_above_the_new_rate_does_not_fold_into_the_band():
    study = dict(zip("ab", np.random.default_rng(0).normal(size=(2, 2, 20_000)), strict=True))
    tone = np.sin(2 * np.pi * 110.3 * np.arange(20_000) / 1000)
    before, after = (
        sd.clean_spectra({k: x + size * tone for k, x in study.items()}, 1000, bandwidth=4) for size in (0, 3)
    )
    assert_allclose(after, before, atol=0.02 * abs(before).max().item())


def test_scores_hardly_depend_on_the_amplifier_s_rate():
    trials = np.random.default_rng(0).normal(size=(60, 4, 256))
    trials[7, 1, 100:140] += 15 * np.hanning(40)
    trials[9, 2] *= 0.1
    slow, fast = (sd.detect_outliers(signal.resample(trials, 256 * k, axis=-1), 128 * k) for k in (1, 8))
    assert np.flatnonzero(slow["outlier"]).tolist() == np.flatnonzero(fast["outlier"]).tolist() == [7, 9]
    assert_allclose(fast["score"], slow["score"], rtol=0.02, atol=0.3)


@pytest.mark.parametrize("sfreq", [500, 2048])
def test_huge_mains_harmonics_above_the_new_rate_leave_no_trace(sfreq):
    rng, time = np.random.default_rng(0), np.arange(10 * sfreq) / sfreq
    sound = rng.normal(size=(2, len(time)))
    mains = sum(np.sin(2 * np.pi * line * time + rng.uniform(0, 6)) for line in (50, 100, 150, 180, 200))
    curves = sd.clean_spectra({"sound": sound, "dirty": sound + 1e4 * mains}, sfreq)
    assert_allclose(curves[1], curves[0], atol=1e-6 * abs(curves[0]).max().item())
