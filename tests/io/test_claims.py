"""What a file claims of its clock, layout, channels and events is checked against its data."""

import edfio
import mne
import numpy as np
import openpyxl
import pandas as pd
import pybv
import pytest
from helpers import NAMES, as_raw, noise
from numpy.testing import assert_allclose
from scipy.io import savemat
from scipy.signal import lfilter

import specdepth as sd

pytestmark = pytest.mark.filterwarnings("ignore::specdepth.SpecdepthWarning")
DATA = (20 * lfilter([1], [1, -0.8], noise(3, 2000))).round(3)
SECONDS, CUES = np.arange(2000) / 100, [1, 5, 9, 13, 17]
DATES = pd.Timestamp("2024-03-01 10:59:55") + pd.to_timedelta(np.arange(2000) * 10, "ms")


def table(**columns):
    return pd.DataFrame({**columns, **dict(zip(NAMES, DATA, strict=True))})


def read(frame, folder, preamble="", **options):
    (folder / "a.csv").write_text(preamble + frame.to_csv(index=False))
    return sd.read_recording(folder / "a.csv", **options)


def assert_whole(data):
    assert_allclose(sd.multitaper(data, segment=2), sd.multitaper(DATA, 100, segment=2), 1e-6)


def onsets(data, events):
    return sd.detect_outliers(data, events=events, tmax=1)["onset"].values.tolist()


