"""Compare the filters, rates, references and units of a study's recordings."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from specdepth._support import Array, Note, listing, warn
from specdepth.geometry import diagonal
from specdepth.pipeline._inspection import Inspections, grouped
from specdepth.pipeline._preprocessing import Preprocessing
from specdepth.recordings import Recording

_MARGIN = 0.8
"""A filter has begun to bite well before its stated frequency."""
_UNIT_POWER_RATIO = 300**2


def within_filters(found: Inspections, options: Preprocessing) -> tuple[Preprocessing, list[Note]]:
    """Return the default band. An end that the user left open moves inside the filters, where stated ones differ."""
    headers = [each.header for each in found]
    band, notes = options.with_default_band(min(header.sfreq for header in headers)), []
    lows = {header.passband[0] for header in headers} - {0}
    highs = {header.passband[1] for header in headers if header.passband[1] < header.sfreq / 2}
    bottom, top = band.fmin or 0, band.fmax or 0
    if options.fmax is None and len(highs) > 1 and 2 * bottom / _MARGIN < min(highs) < top:
        band = replace(band, fmax=(top := _MARGIN * min(highs)))
        notes.append(warn(f"Ended the band at {top:g} Hz, since {_filters(found, 1)}. Set fmax to overrule that."))
    if options.fmin is None and len(lows) > 1 and bottom < max(lows) < _MARGIN * top / 2:
        band = replace(band, fmin=(bottom := max(lows) / _MARGIN))
        notes.append(warn(f"Began the band at {bottom:g} Hz, since {_filters(found, 0)}. Set fmin to overrule that."))
    return band, notes


def difference_notes(found: Inspections, frequency: Array, is_averaged: bool) -> list[Note]:
    """Warn of what differs between the recordings and reaches into the band."""
    lows, highs = map(set, zip(*(each.header.passband for each in found), strict=True))
    notes, rates, top = [], {each.header.sfreq for each in found}, frequency.max()
    if len(highs) > 1 and min(highs) < top:
        notes.append(warn(f"Within the band, {_filters(found, 1)}. Use an fmax of {_MARGIN * min(highs):g} Hz."))
    if len(lows) > 1 and max(lows) > frequency.min():
        notes.append(warn(f"Within the band, {_filters(found, 0)}. Use an fmin of {max(lows) / _MARGIN:g} Hz."))
    if len(rates) > 1:
        limit = f", which the slowest ends at {top:g} Hz" if top > _MARGIN * min(rates) / 2 else ""
        each_rate = _by_value(found, lambda header: f"{header.sfreq:g} Hz")
        notes.append(Note(f"Sampling rates differ: {each_rate}. All share one grid{limit}.", is_caution=bool(limit)))
    if len({each.header.reference.casefold() for each in found} - {""}) > 1 and not is_averaged:
        references = _by_value(found, lambda header: header.reference or "none stated")
        notes.append(warn(f"The references differ: {references}. Use --average-reference, or average_reference=True."))
    return notes


def unit_notes(names: Array, values: Array) -> list[Note]:
    by_name = pd.Series(np.median(diagonal(values), axis=(1, 2))).groupby(names, sort=False).median()
    power = by_name.to_numpy()
    usual = np.quantile(power, 0.5, method="lower")
    is_odd = (power > _UNIT_POWER_RATIO * usual) | ((power < usual / _UNIT_POWER_RATIO) & (power > 0))
    odd = listing(by_name.index[is_odd])
    return [warn(f"Check the units of {odd}: the amplitudes are over 300 times off the others'.")] if odd else []


def _filters(found: Inspections, end: int) -> str:
    def stated(header: Recording) -> str:
        return f"{header.passband[end]:g} Hz" if 0 < header.passband[end] < header.sfreq / 2 else "none stated"

    return f"the {('high', 'low')[end]}-pass filters differ: {_by_value(found, stated)}"


def _by_value(found: Inspections, value: Callable[[Recording], str]) -> str:
    names = defaultdict(list)
    for name, parts in grouped(found, "recording").items():
        names[value(parts[0].header)].append(name)
    return listing(f"{each} ({listing(some, 3)})" for each, some in names.items())
