"""A study and its newcomers take the same path, so a control that comes again gets its own curve back."""

import tempfile

import numpy as np
import pytest
import xarray as xr
from helpers import CAP, as_raw, scalp_study
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose

import specdepth as sd

N = 8
pytestmark = [pytest.mark.filterwarnings("ignore::specdepth.SpecdepthWarning"), pytest.mark.usefixtures("one_thread")]


def messy_study(seed):
    """Return recordings of unequal lengths, with bursts in single channels: many in Fp1, and some elsewhere."""
    rng, study = np.random.default_rng(seed), {}
    for name, x in scalp_study(N, seconds=40, seed=seed).items():
        for channel in 0, 0, 0, rng.integers(1, len(CAP)):
            x[channel, (start := rng.integers(2400)) : start + 40] += 30 * np.hanning(40)
        study[name] = x[:, : rng.integers(2600, 4000)]
    return study


def without_fp1_in_half(study):
    return {name: x[k % 2 :] for k, (name, x) in enumerate(study.items())}


def with_a_dead_channel(study):
    study["s1"][3] = 0
    return study


def off_the_grid(x):
    return sd.band_average(x, {"alpha": (7.5, 12.5), "beta": (12.5, 20.2), "around": (5.5, 14.5)})


def denoised(x):
    return sd.denoise(sd.regularize(x))


TREATMENTS = {
    "plain cleaning": (dict, sd.clean_spectra),
    "excluded and averaged": (dict, lambda study: sd.clean_spectra(study, exclude="Fp1", average_reference=True)),
    "a channel that half lack": (without_fp1_in_half, sd.clean_spectra),
    "bands off the grid": (dict, lambda study: off_the_grid(sd.clean_spectra(study))),
    "denoised": (dict, lambda study: denoised(sd.clean_spectra(study, fmax=20))),
    "a slice": (dict, lambda study: sd.clean_spectra(study).sel(frequency=slice(8, 13))),
    "filled and denoised": (with_a_dead_channel, lambda study: denoised(sd.clean_spectra(study, fmax=20))),
    "shrunk": (dict, lambda study: sd.regularize(sd.clean_spectra(study, seconds=2, fmax=12))),
    "all the data": (dict, lambda study: sd.clean_spectra(study, seconds="all", fmax=12)),
    "not cleaned": (without_fp1_in_half, lambda study: off_the_grid(sd.multitaper(study, average_reference=True))),
    "one step after another": (
        dict,
        lambda study: off_the_grid(
            denoised(sd.clean_spectra(study, average_reference=True)[:, 2:30:2, 1:, 1:]).sel(frequency=slice(4, 24))
        )[:, ::-1, 2:, 2:],
    ),
}


@pytest.mark.parametrize("treatment", TREATMENTS)
@settings(max_examples=2, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), others=st.sets(st.sampled_from(["s0", "s2", "s5"]), min_size=1))
def test_a_control_as_a_newcomer_gets_its_own_depth(treatment, seed, others):
    prepared, treated = TREATMENTS[treatment]
    study = prepared(messy_study(seed))
    with tempfile.TemporaryDirectory() as folder:
        sd.save(treated(study), f"{folder}/spectra.nc")
        reference = sd.load(f"{folder}/spectra.nc")
    own = sd.rank(reference)["depth"]
    for names in ["s1"], ["s1", *sorted(others)]:
        placed = sd.rank({name: study[name] for name in names}, reference=reference)
        assert_allclose(placed["depth"], own.sel(subject=names), rtol=1e-5)


def test_a_wild_newcomer_does_not_change_another_under_a_denoised_reference():
    reference, new = denoised(sd.clean_spectra(scalp_study(N, seed=1), fmax=20)), scalp_study(3)
    new["s1"][2] = 0
    new["s2"] *= 50
    together = sd.rank(new, reference=reference)
    assert together["bad_channels"].values.tolist() == ["", "F3: flat or missing", ""]
    for name, x in new.items():
        xr.testing.assert_allclose(sd.rank({name: x}, reference=reference), together.sel(subject=[name]))


def test_a_channel_that_no_curve_has_rejects_nothing():
    study = without_fp1_in_half(messy_study(0))
    xr.testing.assert_allclose(sd.clean_spectra(study), sd.clean_spectra(study, exclude="Fp1"))


def test_a_position_excludes_one_channel_in_whatever_order_the_others_have_theirs():
    study = scalp_study(3)
    study["s2"] = study["s2"][::-1]
    for estimate in sd.clean_spectra, sd.multitaper:
        assert estimate(study, exclude=[0])["channel_i"].values.tolist() == CAP[1:]
        assert estimate({"a": study["s0"].values, "b": study["s1"].values}, 100, exclude=[0]).shape[-1] == 7


def test_requested_channels_are_used_of_a_newcomer_that_marks_them_as_bad():
    study = {name: as_raw(x.values, CAP, 100) for name, x in scalp_study(4).items()}
    study["s0"].info["bads"] = ["O1"]
    reference = sd.clean_spectra(study, channels=["O1", "O2", "F3"])
    assert_allclose(sd.rank(study["s0"], reference=reference)["depth"], sd.rank(reference)["depth"][0])


def test_plain_arrays_keep_the_rows_of_the_study():
    study = {name: x.values for name, x in messy_study(0).items()}
    reference = sd.clean_spectra(study, 100, channels=CAP, exclude="F3")
    for new in study["s0"], np.delete(study["s0"], 2, 0):
        assert_allclose(sd.rank({"s0": new}, reference=reference)["depth"], sd.rank(reference)["depth"][0])


def test_a_newcomer_needs_only_the_channels_and_the_rate_that_the_finished_curves_do():
    study = scalp_study(N)
    reference = sd.band_average(sd.multitaper(study), {"theta": (4, 8), "alpha": (8, 13)})[:, :, :2, :2]
    slow = study["s0"][:2, ::2].assign_attrs(sfreq=50)
    assert sd.rank(slow, reference=reference)["depth"].item() > 0


def test_a_reference_with_renamed_channels_serves():
    study, names = scalp_study(N), list("ABCDEFGH")
    reference = sd.clean_spectra(study).assign_coords(channel_i=names, channel_j=names)
    placed = sd.rank(study["s0"].assign_coords(channel=names), reference=reference)
    assert_allclose(placed["depth"], sd.rank(reference)["depth"][0])


def test_a_damaged_record_is_named():
    reference = sd.clean_spectra(study := scalp_study(3))
    for record in reference.attrs["pipeline"][:-9], reference.attrs["pipeline"].replace('"version": 2', '"version": 9'):
        with pytest.raises(ValueError, match="damaged, or is from a newer specdepth"):
            sd.rank(study, reference=reference.assign_attrs(pipeline=record))
