"""Sum up each newcomer's z scores, in numbers and in words."""

import numpy as np
import xarray as xr

from specdepth._support import Array
from specdepth.measures import Measure, measure_named
from specdepth.recordings import place_in_words
from specdepth.spectra import rhythm

Z_LIMIT = 1.96
LARGE_Z = 3
_USUAL_Z = 1.5
"""A deviation weighs what its channels have beyond this, or half if none is large. So ten at 2.5 outweigh one at 6."""


def distinct(measures: list[Measure], shape: tuple[int, ...]) -> Array:
    """Mark each score (measure, band, channel) once. Some measures repeat in each band, and some at each channel."""
    is_distinct = np.ones(shape, bool)
    is_distinct[[not measure.has_frequencies for measure in measures], 1:] = False
    is_distinct[[bool(measure.pooled) for measure in measures], :, 1:] = False
    return is_distinct


def summary_of(scores: xr.Dataset) -> dict[str, Array]:
    measures = list(map(measure_named, scores["measure"].to_numpy()))
    z = np.nan_to_num(scores["z"].to_numpy())
    flat = z.reshape(len(z), -1)
    return {
        "largest_z": flat[np.arange(len(z)), np.abs(flat).argmax(1)],
        "z_pvalue": scores["pvalue"].to_numpy(),
        "n_deviant": ((np.abs(z) > Z_LIMIT) & distinct(measures, z.shape[1:])).sum((1, 2, 3)),
        "deviation": np.array([_in_words(each, measures, scores) for each in z]),
    }


def _in_words(z: Array, measures: list[Measure], scores: xr.Dataset) -> str:
    """Tell each measure's weightiest deviation, and so a widespread one before a single extreme one.

    A clear one of a density weighs double, and its shares half, since it moves the other measures. And as a
    rise in one band lowers the share of all others, a share is then told only in its direction.
    """
    signed = np.stack([z, -z], axis=1)
    weights = np.where(signed > Z_LIMIT, signed - _USUAL_Z, 0).sum(-1)
    weights /= np.where(signed.max(-1) > LARGE_Z, 1, 2)
    # A mean over channels or pairs shows one cause at every channel.
    weights[[bool(measure.pooled) or measure.on == "pair" for measure in measures]] /= 4
    if measures[0].is_density and np.abs(z[0]).max() > LARGE_Z:
        opposite = 1 - weights[0].max(1).argmax()
        weights[[measure.is_share for measure in measures], opposite] = 0
        weights[0] *= 2
        weights[[measure.is_share for measure in measures]] /= 2
    channels = scores["channel"].to_numpy().tolist()
    phrases = []
    for m in np.argsort(-weights.max((1, 2)), kind="stable")[: np.count_nonzero(weights.any((1, 2)))]:
        is_low, b = np.unravel_index(weights[m].argmax(), weights[m].shape)
        sizes = signed[m, is_low, b]
        beyond = [channels[c] for c in np.argsort(-sizes)[: np.sum(sizes > Z_LIMIT)]]
        where = "" if measures[m].pooled else f" {place_in_words(beyond, channels, scores.attrs)}"
        subject = _subject(measures[m], scores["band"].item(b), scores.attrs["band_edges"][b])
        phrases.append(
            f"{'low' if is_low else 'high'} {subject}{where} (z = {'−' if is_low else '+'}{sizes.max():.1f})"
        )
    return "; ".join(phrases)


def _subject(measure: Measure, band: str, edges: list[float]) -> str:
    """Return words such as "relative theta power (4–8 Hz)"."""
    *kind, noun = measure.name.split()
    name, hertz = (rhythm(*edges), f"({band})".replace("-", "–")) if band[:1].isdigit() else (band, "")
    return " ".join(filter(None, (*kind, name, noun, hertz))) if measure.has_frequencies else measure.name
