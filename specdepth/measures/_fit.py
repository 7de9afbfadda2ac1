"""Fit a line and two Gaussians to log power, for all spectra in one batch.

The model is that of Donoghue et al. (2020) without a knee. All its parameters move at once, by damped Gauss–Newton
steps, so a peak does not tilt the background.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from specdepth._support import Array, blocks

PEAK_RANGE = 6.0, 14.0
FEWEST_FOR_PEAKS = 10
_STEPS = 12
_WIDTHS = 0.5, 3.0
"""The least and the largest standard deviation of a Gaussian, in Hz."""
_LEAST_HEIGHT = 1.0
_BESIDE = 2.0
"""A peak stands so many dB over what lies so many Hz beside it."""
_LEAST_Z = 3.0
_DOUBT = 3.0
_SPECTRA_AT_ONCE = 256


@dataclass(frozen=True)
class SpectralFit:
    """Each array has the spectra's shape, and then that of its own parts."""

    line: Array
    """The background at 1 Hz in dB, and its exponent."""
    gaussians: Array
    """(peak, 3): the height in dB, the centre and the width."""
    peak_frequency: Array
    peak_height: Array
    """Of the highest point within the range, whether or not that is a peak."""
    has_peak: Array
    r_squared: Array

    @classmethod
    def of(cls, frequency: Array, decibels: Array, peak_range: tuple[float, float] = PEAK_RANGE) -> Self:
        """Fit spectra (..., F) on an ascending grid. One that is NaN gives NaN."""
        flat = decibels.reshape(-1, len(frequency))
        is_known = np.isfinite(flat.sum(1))
        known = np.where(is_known[:, None], flat, 0)
        parts = [_fitted(frequency, known[some], peak_range) for some in blocks(len(flat), _SPECTRA_AT_ONCE)]
        fields = [np.concatenate(each) for each in zip(*parts, strict=True)]
        for field in fields:
            field[~is_known] = False if field.dtype == bool else np.nan
        return cls(*(field.reshape(*decibels.shape[:-1], *field.shape[1:]) for field in fields))

    def background(self, frequency: Array) -> Array:
        return self.line @ _line_terms(frequency)

    def peaks(self, frequency: Array) -> Array:
        return _sum_of(self.gaussians, frequency)


def _line_terms(frequency: Array) -> Array:
    return np.array([np.ones(len(frequency)), -10 * np.log10(frequency)])


def _sum_of(gaussians: Array, frequency: Array) -> Array:
    height, center, width = np.moveaxis(gaussians, -1, 0)[..., None]
    return np.asarray((height * _bell((frequency - center) / width)).sum(-2))


def _bell(z: Array) -> Array:
    return np.exp(-0.5 * np.square(z).clip(max=60))


def _fitted(frequency: Array, decibels: Array, peak_range: tuple[float, float]) -> list[Array]:
    terms = _line_terms(frequency)
    solver = np.linalg.pinv(terms)
    # The line has a closed form, so the steps work on what it leaves.
    axes = np.linalg.qr(terms.T)[0].astype(np.float32)
    left = (decibels - decibels @ solver @ terms).astype(np.float32)
    gaussians = np.zeros((len(decibels), 0, 3))
    if len(frequency) >= FEWEST_FOR_PEAKS:
        grid = frequency.astype(np.float32)
        gaussians = _refined(grid, left, axes, peak_range).astype(float)
    background = decibels - _sum_of(gaussians, frequency)
    residuals = background - background @ solver @ terms
    line = (decibels - _sum_of(_trusted(gaussians, residuals), frequency)) @ solver
    total = decibels.var(1)
    r_squared = 1 - residuals.var(1) / np.where(total > 1e-18, total, np.inf)
    return [line, gaussians, *_main_peak(gaussians, frequency, residuals, peak_range), r_squared]


def _trusted(gaussians: Array, residuals: Array) -> Array:
    """A bump that is low and wide beside the misfit may be a bend of the background, and so partly stays in it."""
    height, center, width = np.moveaxis(gaussians, -1, 0)
    doubt = _DOUBT * residuals.var(1, keepdims=True) * width**2
    return np.stack([height**3 / (height**2 + doubt).clip(1e-300), center, width], axis=-1)


def _without_line(values: Array, axes: Array) -> Array:
    flat = values.reshape(-1, len(axes))
    return (flat - flat @ axes @ axes.T).reshape(values.shape)


def _centers(grid: Array, peak_range: tuple[float, float]) -> Array:
    """Return the least and the largest. A Gaussian near an end of the grid would only bend the line."""
    least = min(PEAK_RANGE[0], peak_range[0]) - 1
    largest = max(0.7 * grid[-1], peak_range[1] + 1)
    return np.clip([least, largest], grid[1], grid[-2])


