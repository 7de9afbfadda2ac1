import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import as_raw, noise, scalp_study
from numpy.testing import assert_allclose

import specdepth as sd
from specdepth.recordings import place_in_words

SIX = ["F3", "F4", "C3", "C4", "O1", "O2"]


def numbered(stems, count):
    return [f"{stem}{k}" for stem in stems for k in range(1, count + 1)]


CAPS = {
    "a sleep study": (SIX, ["LOC", "Chin", "SNORE", "Belt 1", "X1", "X2", "X3"]),
    "against mastoids": (["F3-M2", "C4:M1", "O2A1"], ["E1-M2", "Leg/L"]),
    "two derivations": (["EEG Fpz-Cz", "EEG Pz-Oz"], ["EOG horizontal", "Snore"]),
    "typed by prefix": (
        ["EEG FP1-REF", "EEG T1-REF", "EEG T3-REF", "EEG CZ-REF"],
        ["EEG EKG1-REF", "EEG 26-REF", "IBI"],
    ),
    "a row without its midline": (["Fz", "Pz", "Oz", *numbered("C", 6), "M1", "FFC5h"], ["X", "nd", "EXG1"]),
    "a BioSemi net": (numbered("ABCD", 32), ["EXG1", "Plet"]),
    "a net with some names": ([*numbered("E", 40), "Fz", "Cz", "Pz"], []),
    "depth contacts": ([*numbered(["C", "F", "TP", "HIP"], 6), "AMY"], ["ECG"]),
    "vibration": (["P1", "P2", "T1", "T2", "F1", "shaft"], []),
    "weather": (["wind", "rain", "O3", "NO2"], []),
    "muscles": (["EMG 1", "EMG 2"], []),
}


@pytest.mark.parametrize("name", CAPS)
def test_every_format_gives_the_same_channels(name, tmp_path):
    signal, others = CAPS[name]
    names = [*others, *signal]
    data = noise(len(names), 128)
    np.savez(tmp_path / "a.npz", data=data, sfreq=128, channels=names)
    for recording in as_raw(data, names), pd.DataFrame(data.T, columns=names), sd.read_recording(tmp_path / "a.npz"):
        assert list(sd.multitaper(recording, 128, fmax=2)["channel_i"].values) == signal
        assert list(sd.multitaper(recording, 128, fmax=2, channels=names[:1])["channel_i"].values) == names[:1]


def test_a_stated_type_overrules_the_name():
    names, types = [*SIX, "TEMP1", "Fz"], [*["eeg"] * 6, "seeg", "eog"]
    raw = mne.io.RawArray(noise(8, 256), mne.create_info(names, 128, types))
    assert list(sd.multitaper(raw)["channel_i"].values) == [*SIX, "TEMP1"]


def test_old_names_and_reference_suffixes_match_and_references_are_compared():
    data = noise(3, 512)
    study = {
        "a": as_raw(data, ["EEG T3-REF", "EEG T6-REF", "EEG CZ-REF"]),
        "b": as_raw(data[::-1], ["Cz-LE", "P8-LE", "T7-LE"]),
    }
    with pytest.warns(sd.SpecdepthWarning, match=r"references differ: REF \(a\), LE \(b\)"):
        curves = sd.multitaper(study)
    assert_allclose(curves[0], curves[1])
    assert sd.multitaper(study, average_reference=True, channels=["t7", "Cz"]).shape[-1] == 2
    assert sd.multitaper(as_raw(data, ["T3", "T7", "T5"]), channels=["t3", "t7"])["channel_i"].values.tolist() == [
        "T3",
        "T7",
    ]


@pytest.mark.parametrize("estimate", [sd.multitaper, sd.clean_spectra])
def test_the_average_reference_undoes_any_other(estimate):
    x = scalp_study(1)["s0"]
    curves = estimate({"a": x, "b": x.copy(data=x.values - x.values[:2].mean(0))}, average_reference=True)
    assert_allclose(curves[0], curves[1], atol=1e-12)
    assert_allclose(curves[0], estimate({"a": x.copy(data=x.values - x.values.mean(0))})[0], atol=1e-12)
    assert_allclose(sd.multitaper(x.chunk(), average_reference=True).sum("channel_i"), 0, atol=1e-12)


