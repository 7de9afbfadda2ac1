"""Patients against controls: TangentVectors beside pyRiemann's filter bank, with the same folds and model.

Name how often to repeat the five folds, if not 20 times.
"""

import sys
import warnings

import mne
import numpy as np
from harness import SHARED, header, row
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scale import BANDS
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import RepeatedStratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer

import specdepth as sd
from specdepth.estimators import DepthClassifier, SpectralMatrices, TangentVectors

FOLDS = RepeatedStratifiedKFold(n_splits=5, n_repeats=int(sys.argv[1]) if sys.argv[1:] else 20, random_state=0)


def samples(recording):
    return recording.get_data() * 1e6 if hasattr(recording, "get_data") else np.asarray(recording, float)


def filter_bank(trials):
    filtered = (mne.filter.filter_data(trials, 128, *edges, method="iir") for edges in BANDS.values())
    return np.stack([Covariances("oas").transform(each) for each in filtered], axis=1)


def theirs():
    return make_union(
        *(make_pipeline(FunctionTransformer(lambda x, b=b: x[:, b]), TangentSpace()) for b in range(len(BANDS)))
    )


def with_model(*steps):
    return make_pipeline(*steps, LogisticRegression(max_iter=1000))


def by_trials(model, x, y):
    """Train on trials, and score each person by the mean of theirs."""
    scores, own = [], np.arange(len(x)).reshape(len(y), -1)
    for train, test in list(FOLDS.split(y, y))[:10]:
        model.fit(x[own[train].ravel()], np.repeat(y[train], own.shape[1]))
        scores.append(roc_auc_score(y[test], [model.predict_proba(x[each])[:, 1].mean() for each in own[test]]))
    return float(np.mean(scores))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    mne.set_log_level("error")
    header(
        "AUROC",
        "pyRiemann's filter bank",
        "TangentVectors, five bands",
        "all frequencies",
        "DepthClassifier, five bands",
    )
    for name in "children", "eyes":
        study = sd.read_study(SHARED / "data" / name / "study.csv")
        y, whole = np.array(study.column("group")) != "control", [samples(each) for each in study.values()]
        peer = with_model(theirs()), np.concatenate([filter_bank(each[None]) for each in whole])
        curves = SpectralMatrices().fit_transform(list(study.values()))
        bands = sd.band_average(curves, BANDS)
        ours = [(with_model(TangentVectors()), x) for x in (bands, curves)] + [(DepthClassifier(), bands)]
        scores = (cross_val_score(model, x, y, cv=FOLDS, scoring="roc_auc").mean() for model, x in [peer, *ours])
        row(f"{name}, whole recordings", *map(float, scores))
        trials = np.concatenate([each[:, : 12 * 512].reshape(len(each), 12, 512).swapaxes(0, 1) for each in whole])
        banded, plain = (SpectralMatrices(128, bands=b).fit_transform(trials) for b in (BANDS, None))
        cases = [
            (with_model(theirs()), filter_bank(trials)),
            (with_model(TangentVectors()), banded),
        ]
        cases += [(with_model(TangentVectors()), plain[:, ::4]), (DepthClassifier(), banded)]
        row(f"{name}, trials of 4 s", *(by_trials(model, x, y) for model, x in cases))