def pulses(code, rest=0):
    return np.where(np.isin(np.arange(2000) // 5, 20 * np.array(CUES)), code, rest)


@pytest.mark.parametrize(
    ("heading", "stamps"),
    [
        ("Time (min)", SECONDS / 60),
        ("time", 45352.4 + SECONDS / 86400),
        ("timestamp", 638448876000000000 + np.arange(2000) * 100_000),
        ("timestamp", DATES.strftime("%Y%m%d%H%M%S%f").str[:-3]),
        ("time", (DATES - DATES[0]).astype(str)),
        ("time", DATES.strftime("%M:%S.%f").str[:-5].str.replace("59:5", "09:5").str.replace("00:", "10:")),
    ],
)
def test_clocks_in_other_units(heading, stamps, tmp_path):
    assert_whole(read(table(**{heading: stamps}), tmp_path))


@pytest.mark.parametrize("start", [4.1e11, 1.7e12, 1.7e9])
def test_microseconds_since_the_computer_started_need_the_rate(start, tmp_path):
    with pytest.raises(ValueError, match="--sfreq"):
        read(table(timestamp=start + SECONDS * 1e6), tmp_path)


def test_a_row_of_units_names_the_clocks_unit(tmp_path):
    header, body = table(Time=SECONDS / 60).to_csv(index=False).split("\n", 1)
    (tmp_path / "a.csv").write_text(f"{header}\nmin,uV,uV,uV\n{body}")
    assert_whole(sd.read_recording(tmp_path / "a.csv"))


def test_stamps_overrule_a_header_and_the_user_overrules_both(tmp_path):
    for given, used in (None, 100), (200, 200):
        with pytest.warns(sd.SpecdepthWarning, match="states 200 Hz, but the time stamps run at 100 Hz"):
            assert read(table(time=SECONDS), tmp_path, "# Sample Rate = 200 Hz\n", sfreq=given).attrs["sfreq"] == used


@pytest.mark.parametrize(
    ("preamble", "rate"),
    [
        ("Sampling Rate: 2,048 Hz", 2048),
        ("Sampling Rate: 1 000 Hz", 1000),
        ("Sampling Rate: 250.000 Hz", 250),
        ("Accelerometer sampling rate: 50\n# Sampling rate: 250", 250),
        ("Motor sampling rate: 50\n# EEG sampling rate: 250", 250),
    ],
)
def test_the_stated_rate_is_the_eegs(preamble, rate, tmp_path):
    assert read(table(), tmp_path, f"# {preamble}\n").attrs["sfreq"] == rate


def test_rows_that_come_again_are_dropped(tmp_path):
    rows = np.concatenate([np.arange(max(0, start - 10), start + 50) for start in range(0, 2000, 50)])
    assert_whole(read(table(time=SECONDS).iloc[rows], tmp_path))


@pytest.mark.parametrize("order", ["time", "site"])
def test_a_long_table_is_pivoted(order, tmp_path):
    long = table(time=SECONDS).melt("time", var_name="site")
    assert_whole(read(long.sort_values("time", kind="stable") if order == "time" else long, tmp_path))
    with pytest.raises(ValueError, match="a column for each channel"):
        read(long.rename(columns={"site": "channel"})[1:], tmp_path)


def test_a_time_that_starts_anew_makes_trials(tmp_path):
    epoch = np.arange(2000) // 200
    data = read(
        table(time=np.tile(SECONDS[:200] - 0.5, 10), epoch=epoch, condition=np.array(["l", "r"])[epoch % 2]), tmp_path
    )
    assert_allclose(data, DATA.reshape(3, 10, 200).swapaxes(0, 1))
    assert sd.detect_outliers(data, events="r", tmin=0)["trial"].values.tolist() == [1, 3, 5, 7, 9]


def test_a_workbook_of_samples_and_a_short_transposed_table(tmp_path):
    table(time=SECONDS).to_excel(tmp_path / "a.xlsx", index=False)
    assert_whole(sd.read_study(tmp_path)["a"])
    np.savetxt(tmp_path / "b.csv", DATA[:, :300], delimiter=",")
    with pytest.raises(ValueError, match="transposed"):
        sd.read_recording(tmp_path / "b.csv", 100)


def test_clocks_and_codes_are_no_channels_whatever_their_names(tmp_path):
    stamps = 1.7e9 + SECONDS // 0.08 * 0.08
    np.savez(tmp_path / "a", data=np.vstack([np.arange(2000) % 256, DATA, stamps, np.arange(2000) // 150 % 7]), fs=100)
    assert_whole(sd.read_recording(tmp_path / "a.npz"))


@pytest.mark.parametrize("axes", [(2, 1, 0), (1, 2, 0), (0, 1, 2)])
def test_time_is_the_smooth_axis_and_labels_are_events(axes, tmp_path):
    trials = DATA.reshape(3, 10, 200).swapaxes(0, 1)
    savemat(tmp_path / "a.mat", {"data": trials.transpose(axes), "fs": 100, "y": np.arange(10) % 2 + 1})
    data = sd.read_recording(tmp_path / "a.mat")
    assert_allclose(data, trials)
    assert data["event"].values.tolist() == ["1", "2"] * 5


def write_edf(path, signals):
    edfio.Edf([edfio.EdfSignal(x, 100, label=name, physical_dimension=unit) for name, unit, x in signals]).write(path)
    return sd.read_recording(path)


@pytest.mark.parametrize(
    ("names", "n_used"),
    [
        ("EEG-Fz EEG-Cz EEG-Pz EEG-0 EEG-1 EOG-left", 5),
        ("Fz[1] Cz[2] Pz[3] X1[4]", 3),
        ("1 2 3 EMGleft leftEOG", 3),
        ("Ch1 Ch2 Ch3 Z1=kOhm Sat=%", 3),
    ],
)
def test_which_channels_are_used(names, n_used, tmp_path):
    signals = [(*[*name.split("="), "uV"][:2], noise(400, seed=c)) for c, name in enumerate(names.split())]
    assert list(sd.multitaper(write_edf(tmp_path / "a.edf", signals))["channel_i"]) == names.split()[:n_used]


def test_meg_and_eeg_are_not_mixed():
    info = mne.create_info([*NAMES, "MEG1", "MEG2"], 100, ["eeg"] * 3 + ["mag"] * 2)
    curves = sd.multitaper(mne.io.RawArray(np.vstack([DATA, 1e-8 * DATA[:2]]), info))
    assert (list(curves["channel_i"]), "only eeg was used" in curves.attrs["notes"]) == (NAMES, True)


@pytest.mark.parametrize("unit", ["", "uV"])
def test_codes_on_an_edf_channel(unit, tmp_path):
    signals = [
        *((name, "uV", x) for name, x in zip(NAMES, DATA, strict=True)),
        ("Marker", unit, pulses(7.0) + np.roll(pulses(3), 99)),
    ]
    assert onsets(write_edf(tmp_path / "a.edf", signals), 3) == [cue + 0.99 for cue in CUES]


@pytest.mark.parametrize(
    ("cells", "name"),
    [
        (pulses(65281, 65280), "1"),
        (np.maximum(pulses(3), np.roll(pulses(1), -1)), "3"),
        (pulses("left", ""), "left"),
        (pulses("786:769", ""), "769"),
        (np.where(np.arange(2000) == 7, "start", pulses("2", "0")), "2"),
    ],
)
def test_markers_in_a_table(cells, name, tmp_path):
    data = read(table(time=SECONDS).assign(**{"Event Id": cells}), tmp_path)
    assert onsets(data, name) == CUES
    with pytest.raises(ValueError, match=r"Choose from (\d+|left) \(5\)(, 769 \(5\)|, start \(1\))?\."):
        onsets(data, "none")


def test_events_beside_a_table_count_its_pause_and_have_their_values_too(tmp_path):
    rows = "".join(f"{cue + 30 * (cue > 4)}\t0\t9\tgo\t4\n" for cue in CUES)
    (tmp_path / "a_events.tsv").write_text(f"onset\tduration\tDuration\ttrial_type\tvalue\n20\t0\t9\tgo\t4\n{rows}")
    data = read(table(time=SECONDS + 30 * (SECONDS >= 4)), tmp_path)
    assert onsets(data, "go") == onsets(data, 4) == CUES


def test_our_own_events_fall_on_the_flagged_trial_of_a_table_that_pauses(tmp_path):
    frame = table(time=SECONDS + 30 * (SECONDS >= 4))
    frame.loc[1050:1070, NAMES[0]] += 3000
    sd.write_report(sd.detect_outliers(read(frame, tmp_path)), tmp_path / "out")
    assert pd.read_csv(tmp_path / "out/events.tsv", sep="\t")["onset"].tolist() == [40]
    (tmp_path / "out/events.tsv").rename(tmp_path / "a_events.tsv")
    assert sd.detect_outliers(read(frame, tmp_path))["onset"].values.tolist() == [0, 2, 4, 6, 8, 12, 14, 16, 18]


def test_a_marker_may_hold_a_line_break(tmp_path):
    data = read(table(time=SECONDS, Marker=pulses("go\nnow", "")), tmp_path)
    assert_whole(data)
    assert onsets(data, "go now") == CUES


def test_bbci_markers(tmp_path):
    savemat(
        tmp_path / "a.mat", {"cnt": DATA.T, "nfo": {"fs": 100}, "mrk": {"pos": 100 * np.array(CUES) + 1, "y": [-1] * 5}}
    )
    assert onsets(sd.read_recording(tmp_path / "a.mat"), -1) == CUES


def test_an_eeglab_epoch_has_only_the_event_at_its_time_zero(tmp_path):
    kinds = [1, 2, 2] * 4
    events = [(kinds[(k + later) % 12], 100 * k + 21 + 60 * later, k + 1) for k in range(12) for later in (0, 1)]
    epochs = [
        ([2 * k + 1, 2 * k + 2], np.array([str(e[0]) for e in events[2 * k : 2 * k + 2]], object)) for k in range(12)
    ]
    fields = {"data": DATA[:, :1200].reshape(3, 12, 100).swapaxes(1, 2), "nbchan": 3, "pnts": 100, "trials": 12}
    fields |= {"srate": 100.0, "xmin": -0.2, "xmax": 0.79, "chanlocs": np.rec.fromarrays([NAMES], names="labels")}
    fields["event"] = np.array(events, [("type", float), ("latency", float), ("epoch", float)])
    fields["epoch"] = np.array(epochs, [("event", object), ("eventtype", object)])
    savemat(tmp_path / "a.set", {"EEG": fields}, appendmat=False)
    assert sd.detect_outliers(sd.read_recording(tmp_path / "a.set"), events=1).sizes["trial"] == 4


def test_brainvision_markers_as_programs_write_them(tmp_path):
    marks = [{"onset": 100 * cue, "description": "geöffnet", "type": "Comment"} for cue in CUES]
    marks += [{"onset": 300, "duration": 100, "description": text, "type": "Comment"} for text in ("BAD_x", "bad luck")]
    marks[-1]["onset"] = 700
    pybv.write_brainvision(
        data=DATA / 1e6, sfreq=100, ch_names=NAMES, fname_base="a", folder_out=tmp_path, events=marks
    )
    markers = tmp_path / "a.vmrk"
    markers.write_bytes(markers.read_text("utf-8").replace("UTF-8", "ANSI").encode("cp1252"))
    (tmp_path / "a_events.tsv").write_text(
        "onset\ttrial_type\n" + "".join(f"{c + 0.008}\tgeöffnet\n" for c in CUES), "utf-8"
    )
    raw = sd.read_recording(tmp_path / "a.vhdr")
    assert onsets(raw, "geöffnet") == CUES
    assert "Skipped 1 s that are marked as bad" in sd.multitaper(raw).attrs["notes"]
    for damage in lambda: markers.write_text(""), markers.unlink:
        damage()
        with pytest.warns(sd.SpecdepthWarning, match="marker file is missing"):
            sd.read_recording(tmp_path / "a.vhdr")


def test_channels_tsv_overrules_a_type_and_states_the_filters(tmp_path):
    for name, lowpass in ("a", 45), ("b", 25):
        as_raw(DATA, sfreq=100).set_channel_types({"Fz": "eog"}).save(tmp_path / f"{name}_eeg.fif")
        rows = "".join(f"{channel}\tEEG\tn/a\t{lowpass}\n" for channel in NAMES)
        (tmp_path / f"{name}_channels.tsv").write_text(f"name\ttype\tlow_cutoff\thigh_cutoff\n{rows}")
    mne.write_events(tmp_path / "a-eve.fif", np.array([[1, 0, 1]]))
    curves = sd.clean_spectra(sd.read_study(tmp_path))
    assert (curves.shape, curves["frequency"].max()) == ((2, 39, 3, 3), 20)


def test_epochs_tell_of_their_clock_and_projectors_and_may_hold_lists():
    raw = as_raw(DATA, sfreq=100, first_samp=900).set_eeg_reference(projection=True)
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True, proj=False)
    epochs.metadata = pd.DataFrame({"presses": [[1] * k for k in range(10)]})
    notes = sd.detect_outliers(epochs).attrs["notes"]
    assert ("MNE's clock" in notes, "projectors were not applied" in notes) == (True, True)


def test_a_nedf_file_is_read_whole(tmp_path, monkeypatch):
    class Chunked(mne.io.BaseRaw):
        def _read_segment_file(self, data, idx, fi, start, stop, cals, mult):
            assert not start % 5
            data[:] = DATA[idx, start:stop]

    info = mne.create_info(NAMES, 100, "eeg")
    monkeypatch.setattr(mne.io, "read_raw", lambda path, preload=False: Chunked(info, preload, last_samps=[1999]))
    (tmp_path / "a.nedf").write_text("chunks")
    assert_whole(sd.read_recording(tmp_path / "a.nedf"))


def test_a_cell_that_is_merged_over_rows_counts_in_each(tmp_path):
    book = openpyxl.Workbook()
    for row in ["file", "group"], ["a.npy", "x"], ["b.npy"], ["c.npy", "y"]:
        book.active.append(row)
        np.save(tmp_path / row[0], DATA)
    book.active.merge_cells("B2:B3")
    book.save(tmp_path / "study.xlsx")
    assert sd.read_study(tmp_path / "study.xlsx").columns == {"group": ["x", "x", "y"]}
