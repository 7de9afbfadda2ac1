"""How noisy an estimate is for its amount of data, and how to make a short one pass for a long one."""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Self

import numpy as np

from specdepth._support import Array
from specdepth.curves import CELL_WIDTH, Sample, cell_widths
from specdepth.geometry import adjoint, apply_function, congruence, gram, whitener
from specdepth.spectra._shrinkage import shrunk

_END_TAPERS = 0.3
"""K tapers smooth over about K + 0.3 steps of the segment's grid."""
_NUMBERS_DRAWN = 12_000
_STEPS_AN_OCTAVE = 3
"""Draws are made for so many amounts of data, and interpolated between them."""
SOUND_DOF_A_CHANNEL = 2
_FLOOR = 1e-12


def stated_dof(sample: Sample) -> Array:
    """Return each curve's, which is endless if unknown. Shrinking cuts the noise as more data would."""
    dof = sample.coordinate("dof")
    kept = 0.0 if "denoised" in sample.attrs else (1 - sample.attrs.get("shrinkage", 0)) ** 2
    return np.broadcast_to(np.inf if dof is None or not kept else dof / kept, len(sample))


def overlaps_of(sample: Sample) -> Array:
    """Return the covariances (F, F) of a curve's errors, where that of one frequency of the estimate is one."""
    if not sample.is_in_hertz or not {"n_tapers", "segment"} <= sample.attrs.keys():
        return np.eye(sample.n_frequencies)
    reach = (sample.attrs["n_tapers"] + _END_TAPERS) / sample.attrs["segment"]
    if sample.coordinate(CELL_WIDTH) is None:
        return np.asarray(1 - np.abs(sample.grid[:, None] - sample.grid) / reach).clip(0)
    wide, narrow = (each(cell_widths(sample), reach) for each in (np.maximum, np.minimum))
    return np.diag(reach / wide * (1 - narrow / wide / 3))


def window_noise(overlaps: Array, weights: Array) -> Array:
    """Return the variance of the means over windows (window, F)."""
    return np.einsum("wf,wf->w", weights @ overlaps, weights) / weights.sum(1) ** 2


def typical_dof(sample: Sample) -> Array:
    """Return that of each curve's matrices, as one number a curve."""
    return stated_dof(sample) / np.average(overlaps_of(sample).diagonal(), weights=cell_widths(sample))


def shrinkage_for(dof: Array | float, usual_dof: float, d: int, least: float) -> Array:
    """A curve with much less than the usual amount is shrunk, since its smallest eigenvalues are mostly chance."""
    return np.maximum(least, 1 - dof / min(SOUND_DOF_A_CHANNEL * d, usual_dof))


