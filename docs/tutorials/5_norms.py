"""
Set a patient against norms
===========================

Where does one recording differ from healthy controls of its age?
"""

import mne
import numpy as np

import specdepth as sd

# %%
# Simulate people whose EEG weakens with age, and give the first a slow rhythm at C3 and Cz.

rng = np.random.default_rng(0)
ages = np.append(50, rng.uniform(20, 80, 30))
study = sd.simulate.eeg_study(31, n_outliers=0, effect=0, rng=0)
recordings = {name: x.copy(data=x * 50 / age) for (name, x), age in zip(study.recordings.items(), ages, strict=True)}
patient = recordings["sub-01"]
theta = mne.filter.filter_data(rng.normal(size=patient.sizes["time"]), 128, 5, 7, verbose=False)
patient.loc[["C3", "Cz"]] += 0.7 * patient.std().item() * theta / theta.std()
curves = sd.clean_spectra(recordings).assign_coords(age=("subject", ages))

# %%
# Unadjusted, the controls vary so much with age that the slowing hardly shows in the z scores of power. Adjusted, it
# stands out.

for covariates in None, "age":
    found = sd.deviations(curves[:1], curves[1:], covariates=covariates)
    print(covariates, found["z"].sel(measure="power", band="4-8 Hz", channel="C3").item())
ax = sd.plot.deviation_maps(found)

# %%
# One score in twenty lies beyond ±1.96 by chance. The summary says how many that is, and gives a corrected p.

print(sd.summarize(sd.rank(curves[:1], reference=curves[1:], covariates="age")))

# %%
# For your own files, run ``specdepth rank patients.csv --reference controls.csv --adjust age``. Controls and patients
# must come from the same equipment. :doc:`../ranking` has the details.
