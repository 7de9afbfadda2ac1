"""Compare the filters, rates, references and units of a study's recordings."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from specdepth._support import Array, Note, listing, note, warn
from specdepth.geometry import diagonal
from specdepth.pipeline._preprocessing import Preprocessing
from specdepth.pipeline._survey import Part, grouped
from specdepth.recordings import Recording

REFERENCES_DIFFER = "The references differ"
_MARGIN = 0.8
"""A filter has begun to bite well before its stated frequency."""
_UNIT_POWER_RATIO = 300**2


def shared_band(passbands: Iterable[Sequence[float]], fmin: float, fmax: float, blur: float) -> tuple[float, float]:
    """Move a band's ends to where filters that differ do not reach, if that leaves an octave.

    A file that states none counts as unfiltered. If it was filtered alike after all, little of use is lost.
    """
    lows, highs = map(set, zip(*passbands, strict=True))
    low = max(lows) / _MARGIN
    high = min(highs) * _MARGIN
    if len(highs) > 1 and 2 * fmin < high < fmax:
        fmax = high
    if len(lows) > 1 and fmin < low < fmax / 2 - blur:
        fmin = low + blur
    return fmin, fmax


def within_filters(kept: Sequence[Part], options: Preprocessing) -> Preprocessing:
    """Return the default band, with each end that the user left open inside the filters."""
    band = options.with_default_band(min(each.header.sfreq for each in kept))
    ends = band.fmin or 0, band.fmax or 0
    fmin, fmax = shared_band((each.header.passband for each in kept), *ends, options.smoothing / 2)
    if options.fmax is None and fmax < ends[1]:
        band = replace(band, fmax=fmax)
        warn(f"Ended the band at {fmax:g} Hz, since {_filters(kept, 1)}. Set fmax to overrule that.")
    if options.fmin is None and fmin > ends[0]:
        band = replace(band, fmin=fmin)
        warn(f"Began the band at {fmin:.3g} Hz, since {_filters(kept, 0)}. Set fmin to overrule that.")
    return band


def note_differences(kept: Sequence[Part], frequency: Array, options: Preprocessing) -> None:
    """Warn of what differs between the recordings and reaches into the band."""
    lows, highs = map(set, zip(*(each.header.passband for each in kept), strict=True))
    if len(highs) > 1 and min(highs) < frequency.max():
        warn(f"Within the band, {_filters(kept, 1)}. Use an fmax of {_MARGIN * min(highs):g} Hz.")
    if len(lows) > 1 and max(lows) > frequency.min():
        fmin = max(lows) / _MARGIN + options.smoothing / 2
        warn(f"Within the band, {_filters(kept, 0)}. Use an fmin of {fmin:.3g} Hz.")
    if len(rates := {each.header.sfreq for each in kept}) > 1:
        top = frequency.max()
        limit = f", which the slowest ends at {top:g} Hz" if top > _MARGIN * min(rates) / 2 else ""
        each_rate = _by_value(kept, lambda header: f"{header.sfreq:g} Hz")
        note(Note(f"Sampling rates differ: {each_rate}. All share one grid{limit}.", is_caution=bool(limit)))
    if not options.average_reference and len({each.header.reference.casefold() for each in kept} - {""}) > 1:
        references = _by_value(kept, lambda header: header.reference or "none stated")
        warn(f"{REFERENCES_DIFFER}: {references}. Use --average-reference, or average_reference=True.")


def warn_of_units(names: Array, values: Array) -> None:
    power = pd.Series(np.median(diagonal(values), axis=(1, 2))).groupby(names, sort=False).median()
    usual = power.quantile(interpolation="lower")
    is_odd = (power > _UNIT_POWER_RATIO * usual) | ((power < usual / _UNIT_POWER_RATIO) & (power > 0))
    if odd := listing(power.index[is_odd]):
        warn(f"Check the units of {odd}: the amplitudes are over 300 times off the others'.")


def _filters(kept: Sequence[Part], end: int) -> str:
    def stated(header: Recording) -> str:
        if (edge := header.passband[end]) == header.sfreq / 2:
            return f"none stated at a rate of {header.sfreq:g} Hz"
        return f"{edge:g} Hz" if edge else "none stated"

    return f"the {('high', 'low')[end]}-pass filters differ: {_by_value(kept, stated)}"


def _by_value(kept: Sequence[Part], value: Callable[[Recording], str]) -> str:
    return by_value({name: value(parts[0].header) for name, parts in grouped(kept, "recording").items()})


def by_value(values: Mapping[Any, str]) -> str:
    """List each value with the recordings that have it."""
    names = defaultdict(list)
    for name, value in values.items():
        names[value].append(name)
    return listing(f"{value} ({listing(some, 3)})" for value, some in names.items())
