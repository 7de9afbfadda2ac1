"""Make the groups equally noisy where one has much less data, as a rare condition has.

Noise biases a measure and changes its shape, and a test of many pairs or of paired curves sees the least
that a correction leaves of that. So the longer curves get the noise that they would have with as little data.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from specdepth._support import Array, note
from specdepth.curves import Sample
from specdepth.design import Units
from specdepth.geometry import apply_function, diagonal, gram, unit_diagonal
from specdepth.spectra import overlaps_of, stated_dof

_LEAST_RATIO = 1.25
_REAL_NOISE = 1.25
"""EEG is not stationary, and so is this much noisier than its degrees of freedom say."""
_MOST_DRAWS = 200


def equally_noisy(sample: Sample, units: Units) -> Sample:
    """Return the sample itself if the groups have about as much data."""
    noise = 1 / stated_dof(sample)
    if not noise.all():
        return sample
    group = units.group[units.unit]
    of_group = pd.Series(noise).groupby([group, units.session]).transform("mean")
    ratios = (of_group.groupby(units.session).transform("max") / of_group).to_numpy()
    if ratios.max() < _LEAST_RATIO:
        return sample
    longest = units.names[group[ratios.argmax()]]
    note(f"Tested all but power as if {longest} had as little data as the shortest, not {ratios.max():.1f} times that.")
    # Its own seed, so that the effects do not change with the test's.
    generator = np.random.default_rng(0)
    overlaps = overlaps_of(sample)
    values = np.array(sample.values)
    for k in np.flatnonzero(ratios > 1):
        values[k] = _redrawn(values[k], _REAL_NOISE * noise[k] * (ratios[k] - 1) * overlaps, generator)
    assert sample.labels is not None
    labels = sample.labels.assign_coords(dof=(sample.dim, sample.labels["dof"].to_numpy() / ratios))
    return replace(sample, values=values, labels=labels)


def _redrawn(curve: Array, covariances: Array, generator: np.random.Generator) -> Array:
    """Return a Wishart estimate of a curve (F, d, d), whose relative errors have these covariances (F, F)."""
    variances = covariances.diagonal()[:, None, None]
    n_draws = int(np.clip(1 / variances.max(), 1, _MOST_DRAWS))
    white = generator.normal(size=(2, *curve.shape[:2], n_draws))
    white = (white[0] + 1j * white[1]) / np.sqrt(2) if np.iscomplexobj(curve) else white[0]
    # The errors go together as the square of their Fourier coefficients' correlation.
    smoothing = _root(np.sqrt(unit_diagonal(covariances)))
    smoothing /= np.linalg.norm(smoothing, axis=1, keepdims=True)
    factors = np.sqrt(diagonal(curve).clip(0))[..., None] * _root(unit_diagonal(curve))
    estimate = gram(factors @ np.tensordot(smoothing, white, 1)) / n_draws
    return np.asarray(curve + np.sqrt(n_draws * variances).clip(max=1) * (estimate - curve))


def _root(x: Array) -> Array:
    return apply_function(lambda values: np.sqrt(values.clip(0)), x)
