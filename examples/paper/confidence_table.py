"""Table 1: the threshold, size and coverage of bootstrap confidence regions for n = 100 and d = 2."""

import numpy as np
from common import parser, print_header, print_row

import specdepth as sd

LEVELS = (0.8, 0.9, 0.95)
# From the depth and the tail parameter p to the published threshold, size and coverage at each level.
PAPER = {
    ("geodesic", 5): [(0.810, 0.171, 0.805), (0.794, 0.195, 0.901), (0.780, 0.216, 0.957)],
    ("geodesic", 2): [(0.775, 0.207, 0.825), (0.756, 0.237, 0.898), (0.740, 0.264, 0.950)],
    ("geodesic", 1.5): [(0.755, 0.230, 0.828), (0.734, 0.263, 0.914), (0.716, 0.294, 0.952)],
    ("zonoid", 5): [(0.0181, 0.171, 0.760), (0.0064, 0.196, 0.889), (0.0023, 0.214, 0.935)],
    ("zonoid", 2): [(0.0181, 0.205, 0.796), (0.0064, 0.236, 0.897), (0.0023, 0.260, 0.947)],
    ("zonoid", 1.5): [(0.0181, 0.228, 0.798), (0.0065, 0.262, 0.892), (0.0023, 0.284, 0.925)],
}


def one_run(method, p, n_resamples, seed):
    rng = np.random.default_rng([seed, round(10 * p)])
    x = sd.simulate.generalized_normal(100, 2, p, rng=rng)
    widest = sd.confidence_region(x, method=method, n_resamples=n_resamples, rng=rng)
    return [describe(widest.at(level)) for level in LEVELS]


def describe(region):
    """Return the threshold, the radius, the coverage, and the mean distance of the least deep members."""
    inside, further_in = (sd.distance(r.center, r.members) for r in (region, region.at(region.level - 0.005)))
    edge = np.setdiff1d(inside, further_in)
    return region.threshold, region.radius, region.contains(np.eye(2)), edge.mean() if len(edge) else region.radius


flags = parser(__doc__)
flags.add_argument("--geodesic-runs", type=int, default=500)
flags.add_argument("--zonoid-runs", type=int, default=100)
options = flags.parse_args()

print("Each cell is our mean ± its standard error, with the paper's value in brackets.\n")
print_header("depth", "p", "level", "threshold", "size", "coverage", "edge")
for (method, p), published in PAPER.items():
    n_runs = 3 if options.quick else getattr(options, f"{method}_runs")
    if not n_runs:
        continue
    runs = np.array([one_run(method, p, 1000 if options.quick else 5000, seed) for seed in range(n_runs)])
    means, errors = runs.mean(0), runs.std(0, ddof=1) / np.sqrt(n_runs)
    for level, *columns in zip(LEVELS, means, errors, published, strict=True):
        digits = (5 if method == "zonoid" else 4, 4, 3)
        cells = [f"{m:.{k}f} ± {e:.{k}f} ({theirs})" for m, e, theirs, k in zip(*columns, digits, strict=False)]
        print_row(method, p, f"{level:.0%}", *cells, f"{columns[0][3]:.4f}")
