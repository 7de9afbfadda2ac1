"""Time and peak memory on large inputs, and the cost of first use. Each case runs in a fresh Linux process."""

import contextlib
import io
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from pathlib import Path

import mne
import numpy as np
import xarray as xr
from harness import header, row

import specdepth as sd
from specdepth.cli._main import main as command_line

BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 25), "gamma": (25, 40)}
RNG = np.random.default_rng(0)


def trials(n):
    return RNG.standard_normal((n, 19, 256), np.float32)


def depth_of_curves(n):
    x = sd.simulate.lognormal(n, np.tile(np.eye(4), (20, 1, 1)), rng=0)
    return lambda: sd.depth(x)


def depth_of_wide_curves(n):
    x = np.concatenate([sd.simulate.wishart(n // 10, np.tile(np.eye(19), (2, 1, 1)), 40, rng=k) for k in range(10)])
    return lambda: sd.depth(x)


def outliers(n):
    data = trials(n)
    return lambda: sd.detect_outliers(data, 128)


def single_trials(n):
    data = trials(n)
    return lambda: sd.trial_spectra(data, 128)


def dense_comparison(n):
    names = list(map(str, range(256)))
    coords = {"frequency": [2.5, 6, 10.5, 19, 32.5], "band": ("frequency", list(BANDS)), "channel_i": names}
    values = sd.simulate.wishart(n, np.tile(np.eye(256), (5, 1, 1)), 600, rng=0)
    x = xr.DataArray(values, coords, ("subject", "frequency", "channel_i", "channel_j"))
    return lambda: sd.compare_groups(x, np.arange(n) % 2, rng=0)


def night(hours, task=("outliers",)):
    folder = Path(tempfile.mkdtemp())
    data = 1e-5 * RNG.standard_normal((19, hours * 3600 * 256))
    mne.export.export_raw(folder / "night.edf", mne.io.RawArray(data, mne.create_info(19, 256, "eeg")))
    return lambda: command_line([*task, str(folder / "night.edf"), "--out", str(folder)])


def online(n):
    growing = sd.OnlineDepth(sd.simulate.lognormal(n, np.tile(np.eye(4), (20, 1, 1)), rng=0))
    new = sd.simulate.lognormal(100, np.tile(np.eye(4), (20, 1, 1)), rng=1)
    return lambda: [growing.add(curve) for curve in new]


CASES = [
    ("depth: 10,000 curves, 20 frequencies, d = 4", depth_of_curves, 10_000),
    ("depth: 10,000 curves, 2 frequencies, d = 19", depth_of_wide_curves, 10_000),
    ("detect_outliers: 2,000 trials of 2 s, d = 19", outliers, 2000),
    ("detect_outliers: 20,000 trials", outliers, 20_000),
    ("compare_groups: 20 curves, 5 bands, d = 256: 655,360 local tests", dense_comparison, 20),
    ("specdepth outliers: 8 hours of EDF, d = 19, 256 Hz", night, 8),
    ("specdepth rank --trials: the same", lambda hours: night(hours, ("rank", "--trials")), 8),
    ("trial_spectra: 4,000 trials of 2 s, d = 19, whose curves take 924 MB", single_trials, 4000),
    ("OnlineDepth: 100 additions to 500 curves, 20 frequencies, d = 4", online, 500),
    ("OnlineDepth: the same, to 5,000", online, 5000),
]


def megabytes(field):
    return int(Path("/proc/self/status").read_text().split(field + ":")[1].split()[0]) * 1024 / 1e6


def use_every_kernel():
    for real in False, True:
        for method in "geodesic", "zonoid":
            sd.depth(sd.simulate.lognormal(300, 2, real=real, rng=0), method=method)


def measure(name, prepare, size):
    use_every_kernel()
    call = prepare(size)
    Path("/proc/self/clear_refs").write_text("5")  # This resets the peak.
    before, started = megabytes("VmRSS"), time.perf_counter()
    with contextlib.redirect_stdout(io.StringIO()):
        call()
    row(name, f"{time.perf_counter() - started:.1f}", f"{megabytes('VmHWM') - before:.0f}", f"{megabytes('VmHWM'):.0f}")


def first_use(name):
    started = time.perf_counter()
    use_every_kernel()
    row(name, f"{time.perf_counter() - started:.1f}", "", "")


def interrupt():
    use_every_kernel()
    call = depth_of_wide_curves(5000)
    started = time.perf_counter()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits it as ignored.
    threading.Timer(2, os.kill, [os.getpid(), signal.SIGINT]).start()
    with contextlib.suppress(KeyboardInterrupt):
        call()
    row("from Ctrl-C to the end of a long depth", f"{time.perf_counter() - started - 2:.2f}", "", "")


def main():
    header("work", "seconds", "peak MB added", "peak MB in all")
    with tempfile.TemporaryDirectory() as folder:
        for case in ("compile", "load", "interrupt", *range(len(CASES))):
            environment = os.environ | {"NUMBA_CACHE_DIR": folder, "TMPDIR": folder}
            subprocess.run([sys.executable, __file__, str(case)], check=True, env=environment)


if __name__ == "__main__":
    warnings.simplefilter("ignore", sd.SpecdepthWarning)
    mne.set_log_level("error")
    match sys.argv[1:]:
        case []:
            main()
        case ["compile"]:
            first_use("compiling all five kernels")
        case ["load"]:
            first_use("loading them in a later process")
        case ["interrupt"]:
            interrupt()
        case [number]:
            measure(*CASES[int(number)])
