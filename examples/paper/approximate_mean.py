"""Beside Table 1: how its geodesic threshold and size change if each bootstrap mean is only approximate.

The recursive mean moves 1/k of the way to the k-th matrix. It is quick, and hangs on the matrices' order.
"""

import numpy as np
from common import parser, print_header, print_row

import specdepth as sd

options = parser(__doc__).parse_args()
n_runs, n_resamples = (2, 20) if options.quick else (10, 1000)


def threshold_and_size(means, center):
    depths = sd.depth(means)
    threshold = np.quantile(depths, 0.1)
    return threshold, sd.distance(center, means[depths >= threshold]).max()


def change(p, seed):
    rng = np.random.default_rng(seed)
    x = sd.simulate.generalized_normal(100, 2, p, rng=rng)
    resamples = x[rng.integers(100, size=(100, n_resamples))]
    recursive = resamples[0]
    for k, matrices in enumerate(resamples[1:], 2):
        recursive = sd.geometry.geodesic(recursive, matrices, 1 / k)
    return np.subtract(*(threshold_and_size(means, sd.mean(x)) for means in (recursive, sd.geometry.mean(resamples))))


print_header("p", "change in the 90% threshold", "change in its size")
for p in 5, 2, 1.5:
    print_row(p, *(f"{value:+.4f}" for value in np.mean([change(p, seed) for seed in range(n_runs)], axis=0)))
