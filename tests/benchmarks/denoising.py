"""What denoise gains in accuracy, and whether that helps ranking and group tests."""

import numpy as np
from harness import SHARED, header, row
from sklearn.metrics import roc_auc_score

import specdepth as sd

SFREQ = 128


def error(estimate, truth):
    return float(np.mean(sd.distance(estimate, truth) ** 2))


def beside_pdspecest():
    header("curve", "ours", "pdSpecEst", "ratio")
    ratios = []
    with np.load(SHARED / "reference" / "denoise.npz") as known:
        for name in (key.removesuffix(".noisy") for key in known if key.endswith(".noisy")):
            noisy, theirs = known[f"{name}.noisy"], float(known[f"{name}.peer_error"])
            ours = error(sd.denoise(noisy, dof=noisy.shape[-1]), known[f"{name}.truth"])
            ratios.append(ours / theirs)
            row(name, ours, theirs, f"{ratios[-1]:.2f}")
    row("geometric mean", "", "", f"{np.exp(np.mean(np.log(ratios))):.2f}")


def process(d, radius, peak=10.0):
    """Return coupled resonators, the first of them sharp."""
    radii, peaks = np.array([radius] + [0.7] * (d - 1)), np.linspace(peak, 40, d)
    coupling = np.tril(np.random.default_rng(d).normal(0, 0.2, (d, d)), -1)
    return np.array([np.diag(2 * radii * np.cos(2 * np.pi * peaks / SFREQ)) + coupling, np.diag(-(radii**2))])


def autoregressive():
    header("channels", "seconds", "pole", "error: denoised", "4× bandwidth", "peak: plain", "denoised", "4× bandwidth")
    for d, seconds, radius in (3, 2, 0.9), (3, 4, 0.95), (2, 8, 0.97), (4, 8, 0.95), (3, 16, 0.98):
        data = sd.simulate.autoregressive(process(d, radius), 40, seconds * SFREQ, rng=0)
        plain = sd.multitaper(data, SFREQ)
        truth = sd.simulate.autoregressive_spectrum(process(d, radius), plain["frequency"], SFREQ)
        others = sd.denoise(plain), sd.multitaper(data, SFREQ, bandwidth=4 * plain.bandwidth)
        heights = [x.sel(frequency=10).values[..., 0, 0].real.mean() for x in (truth, plain, *others)]
        errors = [error(x, truth) / error(plain, truth) for x in others]
        row(d, seconds, radius, *(f"{value:.2f}" for value in (*errors, *np.divide(heights[1:], heights[0]))))


def tasks(n_runs=60):
    """Move the peak of a few subjects, or of a group, by a little, in recordings of 8 s."""
    header("task", "plain", "denoised", "4× bandwidth")

    def estimates(counts, moved, rng):
        data = np.concatenate(
            [
                sd.simulate.autoregressive(process(3, 0.95, peak), n, 8 * SFREQ, rng=rng)
                for n, peak in zip(counts, (10, moved), strict=True)
            ]
        )
        plain, wide = (sd.multitaper(data, SFREQ, fmin=1, fmax=40, bandwidth=width) for width in (1, 4))
        return plain, sd.denoise(plain), wide

    areas, rejected = [], []
    for rng in map(np.random.default_rng, range(n_runs)):
        areas.append([roc_auc_score(np.arange(30) >= 27, sd.rank(x)["rank"]) for x in estimates((27, 3), 11.5, rng)])
        groups = np.arange(20) // 10
        rejected.append(
            [
                sd.compare_groups(x, groups, n_permutations=199, rng=rng).pvalue <= 0.05
                for x in estimates((10, 10), 10.5, rng)
            ]
        )
    row("AUROC of the rank, for 3 of 30 with the peak at 11.5 Hz", *(f"{a:.2f}" for a in np.mean(areas, axis=0)))
    row("power, for 10 against 10 with the peak at 10.5 Hz", *(f"{r:.2f}" for r in np.mean(rejected, axis=0)))


if __name__ == "__main__":
    beside_pdspecest()
    autoregressive()
    tasks()
