"""Forks need a process with one thread, which the test runner is not."""

import sys

import pytest
from helpers import run_python

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks are used on Linux only")


def test_processes_share_the_work_and_their_failures_cost_nothing():
    code = """
        import os, threading, time, pytest
        from specdepth import _support
        here = os.getpid()

        def run_forked(work, tasks, workers):
            return list(_support.run_forked([lambda task=task: work(task) for task in tasks], workers))

        def work(task):
            time.sleep(0.003)
            return task, os.getpid()

        tasks, processes = zip(*run_forked(work, range(600), 3))
        assert tasks == tuple(range(600)) and len(set(processes)) > 1

        alone = [(task, here) for task in range(50)]
        assert run_forked(lambda task: work(task) if os.getpid() == here else os._exit(1), range(50), 3) == alone
        with pytest.raises(ZeroDivisionError):
            run_forked(lambda task: 1 / work(task)[0], range(-20, 20), 3)
        with pytest.raises(ChildProcessError):
            os.wait()

        threading.Thread(target=time.sleep, args=[60], daemon=True).start()
        assert run_forked(work, range(50), 3) == alone
    """
    assert run_python(code).stderr == ""


def test_a_page_is_the_same_when_processes_draw_it(tmp_path):
    code = """
        import os, specdepth as sd
        os.register_at_fork(after_in_parent=lambda: print("forked"))
        x = sd.clean_spectra(sd.simulate.eeg_study(6, seconds=8, rng=0).recordings)
        for workers in 1, 2:
            sd.write_report(sd.rank(x), f"{workers}.html", data=x, workers=workers)
    """
    assert run_python(code, tmp_path).stdout.split() == ["forked"] * 2
    assert (tmp_path / "1.html").read_bytes() == (tmp_path / "2.html").read_bytes()


def test_a_command_gives_the_same_on_processes_and_names_unreadable_files(tmp_path):
    code = """
        import numpy as np, pathlib, specdepth as sd, xarray as xr
        from specdepth.cli._main import main
        pathlib.Path("in").mkdir()
        for name, x in sd.simulate.eeg_study(5, seconds=8, rng=0).recordings.items():
            np.savez(f"in/{name}", data=x.values[:2], sfreq=128)
        for workers in "12":
            assert main(["rank", "in", "--quiet", "--out", workers, "--workers", workers]) == 0
        xr.testing.assert_identical(sd.load("1/spectra.nc"), sd.load("2/spectra.nc"))
        for name in "sub-03", "sub-05":
            np.savez(f"in/{name}", notes=[1, 2])
        assert main(["rank", "in", "--workers", "2"]) == 2
    """
    assert "1 other file cannot be read either" in run_python(code, tmp_path).stderr


def test_modules_are_imported_during_the_wait_and_only_ctrl_c_stops_that(tmp_path):
    (tmp_path / "interrupted.py").write_text("raise ImportError from KeyboardInterrupt()")
    code = """
        import sys, pytest
        from specdepth import _support
        assert "colorsys" not in sys.modules
        for name in "no_such_module", "colorsys":
            _support.WHILE_WAITING.set(lambda: __import__(name))
            assert list(_support.run_forked([int] * 3, 2)) == [0] * 3
        assert "colorsys" in sys.modules
        _support.WHILE_WAITING.set(lambda: __import__("interrupted"))
        with pytest.raises(KeyboardInterrupt):
            list(_support.run_forked([int] * 3, 2))
    """
    assert run_python(code, tmp_path).stderr == ""
