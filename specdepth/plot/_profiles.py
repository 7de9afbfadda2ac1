"""Matrices as profiles of their power and correlations, after Figures 7 and 8 of Chau, Ombao and von Sachs."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from specdepth._support import PAPER, Array, documented
from specdepth.curves import Curves, Sample, as_sample, frequency_weights
from specdepth.depths import DepthRegion
from specdepth.geometry import diagonal, unit_diagonal
from specdepth.plot import _style as style
from specdepth.plot._style import Axes
from specdepth.recordings import short_name

_MOST_FOR_PAIRS = 6
_FULL_SCALE = 3.5


@documented(PAPER, x="curves")
def extremes(x: Curves, ranking: xr.Dataset, n: int = 15, *, ax: Axes | Sequence[Axes] | None = None) -> list[Axes]:
    """Draw the most central and the most outlying observations side by side, by their power and correlations.

    Colours are standard deviations from the sample's mean. Curves are averaged over frequency, and with more than six
    channels, each one's mean correlation stands for its pairs.

    Parameters
    ----------
    n
        How many to show on each side, if the sample has twice as many.

    Returns
    -------
    A list of two Matplotlib axes, each with a map (feature, observation) in standard deviations.

    Examples
    --------
    >>> import specdepth as sd
    >>> x = sd.simulate.lognormal(40, 4, real=True, rng=0)
    >>> axes = extremes(x, sd.rank(x))
    """
    style.require(ranking, "rank", "rank()")
    sample = as_sample(x).labelled().loaded()
    order = np.argsort(ranking["rank"].to_numpy(), kind="stable")
    if len(sample) != len(order):
        raise ValueError(f"x has {len(sample):,} observations and the ranking {len(order):,}. Pass what was ranked.")
    (power, channels), (relations, pairs) = _profiles(sample)
    values = np.ma.hstack([np.ma.log(power), relations])
    n = max(1, min(n, len(order) // 2))
    z = ((values - values.mean(0)) / values.std(0)).filled(0)
    axes = style.panels(ax, 2, (10, 4.5))
    for each, title, some in zip(axes, ("Most central", "Most outlying"), (order[:n], order[-n:]), strict=True):
        image = each.imshow(z[some].T, "RdBu_r", vmin=-_FULL_SCALE, vmax=_FULL_SCALE, aspect="auto")
        each.axhline(len(channels) - 0.5, color="black", lw=0.8)
        style.label_positions(each.xaxis, [sample.names[i] for i in some], 40, rotation=90)
        style.label_positions(
            each.yaxis, [f"power {name}" for name in channels] + [f"r {name}" for name in pairs], 40, fontsize=7
        )
        each.set_title(title, fontsize=9)
    axes[1].figure.colorbar(image, ax=axes[1], label="Standard deviations from the mean")
    return axes


@documented(PAPER)
def region(found: DepthRegion, *, ax: Axes | Sequence[Axes] | None = None) -> list[Axes]:
    """Draw a region's centre and the range of its members on two radar charts, of amplitudes and of correlations.

    Each amplitude has its own scale from zero, and correlations run from −1 to 1. They are averaged as in `extremes`.

    Parameters
    ----------
    found
        What `specdepth.confidence_region` or `specdepth.central_region` returned.

    Returns
    -------
    A list of two Matplotlib axes: amplitudes in the data's unit, and correlations.

    Examples
    --------
    >>> import specdepth as sd
    >>> axes = region(sd.central_region(sd.simulate.lognormal(40, 4, real=True, rng=0)))
    """
    if not isinstance(found, DepthRegion):
        raise ValueError("this figure needs the result of confidence_region() or central_region(). Pass that.")
    members = as_sample(found.members)
    axes = style.panels(ax, 2, (9, 4.5))
    (power, channels), (relations, pairs) = _profiles(members)
    (own_power, _), (own_relations, _) = _profiles(as_sample(found.center, like=members))
    amplitudes = np.sqrt(np.vstack([own_power, power]))
    correlations = np.vstack([own_relations, relations])
    _draw_radar(axes[0], amplitudes, amplitudes / amplitudes.max(0), channels)
    _draw_radar(axes[1], correlations, (correlations + 1) / 2, pairs)
    for each, title in zip(axes, ("Amplitude", "Correlation"), strict=True):
        each.set_title(f"{title}: the centre and the {100 * found.level:g}% region", fontsize=9)
    return axes


def _profiles(sample: Sample) -> tuple[tuple[Array, list[str]], tuple[Array, list[str]]]:
    names = [short_name(name) for name in sample.channels]
    weights = frequency_weights(sample)
    power = weights @ diagonal(sample.values)
    r = np.einsum("f,nfij->nij", weights, unit_diagonal(sample.values.real))
    if sample.d > _MOST_FOR_PAIRS:
        return (power, names), ((r.sum(2) - diagonal(r)) / (sample.d - 1), names)
    a, b = np.triu_indices(sample.d, 1)
    return (power, names), (r[:, a, b], [f"{names[i]}–{names[j]}" for i, j in zip(a, b, strict=True)])


def _draw_radar(ax: Axes, values: Array, radii: Array, names: list[str]) -> None:
    """The first row is the centre, and the rest are the members."""
    ax.set(aspect="equal", xlim=(-1.5, 1.5), ylim=(-1.35, 1.35))
    ax.set_axis_off()
    spokes = 1j * np.exp(-2j * np.pi * np.arange(len(names)) / max(len(names), 1))
    inner, outer, center = (np.append(r * spokes, (r * spokes)[:1]) for r in (radii.min(0), radii.max(0), radii[0]))
    band = np.concatenate([outer, inner[::-1]])
    ax.fill(band.real, band.imag, color="#CCCCCC")
    ax.plot(center.real, center.imag, ".-", color="black", lw=1)
    for spoke, name, value in zip(spokes, names, values[0], strict=True):
        ax.plot([0, spoke.real], [0, spoke.imag], color=style.GREY, lw=0.4)
        label = f"{style.plain(name)}\n{value:.3g}"
        ax.text(1.2 * spoke.real, 1.15 * spoke.imag, label, ha="center", va="center", fontsize=7)
