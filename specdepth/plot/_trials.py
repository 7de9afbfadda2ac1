"""Figures of outlying trials."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from specdepth._support import documented
from specdepth.plot import _style as style
from specdepth.plot._style import Axes
from specdepth.recordings import find_channels
from specdepth.screening import band_scores

_MOST_NAMED_TRIALS = 6
_MOST_VECTOR_POINTS = 20_000


@documented(result="outliers")
def outlier_scores(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw each trial's score from `specdepth.detect_outliers`, and the threshold.

    Returns
    -------
    The Matplotlib axes, with a robust z for each trial.

    Examples
    --------
    >>> import specdepth as sd
    >>> ax = outlier_scores(sd.detect_outliers(sd.simulate.eeg_trials(30, rng=0)))
    """
    style.require(result, "score", "detect_outliers()")
    ax = style.panel(ax, (9, 3.4))
    scores = result["score"].to_numpy()
    is_outlier = result["outlier"].to_numpy()
    threshold = result.attrs["threshold"]
    dim = result["score"].dims[0]
    look: dict[str, Any] = {"s": 20 if len(scores) <= 300 else 7, "lw": 0, "rasterized": len(scores) > 2000}
    entries: list[tuple[Any, str]] = []
    for k, (some, label) in enumerate([(~is_outlier, "Kept"), (is_outlier, "Flagged")]):
        dots = ax.scatter(np.flatnonzero(some), scores[some], **look, **style.point_style(k))
        entries.append((dots, f"{label} ({some.sum():,})"))
    entries.append((ax.axhline(threshold, color=style.GREY, linestyle="--", lw=1), f"Threshold ({threshold:.1f})"))
    named: list[int] = []
    for i in np.argsort(-scores)[: min(_MOST_NAMED_TRIALS, is_outlier.sum())]:
        if not any(abs(i - j) < len(scores) / 25 and scores[i] > 0.8 * scores[j] for j in named):
            label = style.plain(result[dim].to_numpy()[i])
            ax.annotate(label, (i, scores[i]), (4, 2), textcoords="offset points", fontsize=8)
            named.append(i)
    if scores.max() > 8 * threshold > 0:
        # One spike would flatten the rest, so the axis turns logarithmic above the threshold.
        ax.set_yscale("symlog", linthresh=threshold)
        ticks = np.outer(10.0 ** np.arange(9), [1, 3]).ravel()
        ax.set_yticks([0, *ticks[(ticks >= 3) & (ticks <= 2 * scores.max())]])
        ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.set(xlabel=style.plain(dim).capitalize(), ylabel="Score")
    ax.set_ylim(0, 1.2 * max(scores.max(), threshold))
    ax.locator_params("x", integer=True)
    style.legend_beside(ax, entries)
    return ax


@documented(result="outliers")
def outlier_map(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw the scores by trial and frequency band. With many trials, a column shows the worst of a few.

    Returns
    -------
    The Matplotlib axes, with a map (band, trial) of scores.

    Examples
    --------
    >>> import specdepth as sd
    >>> ax = outlier_map(sd.detect_outliers(sd.simulate.eeg_trials(30, rng=0)))
    """
    style.require(result, "score", "detect_outliers()")
    ax = style.panel(ax, (9, 2.8))
    by_band = band_scores(result) or {"all": result["score"].to_numpy()}
    starts, worst = style.worst_of_neighbours(np.column_stack(list(by_band.values())))
    top = 2 * max(result.attrs["threshold"], 1)
    style.heatmap(ax, starts, worst.T, "Score", vmin=0, vmax=top, cmap="viridis_r")
    style.label_positions(ax.yaxis, list(by_band), 20)
    ax.invert_yaxis()
    ax.locator_params("x", integer=True)
    ax.set(xlabel=style.plain(result["score"].dims[0]).capitalize(), ylabel="Band")
    return ax


@documented()
def traces(
    trial: ArrayLike,
    sfreq: float,
    *,
    channels: Sequence[str] | None = None,
    marked: str | int | None = None,
    spacing: float | None = None,
    units: str = "",
    tmin: float = 0.0,
    ax: Axes | None = None,
) -> Axes:
    """Draw one trial (channel, time) with the channel ``marked`` in front.



    Parameters
    ----------
    trial, sfreq
        The samples, and their rate in Hz.
    channels
        The channels' names.
    marked
        A name or a position.
    spacing
        The amplitude between neighbouring channels; by default it suits this trial.
    units
        Those of the samples. Volts are shown as µV.
    tmin
        The time of the first sample, in seconds.

    Returns
    -------
    The Matplotlib axes, with a trace for each channel against time in seconds.

    Examples
    --------
    >>> ax = traces(np.random.default_rng(0).normal(size=(2, 256)), 128, channels=["Fz", "Cz"], marked="Cz")
    """
    data = np.ma.masked_invalid(np.asarray(trial, float))
    if data.ndim != 2:
        raise ValueError(f"trial has shape {data.shape}. Pass one trial, as (channel, time).")
    names = [str(name) for name in (range(len(data)) if channels is None else channels)]
    data = data - np.ma.median(data, axis=1, keepdims=True)
    spacing = spacing or 6 * float(np.median(data.std(1).filled(0))) or 1.0
    rows = np.arange(len(data))
    # A spike may cross its neighbours, but not the whole figure.
    lines = rows - (data.T / spacing).clip(-3, 3)
    time = tmin + np.arange(data.shape[1]) / sfreq
    ax = style.panel(ax, (6, 4.5))
    ax.plot(time, lines, color=style.GREY, lw=0.6, rasterized=data.size > _MOST_VECTOR_POINTS)
    chosen = [] if marked is None or marked == "" else find_channels(names, [marked])
    ax.set_ylim(len(data) + 0.3, -1.3)
    named = style.label_rows(ax, names, chosen)
    for c in chosen:
        ax.plot(time, lines[:, c], color=style.ORANGE, lw=1.4)
        ax.get_yticklabels()[named.index(c)].set(color=style.ORANGE, fontweight="bold")
    scale, units = (1e6 * spacing, "µV") if units == "V" else (spacing, units or "units")
    ax.set(xlabel="Time (s)", ylabel=f"Channels, {scale:.3g} {style.plain(units)} apart")
    ax.set_xlim(tmin, time[-1])
    return ax
