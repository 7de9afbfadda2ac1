"""Run the examples and the code in the manual, as a reader would."""

import os
import re
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from helpers import run_python

import specdepth as sd

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SCRIPTS = [path for path in sorted(ROOT.glob("examples/**/*.py")) if path.name != "common.py"]


def code_of(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE))


def commands_of(page):
    return re.findall(r"^specdepth [a-z]+ .*--out .*", page.read_text("utf-8"), re.MULTILINE)


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """A folder with the files that the manual speaks of."""
    folder = tmp_path_factory.mktemp("desk")
    (folder / "recordings").mkdir()
    study = sd.simulate.eeg_study(12, seconds=20, rng=0)
    for name, x in study.recordings.items():
        raw = mne.io.RawArray(1e-6 * x.values, mne.create_info(list(x["channel"].values), 128, "eeg"))
        raw.set_annotations(mne.Annotations([0, 10], [10, 10], ["open", "closed"]))
        mne.export.export_raw(folder / "recordings" / f"{name}.edf", raw, verbose="error")
    files = [f"recordings/{name}.edf" for name in study.recordings]
    table = pd.DataFrame({"file": files, "person": np.arange(12) // 2, "condition": ["rest", "task"] * 6})
    table["group"] = np.repeat(["control", "patient"], 6)
    table.to_csv(folder / "study.csv", index=False)
    return folder


def run_script(script, folder, *arguments):
    environment = os.environ | {"MPLBACKEND": "Agg", "PYTHONUTF8": "1"}
    command = [sys.executable, script, *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    assert "nan" not in done.stdout.split()
    return done.stdout


@pytest.mark.parametrize("page", [page for page in PAGES if code_of(page)], ids=lambda page: page.name)
@pytest.mark.manual
def test_code_in_the_manual(page, desk):
    assert "Traceback" not in run_python(code_of(page), desk, MPLBACKEND="Agg").stderr


@pytest.mark.skipif(os.name != "posix", reason="the manual's commands are for a POSIX shell")
@pytest.mark.parametrize("page", [page for page in PAGES if commands_of(page)], ids=lambda page: page.name)
@pytest.mark.manual
def test_commands_in_the_manual(page, desk):
    # The README's set-up activates the environment, which puts this folder on the path.
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for command in commands_of(page):
        done = subprocess.run(command, shell=True, cwd=desk, env=os.environ | {"PATH": path}, capture_output=True)
        assert (done.returncode, b"Report: " in done.stdout) == (0, True), done.stderr


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.name)
@pytest.mark.manual
def test_examples_on_simulated_data(script, desk):
    assert len(run_script(script, desk, *["--quick"] * (script.parent.name == "paper")).splitlines()) >= 3


@pytest.mark.parametrize(
    ("name", "arguments", "expected"),
    [
        ("rank_subjects.py", ["recordings"], "sub-12"),
        ("find_outliers.py", ["recordings/sub-01.edf"], "trials of 2 s"),
        ("depth_over_time.py", ["recordings/sub-01.edf", "open"], "Against a baseline of"),
        ("compare_conditions.py", ["study.csv", "condition", "person"], "paired"),
    ],
)
@pytest.mark.manual
def test_examples_on_files(name, arguments, expected, desk):
    assert expected in run_script(ROOT / "examples" / name, desk, *arguments)


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
