"""Figures of what a screen removes: by channel, by frequency and by recording."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import documented
from specdepth.artifacts import PEAK_TO_PEAK_LIMIT, PEAK_TO_PEAK_REASON
from specdepth.plot import _style as style
from specdepth.plot._style import Axes
from specdepth.recordings import TimeSeries, channel_key
from specdepth.screening import (
    RECORDING,
    Review,
    blamed_channels,
    by_recording,
    is_study_screen,
    losses,
)

_MOST_RECORDINGS_FOR_SPECTRA = 20
_MOST_BARS = 60


@documented(result="outliers")
def channel_map(result: xr.Dataset, data: TimeSeries | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw where the flagged trials are at fault: by trial and channel, or for a study by recording and channel.

    Parameters
    ----------
    data
        One recording's time series. With them, each cell is shaded by its peak-to-peak amplitude.

    Returns
    -------
    The Matplotlib axes, with a map (channel, trial) of relative amplitudes.

    Examples
    --------
    %(trials)s
    >>> ax = channel_map(sd.detect_outliers(trials), trials)
    """
    style.require(result, "outlier", "detect_outliers()")
    ax = style.panel(ax, (9, 4))
    if is_study_screen(result):
        _draw_study_map(ax, result)
        return ax
    blamed = result["channel"].to_numpy()
    flags = result["outlier"].to_numpy()
    names = result.attrs["channels"]
    if review := Review.of(result, data):
        starts, largest = style.worst_of_neighbours(review.amplitudes())
        limits = {"vmin": 1, "vmax": 2 * PEAK_TO_PEAK_LIMIT}
        style.heatmap(ax, starts, largest.T, "Peak to peak (times the quiet level)", cmap="Blues", **limits)
    shown = np.flatnonzero(flags & (blamed != ""))
    size = 14 if len(flags) <= 300 else 3
    rows = [names.index(name) for name in blamed[shown]]
    dots = ax.scatter(shown, rows, s=size, edgecolors="white", lw=size / 30, **style.point_style(1))
    style.legend(ax, [(dots, "Flagged, at the channel most at fault")], loc="lower right", bbox_to_anchor=(1, 1))
    ax.set(xlim=(-0.5, len(flags) - 0.5), ylim=(len(names) - 0.5, -0.5), ylabel="Channel")
    ax.set_xlabel(style.plain(result["score"].dims[0]).capitalize())
    ax.locator_params("x", integer=True)
    style.label_rows(ax, names)
    return ax


def _draw_study_map(ax: Axes, result: xr.Dataset) -> None:
    parts = by_recording(result)
    worst = losses(result)[RECORDING][:_MOST_BARS].tolist()
    spelling = {channel_key(name): name for each in reversed(worst) for name in parts[each].attrs["channels"]}
    shares = pd.DataFrame(0.0, list(spelling), worst)
    for each in worst:
        for name, count in blamed_channels(parts[each]).items():
            shares.loc[channel_key(name), each] += 100 * count / parts[each]["score"].size
    style.heatmap(ax, np.arange(len(worst)), shares.to_numpy(), "Trials lost (%)", cmap="Blues", vmin=0)
    style.label_positions(ax.xaxis, worst, _MOST_BARS, rotation=90, fontsize=7)
    style.label_rows(ax, list(spelling.values()))
    ax.set(xlabel="Recording", ylabel="Channel at fault")


@documented()
def before_and_after(
    result: xr.Dataset, data: TimeSeries | Mapping[Any, TimeSeries], *, ax: Axes | None = None
) -> Axes:
    """Draw the mean spectrum of all trials as they were, and of the kept ones without drift and line noise.

    Parameters
    ----------
    result, data
        What `specdepth.detect_outliers` or `specdepth.screen_study` returned, and the time series that it was given.
        Of a large study, twenty recordings are averaged.

    Returns
    -------
    The Matplotlib axes, with power in dB against frequency in Hz.

    Examples
    --------
    %(trials)s
    >>> ax = before_and_after(sd.detect_outliers(trials), trials)
    """
    style.require(result, "outlier", "detect_outliers()")
    parts = list(by_recording(result).items())
    levels = []
    for name, part in parts[:: math.ceil(len(parts) / _MOST_RECORDINGS_FOR_SPECTRA)]:
        if (review := Review.of(part, data, name)) is None:
            raise ValueError("this figure needs a result for time series. Screen those, and not their curves.")
        decibels, unit = style.decibels(review.power_before_and_after(), part.attrs)
        levels.append(pd.DataFrame(decibels.mean(-1).filled(np.nan).T, review.segments.tapers.frequency.round(6)))
    mean = pd.concat(levels).groupby(level=0).mean()
    ax = style.panel(ax)
    kept = int((~result["outlier"]).sum())
    labels = f"Before: all {result['score'].size:,} trials", f"After: the {kept:,} kept"
    lines = [ax.plot(mean.index, mean[k], lw=1.8, **style.line_style(1 - k))[0] for k in range(2)]
    ax.set(xlabel="Frequency (Hz)", ylabel=unit)
    ax.margins(x=0)
    style.legend(ax, list(zip(lines, labels, strict=True)), loc="upper right")
    return ax


@documented()
def flagged_shares(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw the share of each recording's trials that were flagged, for their amplitude and for other faults.

    Parameters
    ----------
    result
        What `specdepth.screen_study` returned. Of a large study, the worst sixty recordings are shown.

    Returns
    -------
    The Matplotlib axes, with the share of trials for each recording.

    Examples
    --------
    >>> import specdepth as sd
    >>> ax = flagged_shares(sd.screen_study({name: sd.simulate.eeg_trials(30, rng=name) for name in range(3)}))
    """
    style.require(result, "outlier", "screen_study()")
    ax = style.panel(ax, (9, 3.6))
    parts = by_recording(result)
    table = losses(result)[:_MOST_BARS]
    names = table[RECORDING].tolist()
    total = 100 * table["share_flagged"].to_numpy()
    is_large = (parts[name]["outlier"] & (parts[name]["reason"] == PEAK_TO_PEAK_REASON) for name in names)
    large = 100 * np.array([each.mean() for each in is_large])
    lower = ax.bar(range(len(names)), large, color=style.BLUE)
    upper = ax.bar(range(len(names)), total - large, bottom=large, color=style.ORANGE, hatch="///", ec="w", lw=0)
    style.label_positions(ax.xaxis, names, _MOST_BARS, rotation=90, fontsize=7)
    ax.set(xlabel="Recording", ylabel="Trials flagged (%)", xlim=(-0.7, len(names) - 0.3))
    style.legend(ax, [(lower, "Peak-to-peak amplitude"), (upper, "Other faults")], loc="upper right")
    return ax
