"""A program written against a release keeps working, and published numbers stay."""

import json
from pathlib import Path

import pytest
import snapshot
from numpy.testing import assert_allclose

import specdepth as sd

PINS = {path.stem: json.loads(path.read_text("utf-8")) for path in Path(__file__).parent.glob("*.json")}


@pytest.fixture(params=PINS)
def pinned(request):
    return PINS[request.param]


def test_names_and_arguments(pinned):
    names = snapshot.names()
    assert [name for name in pinned["names"] if name not in names] == []
    for name, old in pinned["names"].items():
        if old is not None:
            positional = [parameter for parameter in old if "POSITIONAL" in parameter]
            assert names[name][: len(positional)] == positional, name
            assert set(old) <= set(names[name]), name
            assert [new for new in names[name] if new not in old and new.endswith("required")] == [], name


def test_flags(pinned):
    flags = snapshot.flags()
    assert {command: set(old) - set(flags[command]) for command, old in pinned["flags"].items()} == {
        command: set() for command in pinned["flags"]
    }


def test_files_keep_their_columns_and_new_ones_follow(pinned):
    outputs = snapshot.outputs()
    for file, old in pinned["outputs"].items():
        if file.endswith(".tsv"):
            assert outputs[file][: len(old)] == old, file
        assert set(old) <= set(outputs[file]), file


def test_numbers(pinned, route):
    numbers = snapshot.numbers()
    for name, old in pinned["numbers"].items():
        assert_allclose(numbers[name], old, rtol=1e-7, atol=1e-11, err_msg=name)


def test_a_study_built_by_hand_reads_its_files(tmp_path):
    (tmp_path / "a.csv").write_text("Fz,Cz\n" + "\n".join(f"{k % 7}.5,{k % 5}.5" for k in range(300)))
    study = sd.Study({"ann": tmp_path / "a.csv"}, {"arm": ["x"]}, 100)
    assert (list(study["ann"]), study["ann"].attrs["sfreq"]) == (["Fz", "Cz"], 100)
    assert sd.multitaper(study)["arm"].item() == "x"
