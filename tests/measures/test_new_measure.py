"""A measure is one function and one row. These throwaway ones are tested, told, drawn and saved."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import specdepth as sd
from specdepth.measures import MEASURES, Measure

CHANNELS = ["F3", "F4", "C3", "C4", "P3", "P4"]


def amplitude(spectra, weights):
    return np.sqrt(weights @ spectra.power)


def mean_frequency(spectra, weights):
    return (weights * np.arange(weights.shape[1])) @ spectra.power / (weights @ spectra.power)


def real_part(coherency):
    return coherency.real


@pytest.fixture(scope="module")
def x():
    """In the second half of the people, C3 is slower and shares a source with C4."""
    samples = np.random.default_rng(0).normal(size=(24, 6, 2560))
    samples[12:, 2] = lfilter([1], [1, -0.6], samples[12:, 2]) + 0.6 * samples[12:, 3]
    spectra = sd.multitaper(samples, 128, segment=2, fmin=2, fmax=30)
    return spectra.assign_coords(channel_i=CHANNELS, channel_j=CHANNELS)


@pytest.mark.parametrize(
    ("measure", "told"),
    [
        (Measure("amplitude", amplitude, unit="µV"), r"amplitude .*at C3 is higher in b than in a, by [\d.]+ µV"),
        (
            Measure("mean frequency", mean_frequency, has_frequencies=False, unit="bins"),
            r"^Mean frequency at C3 is lower in b than in a, by [\d.]+ bins",
        ),
        (Measure("covariation", real_part, "pair"), r"covariation .*between C3 and C4 is higher in b than in a"),
    ],
    ids=["channel", "without frequencies", "pair"],
)
def test_a_new_measure_needs_only_its_row(measure, told, x, tmp_path, request):
    MEASURES.append(measure)
    request.addfinalizer(MEASURES.pop)
    result = sd.compare_groups(x, ["a"] * 12 + ["b"] * 12, measures=[measure.name], n_permutations=199, rng=0)
    assert result.findings["pvalue"][0] <= 0.05
    assert re.search(told, " ".join(sd.summarize(result).split()), re.IGNORECASE)

    page = sd.write_report(result, tmp_path).read_text("utf-8")
    assert re.search(f'<img alt="[^"]*{measure.name}[^"]* than in a"', page, re.IGNORECASE)
    assert pd.read_csv(tmp_path / "findings.tsv", sep="\t")["measure"][0] == measure.name
    assert sd.summarize(sd.load(tmp_path / "comparison.nc")) == sd.summarize(result)

    scores = sd.deviations(x[-1:], x[:12])
    assert abs(scores["z"].sel(measure=measure.name, channel="C3")).max() > 3
    assert measure.name in sd.write_report(scores, tmp_path / "scores.html").read_text("utf-8")
