import pickle

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

import specdepth as sd

NAMES = ["Fz", "Cö", "T7"]
DATA = (np.random.default_rng(0).normal(size=(3, 1000)) * 300 + [[4000], [0], [-900]]).round(2)
TIME = np.arange(1000) / 250
EXPECTED = sd.multitaper(DATA, 250, segment=2)


def assert_reads_right(path, names=NAMES, sfreq=None, scale=1, tolerance=1e-9):
    found = sd.multitaper(sd.read_recording(path, sfreq))
    assert list(found["channel_i"].values) == names
    assert found.attrs["sfreq"] == 250
    assert sd.distance(found.values / scale**2, EXPECTED.values).max() < tolerance


def table(separator=",", spell="{:.2f}".format, header=("Time", *NAMES), time="{:.3f}".format):
    rows = [[time(t), *map(spell, values)] for t, values in zip(TIME, DATA.T, strict=True)]
    return "\n".join(separator.join(row) for row in [header, *rows] if row) + "\n"


def european(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


def stamped(layout):
    return lambda t: (pd.Timestamp("2024-02-13 10:00:58") + pd.Timedelta(seconds=t)).strftime(layout)[:-3]


TEXTS = {
    "plain": table(),
    "tabs": table("\t"),
    "aligned with spaces": table("   "),
    "semicolons and decimal commas": table(";").replace(".", ","),
    "spaces and decimal commas": table(" ").replace(".", ","),
    "quoted decimal commas": table(
        ",", lambda v: f'"{v:.2f}"'.replace(".", ","), time=lambda t: f'"{t}"'.replace(".", ",")
    ),
    "thousands": table(";", european, time=lambda t: f"{t}".replace(".", ",")),
    "three decimals, and a mark for each column": table(";", lambda v: f"{v:.3f}".replace(".", ",")),
    "unicode minus": table().replace("-", "−"),
    "title and blank rows": "sep=,\nSession 3, 2024,,\n\n,,,\n" + table().replace("\n", "\n\n", 9) + ",,,\n",
    "a title with many commas": "Lab A, room 2, Ann, eyes shut, second try, fine\n" + table(),
    "time without a heading": table(header=("", *NAMES)),
    "units row": table().replace("\n", "\ns,uV,uV,uV\n", 1),
    "trailing separators": table().replace("\n", ",\n"),
    "header in a comment": "# " + table(),
    "old Mac line ends": table().replace("\n", "\r"),
    "milliseconds": table(header=("TIME (ms)", *NAMES), time=lambda t: f"{1000 * t:.0f}"),
    "unix milliseconds in packets": table(
        header=("timestamp", *NAMES), time=lambda t: f"{1.7e12 + round(t * 250) // 5 * 20:.0f}"
    ),
    "dates": table(time=stamped("%d/%m/%Y %H:%M:%S.%f")),
    "times of day": table(time=stamped("%H:%M:%S.%f")),
    "rate in a header": "Sampling Rate: 250 Hz\n" + table(header=("", *NAMES), time=lambda t: f"{t * 250:.0f}"),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_layouts(name, tmp_path):
    (tmp_path / "a.CSV").write_bytes(TEXTS[name].encode())
    assert_reads_right(tmp_path / "a.CSV")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_text_encodings(encoding, tmp_path):
    (tmp_path / "a.txt").write_bytes(table().replace("\n", "\r\n").encode(encoding))
    assert_reads_right(tmp_path / "a.txt")


def test_text_without_names(tmp_path):
    np.savetxt(tmp_path / "a.txt", DATA.T)
    pd.DataFrame(DATA.T).to_csv(tmp_path / "b.csv")
    for name in "a.txt", "b.csv":
        assert_reads_right(tmp_path / name, ["0", "1", "2"], sfreq=250)
    np.savetxt(tmp_path / "c.csv", np.vstack([TIME, DATA]).T, delimiter=",")
    assert_reads_right(tmp_path / "c.csv", ["1", "2", "3"])


def test_gaps_in_text(tmp_path):
    frame = pd.DataFrame(np.tile(DATA, 5).T, columns=NAMES).assign(time=np.arange(5000) / 250)
    frame.loc[2250:, "time"] += 60
    frame.loc[700, "Fz"] = np.nan
    frame.to_csv(tmp_path / "a.csv", index=False)
    data = sd.read_recording(tmp_path / "a.csv")
    assert "Skipped 1 row with empty cells" in sd.multitaper(data).attrs["notes"]
    result = sd.detect_outliers(data)
    assert (result.attrs["sfreq"], result.sizes["trial"], result["reason"][1]) == (250, 9, "NaN or infinite values")


def headset_rows(make_row):
    four = np.vstack([DATA, DATA[0, ::-1]]).T
    return "".join(make_row(i, 1.6e9 + i / 250, ",".join(map(str, values))) + "\n" for i, values in enumerate(four))


MIND_MONITOR_TIME = stamped("%Y-%m-%d %H:%M:%S.%f")
HEADSETS = {
    "OpenBCI 2": "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n%First Column = SampleIndex\n"
    + headset_rows(lambda i, t, eeg: f"{i % 256}, {eeg}, 0.{i}, 0.1, 0.2"),
    "OpenBCI 4": "%OpenBCI Raw EEG Data\n%Number of channels = 4\n%Sample Rate = 250.0 Hz\n"
    + headset_rows(lambda i, t, eeg: f"{i % 256}, {eeg}, 0.{i}, 0.1, 0.2, 12:00:0{i / 250:.3f}, {1000 * t:.0f}"),
    "BrainFlow": headset_rows(lambda i, t, eeg: f"{i % 256},{eeg},0.{i},{'0,' * 7}{t},0".replace(",", "\t")),
    "MusePlayer": headset_rows(
        lambda i, t, eeg: f"{t}, /muse/eeg, {eeg}" + f"\n{t}, /muse/acc, 1, 2, 3" * (i % 5 == 0)
    ),
    "Muse Direct": "timestamps,eeg_1,eeg_2,eeg_3,eeg_4,eeg_5,blink\n"
    + headset_rows(lambda i, t, eeg: f"{t},{eeg},nan," + f"\n{t},,,,,,1" * (i % 50 == 0)),
    "Mind Monitor": "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,AUX_RIGHT,Battery,Elements\n"
    + headset_rows(
        lambda i, t, eeg: (
            f"{MIND_MONITOR_TIME(i / 250)},0.{i},{eeg},{i % 17},80"
            + f"\n{MIND_MONITOR_TIME(i / 250)},,,,,,,,/muse/elements/blink" * (i % 90 == 0)
        )
    ),
}


@pytest.mark.parametrize("name", HEADSETS)
def test_headset_exports(name, tmp_path):
    (tmp_path / "a.txt").write_text(HEADSETS[name])
    found = sd.multitaper(sd.read_recording(tmp_path / "a.txt"))
    assert found.sizes["channel_i"] == 4
    assert_allclose(found[:, :3, :3], EXPECTED)


def test_matrices(tmp_path):
    np.save(tmp_path / "a.npy", DATA)
    assert_reads_right(tmp_path / "a.npy", ["0", "1", "2"], sfreq=250)
    np.savez(tmp_path / "b.npz", signals=DATA, fs=250, ch_names=NAMES)
    savemat(tmp_path / "c.mat", {"EEG": {"data": DATA, "srate": 250, "chanlocs": {"labels": np.array(NAMES, object)}}})
    np.savez(tmp_path / "timed.npz", data=DATA, times=TIME, channels=NAMES)
    for name in "b.npz", "c.mat", "timed.npz":
        assert_reads_right(tmp_path / name)
    with pytest.warns(sd.SpecdepthWarning, match="states a rate of 250 Hz"):
        assert_reads_right(tmp_path / "b.npz", sfreq=100)
    savemat(tmp_path / "d.mat", {"anything": DATA.T, "Fs": 250})
    with pytest.warns(sd.SpecdepthWarning, match="1000 × 3 array as time × channel"):
        assert_reads_right(tmp_path / "d.mat", ["0", "1", "2"])
    savemat(tmp_path / "e.mat", {"data": DATA.reshape(3, 5, 200).swapaxes(1, 2)})
    with pytest.warns(sd.SpecdepthWarning, match="as channel × time × trial"):
        assert_allclose(sd.read_recording(tmp_path / "e.mat", 250)[1], DATA[:, 200:400])


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path):
    trap = np.array([Trap(tmp_path / "sprung")])
    np.save(tmp_path / "a.npy", trap)
    np.savez(tmp_path / "b.npz", data=trap)
    (tmp_path / "c.npy").write_bytes(pickle.dumps(trap))
    for name in "a.npy", "b.npz", "c.npy":
        with pytest.raises(ValueError, match="pickled"):
            sd.read_recording(tmp_path / name, 250)
    assert not (tmp_path / "sprung").exists()


def write_instrument(path):
    raw = mne.io.RawArray(1e-6 * DATA, mne.create_info(["Fz", "Cz", "T7"], 250, "eeg"))
    if path.suffix == ".fif":
        raw.save(path)
    else:
        mne.export.export_raw(path, raw, verbose="error")


@pytest.mark.parametrize("name", ["a.edf", "a.vhdr", "a_raw.fif"])
def test_instruments_whole_and_cut_off(name, tmp_path):
    write_instrument(tmp_path / name)
    assert_reads_right(tmp_path / name, ["Fz", "Cz", "T7"], scale=1e-6, tolerance=1e-2)
    data_file = tmp_path / name.replace("vhdr", "eeg")
    whole = data_file.read_bytes()
    for length in 100, len(whole) // 2 + 1, len(whole) - 301:
        data_file.write_bytes(whole[:length])
        with pytest.raises(ValueError, match=f"{name}: .*cut off"):
            sd.read_recording(tmp_path / name)


def test_segmented_brainvision(tmp_path):
    write_instrument(tmp_path / "a.vhdr")
    marks = [
        f"{kind},{start + offset},1,0"
        for k, start in enumerate(range(1, 1000, 200))
        for kind, offset in (("New Segment,", 0), ("Time 0,", 50), (f"Stimulus,S  {k % 2}", 50), ("Response,R  9", 150))
    ]
    head = (tmp_path / "a.vmrk").read_text().partition("Mk1=")[0]
    (tmp_path / "a.vmrk").write_text(head + "".join(f"Mk{n}={mark}\n" for n, mark in enumerate(marks, 1)))
    epochs = sd.read_recording(tmp_path / "a.eeg")
    assert_allclose(1e6 * epochs.get_data()[2], DATA[:, 400:600], atol=0.01)
    assert list(sd.multitaper(epochs)["event"].values[:2]) == ["Stimulus/S  0", "Stimulus/S  1"]


@pytest.mark.parametrize("suffix", ["edf", "bdf", "gdf", "vhdr", "set", "fif", "mat", "npy", "npz", "csv", "xlsx"])
@pytest.mark.parametrize("content", [b"", b"<html>Not found</html>\n" * 40, bytes(range(256)) * 9], ids=len)
def test_empty_and_wrong_files(suffix, content, tmp_path):
    (tmp_path / f"a.{suffix}").write_bytes(content)
    with pytest.raises(ValueError, match=rf"a\.{suffix}: "):
        sd.read_recording(tmp_path / f"a.{suffix}", 250)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table()[:-12], r"cut off: its last line \(1001\)"),
        (table().replace("\n2.000,", "\n2.000,oops"), "line 502 has 'oops"),
        (table().replace("\n2.000,", "\n2.000,7,"), "line 502 has more values"),
        (table(time=lambda t: f"{t * 250:.0f}"), "no sampling rate.*--sfreq"),
        (pd.DataFrame(np.tile(DATA, 5)).to_csv(), "5,001 columns.*transposed"),
        ("Time,Fz,Cz\n", "no table of numbers"),
    ],
    ids=range(6),
)
def test_text_errors(text, message, tmp_path):
    (tmp_path / "a.csv").write_text(text, "utf-8")
    with pytest.raises(ValueError, match=message):
        sd.read_recording(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("file,id,group\ndata/Жук.npy,007,a\ndata/b.npy,008,b\n", "utf-8"),
        ('My file list;;\n\n File ;ID;Group\r\n;;\r\nDATA\\жук.NPY; 007 ;a\r\n"data/b.npy";008;b\r\n', "utf-8-sig"),
        ("id\tgroup\tFile Name\n007\ta\tdata/Жук.npy\n008\tb\tdata/b.npy", "utf-16"),
    ],
)
def test_study_tables(text, encoding, tmp_path):
    (tmp_path / "data").mkdir()
    for name in "Жук", "b":
        np.save(tmp_path / "data" / f"{name}.npy", DATA)
    (tmp_path / "study.csv").write_bytes(text.encode(encoding))
    study = sd.read_study(tmp_path / "study.csv", sfreq=250)
    assert (list(study), study.column("id"), study.column("GROUP")) == (["Жук", "b"], ["007", "008"], ["a", "b"])
    assert sorted(sd.read_study(tmp_path)) == ["b", "Жук"]
    (tmp_path / "data" / "b.npy").unlink()
    with pytest.raises(ValueError, match=r"do not exist: data/b\.npy"):
        sd.read_study(tmp_path / "study.csv")


