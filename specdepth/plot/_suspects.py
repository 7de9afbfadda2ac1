"""Figures of single recordings against their study."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from specdepth._support import Array, documented, listing
from specdepth.curves import Curves, Sample, as_sample
from specdepth.geometry import diagonal
from specdepth.pipeline import cleaning_coordinates, on_channels
from specdepth.plot import _style as style
from specdepth.plot._scalp import Layout
from specdepth.plot._style import Axes
from specdepth.ranking import correlations, usual_spectra
from specdepth.results import Result
from specdepth.spectra import Bands

_LEAST_DECIBELS = 6.0
_MOST_DECIBELS = 20.0
_LEAST_CORRELATION = 0.3
_MOST_NAMES = 80


@documented(x="curves")
def diagnosis(
    x: Curves, ranking: xr.Dataset, name: object, *, ax: Axes | Sequence[Axes] | Array | None = None
) -> Array:
    """Draw one recording against its study, or against the reference, in three panels, and return their axes.

    They show the spectrum of the channel that the ranking names, each channel's power in the band that it names, and
    that channel's correlation with the others.

    Parameters
    ----------
    name
        The recording's label.

    Returns
    -------
    An array of three Matplotlib axes: power in dB against Hz, a map in dB, and a map of correlations.

    Examples
    --------
    %(study)s
    >>> len(diagnosis(x, sd.rank(x), "sub-02"))
    3
    """
    style.require(ranking, "suspect", "rank()")
    sample = as_sample(x).labelled().loaded()
    if str(name) not in sample.names or not sample.is_curves:
        raise ValueError(f"x has no curve named {name}. Choose from {listing(sample.names)}.")
    result = Result.of(ranking)
    is_against_reference = result.kind == "placement"
    sample = on_channels(sample, ranking.attrs["channels"]) if is_against_reference else sample
    norm = result.tables.get("usual") or usual_spectra(sample)
    i = sample.names.index(str(name))
    dim = ranking["rank"].dims[0]
    row = ranking.isel({dim: [str(label) for label in ranking[dim].to_numpy()].index(str(name))})
    named = row["channel"].item()
    band = row["band"].item()
    c = ranking.attrs["channels"].index(named) if named else 0
    channel = sample.channels[c]
    others = "reference" if is_against_reference else "study"
    spectrum, power, relation = axes = style.panels(ax, 3, (10, 2.9))
    _draw_spectrum(spectrum, sample, i, c, norm, others)

    bands = Bands.of_curves(sample)
    weights = bands.weights[bands.names.index(band)] if band in bands.names else bands.weights.max(0)
    own, usual = np.array([diagonal(sample.values[i]), norm["power"].data[1]], float).clip(1e-300)
    ratios = own / usual
    decibels = 10 * weights @ np.log10(ratios) / weights.sum()
    change = correlations(sample.values[i])[c] - norm["correlation"].data[c]
    layout = Layout.of(sample.channels, sample.attrs, [channel])
    most_decibels = np.clip(abs(decibels).max(), _LEAST_DECIBELS, _MOST_DECIBELS)
    for each, values, limit, title, unit in (
        (power, decibels, most_decibels, f"Power, {band or bands.whole}", "dB"),
        (relation, change, max(abs(change).max(), _LEAST_CORRELATION), f"Correlation with {style.plain(channel)}", "r"),
    ):
        image = layout.draw(each, values, float(limit), [channel])
        each.figure.colorbar(image, ax=each, shrink=0.75, label=f"{unit}, against the {others}'s median")
        each.set_title(title, fontsize=9)
    return np.array(axes)


def _draw_spectrum(ax: Axes, sample: Sample, i: int, c: int, norm: xr.Dataset, others: str) -> None:
    (low, middle, high, own), unit = style.decibels(
        np.vstack([norm["power"].data[..., c], sample.values[i, :, c, c].real]), sample.attrs
    )
    grid = style.frequency_axis(ax, sample.frequency, sample.n_frequencies)
    (line,) = ax.plot(grid, own, color=style.ORANGE, lw=1.8)
    (median,) = ax.plot(grid, middle, color=style.BLUE, linestyle="--")
    spread = ax.fill_between(grid, low, high, color=style.BLUE, alpha=0.15, lw=0)
    name = style.plain(sample.names[i]) + ("" if own.count() else ": left out, or no signal")
    ax.set_title(f"Spectrum of {style.plain(sample.channels[c])}", fontsize=9)
    ax.set_ylabel(unit)
    ax.margins(x=0)
    style.legend(ax, [(line, name), (median, f"The {others}'s median"), (spread, "Its middle 80%")], fontsize=7)


@documented()
def data_used(result: xr.Dataset | xr.DataArray, *, ax: Axes | None = None) -> Axes:
    """Draw how much of each recording was used, was clean but not needed, and was rejected; the most rejected first.

    Parameters
    ----------
    result
        The result of `specdepth.clean_spectra`, or a ranking of it.

    Returns
    -------
    The Matplotlib axes, with seconds for each recording.

    Examples
    --------
    >>> import specdepth as sd
    >>> ax = data_used(sd.clean_spectra(sd.simulate.eeg_study(6, seconds=8, rng=0).recordings))
    """
    if "share_rejected" not in (own := cleaning_coordinates(getattr(result, "coords", {}))):
        raise ValueError("this figure needs the result of clean_spectra(), or a ranking of it. Pass that.")
    share, total, used = (
        result[own[name]].to_numpy() for name in ("share_rejected", "seconds_recorded", "seconds_used")
    )
    order = np.argsort(-share, kind="stable")
    ax = style.panel(ax, (9, 3.4))
    edges = np.arange(len(order) + 1) - 0.5
    clean = total * (1 - share)
    layers = [(total, style.ORANGE, "Rejected"), (used, style.BLUE, "Used")]
    if (used < 0.95 * clean).any():
        layers.insert(1, (clean, "#CCCCCC", "Clean, not needed"))
    style.legend_beside(
        ax, [(ax.stairs(top[order], edges, fill=True, color=color), label) for top, color, label in layers]
    )
    dim = result[own["share_rejected"]].dims[0]
    named = order[: np.count_nonzero(share)] if len(order) <= _MOST_NAMES else order
    names = list(result[dim].to_numpy()[named]) or [""]
    style.label_positions(ax.xaxis, names, _MOST_NAMES, rotation=90, fontsize=7)
    ax.set(
        xlabel=f"{style.plain(dim).capitalize()}, from the largest share rejected",
        ylabel="Seconds",
        xlim=edges[[0, -1]],
    )
    return ax
