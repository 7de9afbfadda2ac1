"""
Classify with scikit-learn
==========================

Can a model tell the trials of patients from those of controls, in people whom it has not seen?
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedGroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline

import specdepth as sd
from specdepth.estimators import DepthClassifier, SpectralMatrices, TangentVectors

study = sd.simulate.eeg_study(n_outliers=0, seconds=20, rng=0)
trials = np.concatenate([np.split(x.values, 5, axis=1) for x in study.recordings.values()])
y, people = np.repeat(study.groups, 5), np.repeat(list(study.recordings), 5)
channels = list(study.recordings["sub-01"]["channel"].values)

# %%
# Keep each person's trials in one fold. Otherwise the model only learns to recognise people.

bands = {"theta": (4, 7), "alpha": (8, 12), "beta": (13, 30)}
spectra = SpectralMatrices(128, bands=bands, channels=channels)
linear = make_pipeline(spectra, TangentVectors(), LogisticRegression())
for name, model in ("tangent vectors", linear), ("depth", make_pipeline(spectra, DepthClassifier())):
    scores = cross_val_score(model, trials, y, groups=people, cv=StratifiedGroupKFold(4), scoring="roc_auc")
    print(f"{name}: AUROC {scores.mean():.2f}")

# %%
# What does the model use? The diagonals are the channels' power. Blue speaks for a control.

linear.fit(trials, y)
weights = linear[1].to_channels(linear[2].coef_).real
figure, axes = plt.subplots(1, 3, figsize=(10, 3.2), layout="constrained")
for ax, band in zip(axes, weights, strict=True):
    image = ax.imshow(band, cmap="RdBu_r", vmin=-abs(weights).max(), vmax=abs(weights).max())
    ax.set(title=band["band"].item(), xticks=range(8), xticklabels=channels, yticks=range(8), yticklabels=channels)
bar = figure.colorbar(image, ax=axes, label="Weight")

# %%
# For your own data, pass MNE's ``Epochs`` in place of ``trials``. A recording batch can classify as well as a diagnosis
# does, so read :doc:`../classifying` first.
