import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import METHODS, curves, labelled, matrices, scalp_study
from numpy.testing import assert_allclose

import specdepth as sd

pytestmark = pytest.mark.usefixtures("one_thread")


@pytest.fixture(scope="module")
def controls():
    return scalp_study(20, seed=1)


@pytest.mark.parametrize("method", METHODS)
def test_pvalue_places_a_newcomer_among_leave_one_out_depths(method):
    members, new = np.split(curves(36, 2, 2, real=True), [30])
    result = sd.rank(new, reference=members, method=method)
    left_out = np.array([sd.depth(members[i], np.delete(members, i, 0), method=method) for i in range(30)])
    assert_allclose(result["depth"], sd.depth(new, members, method=method))
    assert_allclose(result.attrs["reference_depths"], np.sort(left_out)[::-1], atol=1e-8)
    assert_allclose(result["pvalue"], (1 + (left_out <= result["depth"].values[:, None] + 1e-8).sum(1)) / 31)


def test_pvalues_are_uniform_for_more_of_the_same():
    x = matrices(1000, 3).reshape(25, 40, 3, 3)
    found = np.concatenate([sd.rank(each[19:], reference=each[:19])["pvalue"] for each in x])
    assert (np.mean(found <= 0.1), found.mean()) == (pytest.approx(0.1, abs=0.04), pytest.approx(0.525, abs=0.05))


STEPS = {
    "clean": lambda study: sd.clean_spectra(study, fmin=3, fmax=20, segment=1, bandwidth=6, seconds=20),
    "plain": lambda study: sd.multitaper(study, fmin=3, fmax=20),
    "bands": lambda study: sd.band_average(sd.clean_spectra(study, seconds=20), {"slow": (2, 8), "fast": (8, 30)}),
    "fewer channels": lambda study: sd.clean_spectra(
        study, channels=["O1", "F3", "C4"], bandwidth=4, average_reference=False, seconds=20
    ),
}


@pytest.mark.parametrize("steps", STEPS)
def test_a_longer_recording_is_estimated_as_the_saved_controls_were(steps, controls, tmp_path):
    reference, short = STEPS[steps](controls), scalp_study(1)["s0"]
    # The plain estimate takes the first segments, and the clean one takes one of every three.
    segments = np.arange(2000).reshape(-1, round(100 * reference.attrs["segment"]))
    new = short[:, np.tile(segments, (3, 1) if steps == "plain" else 3).ravel()]
    sd.save(reference, tmp_path / "spectra.nc")
    result = sd.rank(new, reference=sd.load(tmp_path / "spectra.nc"))
    alike = STEPS[steps]({"s0": short})
    assert_allclose(result["depth"], sd.depth(alike, reference))
    assert_allclose(sd.rank(alike[0], reference=reference)["pvalue"], result["pvalue"])
    sd.write_report(result, tmp_path, data=new)
    assert_allclose(sd.load(tmp_path / "spectra.nc"), alike)
    assert pd.read_csv(tmp_path / "ranking.tsv", sep="\t")["pvalue"].item() == pytest.approx(result["pvalue"].item())


def test_a_newcomer_is_screened_in_the_band_that_the_controls_were(controls):
    new = scalp_study(1, seconds=30)["s0"]
    new[0, 400:600] += 9 * np.sin(2 * np.pi * 0.33 * np.arange(200))
    alpha = sd.clean_spectra(controls).sel(frequency=slice(8, 13))
    assert sd.rank(new, reference=alpha)["share_rejected"].item() == 1 / 15


def test_one_side_may_be_a_plain_array(controls, tmp_path):
    x = sd.clean_spectra(controls, bandwidth=4, average_reference=False)
    expected = sd.rank(x[:1], reference=x[1:])["pvalue"].item()
    for new, reference in (x.values[0], x[1:]), (x[0], x.values[1:]):
        result = sd.rank(new, reference=reference)
        assert result["pvalue"].item() == expected
        assert "ring marks" in sd.write_report(result, tmp_path, data=new).read_text("utf-8")


def test_newcomers_do_not_change_each_other(controls):
    new = scalp_study(3)
    new["s1"][2] = 0
    new["s2"] *= 50
    together = sd.rank(new, reference=controls)
    for name, x in new.items():
        xr.testing.assert_allclose(sd.rank({name: x}, reference=controls), together.sel(subject=[name]))
    assert (together["pvalue"][2], together["unusual"][2], together["reason"][2]) == (1 / 21, True, "too much power")


def test_a_newcomer_gets_the_average_reference_of_the_controls(controls):
    def averaged(x):
        return x.copy(data=x.values - x.values.mean(0))

    reference, new = sd.multitaper({name: averaged(x) for name, x in controls.items()}), scalp_study(1)["s0"]
    assert_allclose(*(sd.rank(x, reference=reference)["depth"] for x in (new, averaged(new))), rtol=1e-6)


def test_plain_arrays_take_the_rate_and_channels_of_the_reference(controls):
    new = scalp_study(1)
    result = sd.rank({"s0": new["s0"].values}, reference=controls)
    assert_allclose(result["depth"], sd.rank(new, reference=controls)["depth"])
    assert "its rate of 100 Hz" in result.attrs["notes"]


def test_the_exact_depth_warns_of_unequal_amounts_of_data(controls):
    short, reference = scalp_study(1, seconds=10), sd.multitaper(controls, fmax=20)
    with pytest.warns(sd.SpecdepthWarning, match="dof 35 against 70"):
        sd.depth(sd.multitaper(short, fmax=20), reference)


def test_newcomers_that_cannot_be_treated_alike_are_refused(controls):
    new = scalp_study(1)["s0"]
    with pytest.raises(ValueError, match="does not record how it was estimated"):
        sd.rank(new, reference=labelled(curves(5, 3, 8)))
    with pytest.raises(ValueError, match="newcomer: it lacks the reference's channels F4"):
        sd.rank(new[:3], reference=controls)
    with pytest.raises(ValueError, match="rate of 50 Hz is too low"):
        sd.rank(new.assign_attrs(sfreq=50), reference=controls)


@pytest.mark.filterwarnings("ignore::specdepth.SpecdepthWarning")
@pytest.mark.parametrize("options", [{}, {"method": "spatial"}, {"covariates": {"age": (range(5, 13), range(20))}}])
@pytest.mark.parametrize("lacking", [["F3", "C3"], ["Fp1", "Fp2", "O2"]])
def test_one_with_a_smaller_cap_is_placed_as_among_controls_with_that_cap(lacking, options):
    controls = scalp_study(20, 10)
    newcomers = {name: x.drop_sel(channel=lacking) for name, x in scalp_study(8, 10, seed=1).items()}
    newcomers["s0"] = 3 * newcomers["s0"]
    narrow = sd.clean_spectra(controls, exclude=lacking, average_reference=True)
    found, expected = (sd.rank(newcomers, reference=each, **options) for each in (sd.clean_spectra(controls), narrow))
    assert found["rank"].values == pytest.approx(expected["rank"].values, abs=2)
    assert found["unusual"][0]
    assert found["depth"][0] < min(found.attrs["reference_depths"])
