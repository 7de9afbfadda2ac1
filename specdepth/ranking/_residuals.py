"""Take what the covariates explain out of curves, and leave positive definite curves."""

from dataclasses import replace

import numpy as np

from specdepth._support import Array
from specdepth.curves import Sample
from specdepth.design import leverage
from specdepth.geometry import adjoint, diagonal, mean_curve, space_for
from specdepth.measures import Spectra


def without_gain_trends(sample: Sample, columns: Array, n: int) -> Sample:
    """Scale each channel, and each frequency, to the mean covariates of the first ``n`` curves, which are fitted.

    One gain for each channel keeps a null space the same at all frequencies, as filling needs. A dead channel
    is missing data.
    """
    logs = np.ma.log(Spectra.of(sample.at_observations(slice(n))).power)
    logs = (logs - logs.mean(0)).filled(0)
    logs = logs.mean(1, keepdims=True) + logs.mean(2, keepdims=True) - logs.mean((1, 2), keepdims=True)
    return replace(sample, values=_rescaled(sample.values, logs, columns, n))


def _rescaled(x: Array, log_power: Array, columns: Array, n: int) -> Array:
    gains = np.exp(-_explained(log_power, columns, n) / 2)
    return x * gains[..., :, None] * gains[..., None, :]


def _explained(values: Array, columns: Array, n: int) -> Array:
    return np.tensordot(columns - columns[:n].mean(0), np.tensordot(np.linalg.pinv(columns[:n]), values[:n], 1), 1)


def residual_curves(x: Array, columns: Array, n: int, workers: int | None) -> Array:
    """Move whole positive definite curves (m, F, d, d) likewise."""
    # Changes of power add up in decibels but bend in the space of matrices, so they go first.
    x = _rescaled(x, np.log(diagonal(x)), columns, n)
    space = space_for("riemann", x)
    frames = space.frame(space.point(mean_curve(space, x[:n], workers)))
    points = space.point(x)
    # Seen from its own fitted value, in a basis carried there from the centre, a curve is its residual.
    residuals = space.tangent(space.move(frames, _explained(space.tangent(frames, points[:n]), columns, n)), points)
    # The fit comes nearer to a member with rare covariates, and stays farther from such a newcomer.
    sign = np.where(np.arange(len(x)) < n, -1, 1)
    scale = np.sqrt((1 + sign / n) / (1 + sign * leverage(columns, columns[:n])))
    curves = space.matrix(space.move(frames, residuals * scale[:, None, None]))
    return np.asarray((curves + adjoint(curves)) / 2)
