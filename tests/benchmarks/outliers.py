"""Score detectors on real trials to which simulated faults were added."""

import runpy
from collections import defaultdict
from types import SimpleNamespace

import numpy as np
from harness import SHARED, header, row
from scipy import signal
from sklearn.metrics import average_precision_score, roc_auc_score

import specdepth as sd

try:
    from pyriemann.artifact_detection import Potato
except ImportError:
    from pyriemann.clustering import Potato

artifacts = SimpleNamespace(**runpy.run_path(str(SHARED / "artifacts.py")))

TUNED_ON = ("eegmat_00", "eegmat_08", "eegmat_12", "ssvep_01", "ssvep_02")
SEEDS = range(10)


def potato(data, sfreq):
    filtered = signal.sosfiltfilt(signal.butter(4, (1, 40), "bandpass", fs=sfreq, output="sos"), data)
    covariances = np.array([np.cov(trial) for trial in filtered])
    # Some recordings have lost rank, and pyRiemann needs all of it.
    covariances += 1e-6 * np.median(covariances.diagonal(axis1=1, axis2=2)) * np.eye(data.shape[1])
    return Potato().fit(covariances).transform(covariances).ravel()


def score_all():
    scores, flags = defaultdict(list), []
    for path in sorted(SHARED.glob("data/trials/*.npz")):
        trials = sd.read_recording(path)
        for seed in SEEDS:
            data, kinds = artifacts.contaminate(trials.values.astype(float), trials.sfreq, np.random.default_rng(seed))
            ours = sd.detect_outliers(data, trials.sfreq)
            flags.append((path.stem, kinds, ours["outlier"].values, ours["score"].values))
            scores["specdepth"].append((kinds, ours["score"].values))
            scores["potato"].append((kinds, potato(data, trials.sfreq)))
            scores["peak to peak"].append((kinds, np.ptp(data, axis=-1).max(-1)))
    return scores, flags


def mean_of(measure, runs, faults):
    chosen = [(kinds, score, np.isin(kinds, [*faults, ""])) for kinds, score in runs]
    return float(np.mean([measure(kinds[used] != "", score[used]) for kinds, score, used in chosen]))


def main():
    scores, flags = score_all()
    header("detector", "AUROC", "average precision", *artifacts.KINDS)
    for name, runs in scores.items():
        overall = [mean_of(measure, runs, artifacts.KINDS) for measure in (roc_auc_score, average_precision_score)]
        row(name, *overall, *(mean_of(roc_auc_score, runs, [kind]) for kind in artifacts.KINDS))

    header("recordings", "AUROC", "faults caught", "other trials flagged")
    for name, wanted in ("tuned on", {True}), ("held out", {False}), ("all", {True, False}):
        runs = [run[1:] for run in flags if (run[0] in TUNED_ON) in wanted]
        kinds, flagged, _ = map(np.concatenate, zip(*runs, strict=True))
        area = mean_of(roc_auc_score, [(run[0], run[2]) for run in runs], artifacts.KINDS)
        row(name, area, f"{flagged[kinds != ''].mean():.1%}", f"{flagged[kinds == ''].mean():.1%}")

    header("Gaussian noise: trials × channels", "flagged")
    rng = np.random.default_rng(0)
    for n, d in (10, 8), (100, 4), (100, 19), (500, 8), (100, 64):
        found = [sd.detect_outliers(rng.normal(size=(n, d, 256)), 128)["outlier"] for _ in range(1000 // n)]
        row(f"{n} × {d}", f"{np.mean(found):.1%}")


if __name__ == "__main__":
    main()
