"""Wavelet smoothing of curves that keeps them positive definite."""

import math
from dataclasses import replace

import numpy as np

from specdepth._support import Array, as_double, note, run_in_order
from specdepth.curves import CELL_WIDTH, Sample, check
from specdepth.geometry import (
    apply_function,
    apply_to_gram,
    from_coordinates,
    gram,
    mean_curve,
    solve_lower,
    space_for,
    to_coordinates,
    wishart_log_moments,
)
from specdepth.spectra._sampling import stated_dof
from specdepth.spectra._wavelets import smooth


def denoised(
    sample: Sample, wavelet: str, dof: float | None, workers: int | None, keeps_band_power: bool = True
) -> Sample:
    import pywt

    if wavelet not in pywt.wavelist(kind="discrete") or not pywt.Wavelet(wavelet).orthogonal:
        raise ValueError(f'{wavelet!r} is no orthogonal wavelet of PyWavelets. Use "sym4", "db2" or "haar", say.')
    if not sample.is_curves:
        raise ValueError("denoise smooths over frequency, and x has no frequency axis. Pass curves.")
    check(sample, workers=workers)
    dofs = _degrees_of_freedom(sample, dof)
    order = np.arange(sample.n_frequencies) if sample.frequency is None else np.argsort(sample.frequency)
    keeps_power = keeps_band_power and sample.coordinate(CELL_WIDTH) is not None
    space = space_for("riemann", sample.values)
    centers = mean_curve(space, sample.values.swapaxes(0, 1), workers)

    def work(i: int) -> Array:
        curve = as_double(sample.values[i, order])
        smoothed = _denoise_curve(curve, centers[i], wavelet, dofs[i])
        return _with_power_of(curve, smoothed) if keeps_power else smoothed

    values = np.empty(sample.values.shape, space.dtype)
    for i, curve in enumerate(run_in_order(work, range(len(sample)), workers, "denoising")):
        values[i, order] = curve
    note(f"Denoised each curve with the {wavelet} wavelet.")
    return replace(sample, values=values, attrs={**sample.attrs, "denoised": wavelet})


def _degrees_of_freedom(sample: Sample, dof: float | None) -> Array:
    if dof is not None:
        if not dof > sample.d - 1:
            raise ValueError(f"dof is {dof}, but full-rank {sample.d} × {sample.d} matrices have at least {sample.d}.")
        return np.full(len(sample), float(dof))
    return np.maximum(stated_dof(sample), sample.d)


def _with_power_of(bands: Array, smoothed: Array) -> Array:
    """A band's mean is its power already, and only its shape is left to smooth. The ratio holds in any basis."""
    ratios = np.einsum("fii->f", np.linalg.solve(smoothed, bands)).real / bands.shape[-1]
    return smoothed * ratios[:, None, None]


def _denoise_curve(curve: Array, center: Array, wavelet: str, dof: float) -> Array:
    d = curve.shape[-1]
    is_complex = np.iscomplexobj(curve)
    bias, variance = wishart_log_moments(d, dof, is_complex) if dof < math.inf else (0, math.inf)

    def root_of(logs: Array) -> Array:
        return apply_function(np.exp, from_coordinates(logs / 2, d, is_complex))

    def logs_of(factors: Array) -> Array:
        return to_coordinates(apply_to_gram(np.log, factors))

    center_factor = np.linalg.cholesky(center)
    factors = solve_lower(center_factor, np.linalg.cholesky(curve))
    first = smooth(logs_of(factors), wavelet, 1.2 * variance)
    # Far from the centre, logarithms distort the noise. Seen from the first estimate it is unbiased again.
    second = smooth(first + logs_of(root_of(-first) @ factors), wavelet, 1.2 * variance)
    return math.exp(-bias) * gram(center_factor @ root_of(first) @ root_of(second - first))
