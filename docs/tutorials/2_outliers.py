"""
Find outlying trials
====================

Which trials of a recording hold an artifact, and on which channel?
"""

import specdepth as sd

trials = sd.simulate.eeg_trials(rng=0)
print("Planted in trials:", trials["trial"].values[trials["fault"] != ""])

# %%
# Every trial is scored against the clean ones of the same recording, so no threshold in microvolts is needed.

found = sd.detect_outliers(trials)
print(sd.summarize(found))
ax = sd.plot.outlier_scores(found)

# %%
# Each flagged trial comes with a channel, a band and a reason.

print(found.to_dataframe().query("outlier")[["score", "channel", "band", "reason"]])

# %%
# Check the worst one by eye.

worst = found["score"].values.argmax()
ax = sd.plot.traces(trials[worst], 128, channels=trials["channel"].values, marked=found["channel"][worst].item())

# %%
# For your own data, pass MNE's ``Raw`` or ``Epochs``, or run ``specdepth outliers recording.edf``.
# ``sd.to_annotations(found)`` takes the flags back to MNE. :doc:`../outliers` has the details.