def test_a_subject_column_stays_the_subjects(tmp_path):
    for name in "abcd":
        np.savez(tmp_path / name, data=DATA, sfreq=250)
    (tmp_path / "study.csv").write_text("file,subject\na.npz,x\nb.npz,x\nc.npz,y\nd.npz,y\n")
    curves = sd.multitaper(sd.read_study(tmp_path / "study.csv"))
    assert (curves.dims[0], list(curves["subject"].values)) == ("recording", list("xxyy"))


def test_bids(tmp_path):
    for subject in "01", "02":
        for folder in tmp_path, tmp_path / "derivatives":
            (folder / f"sub-{subject}" / "eeg").mkdir(parents=True)
            write_instrument(folder / f"sub-{subject}" / "eeg" / f"sub-{subject}_task-rest_eeg.vhdr")
    (tmp_path / "participants.tsv").write_text("participant_id\tgroup\nsub-02\tn/a\nsub-01\tcontrol\n", "utf-8-sig")
    channels = "name\ttype\tstatus\nFz\tEEG\tbad\nCz\tEEG\tgood\nT7\tEOG\tgood\n"
    (tmp_path / "sub-01" / "eeg" / "sub-01_task-rest_channels.tsv").write_text(channels)
    study = sd.read_study(tmp_path)
    assert study.columns == {"participant_id": ["sub-01", "sub-02"], "task": ["rest", "rest"], "group": ["control", ""]}
    assert [raw.info["bads"] for raw in study.values()] == [["Fz", "T7"], []]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
