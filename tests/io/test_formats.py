"""Structures, streams, workbooks and instruments' layouts."""

import struct
import sys

import mne
import numpy as np
import openpyxl
import pytest
from helpers import as_raw, noise
from numpy.testing import assert_allclose
from scipy.io import savemat

import specdepth as sd

NAMES = ["Fz", "Cz", "Pz"]
DATA = (20 * noise(3, 1200)).round(2)
EXPECTED = sd.multitaper(DATA, 100, segment=2).values


def cell(items):
    cells = np.empty(len(items), object)
    for k, item in enumerate(items):
        cells[k] = item
    return cells


def structures(**fields):
    return np.rec.fromarrays([cell(values) for values in fields.values()], names=list(fields))


def test_eeglab_by_its_own_fields(tmp_path):
    trials = noise(4, 20, 30)
    savemat(
        tmp_path / "a.mat", {"EEG": {"data": trials, "nbchan": 4, "pnts": 20, "trials": 30, "srate": 10, "xmin": -0.5}}
    )
    found = sd.read_recording(tmp_path / "a.mat")
    assert_allclose(found, np.moveaxis(trials, 2, 0))
    assert found["time"][0] == -0.5
    fields = {
        "chanlocs": structures(labels=NAMES, type=["EEG", "EOG", ""]),
        "event": structures(type=["boundary"], latency=[300.5]),
    }
    savemat(tmp_path / "b.mat", {"EEG": {"data": DATA, "nbchan": 3, "pnts": 1200, "srate": 100, **fields}})
    result = sd.detect_outliers(sd.read_recording(tmp_path / "b.mat"))
    assert (list(result["onset"]), result.attrs["channels"]) == ([0, 4, 6, 8, 10], ["Fz", "Pz"])


@pytest.mark.parametrize("stated", [{"fsample": 100}, {}])
def test_fieldtrip_is_not_described_by_its_header(stated, tmp_path):
    trials, header = np.split(DATA, 6, axis=1), {"Fs": 400, "label": cell(["a", "b", "c"])}
    fields = {"hdr": header, "label": cell(NAMES), "trial": cell(trials), "time": cell([np.arange(200) / 100] * 6)}
    savemat(tmp_path / "a.mat", {"resampled": fields | stated})
    curves = sd.multitaper(sd.read_recording(tmp_path / "a.mat"))
    assert_allclose(curves.mean("trial"), EXPECTED)
    assert list(curves["channel_i"].values) == NAMES


@pytest.mark.parametrize("suffix", ["mat", "npz"])
def test_a_variable_can_be_chosen(suffix, tmp_path):
    variables, path = {"before": DATA[::-1], "after": DATA, "fs": 100}, tmp_path / f"a.{suffix}"
    savemat(path, variables) if suffix == "mat" else np.savez(path, **variables)
    assert_allclose(sd.multitaper(sd.read_study(path, variable="after"))[0], EXPECTED)
    for variable, message in (
        (None, r"several matrices \(before, after\). Choose with --variable"),
        ("x", "no variable x"),
    ):
        with pytest.raises(ValueError, match=message):
            sd.read_recording(path, variable=variable)


def xdf_stream(number, name, kind, rate, labels, stamps, rows):
    def chunk(tag, content):
        return struct.pack("<BIHI", 4, len(content) + 6, tag, number) + content

    channels = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
    fields = {"name": name, "type": kind, "channel_count": len(labels), "nominal_srate": rate}
    fields |= {"channel_format": "double64" if rate else "string", "desc": f"<channels>{channels}</channels>"}
    header = "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())
    values = (np.array(row, "<f8").tobytes() if rate else bytes([1, len(row)]) + row for row in rows)
    samples = b"".join(struct.pack("<Bd", 8, stamp) + each for stamp, each in zip(stamps, values, strict=True))
    offsets = b"".join(chunk(4, struct.pack("<dd", at, 0)) for at in (0, 99))
    return chunk(2, f"<info>{header}</info>".encode()) + chunk(3, struct.pack("<BI", 4, len(rows)) + samples) + offsets


def test_xdf(tmp_path):
    stamps = 50 + np.arange(1200) / 100
    streams = [
        xdf_stream(1, "motion", "Accelerometer", 100, ["x", "y", "z"], stamps, DATA.T[::-1]),
        xdf_stream(2, "cap", "EEG", 100, NAMES, stamps, DATA.T),
        xdf_stream(3, "cues", "Markers", 0, ["cue"], [51, 53, 55, 58], [b"go"] * 4),
    ]
    (tmp_path / "a.xdf").write_bytes(b"XDF:" + b"".join(streams))
    data = sd.read_recording(tmp_path / "a.xdf")
    assert_allclose(sd.multitaper(data), EXPECTED)
    assert list(sd.detect_outliers(data, events="go")["onset"]) == [1, 3, 5, 8]
    assert list(sd.read_recording(tmp_path / "a.xdf", variable="motion"))[:3] == ["x", "y", "z"]


