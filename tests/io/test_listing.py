"""A study holds the recordings that the user meant, or says why not."""

import os
import sys

import numpy as np
import pytest
from helpers import as_raw, noise

import specdepth as sd
from specdepth.cli import main


@pytest.fixture
def folder(tmp_path):
    for k, name in enumerate("abcd"):
        np.savez(tmp_path / name, data=noise(2, 1000, seed=k), sfreq=100)
    return tmp_path


def study(folder, text):
    (folder / "study.csv").write_text(text)
    return sd.read_study(folder / "study.csv")


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (['"x', "y", "z"], ["x", "y", "z"]),
        (['"x', "y", 'z"'], ["x", "y", 'z"']),
        (['"x', '"y, z"', '"a" or b'], ["x", "y, z", "a or b"]),
        (['"two\nlines"', '5" disk', '"y, z"'], ["two lines", '5" disk', "y, z"]),
    ],
)
def test_a_quote_swallows_no_row(cells, expected, folder):
    rows = "".join(f"{name}.npz,{cell}\n" for name, cell in zip("abc", cells, strict=True))
    assert study(folder, f"file,note\n{rows}").columns == {"note": expected}


def test_a_surplus_cell_is_refused(folder):
    with pytest.raises(ValueError, match=r"row that starts with b\.npz has 4 cells"):
        study(folder, "file,name,group\na.npz,Li,x\nb.npz,Doe, J,y\nc.npz,Wu,y\n")


def test_a_column_with_one_of_our_names_is_kept_under_another(folder):
    with pytest.warns(sd.SpecdepthWarning, match="append _label to them: rank"):
        found = study(folder, "file,rank\na.npz,major\nb.npz,private\n")
    assert sd.rank(found)["rank_label"].values.tolist() == ["major", "private"]


def test_what_a_folder_holds(tmp_path):
    (tmp_path / ".trash").mkdir()
    (tmp_path / "day").mkdir()
    for name in "day/life_events", "day/x_ExG", "day/x_ORN", ".trash/old":
        np.savetxt(tmp_path / f"{name}.csv", noise(300, 2), delimiter=",")
    (tmp_path / "day/x_ExG_events.tsv").write_text("onset\tduration\n1\t0\n")
    with pytest.warns(sd.SpecdepthWarning, match="x_ORN"):
        assert list(sd.read_study(tmp_path)) == ["life_events", "x_ExG"]


def test_a_pattern_is_expanded(folder):
    assert list(sd.read_study(folder / "[ab]*.npz")) == ["a", "b"]
    with pytest.raises(ValueError, match="no file matches"):
        sd.read_study(folder / "*.edf")


@pytest.fixture
def root(tmp_path):
    (tmp_path / "sub-1/eeg").mkdir(parents=True)
    as_raw(noise(3, 2000)).save(tmp_path / "sub-1/eeg/sub-1_task-a_eeg.fif")
    (tmp_path / "participants.tsv").write_text("participant_id\tage\nsub-1\t20\n")
    return tmp_path


def test_a_participant_listed_twice_is_refused(root):
    (root / "participants.tsv").write_text("participant_id\tage\nsub-1\t20\nsub-1\t30\n")
    with pytest.raises(ValueError, match="lists sub-1 twice"):
        sd.read_study(root)


@pytest.mark.parametrize("out", [".", "sub-1", "sub-1/eeg"])
def test_events_do_not_land_where_bids_recordings_inherit_them(out, root, capsys):
    assert main(["outliers", str(root), "--out", str(root / out)]) == 2
    assert "would pass for the BIDS data set's own" in capsys.readouterr().err


def test_unreadable_files_are_all_named_and_can_be_skipped(folder, capsys):
    for k in range(60):
        (folder / f"bad{k}.edf").write_text("no EDF")
    np.savez(folder / "huge", data=np.where(np.arange(1000) == 7, 1e300, noise(2, 1000)), sfreq=100)
    arguments = ["rank", str(folder), "--out", str(folder / "out")]
    assert main(arguments) == 2
    assert capsys.readouterr().err.count("not an EDF") == 60
    assert main([*arguments, "--skip-unreadable"]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert (said[:15], said.count("not an EDF"), "sample of size 1e+300" in said) == ("Of 4 recordings", 60, True)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_a_name_that_is_not_utf8(folder):
    (folder / "a.npz").rename(folder / os.fsdecode(b"M\xfcller.npz"))
    assert main(["outliers", str(folder), "--out", str(folder / "out"), "--quiet"]) == 0
    assert "Müller" in (folder / "out/recordings.tsv").read_text("utf-8")


@pytest.mark.parametrize("arguments", ["rank a.npz --reference spectra.nc", "compare bands.tsv --by group"])
def test_no_command_writes_over_its_input(arguments, folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    (folder / "link").symlink_to(folder)
    for name in "spectra.nc", "bands.tsv":
        (folder / name).write_text("precious")
    assert main([*arguments.split(), "--out", "link"]) == 2
    assert "would be written over the input" in capsys.readouterr().err


def test_events_have_a_file_each_and_none_of_an_earlier_run_stays(tmp_path):
    def written(*names):
        sd.write_report(sd.screen_study({name: noise(2, 1000) for name in names}, 100), tmp_path)
        return sorted(path.name for path in (tmp_path / "events").iterdir())

    assert len(written("a", "A", "a_2")) == 3
    (tmp_path / "events/mine_events.tsv").write_text("onset\tduration\n")
    assert written("x", "y") == ["mine_events.tsv", "x_events.tsv", "y_events.tsv"]


def test_a_row_without_a_file_is_named(folder):
    with pytest.raises(ValueError, match="row 1 under its header names no file"):
        study(folder, "file,age\n,years\na.npz,20\nb.npz,30\n")


@pytest.mark.parametrize(
    ("separator", "cells", "expected"),
    [
        (",", "3.125 9.375 100 200", [3.125, 9.375, 100, 200]),
        ("\t", "3.125 6.250 0 125", [3.125, 6.25, 0, 125]),
        (";", "3.125 9.375 100 200", [3.125, 9.375, 100, 200]),
        (";", "3,125 9,375 100 200", [3.125, 9.375, 100, 200]),
        (";", "500 1.000 1.250 −750", [500, 1000, 1250, -750]),
        (",", '987 "1,234" "1,111" -5', [987, 1234, 1111, -5]),
        ("\t", "500 1,000 1,250 0", [500, 1000, 1250, 0]),
        ("\t", "3,125 12,5 100 1.000,5", [3.125, 12.5, 100, 1000.5]),
    ],
)
def test_three_digits_after_a_mark_are_decimals_unless_the_table_shows_otherwise(separator, cells, expected, folder):
    rows = "".join(f"{name}.npz{separator}{cell}\n" for name, cell in zip("abcd", cells.split(), strict=True))
    assert list(map(float, study(folder, f"file{separator}dose\n{rows}").column("dose"))) == expected


def test_dates_and_codes_are_not_respelled_as_numbers(folder):
    found = study(folder, "file;day;code\na.npz;01.02.2024;007\nb.npz;3.11.2024;010\n")
    assert found.columns == {"day": ["01.02.2024", "3.11.2024"], "code": ["007", "010"]}
