"""Forks need a process with one thread, which the test runner is not."""

import sys

import pytest
from helpers import run_python

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks are used on Linux only")


def test_processes_share_the_work_and_their_failures_cost_nothing():
    code = """
        import os, threading, time, pytest
        from specdepth._support import run_forked
        here = os.getpid()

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
