"""Figure 5: the mean squared error of the intrinsic median, over that of the intrinsic mean."""

import numpy as np
from common import parser, print_header, print_row

import specdepth as sd

TAILS = (5, 2, 1.5)

options = parser(__doc__).parse_args()
n_runs, sizes = (50, [(2, 20)]) if options.quick else (5000, [(2, 10), (2, 50), (3, 50), (4, 50)])


def relative_error(d, n, p):
    # Each "frequency" of these curves is one run, so a single call finds all the centres.
    x = sd.simulate.generalized_normal(n, np.tile(np.eye(d), (n_runs, 1, 1)), p, rng=0)
    of_median, of_mean = (np.mean(sd.distance(center(x), np.eye(d)) ** 2) for center in (sd.median, sd.mean))
    return of_median / of_mean


print_header("d", "n", *(f"p = {p}" for p in TAILS))
for d, n in sizes:
    print_row(d, n, *(f"{relative_error(d, n, p):.2f}" for p in TAILS))
