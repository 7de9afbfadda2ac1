"""Whole tasks beside their peers: the potato, autoreject, and earlier releases. Name parts to run those."""

import os
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from functools import partial
from pathlib import Path

import mne
import numpy as np
from detectors import Potato, band_pass
from harness import LAST_RELEASE, RELEASE, SHARED, best_times, header, row, times_in_turn, unpack_release
from pyriemann.estimation import Covariances
from threadpoolctl import threadpool_limits

import specdepth as sd


def seconds(call):
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def autoreject(trials):
    from autoreject import AutoReject

    montage = mne.channels.make_standard_montage("biosemi256")
    names = montage.ch_names[:: 256 // trials.shape[1]][: trials.shape[1]]
    epochs = mne.EpochsArray(1e-6 * band_pass(trials, 250), mne.create_info(names, 250, "eeg"))
    AutoReject(random_state=0, verbose=False).fit(epochs.set_montage(montage))


def outliers():
    header("channels", "detect_outliers, s", "potato, s", "ratio", "autoreject, s")
    for d in 19, 64, 128, 256:
        rng = np.random.default_rng(0)
        trials = rng.normal(size=(d, d)) @ rng.normal(size=(300, d, 500))

        def ours(trials=trials):
            sd.detect_outliers(trials, 250, workers=1)

        def potato(trials=trials):
            matrices = Covariances().transform(band_pass(trials, 250))
            Potato().fit(matrices).transform(matrices)

        with threadpool_limits(1):
            own, theirs = best_times(ours, potato, rounds=3) if d < 128 else (seconds(ours), seconds(potato))
            slowest = f"{seconds(lambda trials=trials: autoreject(trials)):.0f}"
        row(d, f"{own:.2f}", f"{theirs:.2f}", f"{theirs / own:.1f}×", slowest)


def write_study(folder, n, d, duration):
    folder.mkdir()
    rng = np.random.default_rng(0)
    mixing = rng.normal(size=(d, d))
    for k in range(n):
        data = (mixing * rng.lognormal(0, 0.2, d)) @ rng.normal(size=(d, 250 * duration))
        np.savez(folder / f"s{k:04}", data=data.astype(np.float32), sfreq=250)
    return folder


def command(source, *arguments):
    environment = os.environ | {"PYTHONPATH": str(source)}
    with tempfile.TemporaryDirectory() as out:
        call = [sys.executable, "-m", "specdepth", *map(str, arguments), "--quiet"]
        subprocess.run(call, check=True, cwd=out, env=environment)


def commands(scratch):
    """Both releases run in turn with today's code, so their own ratio on this machine shows too."""
    sources = [Path(sd.__file__).parents[1], scratch / LAST_RELEASE, scratch / RELEASE]
    for folder in sources[1:]:
        folder.mkdir()
        unpack_release(folder, folder.name)
    header("command, from start to exit", "now, s", f"at {LAST_RELEASE}, s", "ratio", f"at {RELEASE}, s", "ratio")
    children, eegmat = (SHARED / "data" / name / "study.csv" for name in ("children", "eegmat"))
    cases = {
        "rank eegmat": (3, "rank", eegmat),
        "outliers eegmat": (2, "outliers", eegmat),
        "compare eegmat": (2, "compare", eegmat, "--by", "condition", "--subject", "subject"),
        "rank children": (2, "rank", children),
    }
    for d in 64, 128:
        cases[f"rank, 16 × {d} channels × 60 s"] = 3, "rank", write_study(scratch / f"wide{d}", 16, d, 60)
    for name, (n_sources, *arguments) in cases.items():
        calls = (partial(command, source, *arguments) for source in sources[:n_sources])
        now, *earlier = times_in_turn(*calls, rounds=19 if "eegmat" in name else 7)
        # The machine's speed drifts by more than the releases differ, so each run is set against its own round.
        cells = (cell for then in earlier for cell in (f"{np.median(then):.1f}", _ratio(then / now)))
        row(name, f"{np.median(now):.1f}", *cells)


def _ratio(ratios):
    return "{1:.2f}× ({0:.2f} to {2:.2f})".format(*np.quantile(ratios, [0.25, 0.5, 0.75]))


def growth(scratch):
    from distributed import Client

    study = sd.read_study(write_study(scratch / "many", 1000, 19, 20))
    tenth = study.select(list(study)[:100])
    few, many = best_times(lambda: sd.clean_spectra(tenth), lambda: sd.clean_spectra(study), rounds=2)
    header("1,000 files of 19 channels and 20 s", "seconds", "")
    row("clean_spectra", f"{many:.1f}", f"{many / few:.1f} times that for 100")
    expected = sd.rank(study)
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        for is_ended in False, True:
            found, worker = [], next(iter(client.run(os.getpid).values()))
            if is_ended:
                threading.Timer(many / 3, os.kill, [worker, 9]).start()
            taken = seconds(lambda found=found: found.append(sd.rank(study)))
            is_same = (found[0]["rank"] == expected["rank"]).all().item()
            row(f"rank on two processes{', one ended part-way' * is_ended}", f"{taken:.1f}", f"same ranking: {is_same}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    mne.set_log_level("error")
    with tempfile.TemporaryDirectory() as folder:
        for part in sys.argv[1:] or ("outliers", "commands", "growth"):
            outliers() if part == "outliers" else {"commands": commands, "growth": growth}[part](Path(folder))
