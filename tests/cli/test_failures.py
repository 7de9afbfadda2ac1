"""What is left behind when a command cannot finish."""

import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster
from helpers import run_python

import specdepth as sd
from specdepth.cli import _main

pytestmark = [
    pytest.mark.skipif(os.name != "posix", reason="needs limits and signals"),
    pytest.mark.usefixtures("unrendered"),
]


@pytest.mark.parametrize("blocks", [1, 30])
def test_a_write_that_fails_ends_in_one_line(blocks, tmp_path):
    np.save(tmp_path / "x.npy", np.random.default_rng(0).normal(size=(3, 4000)))
    command = f"ulimit -f {blocks}; exec '{sys.executable}' -m specdepth outliers x.npy --sfreq 100 --quiet"
    done = subprocess.run(["sh", "-c", command], capture_output=True, text=True, cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n"), [each.name for each in tmp_path.iterdir()]) == (2, 1, ["x.npy"])
    assert "out: File too large. Nothing was written" in done.stderr


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_removes_the_staged_files(name, tmp_path):
    code = f"""
        import os, signal
        from specdepth.cli import _commands, _main
        signal.signal(signal.{name}, signal.SIG_DFL)
        _commands.ranked = lambda *_: os.kill(os.getpid(), signal.{name})
        print(_main.main(["demo"]))
    """
    assert (run_python(code, tmp_path).stdout.strip(), list(tmp_path.iterdir())) == (
        str(128 + getattr(signal, name)),
        [],
    )


def test_a_refused_comparison_names_the_recordings_that_were_left_out(tmp_path, capsys):
    for k, seconds in enumerate([20, 20, 8, 8]):
        (folder := tmp_path / "ab"[k // 2]).mkdir(exist_ok=True)
        np.save(folder / f"s{k}.npy", np.random.default_rng(k).normal(size=(2, 100 * seconds)))
    flags = ["--sfreq", "100", "--seconds", "12", "--out", str(tmp_path / "out")]
    assert _main.main(["compare", str(tmp_path / "a"), str(tmp_path / "b"), *flags]) == 2
    assert "Left out for too little clean data: s2 (8 s), s3 (8 s)" in capsys.readouterr().err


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


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    code = "from specdepth.cli import _main; _main._run = lambda options: 'words'; exit(_main.main(['demo']))"
    done = subprocess.run([sys.executable, "-c", code], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def test_an_output_that_is_held_open_leaves_all_the_old_files(tmp_path, monkeypatch):
    sd.write_report(sd.rank(sd.simulate.lognormal(5, 2, rng=0)), tmp_path)
    before, replace = {path: path.read_bytes() for path in tmp_path.iterdir()}, Path.replace

    def as_on_windows(source, target):
        if tmp_path / "ranking.tsv" in (source, target):
            raise PermissionError(13, "in use", str(source))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(ValueError, match=r"ranking\.tsv is open in another program"):
        sd.write_report(sd.rank(sd.simulate.lognormal(6, 2, rng=1)), tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("flags", "cause"), [("--by id", "200 groups"), ("--by group --permutations 999999999", "too many")]
)
def test_an_absurd_question_is_refused_unread(flags, cause, tmp_path, capsys):
    (tmp_path / "a.edf").write_text("no EDF")
    (tmp_path / "study.csv").write_text("file,group,id\n" + "".join(f"a.edf,{k % 2},p{k // 2}\n" for k in range(400)))
    assert _main.main(["compare", str(tmp_path / "study.csv"), *flags.split(), "--out", str(tmp_path)]) == 2
    assert cause in capsys.readouterr().err


def test_a_cluster_without_workers_or_lost_midway(tmp_path, monkeypatch, capsys):
    np.savez(tmp_path / "a", data=np.ones((2, 500)), sfreq=100)
    monkeypatch.setattr(_main, "_SECONDS_TO_CONNECT", 1)
    with LocalCluster(
        n_workers=0, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert _main.main(["rank", str(tmp_path), "--scheduler", cluster.scheduler_address]) == 2
        assert "has no workers" in capsys.readouterr().err
        patience = dask.config.set({"distributed.comm.timeouts.connect": "1s"})
        with Client(cluster), patience, pytest.raises(ValueError, match="has had no worker for 1 s"):
            sd.clean_spectra(sd.read_study(tmp_path))
        threading.Timer(0.5, Client(cluster).close).start()
        with pytest.raises(ValueError, match="lost midway"):
            sd.clean_spectra(sd.read_study(tmp_path))
