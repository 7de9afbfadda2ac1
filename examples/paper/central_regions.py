"""Figures 1 to 4: central regions of real 2 × 2 matrices, with and without one huge matrix among them."""

import matplotlib.pyplot as plt
import numpy as np
from common import parser, print_header, print_row, save_figure

import specdepth as sd

LEVELS = (0.1, 0.25, 0.75, 0.975)
METHODS = ("zonoid", "geodesic", "spatial")

options = parser(__doc__).parse_args()
n, steps = (100, 25) if options.quick else (500, 90)
lognormal = sd.simulate.lognormal(n, 2, np.sqrt(0.5), real=True, rng=0)
center = np.array([[0.5, 0.25], [0.25, 0.5]])
samples = {
    "log-normal": (lognormal, np.eye(2)),
    "Wishart": (sd.simulate.wishart(n, center, 8, real=True, rng=1), center),
    "log-normal and one huge": (np.concatenate([lognormal, [[[1e4, 9999], [9999, 1e4]]]]), np.eye(2)),
}

# The regions are solids in the entries (x, y, z) of [[x, z], [z, y]]. The figure cuts them along x = y.
x, z = np.meshgrid(np.geomspace(0.08, 12, steps), np.linspace(-0.97, 0.97, steps))
plane = x.reshape(-1, 1, 1) * (np.eye(2) + z.reshape(-1, 1, 1) * (1 - np.eye(2)))

figure, axes = plt.subplots(3, 3, figsize=(10, 8), sharex=True, sharey=True, layout="constrained")
print_header("sample", "depth", "centre's error", *(f"radius at {level:.1%}" for level in LEVELS))
for row, (name, (sample, truth)) in zip(axes, samples.items(), strict=True):
    for ax, method in zip(row, METHODS, strict=True):
        regions = list(map(sd.central_region(sample, method=method).at, LEVELS))
        error = sd.distance(regions[0].center, truth)
        print_row(name, method, f"{error:.3f}", *(f"{region.radius:.2f}" for region in regions))
        depths = sd.depth(plane, sample, method=method).reshape(x.shape)
        nesting = sum(depths >= region.threshold for region in regions)
        ax.pcolormesh(x, z, nesting, cmap="Blues", vmin=0, vmax=4.5)
        ax.plot(truth[0, 0], truth[0, 1] / truth[0, 0], "k+")
        ax.set(xscale="log", title=f"{name}, {method}")
figure.supxlabel("Variance x = y")
figure.supylabel("Correlation z / x")
figure.suptitle("Central 10%, 25%, 75% and 97.5% regions; + is the true centre")
save_figure(figure, options.out, "central_regions.png")