@pytest.mark.parametrize("label", ["Fräulein B", "µV", "½", "ÄÖÜ – 5 €"])
def test_short_labels_in_any_usual_encoding(label, encoding, tmp_path):
    np.save(tmp_path / "a.npy", DATA)
    (tmp_path / "study.csv").write_bytes(f"file,group\na.npy,{label}".encode(encoding))
    assert sd.read_study(tmp_path / "study.csv").column("group") == [label]


@pytest.mark.parametrize("encoding", ["cp1251", "utf-16-be"])
def test_a_rare_encoding_gets_a_remedy(encoding, tmp_path):
    np.save(tmp_path / "Жук.npy", DATA)
    (tmp_path / "study.csv").write_bytes("file,group\nЖук.npy,a".encode(encoding))
    with pytest.raises(ValueError, match="as UTF-8"):
        sd.read_study(tmp_path / "study.csv")


def test_what_a_folder_counts_as_recordings(tmp_path):
    for name in "outliers.npy", "_pilot.npy", "._pilot.npy":
        np.save(tmp_path / name, DATA)
    for name, text in {"c.csv": table(), "README.txt": "Hello", "ages.csv": "id,age\n1,30", "empty.txt": ""}.items():
        (tmp_path / name).write_text(text, "utf-8")
    with pytest.warns(sd.SpecdepthWarning, match=r"too short to be recordings: ages\.csv, empty\.txt"):
        assert list(sd.read_study(tmp_path)) == ["_pilot", "c", "outliers"]


def test_a_spreadsheet_error_is_an_empty_cell_and_no_comment(tmp_path):
    frame = pd.DataFrame(DATA.T, columns=NAMES).astype(object).assign(Oz=None)
    frame.loc[[0, 400], "Fz"] = "#VALUE!", "#N/A"
    frame.to_csv(tmp_path / "a.csv", index=False)
    found = sd.read_recording(tmp_path / "a.csv", 250)
    assert (found.shape, list(found.index[found["Fz"].isna()])) == ((1000, 4), [0, 400])
    assert "not signal: Oz" in sd.multitaper(found).attrs["notes"]


@pytest.mark.parametrize("notes", [{5: '"two\nlines"', 800: '5" disk'}, {5: '"the', 300: 'end"'}, {5: '"open'}])
def test_a_quote_that_leaves_its_line_costs_no_sample(tmp_path, notes):
    header, *rows = table().splitlines()
    lines = [f"{header},Marker", *(f"{row},{notes.get(r, '')}" for r, row in enumerate(rows))]
    (tmp_path / "x.csv").write_text("\n".join(lines) + "\n", "utf-8")
    assert_reads_right(tmp_path / "x.csv")
