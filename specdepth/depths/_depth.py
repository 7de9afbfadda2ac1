"""The public `depth`: labels, weights and laziness around the methods."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from specdepth._support import PAPER, Array, documented, is_lazy, progress
from specdepth.curves import (
    Curves,
    CurvesT,
    Sample,
    align,
    as_sample,
    check,
    frequency_weights,
    lazy_by_frequency,
    warn_of_unequal_dof,
)
from specdepth.depths._methods import method_named
from specdepth.geometry import space_for
from specdepth.spectra import REFERENCE, Definite


@documented(PAPER)
def depth(
    x: CurvesT,
    reference: Curves | None = None,
    *,
    method: str = "geodesic",
    metric: str = "riemann",
    weights: ArrayLike | None = None,
    integrate: bool = True,
    pairs: bool = False,
    precision: str = "double",
    workers: int | None = None,
) -> CurvesT:
    """Return the depth of each observation: near 1 at the sample's centre, and near 0 far from it.

    Parameters
    ----------
    x
        Positive definite matrices or curves of them. Chunked input gives a lazy result.
    reference
        The sample to measure against. By default that is ``x``, each curve included. With a reference,
        ``x`` may be a single matrix or curve, and a warning says so if the two sides' ``dof`` differ.
    method
        For a matrix y and a sample x₁, ..., xₙ:

        - ``"geodesic"``: exp(−mean δ(y, xᵢ)).
        - ``"zonoid"``: max Σ wᵢ / n, where Σ wᵢ Log_y(xᵢ) = 0 and 0 ≤ wᵢ ≤ 1.
        - ``"spatial"``: 1 − ‖mean Log_y(xᵢ) / δ(y, xᵢ)‖.
    weights
        One for each frequency, in place of the cells' widths. They are scaled to sum to 1.
    integrate
        Average over frequency: the mean distance for the geodesic depth, and the depth for the others.
        False keeps the frequency axis.

    Returns
    -------
    Depths (observation,) from 0 to 1, without a unit; (observation, frequency) if not integrated. They are a DataArray
    if ``x`` is one.

    Examples
    --------
    >>> scales = np.exp([-1.0, 0.0, 1.0, 4.0])
    >>> depth(scales[:, None, None] * np.eye(1)).round(3).tolist()
    [0.135, 0.223, 0.223, 0.05]
    """
    against = None if reference is None else as_sample(reference, "reference")
    sample = as_sample(x, like=against)
    against = None if against is None else align(against, sample)
    if against is not None:
        warn_of_unequal_dof(sample, against)
    to_depth = method_named(method).to_depth
    # Labels may be on the reference alone, and the grid is then its grid.
    gridded = against if against is not None and sample.frequency is None else sample
    shares = frequency_weights(gridded, weights)

    def measure(sample: Sample, against: Sample | None) -> Array:
        pointwise = centrality(sample, against, method, metric, workers, precision)
        return to_depth((pointwise * shares).sum(1) if integrate else pointwise)

    depths: Any
    if not pairs:
        depths = measure(sample, against)
    else:
        chosen = channel_pairs(sample.d)
        depths = sum(
            measure(sample.at_channels(pair), None if against is None else against.at_channels(pair))
            for pair in progress(chosen, len(chosen), "channel pairs")
        ) / np.float64(len(chosen))
    return sample.wrap(depths, "n" if integrate else "nf", "depth", {"method": method, "metric": metric})


def channel_pairs(d: int) -> Array:
    if d < 2:
        raise ValueError("pairs=True needs at least two channels. Leave it out.")
    return np.column_stack(np.triu_indices(d, 1))


def centrality(
    sample: Sample, against: Sample | None, method: str, metric: str, workers: int | None, precision: str = "double"
) -> Array:
    """Check aligned samples and return the method's centrality (n, F), lazily if either is lazy."""
    chosen = method_named(method)
    if against is None:
        samples = [Definite.of(sample)(sample, workers=workers)]
    else:
        definite = Definite.of(against if REFERENCE in against.attrs else sample)
        samples = [definite(sample, workers=workers), definite(against, "the reference", workers)]
    space = space_for(metric, *(each.values for each in samples), precision=precision)
    chosen.check_size(space, len(samples[-1]))
    lazily = any(is_lazy(each.values) for each in samples)
    threads = 1 if lazily and workers is None else workers

    def compute(frequencies: slice, part: Sample, reference: Sample | None = None) -> Array:
        if lazily:
            check(part, workers=threads)
        if lazily and reference is not None:
            check(reference, "the reference", workers=threads)
        return chosen.centrality(space, part.values, None if reference is None else reference.values, threads)

    return lazy_by_frequency(compute, samples) if lazily else compute(slice(None), *samples)
