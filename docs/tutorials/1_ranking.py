"""
Rank subjects
=============

Which recordings of a study are typical, and which deserve a second look?
"""

import specdepth as sd

study = sd.simulate.eeg_study(24, rng=0)
print("Planted faults:", study.outliers)

# %%
# Each recording becomes a *curve*: at every frequency, a matrix with all channels' power, coherence and phase.
# Artifacts are rejected on the way.

curves = sd.clean_spectra(study.recordings)
print(dict(curves.sizes))

# %%
# A curve's *depth* says how central it is among the others.

ranking = sd.rank(curves)
print(sd.summarize(ranking))
ax = sd.plot.ranking(ranking)

# %%
# The planted faults were at single electrodes, which cleaning has left out and named. Look at the least typical
# recording against the study.

last = ranking.sortby("rank")["subject"].values[-1]
axes = sd.plot.diagnosis(curves, ranking, last)

# %%
# Before trusting a ranking, check on a map that the study is one population.

ax = sd.plot.study_map(sd.subgroups(curves, rng=0))

# %%
# For your own files, start from ``sd.clean_spectra(sd.read_study("recordings"))``, or run
# ``specdepth rank recordings/``. :doc:`../ranking` has the details.
