"""Figure 6: the median time, in milliseconds on one thread, for the depth of one matrix in a sample."""

import timeit
from functools import partial

import numpy as np
from common import parser, print_header, print_row

import specdepth as sd

METHODS = ("geodesic", "spatial", "zonoid")

options = parser(__doc__).parse_args()
sizes = [(2, 50)] if options.quick else [(2, 500), (6, 100), (6, 500), (6, 2000), (12, 500), (20, 500), (30, 500)]


def milliseconds(d, n, method):
    if method == "zonoid" and n <= d * d:
        return "needs n > d²"
    x = sd.simulate.lognormal(n, d, 1 / d, rng=0)
    sd.depth(x[:20], x, method=method)  # Enough work to load the compiled code.
    calls = (partial(sd.depth, y, x, method=method, workers=1) for y in sd.simulate.lognormal(25, d, 0.2 / d, rng=1))
    return f"{1e3 * np.median([timeit.timeit(call, number=1) for call in calls]):.1f}"


print_header("d", "n", *METHODS)
for d, n in sizes:
    print_row(d, n, *(milliseconds(d, n, method) for method in METHODS))
