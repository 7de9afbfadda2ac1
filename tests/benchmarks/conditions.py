"""Whether a rare condition survives the screen, and whether tests of trials hold their level."""

import warnings

import mne
import numpy as np
from harness import SHARED, header, row

import specdepth as sd

RNG = np.random.default_rng(0)


def rare_condition():
    header("a seventh of each child's recording", "rejected", "the rest", "line kept")
    for size in 0, 1, 4:
        study, power = {}, []
        for name, x in sd.read_study(SHARED / "data/children").items():
            data, n = x.values.astype(float), x.shape[1] // (7 * 256) * 256
            amplitude = size * np.median(data[:, : 7 * n].reshape(19, -1, 256).std(-1))
            data[8:10, 3 * n : 4 * n] += amplitude * np.sin(2 * np.pi * 17 * np.arange(n) / 128)
            raw = mne.io.RawArray(data, mne.create_info(list(x["channel"].values), 128, "eeg"), verbose="error")
            marks = np.array([0, 3, 4]) * n / 128, np.array([3, 1, 3]) * n / 128, ["rest", "line", "rest"]
            study[name] = raw.set_annotations(mne.Annotations(*marks))
            alone = sd.multitaper(data - x.values, 128, segment=2, bandwidth=1.5, average_reference=True)
            power.append(alone.sel(frequency=17).values[8, 8].real * (x.shape[1] // 256 * 256) / n)
        curves = sd.clean_spectra(study, events=["rest", "line"])
        line, rest = (curves[curves["event"] == name] for name in ("line", "rest"))
        rise = np.subtract(*(each.sel(frequency=17).values[:, 8, 8].real for each in (line, rest)))
        shares = (f"{each['share_rejected'].mean().item():.0%}" for each in (line, rest))
        row(f"17 Hz at {size} × the quiet level", *shares, f"{np.median(rise / power):.0%}" if size else "")


def shuffled(runs=400):
    header(f"labels shuffled among one condition's trials, {runs} runs", "design", "overall", "whole curves", "local")
    motor = sd.read_study(SHARED / "data/motor")
    window = {"events": "T0", "tmin": 0.5, "tmax": 4, "fmin": 8, "channels": ["C3", "Cz", "C4"]}
    cases = {
        "motor, one run": sd.trial_spectra(motor[next(iter(motor))], **window),
        "motor, three runs": sd.trial_spectra(motor, **window),
        "flicker, 12 people": sd.trial_spectra(sd.read_study(SHARED / "data/flicker"), events="rest", tmin=1),
    }
    for title, trials in cases.items():
        labels = (RNG.permutation(len(trials)) % 2 for _ in range(runs))
        found = [sd.compare_groups(trials, each, n_permutations=199, rng=RNG) for each in labels]
        pvalues = np.array([(each.overall_pvalue, each.pvalue, each.attrs["search_pvalue"]) for each in found])
        row(title, found[0].attrs["design"], *(pvalues <= 0.05).mean(0))


if __name__ == "__main__":
    warnings.simplefilter("ignore", sd.SpecdepthWarning)
    rare_condition()
    shuffled()
