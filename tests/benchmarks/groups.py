"""The level and the power of compare_groups, by simulation."""

import sys

import mne
import numpy as np
from harness import header, row
from scipy import stats

import specdepth as sd
from specdepth.simulate import lognormal, wishart

IDENTITY = np.tile(np.eye(3), (10, 1, 1))
N_PERMUTATIONS = 199
# Each design gives the groups and the subjects.
DESIGNS = {
    "20 against 20": (np.repeat([0, 1], 20), np.arange(40)),
    "8 against 32": (np.repeat([0, 1], [8, 32]), np.arange(40)),
    "three groups of 10, 12 and 18": (np.repeat([0, 1, 2], [10, 12, 18]), np.arange(40)),
    "15 pairs": (np.arange(30) % 2, np.arange(30) // 2),
    "8 against 8 subjects, 4 trials each": (np.arange(64) // 32, np.arange(64) // 4),
    "12 subjects, 2 and 4 trials in two conditions": (np.tile([0, 0, 1, 1, 1, 1], 12), np.arange(72) // 6),
}


def study(subjects, rng, sigma=0.3):
    """Return Wishart estimates around each subject's own true curve."""
    truths = lognormal(subjects.max() + 1, IDENTITY, sigma, rng=rng)[subjects]
    return wishart(1, truths, 20, rng=rng)[0]


def pvalues(x, groups, rng, subjects=None):
    result = sd.compare_groups(x, groups, subjects=subjects, n_permutations=N_PERMUTATIONS, rng=rng, workers=1)
    return result.pvalue, result.shift_pvalue, result.spread_pvalue, result.by_frequency["pvalue"].min().item()


def rejections(run, n_runs, seed):
    rates = np.mean(np.array([run(np.random.default_rng([seed, k])) for k in range(n_runs)]) <= 0.05, axis=0)
    return rates.tolist()


def level(n_runs=2000):
    header("no difference", "pvalue", "shift_pvalue", "spread_pvalue", "any frequency")
    for seed, (name, (groups, subjects)) in enumerate(DESIGNS.items()):
        row(name, *rejections(lambda rng, g=groups, s=subjects: pvalues(study(s, rng), g, rng, s), n_runs, seed))
    print(f"\n{n_runs} runs each; a 95% interval around 0.05 is ± {1.96 * np.sqrt(0.05 * 0.95 / n_runs):.3f}.")


def with_more_power(x):
    gain = np.ones((10, 3))
    gain[3:7, 0] = 1.17
    return x * gain[:, :, None] * gain[:, None]


def with_more_coherence(x):
    """Mix two channels, and give each curve its own powers back, so that they tell nothing."""
    mixing = IDENTITY.copy()
    mixing[3:7, 0, 1] = mixing[3:7, 1, 0] = 0.15
    mixed = mixing @ x @ mixing
    gain = np.sqrt((x.diagonal(axis1=-2, axis2=-1) / mixed.diagonal(axis1=-2, axis2=-1)).real)
    return mixed * gain[..., :, None] * gain[..., None, :]


def cluster_pvalue(first, second, rng):
    # The axes are subject, frequency and channel. Clusters join neighbouring frequencies and channels.
    powers = [np.log(x.diagonal(axis1=-2, axis2=-1).real) for x in (first, second)]
    threshold = stats.f.ppf(0.95, 1, len(first) + len(second) - 2)
    found = mne.stats.permutation_cluster_test(powers, threshold, N_PERMUTATIONS + 1, rng=rng, verbose="error")[2]
    return min(found, default=1)


def power(n_runs=400):
    header(
        "difference",
        "sizes",
        "pvalue",
        "shift_pvalue",
        "spread_pvalue",
        "any frequency",
        "rank_sum_test",
        "MNE clusters",
    )
    for seed, (name, sizes, change, sigma) in enumerate(
        [
            ("power of one channel, in 4 of 10 frequencies", (20, 20), with_more_power, 0.3),
            ("coherence of one pair, likewise", (20, 20), with_more_coherence, 0.3),
            ("subjects' spread × 1.1", (20, 20), np.asarray, 0.33),
            ("subjects' spread × 1.5", (20, 20), np.asarray, 0.45),
            ("subjects' spread × 1.5 in the smaller group", (30, 10), np.asarray, 0.45),
            ("subjects' spread × 1.5 in the larger group", (10, 30), np.asarray, 0.45),
            ("subjects' spread × 2", (20, 20), np.asarray, 0.6),
            ("coherence, and spread × 1.5", (20, 20), with_more_coherence, 0.45),
            ("all power × 1.5, in the smaller group", (30, 10), lambda x: 1.5 * x, 0.3),
        ]
    ):

        def run(rng, sizes=sizes, change=change, sigma=sigma):
            first, second = study(np.arange(sizes[0]), rng), change(study(np.arange(sizes[1]), rng, sigma))
            ours = pvalues(np.concatenate([first, second]), np.repeat([0, 1], sizes), rng)
            return *ours, sd.rank_sum_test(first, second).pvalue, cluster_pvalue(first, second, rng)

        row(name, " + ".join(map(str, sizes)), *(f"{rate:.2f}" for rate in rejections(run, n_runs, 100 + seed)))


if __name__ == "__main__":
    for part in sys.argv[1:] or ("level", "power"):
        {"level": level, "power": power}[part]()
