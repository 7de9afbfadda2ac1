"""One spectrum with its fitted background and peaks."""

import numpy as np

from specdepth._support import documented
from specdepth.curves import Curves
from specdepth.measures import PEAK_RANGE, fit_of, loaded_sample, to_fit
from specdepth.plot import _style as style
from specdepth.plot._style import Axes
from specdepth.recordings import find_channels, short_name


@documented("Donoghue et al. 2020")
def spectral_fit(
    x: Curves,
    channel: str | int | None = None,
    *,
    fmin: float | None = None,
    fmax: float | None = None,
    peak_range: tuple[float, float] = PEAK_RANGE,
    ax: Axes | None = None,
) -> Axes:
    """Draw the fit of `specdepth.parameterize` over one channel's spectrum.

    Parameters
    ----------
    x
        One curve.
    channel
        By default the one with the highest peak.
    fmin, fmax, peak_range
        As for `specdepth.parameterize`.

    Returns
    -------
    The Matplotlib axes, with power in dB against frequency in Hz.

    Examples
    --------
    %(study)s
    >>> ax = spectral_fit(x[0], "O1")
    """
    sample = loaded_sample(x)
    if len(sample) > 1:
        raise ValueError(f"this figure shows one curve, and x has {len(sample):,}. Choose one, as in x[0].")
    fit = fit_of(sample, fmin, fmax, peak_range)
    c = np.nan_to_num(fit.peak_height[0]).argmax() if channel is None else find_channels(sample.channels, [channel])[0]
    grid = sample.grid[to_fit(sample, fmin, fmax)]
    offset, label = style.decibel_scale(sample.attrs)
    background = fit.background(grid)[0, c] + offset
    ax = style.column_panel(ax)
    ax.plot(sample.grid, style.decibels(sample.values[0, :, c, c].real, sample.attrs)[0], color=style.GREY, lw=1)
    ax.plot(grid, background + fit.peaks(grid)[0, c], **style.line_style(0))
    ax.plot(grid, background, **style.line_style(1))
    names = "Spectrum", f"Fit, R² = {fit.r_squared[0, c]:.2f}", f"Background, exponent {fit.line[0, c, 1]:.2f}"
    style.legend(ax, list(zip(ax.lines, names, strict=True)), fontsize=7)
    peak = f"a peak of {fit.peak_height[0, c]:.1f} dB at {fit.peak_frequency[0, c]:.1f} Hz"
    ax.set_title(
        f"{style.plain(short_name(sample.channels[c]))}: {peak if fit.has_peak[0, c] else 'no peak'}", fontsize=8
    )
    ax.set(xlabel="Frequency (Hz)", ylabel=label)
    return ax
