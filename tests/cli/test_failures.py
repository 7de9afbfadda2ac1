"""What is left behind when a command cannot finish."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from helpers import run_python

from specdepth.cli import _main

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs limits and signals")


@pytest.mark.parametrize("blocks", [1, 30])
def test_a_write_that_fails_ends_in_one_line(blocks, tmp_path):
    command = f"ulimit -f {blocks}; exec '{sys.executable}' -m specdepth demo --quiet"
    done = subprocess.run(["sh", "-c", command], capture_output=True, text=True, cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n"), list(tmp_path.iterdir())) == (2, 1, [])
    assert "out: File too large. Nothing was written" in done.stderr


def test_sigterm_removes_the_staged_files(tmp_path):
    code = """
        import os, signal
        from specdepth.cli import _main
        _main.summarize = lambda result: os.kill(os.getpid(), signal.SIGTERM)
        print(_main.main(["demo"]))
    """
    assert (run_python(code, tmp_path).stdout.strip(), list(tmp_path.iterdir())) == (str(128 + signal.SIGTERM), [])


def test_replacing_another_commands_report_is_said(tmp_path, capsys):
    for k in range(2):
        np.savez(tmp_path / f"s{k}", data=np.random.default_rng(k).normal(size=(2, 1000)), sfreq=100)
    for command, is_said in ("rank", False), ("rank", False), ("outliers", True):
        assert _main.main([command, str(tmp_path), "--out", str(tmp_path / "out")]) == 0
        assert ("Replaced the report of 'specdepth rank'" in capsys.readouterr().out) == is_said
    assert (tmp_path / "out/outliers.nc").stat().st_mode == (tmp_path / "s0.npz").stat().st_mode


def test_too_many_recordings_are_refused_unread(tmp_path, capsys):
    (tmp_path / "a.edf").write_text("no EDF")
    (tmp_path / "study.csv").write_text("file,group\n" + "".join(f"a.edf,{k % 2}\n" for k in range(10_001)))
    assert _main.main(["compare", str(tmp_path / "study.csv"), "--by", "group", "--out", str(tmp_path)]) == 2
    assert "the limit is 10,000" in capsys.readouterr().err
