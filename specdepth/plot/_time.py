"""Depth against time."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import documented, listing, runs
from specdepth.plot import _style as style
from specdepth.plot._style import Axes

_MOST_EVENTS = 7


@documented()
def depth_over_time(result: xr.Dataset, *, recording: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw each trial's depth at its time, over its event, with the outliers crossed out.

    A ranking against a baseline also gets the depth under which a trial has p ≤ 0.05.

    Parameters
    ----------
    result
        What `specdepth.rank` returned for the curves of `specdepth.trial_spectra`.
    recording
        Which to draw, if the trials come from several.

    Returns
    -------
    The Matplotlib axes, with depth against time in seconds.

    Examples
    --------
    >>> import specdepth as sd
    >>> windows = sd.trial_spectra(np.random.default_rng(0).normal(size=(3, 128 * 80)), 128)
    >>> ax = depth_over_time(sd.rank(windows[20:], reference=windows[:20]))
    """
    style.require(result, "rank", "rank()")
    if "onset" not in result.coords:
        raise ValueError("this figure needs the trials' onsets. Pass a ranking of the result of trial_spectra().")
    trials = _of_recording(result, recording).sortby("onset")
    onset = trials["onset"].to_numpy()
    depth = trials["depth"].to_numpy()
    duration = trials["duration"].to_numpy() if "duration" in trials.coords else np.zeros(len(onset))
    ax = style.panel(ax, (9, 3.2))
    middle = onset + duration / 2
    entries = list[tuple[Any, str]]()

    events = trials["event"].to_numpy().astype(str) if "event" in trials.coords else np.full(len(onset), "")
    # Colours follow the whole result, so that they mean the same in each recording's figure.
    names = list(filter(None, pd.unique(result["event"].to_numpy().astype(str)))) if "event" in result.coords else []
    is_joined = np.append(np.isclose(onset[1:], (onset + duration)[:-1]) & (events[1:] == events[:-1]), False)
    for k, name in enumerate(names[:_MOST_EVENTS]):
        ends = np.flatnonzero((events == name) & ~is_joined)
        starts = np.flatnonzero((events == name) & ~np.roll(is_joined, 1))
        spans = list(zip(onset[starts], onset[ends] + duration[ends] - onset[starts], strict=True))
        look = {"color": style.line_style(k)["color"], "alpha": 0.18, "lw": 0, "transform": ax.get_xaxis_transform()}
        entries += [(ax.broken_barh(spans, (0, 1), **look), style.plain(name))] if spans else []

    gaps = np.diff(onset)
    for start, stop in runs(gaps <= 2 * np.median(gaps)) if len(gaps) else ():
        ax.plot(middle[start : stop + 1], depth[start : stop + 1], color="black", lw=0.6)
    ax.plot(middle, depth, ".", color="black", ms=4)
    if "outlier" in trials.coords and (is_outlier := trials["outlier"].to_numpy()).any():
        entries.append((ax.plot(middle[is_outlier], depth[is_outlier], "x", color=style.ORANGE)[0], "Artifact"))
    baseline = np.sort(result.attrs.get("reference_depths", []))
    if (allowed := (len(baseline) + 1) // 20) > 0:
        entries.append((ax.axhline(baseline[allowed - 1], color=style.GREY, ls="--", lw=1), "p = 0.05 in the baseline"))
    ax.set(xlabel="Time (s)", ylabel=f"{result.attrs.get('method', '')} depth".strip().capitalize())
    ax.margins(x=0.01)
    if entries:
        style.legend_beside(ax, entries)
    return ax


def _of_recording(result: xr.Dataset, recording: str | None) -> xr.Dataset:
    owners = result["recording"].to_numpy().astype(str) if "recording" in result.coords else np.array([""])
    names = list(dict.fromkeys(owners.ravel()))
    if recording is None and len(names) == 1:
        return result
    if str(recording) not in names:
        raise ValueError(f"name the recording to draw, one of {listing(names)}.")
    return result.isel({result["rank"].dims[0]: owners == str(recording)})
