"""Compiling, caching, threads, forks and interrupts, mostly in fresh processes."""

import os
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers import curves, run_python
from numpy.testing import assert_array_equal

import specdepth as sd

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def test_import_is_light_and_small_problems_do_not_compile():
    code = """
        import sys, specdepth as sd
        heavy = {"numba", "mne", "matplotlib", "pywt", "jinja2", "tqdm", "h5py", "scipy.stats", "scipy.signal"}
        print(sorted(heavy & set(sys.modules)))
        x = sd.simulate.lognormal(20, 2, rng=0)
        sd.mean(x), sd.rank(x), [sd.depth(x, method=method) for method in ("zonoid", "spatial")]
        print("numba" in sys.modules)
    """
    assert run_python(code).stdout.split() == ["[]", "False"]


def test_compiles_once_and_says_so_even_with_nowhere_usual_to_write(tmp_path):
    # Permissions do not bind root, so a file takes the place of each folder that Numba would write to.
    code = """
        import pathlib, shutil, importlib.util
        if not pathlib.Path("specdepth").exists():
            source = pathlib.Path(importlib.util.find_spec("specdepth").origin).parent
            shutil.copytree(source, "specdepth", ignore=shutil.ignore_patterns("__pycache__"))
            pathlib.Path("specdepth/_kernels/__pycache__").touch()
            pathlib.Path("home").touch()
            importlib.invalidate_caches()
        import specdepth as sd
        assert pathlib.Path(sd.__file__).is_relative_to(pathlib.Path.cwd())
        print(sd.depth(sd.simulate.lognormal(400, 3, real=True, rng=0), method="spatial").sum())
    """
    places = {"HOME": tmp_path / "home", "XDG_CACHE_HOME": tmp_path / "home", "TMPDIR": tmp_path, "NUMBA_CACHE_DIR": ""}
    first, second = (run_python(code, tmp_path, **places) for _ in range(2))
    assert "compiling the logarithm kernel" in first.stderr
    assert (second.stderr, second.stdout) == ("", first.stdout)


@posix_only
def test_after_a_fork_and_on_ctrl_c():
    code = """
        import multiprocessing, os, signal, threading, numpy as np, specdepth as sd
        x = sd.simulate.lognormal(700, 3, rng=0)
        expected = sd.depth(x)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            assert all(np.array_equal(found, expected) for found in pool.map(sd.depth, [x, x]))

        # Left alone this would take many minutes, and so would the wait for its threads.
        endless = sd.simulate.lognormal(60_000, 3, rng=0)[:, None].repeat(20, 1)
        signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits it as ignored.
        threading.Timer(2, os.kill, [os.getpid(), signal.SIGINT]).start()
        try:
            sd.depth(endless)
        except KeyboardInterrupt:
            print("stopped")
        print([thread.name for thread in threading.enumerate() if thread.name.startswith("specdepth")])
    """
    assert run_python(code).stdout.split() == ["stopped", "[]"]


@pytest.mark.parametrize("method", ["geodesic", "zonoid"])
def test_calls_from_several_threads(method):
    samples = [curves(120, 3, 2, seed) for seed in range(6)]
    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(lambda x: sd.depth(x, method=method), samples))
    assert_array_equal(found, [sd.depth(x, method=method) for x in samples])


def test_the_very_first_calls_may_come_from_several_threads():
    code = """
        from concurrent.futures import ThreadPoolExecutor
        import specdepth as sd
        x = sd.simulate.lognormal(300, 2, rng=0)
        options = [{"method": method} for method in ("geodesic", "zonoid", "spatial")] + [{"metric": "euclid"}]
        with ThreadPoolExecutor(8) as pool:
            found = list(pool.map(lambda chosen: sd.depth(x, **chosen).sum(), 2 * options))
        print(found[:4] == found[4:])
    """
    assert run_python(code).stdout.strip() == "True"


def test_depth_holds_no_matrix_of_all_pairs():
    x = curves(6000, 2, 2)
    sd.depth(x[:500])
    tracemalloc.start()
    sd.depth(x, workers=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(x) ** 2 / 5


@posix_only
def test_a_broken_cache_or_no_compiler_gives_the_same_answer(tmp_path):
    code = "import specdepth as sd; print(sd.depth(sd.simulate.lognormal(300, 2, rng=0), method='spatial').sum())"
    limited = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)); {code}"
    runs = [
        run_python(code, NUMBA_DISABLE_JIT=1),
        run_python(limited, NUMBA_CACHE_DIR=tmp_path, PYTHONDONTWRITEBYTECODE=1),
    ]
    for path in (indexes := list(tmp_path.rglob("*.nbi"))):
        path.write_bytes(b"")
    runs.append(run_python(code, NUMBA_CACHE_DIR=tmp_path))
    assert [float(run.stdout) for run in runs] == pytest.approx([float(runs[0].stdout)] * 3)
    assert [path.stat().st_size > 0 for path in indexes] == [True] * max(len(indexes), 1)
    assert not any("Traceback" in run.stderr or "without" in run.stderr for run in runs)
