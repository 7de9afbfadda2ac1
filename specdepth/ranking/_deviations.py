"""Sum up each newcomer's z scores, in numbers and in words."""

import numpy as np
import xarray as xr

from specdepth._support import Array, counted, listing
from specdepth.measures import Measure, measure_named
from specdepth.recordings import short_name
from specdepth.spectra import rhythm

Z_LIMIT = 1.96
LARGE_Z = 3
_MOST_CHANNELS = 4


def summary_of(scores: xr.Dataset) -> dict[str, Array]:
    z = np.nan_to_num(scores["z"].to_numpy())
    flat = z.reshape(len(z), -1)
    return {
        "largest_z": flat[np.arange(len(z)), np.abs(flat).argmax(1)],
        "z_pvalue": scores["pvalue"].to_numpy(),
        "n_deviant": (np.abs(flat) > Z_LIMIT).sum(1),
        "deviation": np.array([_in_words(each, scores) for each in z]),
    }


def _in_words(z: Array, scores: xr.Dataset) -> str:
    """Tell each measure's largest deviation, the largest first.

    But a large one of a density leads, since it moves the other measures. And as a rise in one band lowers the share
    of all others, a share is then told only in its direction.
    """
    measures = list(map(measure_named, scores["measure"].to_numpy()))
    names = list(map(short_name, scores["channel"].to_numpy()))
    first = z[0].flat[np.abs(z[0]).argmax()]
    if is_leading := measures[0].is_density and abs(first) > LARGE_Z:
        z = np.array([each * (each * first > 0) if m.is_share else each for m, each in zip(measures, z, strict=True)])
    phrases = []
    largest = np.abs(z).max((1, 2))
    for m in sorted(np.flatnonzero(largest > Z_LIMIT), key=lambda m: (m > 0 or not is_leading, -largest[m])):
        b, c = np.unravel_index(np.abs(z[m]).argmax(), z[m].shape)
        sizes = z[m, b] * np.sign(z[m, b, c])
        beyond = [names[c] for c in np.argsort(-sizes)[: np.sum(sizes > Z_LIMIT)]]
        where = listing(beyond)
        if len(beyond) > _MOST_CHANNELS:
            share = "all" if len(beyond) == len(names) else f"{len(beyond)} of"
            where = f"{share} {counted(len(names), 'channel')}, most at {beyond[0]}"
        subject = _subject(measures[m], scores["band"].item(b), scores.attrs["band_edges"][b])
        phrases.append(f"{'high' if z[m, b, c] > 0 else 'low'} {subject} at {where} (z = {z[m, b, c]:+.1f})")
    return "; ".join(phrases).replace("z = -", "z = −")


def _subject(measure: Measure, band: str, edges: list[float]) -> str:
    """Return words such as "relative theta power (4–8 Hz)"."""
    *kind, noun = measure.name.split()
    name, hertz = (rhythm(*edges), f"({band})".replace("-", "–")) if band[:1].isdigit() else (band, "")
    return " ".join(filter(None, (*kind, name, noun, hertz))) if measure.has_frequencies else measure.name
