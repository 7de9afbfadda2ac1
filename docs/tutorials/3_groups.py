"""
Compare groups
==============

Do patients differ from controls: where, which way, and by how much? In this simulation their alpha rhythm is weaker.
"""

import specdepth as sd

study = sd.simulate.eeg_study(n_outliers=0, rng=0)
curves = sd.clean_spectra(study.recordings)

# %%
# Without a hypothesis, all frequencies, channels and connections are searched, and the p-values allow for that.

result = sd.compare_groups(curves, study.groups, control="control", rng=0)
print(sd.summarize(result))

# %%
# Each finding is a row, with the numbers that a paper quotes.

print(result.findings.to_dataframe()[["measure", "fmin", "fmax", "channel", "effect", "low", "high", "pvalue"]])
axes = sd.plot.finding(result)

# %%
# A hypothesis that you had beforehand has more power, and a narrower interval.

hypothesis = {"bands": {"alpha": (8, 12)}, "regions": {"back": ["O1", "O2"]}, "measures": ["power"]}
print(sd.summarize(sd.compare_groups(curves, study.groups, **hypothesis, rng=0)))

# %%
# For your own files, list them in a table with the columns ``file`` and ``group``, and run
# ``specdepth compare study.csv --by group``. :doc:`../groups` has the other designs.