@dataclass(frozen=True)
class Evening:
    """Noise makes a matrix's logarithm smaller on average, and moves it away from the sample's centre.

    Drawing Wishart matrices around a typical one tells by how much, also where they are singular or shrunk. Each curve
    is then rescaled, and moved along the geodesic to the centre, so that it lies as one with the usual amount would.
    """

    profile: Array
    """The logarithms of a typical matrix's eigenvalues against the centre, without noise and less their mean."""
    usual_dof: float
    shrinkage: float
    is_complex: bool
    size_variance: float = 0.0
    """That of the mean itself, without noise."""
    _moments: dict[float, tuple[float, float]] = field(default_factory=dict, init=False)

    @classmethod
    def fit(cls, eigenvalues: Array, dof: Array, usual_dof: float, shrinkage: float, is_complex: bool) -> Self:
        """Find the profile that would be seen as these shrunk eigenvalues (n, F, d) typically are."""
        logs = np.log(eigenvalues)
        sizes = logs.mean(-1)
        shape = np.median(logs - sizes[..., None], axis=(0, 1))
        shape /= shape.std() or 1
        seen_with = 1 / np.mean(1 / dof)
        seen = np.median(logs.var(-1).mean(1))
        variances = np.linspace(0, 2, 9) ** 2 * seen
        tried = [cls(np.sqrt(each) * shape, usual_dof, shrinkage, is_complex)._draws(seen_with) for each in variances]
        variance = np.interp(seen, [each.var(-1).mean() for each in tried], variances)
        size_variance = np.median(np.square(sizes - np.median(sizes)).mean(1)) - tried[0].mean(-1).var()
        return cls(np.sqrt(variance) * shape, usual_dof, shrinkage, is_complex, max(size_variance, 0))

    def corrections(self, dof: Array, stretches: Array) -> Array:
        """Return what to take off each curve's log eigenvalues, and what to multiply them by then."""
        steps = _STEPS_AN_OCTAVE * np.log2(np.append(dof, self.usual_dof) / self.usual_dof)
        knots = np.unique([np.floor(steps), np.ceil(steps)]).tolist()
        for knot in set(knots) - self._moments.keys():
            logs = self._draws(self.usual_dof * 2 ** (knot / _STEPS_AN_OCTAVE))
            self._moments[knot] = logs.mean(), logs.var()
        moments = np.transpose([self._moments[knot] for knot in knots])
        bias, variance = (np.interp(steps, knots, each) for each in moments)
        variance += self.size_variance
        return np.array([bias[:-1] - bias[-1], stretches * np.sqrt(variance[-1] / variance[:-1])])

    def _draws(self, dof: float) -> Array:
        """Return the log eigenvalues (draws, d) of estimates of the typical matrix."""
        d = len(self.profile)
        draws = gram(np.exp(self.profile / 2)[:, None] * _wishart_factors(d, dof, self.is_complex))
        amount = shrinkage_for(dof, self.usual_dof, d, self.shrinkage)
        return np.log(np.linalg.eigvalsh(shrunk(draws[:, None], np.eye(d)[None], amount))[:, 0].clip(_FLOOR))


def common_center(x: Array, start: Array, corrections: Array) -> Array:
    """Step to the intrinsic mean, with the short ones weighed down. Its error would otherwise set those apart."""
    bias, stretch = corrections
    frames = whitener(start)
    logs = apply_function(lambda values: np.log(values.clip(_FLOOR * values[..., -1:])), frames @ x @ adjoint(frames))
    step = np.average(logs, 0, stretch**2) - np.average(bias, 0, stretch**2) * np.eye(x.shape[-1])
    return congruence(np.linalg.cholesky(start), apply_function(np.exp, step))


def evened(x: Array, center: Array, corrections: Array) -> Array:
    bias, stretch = corrections[..., None, None]
    frames = whitener(center)
    eigenvalues, vectors = np.linalg.eigh(frames @ x @ adjoint(frames))
    logs = stretch * (np.log(eigenvalues.clip(_FLOOR * eigenvalues[..., -1:])) - bias)
    return gram(np.linalg.cholesky(center) @ vectors * np.exp(logs / 2)[..., None, :])


@lru_cache(maxsize=2)
def _wishart_factors(d: int, dof: float, is_complex: bool) -> Array:
    """Bartlett's decomposition, from the same random numbers for any dof, so that the corrections are smooth in it."""
    from scipy.special import gammaincinv

    below, quantiles = _random_numbers(d, is_complex)
    share = 1.0 if is_complex else 0.5
    left = dof - np.arange(d)
    squares = gammaincinv(share * left.clip(1e-3), quantiles) / share
    return np.asarray((below + np.sqrt(squares)[..., None] * np.eye(d)) * np.sqrt(left.clip(0, 1) / dof))


@lru_cache(maxsize=2)
def _random_numbers(d: int, is_complex: bool) -> tuple[Array, Array]:
    generator = np.random.default_rng(0)
    count = min(math.ceil(_NUMBERS_DRAWN / d**2), 500)
    real, imaginary = np.tril(generator.normal(size=(2, count, d, d)), -1)
    below = (real + 1j * imaginary) / math.sqrt(2) if is_complex else real
    # Each draw comes with its mirror image, which cancels most of the chance in their mean.
    quantiles = generator.random((count, d))
    return np.concatenate([below, -below]), np.concatenate([quantiles, 1 - quantiles])
