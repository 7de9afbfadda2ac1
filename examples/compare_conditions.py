"""Test whether groups differ: python compare_conditions.py [TABLE GROUP_COLUMN [SUBJECT_COLUMN]]"""

import sys

import specdepth as sd

if sys.argv[2:]:
    recordings = sd.read_study(sys.argv[1])
    groups = recordings.column(sys.argv[2])
    subjects = recordings.column(sys.argv[3]) if sys.argv[3:] else None
elif sys.argv[1:]:
    sys.exit(__doc__)
else:
    study = sd.simulate.eeg_study(rng=0)
    recordings, groups, subjects = study.recordings, study.groups, None

result = sd.compare_groups(recordings, groups, subjects=subjects, rng=0)
print(sd.summarize(result))
sd.plot.effect_maps(result).figure.savefig("comparison.png", dpi=130)
