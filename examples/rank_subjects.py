"""Rank subjects from typical to outlying: python rank_subjects.py [FOLDER, TABLE or FILES...]"""

import sys

import specdepth as sd

recordings = sd.read_study(sys.argv[1:]) if sys.argv[1:] else sd.simulate.eeg_study(rng=0).recordings
curves = sd.clean_spectra(recordings)
ranking = sd.rank(curves)

print(ranking[["depth", "rank", "unusual", "suspect", "channel", "reason"]].sortby("rank").to_dataframe().to_string())
print(ranking.attrs["notes"])
sd.plot.functional_boxplot(curves, ranking).figure.savefig("ranking.png", dpi=130)
