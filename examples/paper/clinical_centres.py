"""Section 6: rank centres by the covariance of their patients' vital signs, and bound the mean covariance.

The paper's data are not public. Pass a table with the columns unit, height, weight, systolic and diastolic,
such as the survey units of NHANES. Without one, the centres are simulated.
"""

import numpy as np
import pandas as pd
import xarray as xr
from common import parser, print_header, print_row, save_figure

import specdepth as sd

SIGNS = ["height", "weight", "systolic", "diastolic"]
PAIRS = np.triu_indices(4, 1)
FEATURES = [f"sd of {sign}" for sign in SIGNS] + [f"{SIGNS[a]}–{SIGNS[b]}" for a, b in zip(*PAIRS, strict=True)]


def features(covariances):
    """Return the four standard deviations and the six correlations."""
    values = np.asarray(covariances)
    spreads = np.sqrt(np.diagonal(values, axis1=-2, axis2=-1))
    return np.concatenate([spreads, values[..., *PAIRS] / (spreads[..., PAIRS[0]] * spreads[..., PAIRS[1]])], -1)


def read_centres(path):
    people = pd.read_csv(path, dtype={"unit": str}).dropna()
    people = people[people["diastolic"] > 0]  # A pressure of 0 is a failed reading.
    return {unit: rows[SIGNS].cov().to_numpy() for unit, rows in people.groupby("unit")}


flags = parser(__doc__)
flags.add_argument("table", nargs="?", help="a CSV file with one row for each person")
options = flags.parse_args()
if options.table:
    centres = read_centres(options.table)
else:
    typical = np.outer([10, 20, 18, 12], [10, 20, 18, 12]) * (0.7 * np.eye(4) + 0.3)
    centres = {f"C{i}": matrix for i, matrix in enumerate(sd.simulate.wishart(60, typical, 100, real=True, rng=0))}
x = xr.DataArray(list(centres.values()), {"centre": list(centres), "channel_i": SIGNS, "channel_j": SIGNS})

ranking = sd.rank(x)
order = ranking.sortby("rank")["centre"].to_numpy()
on_the_hull = int((sd.depth(x, method="zonoid") <= 1 / len(x)).sum())
print(f"{len(x)} centres. Most central: {', '.join(order[:3])}. Most outlying: {', '.join(order[:-4:-1])}.")
print(f"The zonoid depth ties {on_the_hull} of them at its least value, 1/n.")

region = sd.confidence_region(x, n_resamples=200 if options.quick else 20_000, rng=0)
print(f"The 95% region for the mean has threshold {region.threshold:.3f} and radius {region.radius:.3f}.\n")
print_header("feature", "mean", "range within the region")
for name, middle, inside in zip(FEATURES, features(region.center), features(region.members).T, strict=True):
    print_row(name, f"{middle:.2f}", f"{inside.min():.2f} to {inside.max():.2f}")

save_figure(sd.plot.extremes(x, ranking)[0].figure, options.out, "clinical_centres.png")
save_figure(sd.plot.region(region)[0].figure, options.out, "clinical_region.png")
