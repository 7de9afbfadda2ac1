"""A channel that one group lacks or has interpolated makes no finding."""

import mne
import numpy as np
import pytest
from helpers import scalp_study
from numpy.testing import assert_allclose

import specdepth as sd

pytestmark = pytest.mark.filterwarnings("ignore::specdepth.SpecdepthWarning")
IS_CHANGED = np.arange(12) % 2 == 1
STUDY = scalp_study(12, 12)
CHANNELS = STUDY["s0"]["channel"].values.tolist()


def changed(change):
    pairs = zip(STUDY.items(), IS_CHANGED, strict=True)
    return {name: x.copy(data=change(x.values.copy())) if is_changed else x for (name, x), is_changed in pairs}


def splines(x, bads):
    raw = mne.io.RawArray(x, mne.create_info(CHANNELS, 100, "eeg"), verbose="error")
    raw.set_montage("easycap-M1").info["bads"] = bads
    return raw.interpolate_bads(verbose="error").get_data()


def mean_of_neighbours(x, bads):
    for c in map(CHANNELS.index, bads):
        x[c] = (x[c - 1] + x[c - 2]) / 2
    return x


def without_a_source(x):
    source = np.linalg.eigh(np.cov(x[:, :30]))[1][:, -1]
    return x - np.outer(source, source @ x)


def compared(x):
    return sd.compare_groups(x, IS_CHANGED, n_permutations=199, rng=0)


@pytest.mark.parametrize("interpolate", [splines, mean_of_neighbours])
@pytest.mark.parametrize("bads", [CHANNELS[3:4], CHANNELS[2::4]])
def test_the_result_is_that_without_those_channels(interpolate, bads):
    with pytest.warns(sd.SpecdepthWarning, match=f"interpolated in most of True.*: {', '.join(bads)}"):
        result = compared(changed(lambda x: interpolate(x, bads)))
    assert result.overall_pvalue > 0.05
    expected = sd.clean_spectra(STUDY, exclude=bads, average_reference=True)
    is_alike = (result.curves["dof"] == expected["dof"]).values
    assert is_alike.sum() > 6
    assert_allclose(result.curves[is_alike], expected[is_alike], atol=1e-6 * abs(expected).max().item())


@pytest.mark.parametrize("spared", [["s1"], ["s3", "s9"]])
@pytest.mark.parametrize("interpolate", [splines, mean_of_neighbours])
def test_a_few_that_were_spared_change_nothing(interpolate, spared):
    study = changed(lambda x: interpolate(x, CHANNELS[3:4])) | {name: STUDY[name] for name in spared}
    assert compared(study).attrs["channels"] == CHANNELS[:3] + CHANNELS[4:]


def test_what_a_small_group_lacks_is_left_out_of_all():
    is_small = np.arange(12) < 3
    study = {name: x[:6] if is_lacking else x for (name, x), is_lacking in zip(STUDY.items(), is_small, strict=True)}
    with pytest.warns(sd.SpecdepthWarning, match="missing in most of a group: O1, O2"):
        result = sd.compare_groups(study, is_small, n_permutations=19)
    assert result.attrs["channels"] == CHANNELS[:6]
    assert_allclose(result.curves.sum("channel_i"), 0, atol=1e-12)


@pytest.mark.parametrize("region", [CHANNELS[3:6], [3, 4, 5]], ids=["by name", "by position"])
def test_a_region_keeps_its_other_channels(region):
    curves = sd.clean_spectra(changed(lambda x: splines(x, CHANNELS[3:4])))
    result = sd.compare_groups(curves, IS_CHANGED, regions={"middle": region}, n_permutations=19)
    assert result.attrs["regions"] == {"middle": CHANNELS[4:6]}
    with pytest.raises(ValueError, match=f"region lost: one group lacks or has interpolated {CHANNELS[3]}"):
        sd.compare_groups(curves, IS_CHANGED, regions={"lost": region[:1]})


@pytest.mark.parametrize("average_reference", [None, False])
@pytest.mark.parametrize("design", ["paired", "mixed", "trend"])
def test_electrodes_that_a_second_visit_lacks_count_for_neither_visit(design, average_reference):
    people = np.tile(np.arange(12), 2)
    visits = np.repeat([0, 1], 12)
    recordings = [x[:, 600 * visit :][:, :600] for visit in (0, 1) for x in STUDY.values()]

    def tested(is_lacking):
        own = zip(recordings, people % 8, is_lacking & (people < 8), strict=True)
        study = {k: x.drop_isel(channel=c) if lacks else x for k, (x, c, lacks) in enumerate(own)}
        curves = sd.clean_spectra(study, average_reference=average_reference)
        options = {"subjects": people, "n_permutations": 199, "rng": 0}
        if design == "mixed":
            return sd.compare_groups(curves, people % 2, within=visits, **options)
        return (sd.compare_groups if design == "paired" else sd.trend_test)(curves, visits, **options)

    found, expected = tested(visits == 1), tested(visits >= 0)
    assert found.overall_pvalue == expected.overall_pvalue
    assert_allclose(found.attrs["spreads"], expected.attrs["spreads"], rtol=1e-6)
    assert np.diagonal(found.curves[:12], 0, 2, 3).all()


@pytest.mark.parametrize("change", [without_a_source, lambda x: x - x.mean(0)], ids=["ICA", "reference"])
def test_no_other_missing_direction_costs_a_channel(change):
    curves = sd.clean_spectra(changed(change), average_reference=False)
    assert compared(curves).attrs["channels"] == CHANNELS


def test_a_far_stronger_channel_is_a_finding():
    study = changed(lambda x: x * np.where(np.arange(len(x)) == 1, 200, 1)[:, None])
    result = compared(sd.clean_spectra({name: x.values for name, x in study.items()}, 100))
    assert len(result.attrs["channels"]) == len(CHANNELS)
    assert result.findings["channel"][0] == "1"
