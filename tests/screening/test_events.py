"""Trials around events, and the way back from flags to the recording's clock."""

import mne
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import NAMES, as_raw, noise
from numpy.testing import assert_allclose, assert_array_equal

import specdepth as sd
from specdepth.cli._main import main

ONSETS = np.arange(3.0, 90, 3)


def signal():
    """Noise with one burst, from 30.25 to 30.5 s."""
    data = noise(3, 128 * 92)
    data[1, 3872:3904] += 30
    return 1e-6 * data


def trigger():
    values = np.zeros(128 * 92)
    values[(128 * ONSETS).astype(int)[:, None] + np.arange(3)] = 7
    values[200] = 9
    return values


def annotated():
    raw = as_raw(signal(), first_samp=640)
    return raw.set_annotations(mne.Annotations([*ONSETS, 1], 0, ["Stimulus/S  7"] * len(ONSETS) + ["other"]))


def with_stimulus_channel(folder):
    info = mne.create_info([*NAMES, "Status"], 128, ["eeg"] * 3 + ["stim"])
    return mne.io.RawArray(np.vstack([signal(), trigger() + 2**16]), info), 7


def with_marker_column(folder):
    return pd.DataFrame(signal().T, columns=NAMES).assign(time=np.arange(128 * 92) / 128, Marker=trigger()), "7"


def with_events_table(folder, suffix):
    rows = "".join(f"{onset}\tn/a\tgo\n" for onset in ONSETS)
    (folder / "sub-1_task-a_events.tsv").write_text(f"onset\tduration\ttrial_type\n1\t0\tother\nn/a\t0\tgo\n{rows}")
    path = folder / f"sub-1_task-a_eeg{suffix}"
    if suffix == ".fif":
        as_raw(signal(), first_samp=640).save(path, fmt="double")
    else:
        np.savez(path, data=signal(), sfreq=128)
    return sd.read_recording(path), ["go"]


@pytest.mark.parametrize(
    "source",
    [
        lambda folder: (annotated(), "s 7"),
        with_stimulus_channel,
        with_marker_column,
        lambda folder: with_events_table(folder, ".fif"),
        lambda folder: with_events_table(folder, ".npz"),
    ],
)
def test_every_source_of_events_gives_the_same_trials(source, tmp_path):
    data, name = source(tmp_path)
    result = sd.detect_outliers(data, events=name, tmin=-0.25, tmax=0.75)
    by_hand = np.stack([signal()[:, start : start + 128] for start in (128 * ONSETS).astype(int) - 32])
    assert_allclose(result["score"], sd.detect_outliers(by_hand, 128)["score"], rtol=1e-5)
    assert_array_equal(result["onset"], ONSETS)
    assert (result["onset"][result["outlier"]].values.tolist(), set(result["duration"].values)) == ([30], {1})


def test_events_near_bad_stretches_and_ends_are_skipped():
    raw = annotated()
    raw.annotations.append(raw.first_time + 12.5, 0.1, "BAD_x")
    with pytest.warns(sd.SpecdepthWarning, match="no event typo"):
        result = sd.detect_outliers(raw, events=["Stimulus", "other", "typo"], tmin=-1.25)
    assert_array_equal(result["onset"], ONSETS[ONSETS != 12])
    assert "Skipped 2 trials" in result.attrs["notes"]


def test_an_event_s_duration_does_not_change_its_trial():
    lasting = annotated()
    lasting.annotations.duration[:] = np.linspace(0.5, 2.9, len(lasting.annotations))
    xr.testing.assert_identical(*(sd.detect_outliers(raw, events="Stimulus") for raw in (lasting, annotated())))


def test_a_window_that_fits_no_event_is_named():
    with pytest.raises(ValueError, match=r"from 0 to 500 s around each event runs off .* recording of 92 s"):
        sd.detect_outliers(annotated(), events="Stimulus", tmax=500)


def test_epochs_are_selected_and_shortened(tmp_path):
    events = np.column_stack([128 * ONSETS, 0 * ONSETS, 1 + np.arange(len(ONSETS)) % 2]).astype(int)
    epochs = mne.Epochs(as_raw(signal()), events, {"a": 1, "b": 2}, -1, 1, None)
    result = sd.detect_outliers(epochs, events="b", tmin=0, tmax=1)
    assert_allclose(result["score"], sd.detect_outliers(epochs["b"].get_data()[..., 128:256], 128)["score"])
    assert result["trial"][result["outlier"]].values.tolist() == [9]
    assert sd.write_report(result, tmp_path, data=epochs).exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"events": "go"}, r"no event go. Choose from Stimulus/S  7 \(29\), other \(1\)"),
        ({"tmin": -1}, "none is named"),
        ({"events": "other", "tmin": 1, "tmax": 0}, "must come before"),
        ({"events": "other"}, "hold 1 trial"),
    ],
)
def test_errors(options, message):
    with pytest.raises(ValueError, match=message):
        sd.detect_outliers(annotated(), **options)


@pytest.mark.parametrize("date", [None, 1_600_000_000.25])
@pytest.mark.parametrize("kind", ["grid", "events", "epochs", "study"])
def test_annotations_cover_the_burst_in_a_cropped_recording(kind, date, tmp_path):
    raw = annotated().set_meas_date(date).crop(7.5)
    data = mne.make_fixed_length_epochs(raw, 2, preload=True) if kind == "epochs" else raw
    if kind == "study":
        both = sd.screen_study({"other": as_raw(signal()), "this": raw})
        result = both.isel(trial=both["recording"] == "this")
    else:
        result = sd.detect_outliers(data, **({"events": "S 7", "tmin": -0.5} if kind == "events" else {}))
    sd.save(result, tmp_path / "result.nc")
    marks = sd.to_annotations(sd.load(tmp_path / "result.nc"), raw if kind == "epochs" and not date else None)
    left = raw.set_annotations(raw.annotations + marks).get_data(reject_by_annotation="omit")
    assert (raw.n_times - left.shape[1], np.abs(left).max() < 1e-5) == (256, True)


def test_the_command_writes_a_bids_events_table(tmp_path):
    with_events_table(tmp_path, ".fif")
    arguments = [tmp_path / "sub-1_task-a_eeg.fif", "--events", "go", "--tmin", "-0.25", "--tmax", "1"]
    assert main(["outliers", *map(str, arguments), "--out", str(tmp_path / "out")]) == 0
    table = pd.read_csv(tmp_path / "out/events.tsv", sep="\t")
    assert list(table)[:3] == ["onset", "duration", "trial_type"]
    assert table.iloc[:, :4].to_numpy().tolist() == [[29.75, 1.25, "BAD_brief_or_large_swing", "Cz"]]
    assert set(pd.read_csv(tmp_path / "out/outliers.tsv", sep="\t")["event"]) == {"go"}
