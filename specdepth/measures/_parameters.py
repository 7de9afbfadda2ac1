"""The public `parameterize`."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import documented, is_number
from specdepth.curves import Curves, Sample
from specdepth.measures._export import live_spectra, loaded_sample, over_channels
from specdepth.measures._fit import PEAK_RANGE, SpectralFit
from specdepth.measures._spectra import to_fit


@documented("Donoghue et al. 2020")
def parameterize(
    x: Curves,
    *,
    fmin: float | None = None,
    fmax: float | None = None,
    peak_range: tuple[float, float] = PEAK_RANGE,
) -> xr.Dataset:
    """Fit each channel's spectrum as a background that falls as a power of frequency, with two peaks on it.

    The model is log₁₀ P(f) = offset − exponent · log₁₀ f, plus two Gaussians.

    Parameters
    ----------
    x
        Curves with a frequency coordinate in Hz. Under ten frequencies get the background alone.
    fmin, fmax
        The band to fit; by default all from one bandwidth up. Leave out what a filter has bent.
    peak_range
        Where the main peak may lie, in Hz.

    Returns
    -------
    A Dataset over (observation, ``channel``): ``exponent``; ``offset``, in log₁₀ of the curves' unit; the main peak's
    ``peak_frequency`` in Hz and ``peak_height`` in dB over the background; and ``r_squared``, the share of the variance
    of log power that the fit explains. The peak's two are NaN where none stands clear of the noise. A channel without
    power is NaN throughout, and a warning names it.

    Examples
    --------
    >>> import specdepth as sd
    >>> x = sd.clean_spectra(sd.simulate.eeg_study(4, n_outliers=0, rng=0).recordings)
    >>> parameterize(x)["peak_frequency"].sel(channel="O1").mean().round().item()
    10.0
    """
    sample = loaded_sample(x).labelled()
    fit = fit_of(sample, fmin, fmax, peak_range)
    variables = {
        "exponent": fit.line[..., 1],
        "offset": fit.line[..., 0] / 10,
        "peak_frequency": np.where(fit.has_peak, fit.peak_frequency, np.nan),
        "peak_height": np.where(fit.has_peak, fit.peak_height, np.nan),
        "r_squared": fit.r_squared,
    }
    grid = sample.grid[to_fit(sample, fmin, fmax)]
    attrs: dict[Any, Any] = {
        "fmin": float(grid[0]),
        "fmax": float(grid[-1]),
        "peak_range": list(map(float, peak_range)),
    }
    arrays = {name: over_channels(sample.wrap(values, "ni")) for name, values in variables.items()}
    return xr.Dataset(arrays, attrs=attrs)


def fit_of(sample: Sample, fmin: float | None, fmax: float | None, peak_range: tuple[float, float]) -> SpectralFit:
    if np.shape(peak_range) != (2,) or not all(map(is_number, peak_range)) or not 0 <= peak_range[0] < peak_range[1]:
        raise ValueError(f"peak_range is {peak_range!r}. Give a lower and a higher frequency, such as (6, 14).")
    fitted = to_fit(sample, fmin, fmax)
    if len(fitted) < 2:
        raise ValueError(
            "a fit takes at least two frequencies above 0 Hz, in a coordinate named frequency. Pass the result of "
            "clean_spectra(), or widen fmin and fmax."
        )
    return replace(live_spectra(sample), fitted=fitted).fit_with(peak_range)
