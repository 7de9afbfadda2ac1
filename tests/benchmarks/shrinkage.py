"""How well having lost a direction to ICA predicts a recording's rank, at several amounts of shrinkage."""

import numpy as np
from harness import SHARED, header, row
from sklearn.metrics import roc_auc_score

import specdepth as sd

if __name__ == "__main__":
    x = sd.multitaper(sd.read_study(SHARED / "data" / "eegmat"), fmin=1, fmax=40)
    header("shrinkage", "AUROC")
    for shrinkage in 0.01, 0.1, 0.3, 0.5:
        fixed = sd.regularize(x, shrinkage=shrinkage)
        row(str(shrinkage), f"{roc_auc_score(np.isin(x['subject'], fixed.rank_deficient), -sd.depth(fixed)):.2f}")
