"""Figures of spectra."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Array, documented
from specdepth.curves import Curves, Labels, Sample, as_sample
from specdepth.geometry import diagonal, unit_diagonal
from specdepth.plot import _style as style
from specdepth.plot._style import Axes
from specdepth.ranking import rank
from specdepth.recordings import find_channels

_MOST_CHANNELS_AS_LINES = 4
_MOST_NAMED_CURVES = 5


@documented()
def spectral_matrix(
    x: Curves, *, frequency: float | None = None, ax: Axes | Sequence[Axes] | Array | None = None
) -> Array:
    """Draw one curve's power, coherence and phase in three panels, and return their axes.

    Up to four channels are drawn as lines over frequency. With more, power is a map, and coherence and phase
    are matrices at ``frequency``: by default where the mean coherence peaks.

    Parameters
    ----------
    x
        One curve.
    frequency
        In Hz. Giving one draws matrices for any number of channels.

    Returns
    -------
    An array of Matplotlib axes, with power in dB, coherence and phase.

    Examples
    --------
    %(curves)s
    >>> [ax.get_title() for ax in spectral_matrix(x[0, :, :3, :3])]
    ['Power', 'Coherence', 'Phase']
    """
    sample = _curves(x, single=True)
    if len(sample) > 1:
        raise ValueError(f"x holds {len(sample)} curves. Select one, or pass mean(x).")
    power, coherence, phase = axes = style.panels(ax, 3, (13, 3.9))
    decibels, unit = style.decibels(diagonal(sample.values), sample.attrs)
    coherency = unit_diagonal(sample.values[0])
    names = [style.plain(name) for name in sample.channels]
    grid = style.frequency_axis(power, sample.frequency, sample.n_frequencies)
    if sample.d <= _MOST_CHANNELS_AS_LINES and frequency is None:
        lines = [power.plot(grid, decibels[0, :, c], **style.line_style(c))[0] for c in range(sample.d)]
        style.legend(power, list(zip(lines, names, strict=True)))
        pairs = []
        for k, (a, b) in enumerate(itertools.combinations(range(sample.d), 2)):
            (line,) = coherence.plot(grid, np.abs(coherency[:, a, b]) ** 2, **style.line_style(k))
            phase.scatter(grid, np.angle(coherency[:, a, b], deg=True), s=7, **style.point_style(k))
            pairs.append((line, f"{names[a]} – {names[b]}"))
        style.legend(coherence, pairs, ncols=2)
        power.set(ylabel=unit, title="Power")
        coherence.set(xlabel=power.get_xlabel(), ylabel="Squared coherence", ylim=(0, 1.2), title="Coherence")
        coherence.set_yticks(np.linspace(0, 1, 6))
        phase.set(xlabel=power.get_xlabel(), ylabel="Phase (degrees)", yticks=range(-180, 181, 90), title="Phase")
        return np.array(axes)

    f = np.abs(coherency).mean((1, 2)).argmax() if frequency is None else np.abs(grid - frequency).argmin()
    where = f"at {grid[f]:g} Hz" if sample.frequency is not None else f"at index {f}"
    positions = np.arange(sample.d)
    style.heatmap(power, grid, decibels[0].T, unit)
    style.heatmap(coherence, positions, np.abs(coherency[f]) ** 2, "Squared coherence", vmin=0, vmax=1)
    angles = np.angle(coherency[f], deg=True)
    style.heatmap(phase, positions, angles, "Phase (degrees)", cmap="twilight_shifted", vmin=-180, vmax=180)
    for each, title in zip(axes, ("Power", f"Coherence {where}", f"Phase {where}"), strict=True):
        each.set_title(title)
        style.label_positions(each.yaxis, sample.channels, 22, fontsize=7)
    for each in coherence, phase:
        style.label_positions(each.xaxis, sample.channels, 22, fontsize=7, rotation=90)
    return np.array(axes)


@documented(x="curves")
def functional_boxplot(
    x: Curves, ranking: xr.Dataset | None = None, *, channel: str | int | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the deepest curve, the band that the central half spans, and the unusual curves.

    The order sees whole matrices, so a curve may be unusual for a reason that the lines do not show.

    Parameters
    ----------
    ranking
        Their order; by default ``rank(x)``.

    Returns
    -------
    The Matplotlib axes, with power in dB against frequency in Hz.

    References
    ----------
    Sun and Genton (2011), Journal of Computational and Graphical Statistics 20, 316–334.

    Examples
    --------
    %(curves)s
    >>> ax = functional_boxplot(x, channel="C3")
    """
    sample = _curves(x)
    ranking = rank(x) if ranking is None else ranking
    style.require(ranking, "rank", "rank()")
    if ranking["rank"].size != len(sample):
        raise ValueError(f"ranking has {ranking['rank'].size} entries, and x has {len(sample)}. Pass rank(x).")
    ax = style.panel(ax)
    grid, power = _power_over_frequency(ax, sample, channel)
    order = np.argsort(ranking["rank"].to_numpy(), kind="stable")
    is_unusual = ranking["unusual"].to_numpy()
    bands = [
        ax.fill_between(grid, np.ma.min(power[some], 0), np.ma.max(power[some], 0), color=color, alpha=alpha, lw=0)
        for some, color, alpha in (
            (~is_unusual, style.GREY, 0.13),
            (order[: (len(order) + 1) // 2], style.BLUE, 0.25),
        )
    ]
    (deepest,) = ax.plot(grid, power[order[0]], color=style.BLUE, lw=2.2)
    entries = [
        (deepest, f"Deepest: {style.plain(sample.names[order[0]])}"),
        (bands[1], "Central half"),
        (bands[0], "All but the unusual"),
    ]
    shown = [i for i in order[::-1] if is_unusual[i]][:_MOST_NAMED_CURVES] or [order[-1]]
    for k, i in enumerate(shown, 1):
        (line,) = ax.plot(grid, power[i], lw=1.3, **style.line_style(k))
        entries.append((line, f"{'Unusual' if is_unusual[i] else 'Least deep'}: {style.plain(sample.names[i])}"))
    style.legend_beside(ax, entries)
    return ax


@documented(x="curves")
def group_spectra(x: Curves, groups: Labels, *, channel: str | int | None = None, ax: Axes | None = None) -> Axes:
    """Draw each group's median power and its middle half.

    Parameters
    ----------
    groups
        Each curve's group: an array, or the name of a coordinate.

    Returns
    -------
    The Matplotlib axes, with power in dB against frequency in Hz.

    Examples
    --------
    %(curves)s
    >>> ax = group_spectra(x, ["odd", "even"] * 6)
    """
    sample = _curves(x)
    given = sample.observation_coordinates.get(groups, ()) if isinstance(groups, str) else groups
    labels = np.asarray(given).astype(str)
    if labels.shape != (len(sample),):
        raise ValueError(f"groups must name a coordinate of x, or hold {len(sample)} labels.")
    ax = style.column_panel(ax)
    grid, power = _power_over_frequency(ax, sample, channel)
    entries = []
    for k, name in enumerate(np.unique(labels)):
        lower, middle, upper = np.quantile(power[labels == name].filled(power.min()), [0.25, 0.5, 0.75], axis=0)
        (line,) = ax.plot(grid, middle, lw=2, **style.line_style(k))
        ax.fill_between(grid, lower, upper, color=line.get_color(), alpha=0.16, lw=0)
        entries.append((line, f"{style.plain(name)} ({np.sum(labels == name)})"))
    style.legend(ax, entries, fontsize=7)
    return ax


def _curves(x: Curves, single: bool = False) -> Sample:
    sample = as_sample(x, single=single).loaded()
    if not sample.is_curves:
        raise ValueError("this figure is drawn over frequency, and x has no frequency axis. Pass curves.")
    return sample


def _power_over_frequency(ax: Axes, sample: Sample, channel: str | int | None) -> tuple[Array, Any]:
    decibels, unit = style.decibels(diagonal(sample.values), sample.attrs)
    chosen = range(sample.d) if channel is None else find_channels(sample.channels, [channel])
    ax.set_ylabel(unit)
    ax.set_title(f"Mean over {sample.d} channels" if channel is None else style.plain(channel), fontsize=8, loc="right")
    ax.margins(x=0)
    return style.frequency_axis(ax, sample.frequency, sample.n_frequencies), decibels[..., chosen].mean(-1)
