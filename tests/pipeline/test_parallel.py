"""A study's recordings on threads and on a cluster."""

import os
import threading
import tracemalloc
import zipfile

import numpy as np
import pytest
import xarray as xr
from distributed import Client
from helpers import CAP, scalp_study

import specdepth as sd
from specdepth._support import memory
from specdepth.cli._main import main

pytestmark = pytest.mark.usefixtures("unrendered")


def write(folder, study):
    for name, x in study.items():
        np.savez(folder / name, data=x.values, sfreq=100, channels=CAP)
    return sd.read_study(folder)


@pytest.fixture
def study(tmp_path):
    return write(tmp_path, scalp_study(6))


@pytest.fixture(scope="module")
def address():
    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0", set_as_default=False
    ) as client:
        yield client.scheduler.address


def growth_over_curves(folder, **options):
    study, peaks = write(folder, scalp_study(50)), []
    for n in 50, 10, 50:  # The first call fills caches.
        tracemalloc.start()
        curves = sd.clean_spectra(study.select(list(study)[:n]), workers=1, **options)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    return (peaks[2] - peaks[1]) / curves[10:].nbytes


# These two come before the cluster starts, whose threads would be traced too.
def test_memory_grows_by_the_curves_and_little_more(tmp_path):
    assert growth_over_curves(tmp_path) < 1.3


def test_the_curves_are_never_copied(tmp_path):
    assert growth_over_curves(tmp_path, segment=4) < 1.3


@pytest.mark.parametrize("task", [sd.clean_spectra, sd.multitaper, sd.screen_study])
def test_results_do_not_depend_on_where_they_ran(task, study, address):
    expected = task(study, workers=1)
    xr.testing.assert_identical(task(study, workers=3), expected)
    with Client(address):
        xr.testing.assert_identical(task(study), expected)


@pytest.mark.parametrize("flags", [[], ["--no-clean"]])
def test_workers_open_the_files_and_name_unreadable_ones(flags, study, address, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("specdepth.io._study.read_recording", lambda *arguments: pytest.fail("the client read a file"))
    assert main(["rank", ".", "--scheduler", address, "--quiet", *flags]) == 0
    zipfile.ZipFile("s2.npz", "w").close()
    assert main(["rank", ".", "--scheduler", address, *flags]) == 2
    assert "error: s2.npz: " in capsys.readouterr().err


def test_a_lost_worker_loses_nothing(study, address, tmp_path):
    class Fatal(sd.Study):
        """Ends a worker at its second file."""

        def __getitem__(self, name):
            mark = tmp_path / f"worker-{os.getpid()}"
            if mark.exists() and not (tmp_path / "ended").exists():
                (tmp_path / "ended").touch()
                os._exit(1)
            mark.touch()
            return sd.read_recording(self.paths[name])

    expected = sd.rank(study)
    with Client(address):
        xr.testing.assert_identical(sd.rank(Fatal(study.paths, {})), expected)
    assert (tmp_path / "ended").exists()


@pytest.mark.parametrize("task", [sd.clean_spectra, sd.multitaper, sd.screen_study])
def test_all_unreadable_files_are_named_at_once(task, study, tmp_path, monkeypatch):
    np.savez(tmp_path / "s1", notes=[1, 2])
    np.savez(tmp_path / "s4", notes=[1, 2])
    with pytest.raises(ValueError, match=r"s1\.npz: .* 1 other file cannot be read either.*s4\.npz: "):
        task(study)
    (tmp_path / "s5.npz").write_bytes(b"PK and no more")
    monkeypatch.setattr("specdepth.artifacts._screen.Screen.fit", lambda *arguments: pytest.fail("work was begun"))
    with pytest.raises(ValueError, match=r"s1\.npz: .* 2 other files .*s4\.npz: .*s5\.npz: "):
        task(study)


@pytest.mark.parametrize("task", [sd.clean_spectra, sd.multitaper])
def test_a_study_that_cannot_fit_is_refused_at_once(task, study, monkeypatch):
    opened = []
    monkeypatch.setattr(
        "specdepth.io._study.read_recording", lambda path, *_: opened.append(path) or sd.read_recording(path)
    )
    monkeypatch.setattr("specdepth.pipeline._pipeline.usable_bytes", lambda: 1e9)
    many = sd.Study(dict.fromkeys(map(str, range(50_000)), study.paths["s0"]), {})
    with pytest.raises(ValueError, match=r"50,000 recordings.* need 4.0 GB .* fewer channels"):
        task(many, workers=1)
    assert len(opened) == 1


def test_a_fast_first_recording_does_not_get_a_study_refused(monkeypatch):
    fast, slow = scalp_study(2).values()
    monkeypatch.setattr("specdepth.pipeline._pipeline.usable_bytes", lambda: 4e5)
    with pytest.warns(sd.SpecdepthWarning):
        assert sd.multitaper({"fast": fast.assign_attrs(sfreq=1000), "slow": slow}).nbytes < 3e5


@pytest.mark.parametrize("task", [sd.clean_spectra, sd.multitaper])
def test_a_refusal_leaves_no_work_running(task, study, monkeypatch):
    monkeypatch.setattr("specdepth.pipeline._pipeline.usable_bytes", lambda: 1)
    with pytest.raises(ValueError, match="fewer channels") as refusal:
        task(study, workers=2)
    # A notebook keeps the traceback, and with it all that the call held.
    assert refusal.tb is not None
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("specdepth")]


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/job/step", {"job/memory.max": "5000", "job/step/memory.max": "max"}),
        ("2:cpu,cpuacct:/\n1:memory:/", {"memory/memory.limit_in_bytes": "5000"}),
    ],
)
def test_the_memory_of_a_container_or_a_job(membership, files, tmp_path, monkeypatch):
    for name, text in {**files, "membership": membership}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "membership")
    assert memory.usable_bytes() == 5000
