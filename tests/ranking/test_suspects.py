import numpy as np
import pytest
from helpers import CAP, scalp_study

import specdepth as sd
from specdepth import plot


def with_rows(x, **rows):
    data = x.values.copy()
    for name, row in rows.items():
        data[CAP.index(name)] = row
    return x.copy(data=data)


FAULTS = {
    "flat or missing": lambda x: with_rows(x, F4=0),
    "too much power": lambda x: with_rows(x, F4=5 * x[3]),
    "too little power": lambda x: with_rows(x, F4=x[3] / 5),
    "reversed polarity": lambda x: with_rows(x, F4=-x[3]),
    "swapped with O2": lambda x: with_rows(x, F4=x[7], O2=x[3]),
    "bridged with C3": lambda x: with_rows(x, F4=(x[3] + x[4]) / 2, C3=(x[3] + x[4]) / 2),
}


@pytest.mark.parametrize("reason", FAULTS)
def test_a_wrong_electrode_is_named_in_a_study_and_in_a_newcomer(reason):
    study = scalp_study(16)
    faulty = FAULTS[reason](study.pop("s0"))
    within = sd.rank({"s0": faulty, **study})
    assert list(within["suspect"].values) == [True] + [False] * 15
    for result in within, sd.rank(faulty, reference=study):
        assert [result[name].values[0] for name in ("suspect", "channel", "band", "reason")] == [
            True,
            "F4",
            "1-40 Hz",
            reason,
        ]


def test_a_rhythm_in_one_channel_is_placed_in_its_band():
    study = scalp_study(16)
    study["s3"] = with_rows(study["s3"], O1=study["s3"][6] + 4 * np.sin(2 * np.pi * 0.19 * np.arange(2000)))
    row = sd.rank(study).sel(subject="s3")
    assert (row["suspect"], row["channel"], row["band"]) == (True, "O1", "13-25 Hz")


def test_a_component_taken_out_is_no_fault():
    study = scalp_study(16)
    pattern = np.linalg.qr(np.random.default_rng(1).normal(size=(8, 1)))[0]
    mixing = np.cov(study["s3"]) @ pattern
    study["s3"] -= mixing @ pattern.T @ study["s3"].values / (pattern.T @ mixing)
    result = sd.rank(sd.clean_spectra(study, average_reference=False))
    assert (result.attrs["rank_deficient"], result["suspect"].any()) == (["s3"], False)


def test_the_names_of_averaged_bands_stay_beside_the_diagnosis():
    x = sd.band_average(sd.clean_spectra(scalp_study(8)), {"slow": (1, 8), "fast": (8, 30)})
    result = sd.rank(x, by_frequency=True)
    assert set(result["band"].values) <= {"slow", "fast", "all"}
    assert list(result["band_label"].values) == ["slow", "fast"]


def test_every_marked_point_is_named_in_a_large_sample():
    result = sd.rank(sd.simulate.lognormal(400, 2, rng=0))
    marked = result["observation"][result["unusual"] | result["suspect"]].values
    assert len(marked) > 3
    assert sorted(text.get_text() for text in plot.ranking(result).texts) == sorted(map(str, marked))


@pytest.mark.parametrize("source", ["names", "file", "grid"])
def test_maps_place_channels_on_the_scalp_or_on_a_grid(source):
    import mne

    names, study = CAP if source == "names" else [f"E{c}" for c in range(8)], {}
    angles = np.arange(8) * np.pi / 4
    places = np.column_stack([0.08 * np.cos(angles), 0.08 * np.sin(angles), np.full(8, 0.06)])
    for name, x in scalp_study(5).items():
        study[name] = mne.io.RawArray(x.values, mne.create_info(names, 100, "eeg"))
        if source == "file":
            study[name].set_montage(
                mne.channels.make_dig_montage(dict(zip(names, places, strict=True)), coord_frame="head")
            )
    curves = sd.clean_spectra(study)
    _, power, _ = plot.diagnosis(curves, sd.rank(curves), "s1")
    at = {text.get_text(): text.xy for text in power.texts}
    assert (sorted(at), bool(power.lines)) == (sorted(names), source != "grid")
    left, right, front, back = {
        "names": ("C3", "C4", "Fp1", "O1"),
        "file": ("E4", "E0", "E2", "E6"),
        "grid": ("E0", "E1", "E0", "E7"),
    }[source]
    assert (at[left][0] < at[right][0], at[front][1] > at[back][1]) == (True, True)
