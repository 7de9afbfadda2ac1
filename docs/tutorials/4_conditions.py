"""
Compare conditions within recordings
====================================

Each person closes their eyes halfway through. What changes?
"""

import mne
import numpy as np

import specdepth as sd

# %%
# Simulate twelve recordings whose second half has more alpha at the back, and annotate the halves.

recordings, rng = {}, np.random.default_rng(0)
for name, x in sd.simulate.eeg_study(12, n_outliers=0, effect=0, seconds=40, rng=0).recordings.items():
    alpha = mne.filter.filter_data(rng.normal(size=20 * 128), 128, 9, 11, verbose=False)
    x.loc[["O1", "O2"]] += np.append(np.zeros(20 * 128), x.std().item() * alpha / alpha.std())
    raw = mne.io.RawArray(1e-6 * x.values, mne.create_info(list(x["channel"].values), 128, "eeg"), verbose=False)
    recordings[name] = raw.set_annotations(mne.Annotations([0, 20], [20, 20], ["open", "closed"]))

# %%
# ``events`` gives a curve for each recording and condition. The comparison knows whose each is, and pairs them.

curves = sd.clean_spectra(recordings, events=["open", "closed"])
result = sd.compare_groups(curves, "event", control="open", rng=0)
print(sd.summarize(result))
axes = sd.plot.finding(result)

# %%
# To follow one person over time, give each window of 2 s a curve, and measure it against the open eyes.

windows = sd.trial_spectra(recordings["sub-01"])
ax = sd.plot.depth_over_time(sd.rank(windows, reference=windows[windows["event"] == "open"]))

# %%
# For your own files, run ``specdepth compare recordings/ --events open closed``. :doc:`../conditions` has the details.
