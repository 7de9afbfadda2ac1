"""Whether a rare condition survives the screen, and whether tests of conditions and trials hold their level."""

import sys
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


def oddball(runs=40):
    header(f"every fifth epoch of 16 people is rare, at random; {runs} runs", "differ", "whole curves", "a finding")
    for name in "children", "eyes":
        study = sd.read_study(SHARED / "data" / name / "study.csv")
        pvalues = []
        for run in range(runs):
            rng = np.random.default_rng(run)
            people = {each: with_rare_epochs(study[each], rng) for each in rng.permutation(list(study))[:16]}
            curves = sd.clean_spectra(people, events=["usual", "rare"])
            result = sd.compare_groups(curves, "event", n_permutations=199, rng=rng)
            pvalues.append([result.overall_pvalue, result.pvalue, result.attrs["search_pvalue"]])
        row(name, *np.mean(np.array(pvalues) <= 0.05, axis=0).tolist())


def with_rare_epochs(recording, rng):
    if isinstance(recording, mne.io.BaseRaw):
        samples, channels = recording.get_data(), recording.ch_names
    else:
        samples, channels = recording.values, list(recording["channel"].values)
    n = min(samples.shape[1] // 256, 50)
    labels = np.where(rng.permutation(n) % 5, "usual", "rare")
    raw = mne.io.RawArray(samples, mne.create_info(channels, 128, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(2 * np.arange(n), 2, labels))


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
    parts = {part.__name__: part for part in (rare_condition, oddball, shuffled)}
    for part in sys.argv[1:2] or parts:
        parts[part](*map(int, sys.argv[2:]))
