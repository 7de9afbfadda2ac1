"""
From files to a slower peak
===========================

A slower alpha rhythm shows as more theta, less alpha and a change of coherence. The search names the one cause.
"""

import tempfile
from pathlib import Path

import mne
import pandas as pd

import specdepth as sd

# %%
# In place of your own recordings, we save simulated ones. The patients' are played back a tenth slower.

folder = Path(tempfile.mkdtemp())
simulated = sd.simulate.eeg_study(24, n_outliers=0, effect=0, rng=0)
for (name, x), group in zip(simulated.recordings.items(), simulated.groups, strict=True):
    info = mne.create_info(list(x["channel"].values), 115 if group == "patient" else 128, "eeg")
    raw = mne.io.RawArray(1e-6 * x.values, info, verbose="error").resample(100)
    raw.save(folder / f"{name}_raw.fif", verbose="error")
files = [f"{name}_raw.fif" for name in simulated.recordings]
pd.DataFrame({"file": files, "group": simulated.groups}).to_csv(folder / "study.csv", index=False)

# %%
# The command for what follows is ``specdepth compare study.csv --by group``.

curves = sd.clean_spectra(sd.read_study(folder / "study.csv"))
result = sd.compare_groups(curves, "group", rng=0)
print(sd.summarize(result))
axes = sd.plot.finding(result)

# %%
# ``follows`` marks what may be a side effect.

print(result.findings.to_dataframe()[["measure", "fmin", "fmax", "effect", "pvalue", "follows"]])

# %%
# Look at some fits before you quote them. The command writes every person's as ``parameters.tsv``.

print(sd.parameterize(curves).sel(channel="O1").groupby("group").mean().to_dataframe())
ax = sd.plot.spectral_fit(curves[1], "O1")
