"""How much data each curve rests on, and which."""

import threading
from functools import partial

import numpy as np
import pytest
import xarray as xr
from helpers import CAP, scalp_study

import specdepth as sd
from specdepth.cli._main import main


@pytest.fixture(scope="module")
def study():
    lengths = 20, 24, 30, 30, 40, 40, 40, 40
    return {name: x[:, : 100 * n] for n, (name, x) in zip(lengths, scalp_study(8, seconds=40).items(), strict=True)}


@pytest.fixture
def table(study, tmp_path):
    for name, x in study.items():
        np.savez(tmp_path / name, data=x.values, sfreq=100, channels=CAP)
    rows = [f"{name}.npz,{'ab'[k % 2]},fast" for k, name in enumerate(study)]
    (tmp_path / "study.csv").write_text("\n".join(["file,group,sampling_rate", *rows]))
    return tmp_path / "study.csv"


def test_the_summary_says_how_much_was_used(study):
    assert "all of its recording's clean data: 20 to 40 s, least in s0" in " ".join(
        sd.summarize(sd.rank(study)).split()
    )


def test_seconds_leave_out_the_recordings_that_have_less(study):
    with pytest.warns(sd.SpecdepthWarning, match=r"s0 \(20 s\), s1 \(24 s\)"):
        curves = sd.clean_spectra(study, seconds=27)
    assert curves.attrs["left_out"] == ["s0", "s1"]
    assert (curves["seconds_used"].values.tolist(), curves.attrs["dof"]) == ([26] * 6, 13 * 2)


def test_all_seconds_are_those_of_each_recording_alone(study):
    curves = sd.clean_spectra(study)
    xr.testing.assert_identical(curves, sd.clean_spectra(study, seconds="all"))
    assert curves["seconds_used"].values.tolist() == [20, 24, 30, 30, 40, 40, 40, 40]
    assert (curves["dof"] == curves["seconds_used"]).all()
    np.testing.assert_allclose(curves[-1], sd.clean_spectra({"s7": study["s7"]})[0])


@pytest.mark.parametrize(
    ("seconds", "message"),
    [(50, "they have 20 to 40 s"), (1, "less than a segment of 2 s"), (-3, "positive number"), ("most", '"all"')],
)
def test_impossible_amounts_are_refused(seconds, message, study):
    with pytest.raises(ValueError, match=message):
        sd.clean_spectra(study, seconds=seconds)


@pytest.mark.parametrize(("flags", "n"), [(["30"], 6), (["30", "--no-clean"], 6), (["all"], 8)])
def test_the_flag(flags, n, table, tmp_path):
    assert main(["rank", str(table), "--out", str(tmp_path / "out"), "--quiet", "--seconds", *flags]) == 0
    curves = sd.load(tmp_path / "out" / "spectra.nc")
    assert (len(curves), curves["dof"].max()) == (n, (7 if flags[1:] else 2) * (15 if n == 6 else 20))


@pytest.mark.parametrize("seconds", [40, 120, 200])
def test_bursts_in_every_fifth_segment_keep_their_share_of_the_power(seconds):
    quiet, times = scalp_study(1, seconds)["s0"], np.arange(100 * seconds) / 100
    bursts = np.outer(np.arange(8) / 7, 1.0 * (times % 10 < 2) * np.sin(20 * np.pi * times))
    bursting = quiet.copy(data=quiet.values + bursts)
    plain = partial(sd.multitaper, bandwidth=1.5, average_reference=True)
    seen, true = (
        np.log(np.divide(*(estimate({"x": x}).sel(frequency=10)[0, -1, -1].item().real for x in (bursting, quiet))))
        for estimate in (lambda study: sd.clean_spectra(study, seconds=40), plain)
    )
    assert seen == pytest.approx(true, rel=0.3)


@pytest.mark.parametrize(
    ("hertz", "seconds_used"), [([10.5], 120), ([12, 15], 120), ([19], 120), ([19, 33], 96), ([2], 96)]
)
def test_strong_bursts_stay_unless_they_reach_the_bands_of_eyes_or_muscle(hertz, seconds_used):
    x, times = scalp_study(1, 120)["s0"], np.arange(12_000) / 100
    x[-1] += 4 * (times % 10 < 2) * np.sin(2 * np.pi * np.outer(hertz, times)).mean(0)
    x[-2] += 4 * (times % 10 < 2) * np.cos(2 * np.pi * np.outer(hertz, times)).mean(0)
    assert sd.detect_outliers(x)["outlier"].values[::5].all()
    assert sd.clean_spectra({"x": x})["seconds_used"].item() == seconds_used


def test_the_segments_come_from_all_over_the_recording():
    x = scalp_study(1, 200)["s0"] * np.sqrt(np.linspace(1, 1.5, 20_000))
    some, every = (sd.clean_spectra({"x": x}, 100, seconds=seconds).values.real.sum() for seconds in (40, "all"))
    assert some == pytest.approx(every, rel=0.05)


def test_a_column_of_the_study_table_is_not_overwritten(table, tmp_path):
    curves = sd.clean_spectra(sd.read_study(table))
    assert (set(curves["sampling_rate"].values), set(curves["specdepth_sampling_rate"].values)) == ({"fast"}, {100})
    assert (
        sd.compare_groups(curves, "group", n_permutations=19).attrs["nuisances"]["sampling_rate"]["means"] == [100] * 2
    )
    assert "fast" in sd.write_report(sd.rank(curves), tmp_path / "out").read_text("utf-8")


def test_one_worker_is_one_thread(study, monkeypatch):
    monkeypatch.setattr(threading.Thread, "start", lambda self: pytest.fail("a thread was started"))
    with pytest.warns(sd.SpecdepthWarning):
        assert sd.detect_outliers(study, workers=1).sizes["subject"] == 8