def _guessed(grid: Array, left: Array, axes: Array, peak_range: tuple[float, float]) -> Array:
    """Take the bell that explains most, first within the range and then anywhere."""
    least, largest = _centers(grid, peak_range)
    centers = np.linspace(least, largest, 60)
    bells = np.array([(1, center, width) for width in (0.7, 1.3, 2.4) for center in centers], np.float32)
    shapes = _without_line(_sum_of(bells[:, None], grid), axes)
    lengths = np.linalg.norm(shapes, axis=1).clip(1e-6)
    is_inside = (peak_range[0] <= bells[:, 1]) & (bells[:, 1] <= peak_range[1])
    chosen = []
    for is_allowed in is_inside | ~is_inside.any(), np.ones_like(is_inside):
        sizes = left @ shapes.T / lengths
        best = np.where(is_allowed, sizes, -np.inf).argmax(1)
        heights = (sizes[np.arange(len(left)), best] / lengths[best]).clip(0)
        left = left - heights[:, None] * shapes[best]
        chosen.append(np.column_stack([heights, bells[best, 1:]]))
    return np.stack(chosen, axis=1)


def _refined(grid: Array, left: Array, axes: Array, peak_range: tuple[float, float]) -> Array:
    """Levenberg and Marquardt's steps, kept within bounds. A step that fits worse is tried again, shorter."""
    gaussians = _guessed(grid, left, axes, peak_range)
    lowest = np.array([0, _centers(grid, peak_range)[0], _WIDTHS[0]], np.float32)
    highest = np.array([np.inf, _centers(grid, peak_range)[1], _WIDTHS[1]], np.float32)
    damping = np.full(len(left), 0.01, np.float32)
    identity = np.eye(gaussians[0].size, dtype=np.float32)
    residuals = left - _without_line(_sum_of(gaussians, grid), axes)
    for _ in range(_STEPS):
        height, center, width = np.moveaxis(gaussians, -1, 0)[..., None]
        z = (grid - center) / width
        bell = _bell(z)
        by_center = height / width * bell * z
        slopes = _without_line(np.stack([bell, by_center, by_center * z], axis=2), axes).reshape(len(z), -1, len(grid))
        gradient = slopes @ residuals[..., None]
        # A parameter that presses against its bound stays there, and the others move without it.
        pull = gradient.reshape(gaussians.shape)
        is_free = ~((gaussians <= lowest) & (pull < 0) | (gaussians >= highest) & (pull > 0)).reshape(gradient.shape)
        slopes *= is_free
        curvature = slopes @ slopes.swapaxes(1, 2)
        curvature += identity * (damping[:, None, None] * curvature + 1e-4)
        tried = (gaussians + np.linalg.solve(curvature, gradient * is_free).reshape(pull.shape)).clip(lowest, highest)
        tried_residuals = left - _without_line(_sum_of(tried, grid), axes)
        is_better = np.square(tried_residuals).sum(1) < np.square(residuals).sum(1)
        gaussians[is_better] = tried[is_better]
        residuals[is_better] = tried_residuals[is_better]
        damping *= np.where(is_better, 0.3, 10)
    return gaussians


def _main_peak(gaussians: Array, frequency: Array, residuals: Array, peak_range: tuple[float, float]) -> list[Array]:
    """Return the place and height of the Gaussians' highest summit within the range, and whether it is clear."""
    low, high = np.clip(peak_range, frequency[0], frequency[-1])
    fine, step = np.linspace(low, high, 81, retstep=True)
    rows = np.arange(len(gaussians))
    curve = _sum_of(gaussians, fine)
    is_summit = (curve[:, 1:-1] > curve[:, :-2]) & (curve[:, 1:-1] >= curve[:, 2:])
    place = 1 + np.where(is_summit, curve[:, 1:-1], -1).argmax(1)
    below, height, above = (curve[rows, place + shift] for shift in (-1, 0, 1))
    center = fine[place] + step * (above - below) / (2 * (2 * height - above - below)).clip(1e-12)
    # What only bends, as a background does at a knee, is as high beside its summit.
    sides = _sum_of(gaussians, (center[:, None] + [-_BESIDE, _BESIDE])[:, None])
    is_near = np.abs(frequency - center[:, None]) <= _BESIDE
    signal = np.square(_sum_of(gaussians, frequency) * is_near).sum(1)
    is_clear = (height - sides.mean(1) >= _LEAST_HEIGHT) & (signal >= _LEAST_Z**2 * _noise(residuals))
    has_peak = is_summit.any(1) & is_clear
    return [center, np.where(is_summit.any(1), height, curve.min(1)), has_peak]


def _noise(residuals: Array) -> Array:
    """Return the variance that each frequency adds to a sum. Smoothing makes neighbours alike, and so raises it.

    Differences tell it best, since a background that bends leaves them small.
    """
    steps = (residuals[:, lag:] - residuals[:, :-lag] for lag in (1, 2, 3))
    first, second, apart = (np.square(each).sum(1) / (2 * max(each.shape[1], 1)) for each in steps)
    return np.maximum(apart, 5 * apart - 2 * (first + second))