def test_xdf_markers_stay_on_time_after_a_loss_and_a_cut_is_told(tmp_path):
    kept = np.delete(np.arange(1200), np.s_[300:320])
    streams = [
        xdf_stream(3, "cues", "Markers", 0, ["cue"], [1, 5, 7, 9], [b"go"] * 4),
        xdf_stream(2, "cap", "EEG", 100, NAMES, kept / 100, DATA.T[kept]),
    ]
    (tmp_path / "a.xdf").write_bytes(b"XDF:" + b"".join(streams))
    assert list(sd.detect_outliers(sd.read_recording(tmp_path / "a.xdf"), events="go")["onset"]) == [1, 5, 7, 9]
    (tmp_path / "b.xdf").write_bytes(b"XDF:" + b"".join(streams) + b"\x04\xff\x00\x00\x00\x03\x00")
    with pytest.warns(sd.SpecdepthWarning, match="cut off"):
        sd.read_recording(tmp_path / "b.xdf")


def test_an_excel_study_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the file"])
    sheet = book.create_sheet()
    for row in ["My study"], [], ["File", "id", "age"], ["a.npy", "007", 30.0], [None], ["b.npy ", 8, 41.5]:
        sheet.append(row)
    book.save(tmp_path / "study.xlsx")
    for name in "ab":
        np.save(tmp_path / name, DATA)
    assert sd.read_study(tmp_path / "study.xlsx").columns == {"id": ["007", "8"], "age": ["30", "41.5"]}


def rows(make):
    return "".join(make(i, ",".join(map(str, values))) + "\n" for i, values in enumerate(DATA.T))


LAYOUTS = {
    "dotted.csv": "rate of pay..= 7\nsamplerate..= 100.000\nFz, Cz, Pz, AccelX\n" + rows(lambda i, eeg: f"{eeg},0.{i}"),
    "listed.csv": "title:x, sampling:100, labels:COUNTER Fz Cz Pz SYNC, chan:5\n"
    + rows(lambda i, eeg: f"{i % 129},{eeg},0"),
    "late marker.csv": "time,Fz,Cz,Pz\n" + rows(lambda i, eeg: f"{i / 100},{eeg}" + ",0" * (i > 11)),
    "rare marker.csv": "time,Fz,Cz,Pz\n" + rows(lambda i, eeg: f"{i / 100},{eeg}" + ",3" * (i == 500)),
    "row names.csv": "time,Fz,Cz,Pz\n" + rows(lambda i, eeg: f"{i + 1},{i / 100},{eeg}"),
    "own extension.log": "time,Fz,Cz,Pz\n" + rows(lambda i, eeg: f"{i / 100},{eeg}"),
    "enobio.easy": rows(lambda i, eeg: f"{eeg},0,{1600000000000 + 10 * i}".replace(",", "\t")),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_text_layouts_of_instruments(name, tmp_path):
    (tmp_path / name).write_text(LAYOUTS[name])
    (tmp_path / "enobio.info").write_text("".join(f"\tChannel {k}: {name}\n" for k, name in enumerate(NAMES, 1)))
    curve = sd.multitaper(sd.read_recording(tmp_path / name))
    assert_allclose(curve, EXPECTED)
    assert list(curve["channel_i"].values) == NAMES


def test_very_long_lines_are_called_transposed(tmp_path):
    np.savetxt(tmp_path / "a.csv", noise(2, 30_000), "%.2f", ",")
    with pytest.raises(ValueError, match="transposed"):
        sd.read_recording(tmp_path / "a.csv")


@pytest.fixture
def brainvision(tmp_path):
    mne.export.export_raw(tmp_path / "a.vhdr", as_raw(1e-6 * DATA, NAMES, 100), verbose="error")
    return tmp_path / "a.vhdr"


def test_brainvision_files_that_were_renamed_together(brainvision, tmp_path):
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_stem("é"))
    with pytest.warns(sd.SpecdepthWarning, match="those of its own name were read"):
        assert_allclose(1e6 * sd.read_recording(tmp_path / "é.vhdr").get_data(), DATA, atol=1e-4)


def test_big_endian_brainvision_is_refused(brainvision):
    brainvision.write_bytes(brainvision.read_bytes().replace(b"BinaryFormat", b"UseBigEndianOrder=YES\nBinaryFormat"))
    with pytest.raises(ValueError, match="big-endian"):
        sd.read_recording(brainvision)


def test_a_bad_interval_costs_its_segment(brainvision):
    marks = [*(f"New Segment,,{start},1,0" for start in range(1, 1200, 200)), "Bad Interval,x,451,20,0"]
    head = brainvision.with_suffix(".vmrk").read_text().partition("Mk1=")[0]
    brainvision.with_suffix(".vmrk").write_text(head + "".join(f"Mk{n}={mark}\n" for n, mark in enumerate(marks, 1)))
    with pytest.warns(sd.SpecdepthWarning, match="Skipped 1 segment"):
        assert list(sd.multitaper(sd.read_recording(brainvision))["onset"]) == [0, 2, 6, 8, 10]


@pytest.mark.parametrize(("name", "package"), [("a.nedf", "defusedxml"), ("a.xdf", "pyxdf")])
def test_a_missing_package_is_named(name, package, tmp_path, monkeypatch):
    for module in [package, *(each for each in sys.modules if each.startswith(f"{package}."))]:
        monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / name).write_bytes(b"<nedf></nedf>\0" + bytes(11_000))
    with pytest.raises(ValueError, match=f"pip install {package}"):
        sd.read_recording(tmp_path / name)
