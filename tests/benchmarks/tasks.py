"""Whole tasks beside their peers: the potato and autoreject. Name parts to run those."""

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
from harness import SHARED, best_times, header, row, times_in_turn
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
    for d in 19, 64, 128:
        rng = np.random.default_rng(0)
        trials = rng.normal(size=(d, d)) @ rng.normal(size=(300, d, 500))

        def ours(trials=trials):
            sd.detect_outliers(trials, 250, workers=1)

        def potato(trials=trials):
            matrices = Covariances("oas").transform(band_pass(trials, 250))
            Potato().fit(matrices).transform(matrices)

        with threadpool_limits(1):
            own, theirs = best_times(ours, potato, rounds=3)
            slowest = f"{seconds(lambda trials=trials: autoreject(trials)):.0f}"
        row(d, f"{own:.2f}", f"{theirs:.2f}", f"{theirs / own:.1f}×", slowest)


def cross_validation():
    from sklearn.linear_model import LogisticRegression
    from sklearn.model_selection import cross_val_score
    from sklearn.pipeline import make_pipeline

    from specdepth.estimators import SpectralMatrices, TangentVectors

    names = mne.channels.make_standard_montage("biosemi16").ch_names
    epochs = mne.EpochsArray(np.random.default_rng(0).normal(size=(200, 16, 256)), mne.create_info(names, 128, "eeg"))
    header("cross-validation, 200 trials of 16 channels", "array, s", "Epochs, s", "ratio")
    for bands in None, {"mu": (8, 13), "beta": (13, 30)}:
        model = make_pipeline(
            SpectralMatrices(128, channels=names, bands=bands), TangentVectors(), LogisticRegression()
        )
        calls = (partial(cross_val_score, model, x, np.arange(200) % 2) for x in (epochs.get_data(), epochs))
        array, own = best_times(*calls, rounds=4 if bands else 2)
        row("two bands" if bands else "all frequencies", f"{array:.1f}", f"{own:.1f}", f"{array / own:.2f}×")


def write_study(folder, n, d, duration):
    folder.mkdir()
    rng = np.random.default_rng(0)
    mixing = rng.normal(size=(d, d))
    for k in range(n):
        data = (mixing * rng.lognormal(0, 0.2, d)) @ rng.normal(size=(d, 250 * duration))
        np.savez(folder / f"s{k:04}", data=data.astype(np.float32), sfreq=250)
    return folder


def command(*arguments):
    with tempfile.TemporaryDirectory() as out:
        subprocess.run([sys.executable, "-m", "specdepth", *map(str, arguments), "--quiet"], check=True, cwd=out)


def commands(scratch):
    header("command, from start to exit", "seconds")
    children, eegmat = (SHARED / "data" / name / "study.csv" for name in ("children", "eegmat"))
    cases = {
        "rank eegmat": ("rank", eegmat),
        "outliers eegmat": ("outliers", eegmat),
        "compare eegmat": ("compare", eegmat, "--by", "condition"),
        "rank children": ("rank", children),
    }
    for d in 64, 128:
        cases[f"rank, 16 × {d} channels × 60 s"] = "rank", write_study(scratch / f"wide{d}", 16, d, 60)
    for name, arguments in cases.items():
        row(name, f"{np.median(times_in_turn(partial(command, *arguments), rounds=3)):.1f}")


def growth(scratch):
    from distributed import Client

    study = sd.read_study(write_study(scratch / "many", 1000, 19, 20))
    tenth = study.select(list(study)[:100])
    few, many = best_times(lambda: sd.clean_spectra(tenth), lambda: sd.clean_spectra(study), rounds=2)
    header("1,000 files of 19 channels and 20 s", "seconds", "")
    row("clean_spectra", f"{many:.1f}", f"{many / few:.1f} times that for 100")
    brief, long = (sd.read_study(write_study(scratch / f"long{each}", 4, 19, each)) for each in (300, 3000))
    few, most = best_times(lambda: sd.clean_spectra(brief), lambda: sd.clean_spectra(long), rounds=2)
    row("clean_spectra, 4 files of 50 minutes", f"{most:.1f}", f"{most / few:.1f} times that for 5")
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
        parts = {"outliers": outliers, "cross_validation": cross_validation}
        parts |= {each.__name__: partial(each, Path(folder)) for each in (commands, growth)}
        for part in sys.argv[1:] or parts:
            parts[part]()
