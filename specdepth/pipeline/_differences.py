"""Compare the filters, rates, references and units of a study's recordings."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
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


def within_filters(kept: Sequence[Part], options: Preprocessing) -> Preprocessing:
    """Return the default band. An end that the user left open moves inside the filters, where stated ones differ."""
    headers = [each.header for each in kept]
    band = options.with_default_band(min(header.sfreq for header in headers))
    lows = {header.passband[0] for header in headers} - {0}
    highs = {header.passband[1] for header in headers if header.passband[1] < header.sfreq / 2}
    if options.fmax is None and len(highs) > 1 and 2 * (band.fmin or 0) / _MARGIN < min(highs) < (band.fmax or 0):
        band = replace(band, fmax=_MARGIN * min(highs))
        warn(f"Ended the band at {band.fmax:g} Hz, since {_filters(kept, 1)}. Set fmax to overrule that.")
    if options.fmin is None and len(lows) > 1 and (band.fmin or 0) < max(lows) < _MARGIN * (band.fmax or 0) / 2:
        band = replace(band, fmin=max(lows) / _MARGIN)
        warn(f"Began the band at {band.fmin:g} Hz, since {_filters(kept, 0)}. Set fmin to overrule that.")
    return band


def note_differences(kept: Sequence[Part], frequency: Array, is_averaged: bool) -> None:
    """Warn of what differs between the recordings and reaches into the band."""
    lows, highs = map(set, zip(*(each.header.passband for each in kept), strict=True))
    if len(highs) > 1 and min(highs) < frequency.max():
        warn(f"Within the band, {_filters(kept, 1)}. Use an fmax of {_MARGIN * min(highs):g} Hz.")
    if len(lows) > 1 and max(lows) > frequency.min():
        warn(f"Within the band, {_filters(kept, 0)}. Use an fmin of {max(lows) / _MARGIN:g} Hz.")
    if len(rates := {each.header.sfreq for each in kept}) > 1:
        top = frequency.max()
        limit = f", which the slowest ends at {top:g} Hz" if top > _MARGIN * min(rates) / 2 else ""
        each_rate = _by_value(kept, lambda header: f"{header.sfreq:g} Hz")
        note(Note(f"Sampling rates differ: {each_rate}. All share one grid{limit}.", is_caution=bool(limit)))
    if not is_averaged and len({each.header.reference.casefold() for each in kept} - {""}) > 1:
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
        return f"{header.passband[end]:g} Hz" if 0 < header.passband[end] < header.sfreq / 2 else "none stated"

    return f"the {('high', 'low')[end]}-pass filters differ: {_by_value(kept, stated)}"


def _by_value(kept: Sequence[Part], value: Callable[[Recording], str]) -> str:
    return by_value({name: value(parts[0].header) for name, parts in grouped(kept, "recording").items()})


def by_value(values: Mapping[Any, str]) -> str:
    """List each value with the recordings that have it."""
    names = defaultdict(list)
    for name, value in values.items():
        names[value].append(name)
    return listing(f"{value} ({listing(some, 3)})" for value, some in names.items())
