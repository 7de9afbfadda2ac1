"""Show when a recording leaves its baseline: python depth_over_time.py [FILE BASELINE_EVENT]"""

import sys

import mne
import numpy as np

import specdepth as sd


def simulated():
    """Return four minutes of rest, with half a minute of slowing at two channels."""
    trials = sd.simulate.eeg_trials(120, n_outliers=3, rng=0)
    data, times = np.hstack(trials.values), np.arange(120 * trials.sizes["time"]) / trials.attrs["sfreq"]
    data[:2] += 2 * data[:2].std() * np.sin(2 * np.pi * 4 * times) * ((times >= 150) & (times < 180))
    info = mne.create_info(list(trials["channel"].values), trials.attrs["sfreq"], "eeg")
    raw = mne.io.RawArray(1e-6 * data, info, verbose="error")
    return raw.set_annotations(mne.Annotations([0, 150], [100, 30], ["baseline", "slowing"]))


raw, baseline = (sd.read_recording(sys.argv[1]), sys.argv[2]) if sys.argv[1:] else (simulated(), "baseline")
windows = sd.trial_spectra(raw, fmax=20)
is_baseline = (windows["event"] == baseline).values
placed = sd.rank(windows[~is_baseline], reference=windows[is_baseline & ~windows["outlier"].values])

print(sd.summarize(placed))
sd.plot.depth_over_time(placed).figure.savefig("depth_over_time.png", dpi=130)
