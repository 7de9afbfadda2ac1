"""The headline names the kind of change, and its side effects follow it."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import CAP

import specdepth as sd

GRID = np.arange(1, 35.0)
GROUPS = np.repeat(["a", "b"], 16)
SPREAD = np.exp(-np.abs(np.arange(8)[:, None] - np.arange(8)) / 1.5)
SOURCE = SPREAD[6] + SPREAD[7]


def people(shift=0.0, tilt=0.0, gain=1.0, lag=0.0):
    """Return curves of a background and one source of alpha. The second half has the changes."""
    rng = np.random.default_rng(0)
    is_b = (GROUPS == "b")[:, None]
    background = GRID ** -rng.normal(1.2, 0.1, (32, 1))
    bell = np.exp(-0.5 * ((GRID - rng.normal(10, 0.4, (32, 1)) - shift * is_b) / 1.2) ** 2)
    alpha = 2 * background * bell * rng.lognormal(0, 0.2, (32, 1)) * gain**is_b
    x = background[..., None, None] * (SPREAD @ SPREAD) + alpha[..., None, None] * np.outer(SOURCE, SOURCE) + 0j
    x *= ((GRID / 10) ** (-tilt * is_b) * rng.lognormal(0, 0.4, (32, 1)))[..., None, None]
    x[16:, 17:24, 2] *= np.exp(1j * lag)
    x[16:, 17:24, :, 2] *= np.exp(-1j * lag)
    coords = {"frequency": GRID, "channel_i": CAP, "channel_j": CAP}
    return xr.DataArray(sd.simulate.wishart(1, x, 80, rng=rng)[0], coords, ("subject", *coords))


def compare(x, groups=GROUPS, **options):
    return sd.compare_groups(x, groups, n_permutations=999, rng=0, **options)


def words(result):
    return " ".join(sd.summarize(result).split())


@pytest.mark.parametrize(
    ("change", "measure", "effect", "sentence"),
    [
        ({"shift": -1.2}, "peak frequency", -1.2, "The alpha peak is slower in b than in a, by 1."),
        ({"tilt": 0.4}, "exponent", 0.4, "The spectrum at all 8 channels, most at"),
        ({"gain": 3}, "p", 3.3, "lpha p"),
        ({"lag": 0.6}, "lagged coherence", 0.4, "Lagged beta coherence (18–24 Hz) between"),
    ],
)
def test_each_kind_leads_and_the_rest_follows(change, measure, effect, sentence):
    result = compare(people(**change))
    rows = result.findings.to_pandas()
    assert (rows["measure"][0].startswith(measure), rows["effect"][0]) == (True, pytest.approx(effect, rel=0.3))
    assert (rows["follows"] != "").tolist() == [False] + [True] * (len(rows) - 1)
    assert rows["fmin"].isna().equals(rows["measure"].isin(["peak frequency", "peak height", "exponent"]))
    assert sentence in words(result)[:80]
    assert "These may be side effects" in words(result)


def test_a_peak_that_one_group_lacks_is_not_tested_and_the_result_says_so():
    x = people(gain=0)
    result = compare(x)
    assert "peak frequency" not in result.local["measure"]
    assert np.isfinite(result.local["low"]).all()
    assert "Too few have a clear peak frequency" in words(result)
    with pytest.raises(ValueError, match="peak frequency cannot be tested"):
        compare(x, measures=["peak frequency"])


def test_plain_coherence_leads_only_alone_and_with_its_caveat():
    x = people()
    x[16:, 25:31, 0, 1:] *= 0.5
    x[16:, 25:31, 1:, 0] *= 0.5
    assert "also moves with power, the reference and volume conduction" in words(compare(x))
    x[16:, 17:20, 5] *= 1.2
    x[16:, 17:20, :, 5] *= 1.2
    assert compare(x).findings["measure"][0] == "power"


@pytest.mark.parametrize(
    ("function", "channel"),
    [
        (lambda x: sd.power(x).sel(frequency=slice(8, 12)).mean(["frequency", "channel"]), ""),
        (lambda x: sd.power(x).sel(frequency=slice(8, 12)).mean("frequency").sortby("channel").T, "O"),
    ],
)
def test_a_users_function_is_tested_told_drawn_and_saved(function, channel, tmp_path):
    x = people(gain=5)
    result = compare(x, measures={"my <alpha>/1": function})
    first = result.findings.to_pandas().iloc[0]
    values = function(x).sel(channel=first["channels"].split(", ")).mean("channel") if channel else function(x)
    assert (first["measure"], first["channel"][:1]) == ("my <alpha>/1", channel)
    assert first["effect"] == pytest.approx(values[16:].mean() - values[:16].mean())
    assert 'alt="My &lt;alpha&gt;/1' in sd.write_report(result, tmp_path).read_text("utf-8")
    assert words(sd.load(tmp_path / "comparison.nc")) == words(result)


@pytest.mark.parametrize(
    ("measures", "message"),
    [
        ({"whole": sd.power}, "whole gave float64 values of shape"),
        ({"none": lambda x: np.full(32, np.nan)}, "only NaN"),
    ],
)
def test_a_function_that_gives_no_measure_is_named(measures, message):
    with pytest.raises(ValueError, match=message):
        compare(people(), measures=measures)


def test_a_stated_parameter_ignores_other_changes_and_is_written(tmp_path):
    x = people(shift=-1.2) * np.where(GROUPS == "b", 10, 1)[:, None, None, None]
    assert compare(x, measures=["exponent"]).overall_pvalue > 0.05
    trend = sd.trend_test(x, 2.0 * (GROUPS == "b"), measures=["peak frequency"], regions={"back": ["O1", "O2"]})
    assert (trend.findings["channel"].item(), trend.findings["effect"].item()) == ("back", pytest.approx(-0.6, abs=0.2))
    sd.write_report(trend, tmp_path)
    table = pd.read_csv(tmp_path / "parameters.tsv", sep="\t")
    np.testing.assert_allclose(table["exponent"], sd.parameterize(x)["exponent"].values.ravel(), rtol=1e-5)


@pytest.mark.parametrize(
    ("gains", "phrase"), [((4, 2), "rises by 3.0 dB less in b than"), ((2, 0.5), "falls in b but")]
)
def test_an_interaction_reads_as_a_change_that_differs(gains, phrase):
    before = people()
    after = before.copy() * np.random.default_rng(1).lognormal(0, 0.02, (32, 1, 1, 1))
    after[:, 7:12] *= np.repeat(gains, 16)[:, None, None, None]
    design = {"subjects": [*range(32)] * 2, "within": np.repeat(["open", "closed"], 32), "control": "open"}
    told = words(compare(xr.concat([before, after], "subject"), np.tile(GROUPS, 2), measures=["power"], **design))
    assert told.startswith("From open to closed, alpha power (8–12 Hz) at all 8 channels")
    assert phrase in told


def test_a_widespread_deviation_leads_a_single_extreme_one():
    x = people()
    newcomer = x[0].copy()
    newcomer[3:7] *= 3.5
    newcomer[26:, 2] *= 2.5
    newcomer[26:, :, 2] *= 2.5
    scores = sd.deviations(newcomer, x[1:])
    assert {"peak frequency", "peak height", "exponent", "lagged coherence"} < set(scores["measure"].values)
    assert "theta power (4–8 Hz) at all 8 channels" in words(scores)[:100]


def test_a_slow_peak_stands_out_in_a_newcomer():
    x = people(shift=-2.5)
    assert "has low peak frequency (z = −" in words(sd.deviations(x[16], x[:16], bands={"all": (1, 34)}))