@pytest.mark.parametrize(
    ("passbands", "told", "end", "moved_to", "wider", "narrower"),
    [
        ([(None, 45), (None, 30)], r"low-pass filters differ: 45 Hz \(a\), 30 Hz \(b\)", "max", 24, 35, 20),
        ([(1, None), (5, None)], r"high-pass filters differ: 1 Hz \(a\), 5 Hz \(b\)", "min", 7, 2, 8),
        ([(None, None), (None, 40)], r"differ: none stated at a rate of 128 Hz \(a\), 40 Hz", "max", 32, 45, 20),
        ([(None, None), (1, None)], r"high-pass filters differ: none stated \(a\), 1 Hz", "min", 2, 0.5, 3),
    ],
)
def test_filters_that_differ_narrow_the_band_or_get_a_warning(passbands, told, end, moved_to, wider, narrower):
    study = {name: as_raw(noise(3, 1280)).filter(*band) for name, band in zip("ab", passbands, strict=True)}
    with pytest.warns(sd.SpecdepthWarning, match=told):
        assert getattr(sd.clean_spectra(study)["frequency"], end)() == moved_to
    with pytest.warns(sd.SpecdepthWarning, match=f"Use an f{end} of {moved_to} Hz"):
        assert getattr(sd.clean_spectra(study, **{f"f{end}": wider})["frequency"], end)() == wider
    assert "filters" not in sd.clean_spectra(study, **{f"f{end}": narrower}).attrs["notes"]


def test_the_band_ends_below_the_filter_that_a_slower_rate_implies():
    study = {"a": as_raw(noise(3, 1280)), "b": as_raw(noise(3, 1280, seed=1)).resample(80, method="polyphase")}
    with pytest.warns(sd.SpecdepthWarning, match="none stated at a rate of 80 Hz"):
        assert sd.clean_spectra(study)["frequency"].max() == 32


@pytest.mark.parametrize("lowpass", [30, 45])
def test_groups_that_were_cleaned_apart_are_compared_where_both_filters_pass(lowpass):
    raws = [as_raw(noise(3, 2560, seed=k)) for k in range(16)]
    plain = sd.clean_spectra(dict(enumerate(raws[:8])))
    filtered = sd.clean_spectra({k: raws[k].filter(None, lowpass) for k in range(8, 16)})
    with pytest.warns(sd.SpecdepthWarning, match="lines up|Used only"):
        result = sd.compare_groups(xr.concat([plain, filtered], "subject"), "lowpass_hz", n_permutations=199, rng=0)
    assert (result.by_frequency["frequency"].max(), result.overall_pvalue > 0.05) == (0.8 * lowpass, True)


@pytest.mark.parametrize("task", [sd.rank, sd.deviations])
@pytest.mark.parametrize(("own", "theirs"), [((3, 25), (None, None)), ((None, None), (3, 25))])
def test_a_newcomer_is_judged_where_both_sides_filters_pass(task, own, theirs):
    new, *others = (as_raw(noise(3, 2560, seed=k)) for k in range(21))
    controls = sd.clean_spectra({k: each.filter(*theirs) for k, each in enumerate(others)})
    with pytest.warns(sd.SpecdepthWarning, match="Used only 4.5 to 20 Hz"):
        placed = task(new.filter(*own), reference=controls)
    assert placed["pvalue"].item() > 0.05


def test_slow_data_get_a_segment_that_works():
    study = {name: noise(3, 1000, seed=k) for k, name in enumerate("abc")}
    assert sd.clean_spectra(study, 0.5).attrs["segment"] == sd.detect_outliers(study["a"], 0.5).attrs["segment"] == 128
    with pytest.raises(ValueError, match="segment or epoch of 128 s would do"):
        sd.multitaper(study, 0.5, segment=2)


def test_epochs_whose_events_only_count_them():
    result = sd.detect_outliers(mne.EpochsArray(noise(8, 3, 256), mne.create_info(3, 128, "eeg")).drop([2]))
    assert (list(result["onset"].values[:3]), "give no onsets" in result.attrs["notes"]) == ([0, 2, 6], True)


@pytest.mark.parametrize(
    ("chosen", "words"),
    [
        ("O2 O1", "at O2 and O1"),
        ("O2 O1 Oz Pz P3 P4 P7", "at the back of the head, most at O2"),
        ("CP4 CP3 CP1 CP2 CP5 CP6 Pz", "at the middle of the head, most at CP4"),
        ("F3 F7 C3 T7 P3 P7 O1", "at the left side of the head, most at F3"),
        ("Fz Fp1 Fp2 O1 O2 T7 T8", "mainly at the front of the head, most at Fz"),
        ("Fz Fp1 O1 Fp2 O2 T7 T8 C3 C4 P3 P4", "over much of the head, most at Fz"),
    ],
)
def test_many_channels_are_told_as_a_region(chosen, words):
    cap = "Fp1 Fp2 F3 F4 F7 F8 Fz C3 C4 Cz T7 T8 P3 P4 P7 P8 Pz O1 O2 Oz"
    assert place_in_words(chosen.split(), cap.split(), {}) == words
