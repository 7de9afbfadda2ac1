"""How stable a ranking of raw recordings is, what it says of wrong electrodes, and how it places newcomers."""

import sys
import warnings

import numpy as np
import xarray as xr
from harness import SHARED, header, row
from scipy.stats import spearmanr
from sklearn.metrics import roc_auc_score

import specdepth as sd

RNG = np.random.default_rng(0)
CHILDREN = {name: x.astype(float) for name, x in sd.read_study(SHARED / "data/children").items()}
NAMES = list(CHILDREN)


def plain(study):
    return sd.multitaper(study, fmin=1, fmax=40)


def agreement(first, second):
    return float(spearmanr(*xr.align(first["depth"], second["depth"])).statistic)


def without_components(x, kind):
    count = RNG.integers(1, 4)
    if kind == "random":
        patterns = np.linalg.qr(RNG.normal(size=(len(x), count)))[0]
    else:
        patterns = np.linalg.eigh(np.cov(x))[1][:, -count:]
    return x.copy(data=x.values - patterns @ (patterns.T @ x.values))


def lost_directions(runs=8):
    header("components taken from a third", "others: mean", "least", "everyone: mean", "least")
    whole = sd.rank(CHILDREN)
    for kind in "random", "largest":
        others, everyone = [], []
        for _ in range(runs):
            hit = RNG.choice(NAMES, 10, replace=False)
            found = sd.rank({k: without_components(x, kind) if k in hit else x for k, x in CHILDREN.items()})
            others.append(agreement(whole.drop_sel(subject=hit, errors="ignore"), found))
            everyone.append(agreement(whole, found))
        row(kind, float(np.mean(others)), min(others), float(np.mean(everyone)), min(everyone))
    header("eegmat", "rank-deficient", "AUROC for a low rank", "suspect")
    for title, estimate in ("clean_spectra", sd.clean_spectra), ("multitaper", plain):
        found = sd.rank(estimate(sd.read_study(SHARED / "data/eegmat")))
        is_deficient = np.isin(found["subject"], found.attrs["rank_deficient"])
        row(title, is_deficient.sum(), roc_auc_score(is_deficient, found["rank"]), int(found["suspect"].sum()))


def with_fault(x, fault, a, b):
    data = x.values.copy()
    if fault == "swapped":
        data[[a, b]] = data[[b, a]]
    elif fault == "bridged":
        data[[a, b]] = data[[a, b]].mean(0) + 0.02 * data[a].std() * RNG.normal(size=data[:2].shape)
    else:
        data[a] *= {"dead": 0, "reversed": -1, "fivefold": 5}[fault]
    return x.copy(data=data)


def electrodes(runs=60):
    header(f"fault in 2 of 30, {runs} times", "suspect, and named", "reason right", "unusual", "untouched suspect")
    words = {"dead": "flat", "reversed": "reversed", "swapped": "swapped", "bridged": "bridged", "fivefold": "much"}
    for fault, word in words.items():
        tries, untouched = [], []
        for _ in range(runs):
            hit = {k: RNG.choice(19, 2, replace=False) for k in RNG.choice(NAMES, 2, replace=False)}
            found = sd.rank(
                CHILDREN | {k: with_fault(CHILDREN[k], fault, *pair) for k, pair in hit.items()}
            ).to_pandas()
            for k, pair in hit.items():
                own = found.reindex([k]).fillna({"suspect": False, "unusual": False, "reason": ""}).iloc[0]
                right = CHILDREN[k]["channel"].values[pair[: 2 if fault in ("swapped", "bridged") else 1]]
                tries.append((own["suspect"] and own["channel"] in right, word in own["reason"], own["unusual"]))
            untouched.extend(found["suspect"].drop(list(hit), errors="ignore"))
        row(fault, *(f"{share:.0%}" for share in (*np.mean(tries, axis=0), np.mean(untouched))))


def newcomers(runs=20):
    header(f"held-out controls, {10 * runs} in all", "p ≤ 0.1", "mean p")
    cases = {
        "three times as long": (lambda x: x[:, : x.shape[1] // 3], lambda x: x),
        "a third of each side after ICA": (lambda x: without_components(x, "random") if RNG.random() < 1 / 3 else x,)
        * 2,
    }
    for title, (as_control, as_newcomer) in cases.items():
        found = []
        for _ in range(runs):
            new, controls = np.split(RNG.permutation(NAMES), [10])
            reference = {k: as_control(CHILDREN[k]) for k in controls}
            found.extend(sd.rank({k: as_newcomer(CHILDREN[k]) for k in new}, reference=reference)["pvalue"].values)
        row(title, f"{np.mean(np.array(found) <= 0.1):.1%}", float(np.mean(found)))


if __name__ == "__main__":
    warnings.simplefilter("ignore", sd.SpecdepthWarning)
    parts = {part.__name__: part for part in (lost_directions, electrodes, newcomers)}
    for part in sys.argv[1:2] or parts:
        parts[part](*map(int, sys.argv[2:]))
