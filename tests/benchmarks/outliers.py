"""Score detectors on real artifacts, and on simulated ones. Name detectors as arguments to run only those."""

import runpy
import sys
from typing import NamedTuple

import numpy as np
from detectors import DETECTORS, Trials, band_pass
from harness import SHARED, header, row
from sklearn.metrics import roc_auc_score

import specdepth as sd

ARTIFACTS = runpy.run_path(str(SHARED / "artifacts.py"))
TUNED_ON = {"rest-1", "rest-3", "rest-4", "eegmat_00", "eegmat_08", "eegmat_12", "ssvep_01", "ssvep_02"}
TUNED_ON |= {f"child-{k:02}" for k in range(1, 31, 2)}


class Case(NamedTuple):
    name: str
    trials: Trials
    is_bad: np.ndarray
    is_clean: np.ndarray
    kinds: np.ndarray | None = None


def cut(data, length):
    whole = data.shape[-1] // length
    return np.moveaxis(data[..., : whole * length].reshape(*data.shape[:-1], whole, length), -2, 0)


def trials_of(file, seconds):
    data, sfreq = file["data"].astype(float), float(file["sfreq"])
    return Trials(*(cut(x, round(seconds * sfreq)) for x in (data, band_pass(data, sfreq))), sfreq, file["channels"])


def marked(seconds):
    for path in sorted(SHARED.glob("data/marked/*.npz")):
        file = np.load(path)
        trials = trials_of(file, seconds)
        amount = cut(file["blink"] | file["muscle"], trials.data.shape[-1]).sum(1) / trials.sfreq
        yield Case(path.stem, trials, amount >= 0.1, amount == 0)


def children():
    for path in sorted(SHARED.glob("data/children/*.npz")):
        trials = trials_of(np.load(path), 2)
        amplitude = np.ptp(trials.filtered, axis=-1).max(-1)
        yield Case(path.stem, trials, amplitude > 4 * np.median(amplitude), amplitude < np.median(amplitude))


def simulated(n_seeds, fraction=0.1):
    for path in sorted(SHARED.glob("data/trials/*.npz")):
        file = np.load(path)
        for seed in range(n_seeds):
            sfreq, rng = float(file["sfreq"]), np.random.default_rng(seed)
            data, kinds = ARTIFACTS["contaminate"](file["data"].astype(float), sfreq, rng, fraction)
            trials = Trials(data, band_pass(data, sfreq), sfreq, file["channels"])
            yield Case(path.stem, trials, kinds != "", kinds == "", kinds)


def area(scores, is_bad, is_clean):
    return roc_auc_score(is_bad[is_bad | is_clean], scores[is_bad | is_clean])


def report(title, name, runs):
    areas = [area(scores, case.is_bad, case.is_clean) for case, scores, _ in runs if case.is_bad.any()]
    caught = np.concatenate([flags[case.is_bad] for case, _, flags in runs])
    wrong = np.concatenate([flags[case.is_clean] for case, _, flags in runs])
    row(title, name, float(np.mean(areas)), f"{caught.mean():.1%}", f"{wrong.mean():.1%}")


def compare(names):
    sets = {
        "marked, 1 s": list(marked(1)),
        "marked, 2 s": list(marked(2)),
        "children": list(children()),
        "simulated": list(simulated(10)),
        "simulated in 60%": list(simulated(10, 0.6)),
    }
    header("data", "detector", "AUROC", "bad trials caught", "clean trials flagged")
    by_kind = {}
    for title, cases in sets.items():
        for name in names:
            # autoreject takes many seconds a recording, so it gets one seed of each.
            some = {case.name: case for case in cases}.values() if name == "autoreject" else cases
            runs = [(case, *DETECTORS[name](case.trials)) for case in some]
            report(title, name, runs)
            if name == "specdepth":
                report(title, "specdepth, held out", [run for run in runs if run[0].name not in TUNED_ON])
            elif name == "peak to peak" and title.startswith("marked"):
                report(title, "peak to peak, held out", [run for run in runs if run[0].name not in TUNED_ON])
            if title == "simulated":
                by_kind[name] = runs
    header("AUROC by simulated fault", *ARTIFACTS["KINDS"])
    for name, runs in by_kind.items():
        areas = [[area(s, c.kinds == k, c.is_clean) for c, s, _ in runs if k in c.kinds] for k in ARTIFACTS["KINDS"]]
        row(name, *(float(np.mean(each)) for each in areas))


def noise():
    header("Gaussian noise: trials × channels", "flagged")
    rng = np.random.default_rng(0)
    for n, d in (5, 8), (10, 8), (100, 1), (100, 4), (100, 19), (500, 8), (30, 64):
        found = [sd.detect_outliers(rng.normal(size=(n, d, 256)), 128)["outlier"] for _ in range(1000 // n)]
        row(f"{n} × {d}", f"{np.mean(found):.1%}")


def interference():
    header("added to the marked recordings", "largest change of a score", "flags changed")
    changes = {
        "drift of 160 µV/s": lambda t: 160 * t,
        **{f"hum of 1,400 µV at {f} Hz": lambda t, f=f: 1400 * np.sin(2 * np.pi * f * t) for f in (50, 60, 49.9, 60.2)},
    }
    for name, change in changes.items():
        largest, changed = 0, []
        for path in sorted(SHARED.glob("data/marked/*.npz")):
            data = np.load(path)["data"].astype(float)
            added = np.linspace(1, -0.5, len(data))[:, None] * change(np.arange(data.shape[1]) / 128)
            before, after = sd.detect_outliers(data, 128), sd.detect_outliers(data + added, 128)
            largest = max(largest, float(abs(after["score"] / before["score"] - 1).max()))
            changed.extend((before["outlier"] != after["outlier"]).values)
        row(name, f"{largest:.1%}", f"{sum(changed)} of {len(changed)}")


if __name__ == "__main__":
    compare(sys.argv[1:] or DETECTORS)
    noise()
    interference()
