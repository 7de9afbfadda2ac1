"""Section 4: how many arbitrarily large matrices it takes to ruin the deepest point, or the depth ranks."""

import numpy as np
from common import parser, print_header, print_row

import specdepth as sd

options = parser(__doc__).parse_args()
n = 12 if options.quick else 50
clean = sd.simulate.lognormal(n, 2, 0.5, rng=0)


def huge(count, size):
    return np.exp(size) * np.tile(np.eye(2, dtype=complex), (count, 1, 1))


def fewest(breaks):
    return next(m for m in range(1, 2 * n) if breaks(m))


def center_breaks(center):
    """A centre has broken down if it keeps moving as the contamination recedes."""

    def breaks(m):
        near, far = (center(np.concatenate([clean, huge(m, size)])) for size in (50, 100))
        return sd.distance(near, far) > 0.5

    return breaks


def ranks_break(method):
    """The ranks have broken down if an added matrix is among the n deepest."""

    def breaks(m):
        added = huge(m, 100)
        if method == "zonoid" and m > 1:
            # The worst case puts the last one at the mean that the others have dragged away.
            added[-1] = sd.mean(np.concatenate([clean, added[:-1]]))
        x = np.concatenate([clean, added])
        order = np.lexsort((sd.distance(x, np.eye(2)), -sd.depth(x, method=method)))
        return (order[:n] >= n).any()

    return breaks


print(f"A clean sample of n = {n}.\n")
print_header("what breaks", "matrices needed", "share", "paper")
for name, breaks, published in (
    ("zonoid deepest point (mean)", center_breaks(sd.mean), f"1/(n + 1) = {1 / (n + 1):.3f}"),
    ("geodesic deepest point (median)", center_breaks(sd.median), "1/2"),
    ("zonoid ranks", ranks_break("zonoid"), f"2/(n + 2) = {2 / (n + 2):.3f}"),
    ("geodesic ranks", ranks_break("geodesic"), "1/2"),
):
    m = fewest(breaks)
    print_row(name, m, f"{m / (n + m):.3f}", published)
