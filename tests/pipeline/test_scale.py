"""A recording's unit neither makes a finding nor hides one."""

import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import noise
from numpy.testing import assert_allclose

import specdepth as sd

pytestmark = pytest.mark.filterwarnings("ignore::specdepth.SpecdepthWarning")
RATE = 100
CHANNELS = ["C3", "Cz", "C4"]
IS_PATIENT = np.arange(16) % 2 == 1


def volts(k):
    """People differ a little, and patients have 6 dB more."""
    return 1e-5 * (1 + IS_PATIENT[k]) * np.exp(0.1 * noise(1, seed=k)) * noise(3, 12 * RATE, seed=k)


def raw(samples, kind="eeg"):
    return mne.io.RawArray(samples, mne.create_info(CHANNELS, RATE, kind), verbose="error")


def array(samples, **attrs):
    return xr.DataArray(samples, {"channel": CHANNELS}, ("channel", "time"), attrs={"sfreq": RATE, **attrs})


def study(changed=(), change=None):
    return {f"s{k:02}": change(volts(k)) if k in changed else raw(volts(k)) for k in range(16)}


def first_finding(x):
    result = sd.compare_groups(x, IS_PATIENT, n_permutations=199, rng=0)
    return result.findings.to_dataframe().iloc[0]


@pytest.fixture(scope="module")
def in_volts():
    return sd.clean_spectra(study())


@pytest.mark.parametrize("changed", [[3], range(1, 16, 2), range(15)], ids=["one", "a group", "all but one"])
@pytest.mark.parametrize(
    "change", [lambda x: array(1e6 * x), lambda x: array(1e3 * x), lambda x: array(1e6 * x, units="uV"), array]
)
def test_a_study_takes_the_unit_that_some_state(in_volts, changed, change):
    x = sd.clean_spectra(study(changed, change))
    assert_allclose(x, in_volts, rtol=1e-6)
    assert x.attrs["units"] == "V²/Hz"


def test_tables_beside_files_in_volts_give_the_same_trials(tmp_path):
    for k in range(4):
        raw(volts(k)).save(tmp_path / f"s{k}_raw.fif", fmt="double", verbose="error")
    expected = sd.trial_spectra(sd.read_study(tmp_path))
    (tmp_path / "s3_raw.fif").unlink()
    pd.DataFrame(1e6 * volts(3).T, columns=CHANNELS).to_csv(tmp_path / "s3.csv", index=False)
    with pytest.warns(sd.SpecdepthWarning, match="amplitudes of s3 by 1e-06"):
        x = sd.trial_spectra(sd.read_study(tmp_path, sfreq=RATE))
    assert_allclose(x, expected, rtol=1e-6)


@pytest.mark.parametrize("changed", [[2], range(6), range(1, 16, 2)])
def test_a_comparison_converts_what_states_a_wrong_unit(in_volts, changed):
    found = first_finding(study(changed, lambda x: raw(1e6 * x)))
    assert found["effect"] == pytest.approx(first_finding(in_volts)["effect"])


@pytest.mark.parametrize("gain", [40, 1 / 40, 3e4])
def test_one_wrong_gain_hides_no_effect(gain):
    found = first_finding(study([2], lambda x: raw(gain * x)))
    assert (found["measure"], found["effect"]) == ("power", pytest.approx(6, abs=1))


def test_a_group_in_an_amplifier_s_counts_does_not_differ():
    counts = study(range(1, 16, 2), lambda x: array(2e7 * x))
    with pytest.warns(sd.SpecdepthWarning, match="their overall power tells nothing"):
        assert sd.compare_groups(counts, IS_PATIENT, n_permutations=199, rng=0).overall_pvalue > 0.05


def test_a_far_stronger_group_keeps_its_effect():
    assert first_finding(study(range(1, 16, 2), lambda x: raw(10 * x)))["effect"] == pytest.approx(26, abs=1)


def test_source_densities_beside_voltages_are_refused():
    mixed = study([3], lambda x: raw(x, "csd"))
    with pytest.raises(ValueError, match=r"only some .* CSD \(s03\)"):
        sd.clean_spectra(mixed)
    with pytest.raises(ValueError, match=r"voltage \(the reference\)"):
        sd.rank(mixed["s03"], reference=sd.clean_spectra(study(), average_reference=True))


def test_a_newcomer_takes_the_controls_unit(in_volts):
    in_microvolts = sd.clean_spectra(study(range(16), lambda x: array(1e6 * x)))
    expected = sd.deviations(raw(volts(0)), in_volts[1:])["z"]
    assert_allclose(sd.deviations(array(1e6 * volts(0)), in_volts[1:])["z"], expected, atol=1e-4)
    assert_allclose(sd.deviations(raw(volts(0)), in_microvolts[1:])["z"], expected, atol=1e-4)
    assert_allclose(sd.deviations(array(volts(0)), in_microvolts[1:])["z"], expected, atol=1e-4)


@pytest.mark.parametrize("changed", [range(3), range(1, 16, 2)])
@pytest.mark.parametrize("stored", [raw, array], ids=["all state volts", "none states a unit"])
def test_a_part_of_a_study_in_another_unit_ranks_as_in_the_same(in_volts, changed, stored):
    mixed = {f"s{k:02}": stored((1e6 if k in changed else 1) * volts(k)) for k in range(16)}
    assert_allclose(sd.rank(mixed)["depth"], sd.rank(in_volts)["depth"], rtol=1e-6)


def test_a_sound_newcomer_stays_as_it_is_among_faulty_ones(in_volts):
    newcomers = {f"new{k}": raw((1 if k < 2 else 1e6) * volts(16 - k - 1)) for k in range(5)}
    assert (sd.rank(newcomers, reference=in_volts[:11])["pvalue"] > 1 / 12).sum() == 2


def test_a_ranking_names_what_states_a_wrong_unit(in_volts):
    with pytest.warns(sd.SpecdepthWarning, match="Check the units of s02"):
        assert sd.rank(study([2], lambda x: raw(1e6 * x)))["rank"][2] == 16
    with pytest.warns(sd.SpecdepthWarning, match="Check the units of newcomer"):
        assert sd.rank(raw(1e6 * volts(0)), reference=in_volts)["pvalue"] == 1 / 17
