"""Find the outlying trials of one recording: python find_outliers.py [FILE [SAMPLING RATE]]"""

import sys

import specdepth as sd

data = sd.read_recording(sys.argv[1], *map(float, sys.argv[2:])) if sys.argv[1:] else sd.simulate.eeg_trials(rng=0)
found = sd.detect_outliers(data)

flagged = found[["score", "band", "channel", "reason"]].isel(trial=found["outlier"].to_numpy())
print(flagged.to_dataframe().to_string())
print(found.attrs["notes"])
sd.plot.outlier_scores(found).figure.savefig("outliers.png", dpi=130)
