"""Compare the filters, rates, references and units of a study's recordings."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from specdepth._support import Array, Note, listing, warn
from specdepth.geometry import diagonal
from specdepth.pipeline._preprocessing import Preprocessing
from specdepth.recordings import Recording

_MARGIN = 0.8
"""A filter has begun to bite well before its stated frequency."""
_UNIT_POWER_RATIO = 300**2


def within_filters(headers: Mapping[Any, Recording], options: Preprocessing) -> tuple[Preprocessing, list[Note]]:
    """Return the default band. An end that the user left open moves inside the filters, where stated ones differ."""
    band, notes = options.with_default_band(min(header.sfreq for header in headers.values())), []
    lows = {header.passband[0] for header in headers.values()} - {0}
    highs = {header.passband[1] for header in headers.values() if header.passband[1] < header.sfreq / 2}
    if (
        options.fmax is None
        and len(highs) > 1
        and 2 * (band.fmin or 0) < _MARGIN * min(highs) < _MARGIN * (band.fmax or 0)
    ):
        band = replace(band, fmax=_MARGIN * min(highs))
        notes.append(
            warn(f"Ended the band at {band.fmax:g} Hz, since {_filters(headers, 1)}. Set fmax to overrule that.")
        )
    if options.fmin is None and len(lows) > 1 and (band.fmin or 0) < max(lows) < _MARGIN * (band.fmax or 0) / 2:
        band = replace(band, fmin=max(lows) / _MARGIN)
        notes.append(
            warn(f"Began the band at {band.fmin:g} Hz, since {_filters(headers, 0)}. Set fmin to overrule that.")
        )
    return band, notes


def difference_notes(headers: Mapping[Any, Recording], frequency: Array, is_averaged: bool) -> list[Note]:
    """Warn of what differs between the recordings and reaches into the band."""
    lows, highs = map(set, zip(*(header.passband for header in headers.values()), strict=True))
    notes, rates = [], {header.sfreq for header in headers.values()}
    if len(highs) > 1 and min(highs) < frequency.max():
        notes.append(warn(f"Within the band, {_filters(headers, 1)}. Use an fmax of {_MARGIN * min(highs):g} Hz."))
    if len(lows) > 1 and max(lows) > frequency.min():
        notes.append(warn(f"Within the band, {_filters(headers, 0)}. Use an fmin of {max(lows) / _MARGIN:g} Hz."))
    if len(rates) > 1:
        text = f"Sampling rates differ: {_by_value(headers, lambda header: f'{header.sfreq:g} Hz')}. All share one grid"
        is_limit = frequency.max() > _MARGIN * min(rates) / 2
        notes.append(
            Note(
                text + (f", which the slowest ends at {frequency.max():g} Hz." if is_limit else "."),
                is_caution=is_limit,
            )
        )
    if len({header.reference.casefold() for header in headers.values()} - {""}) > 1 and not is_averaged:
        references = _by_value(headers, lambda header: header.reference or "none stated")
        notes.append(warn(f"The references differ: {references}. Use --average-reference, or average_reference=True."))
    return notes


def unit_notes(names: Array, values: Array) -> list[Note]:
    by_name = pd.Series(np.median(diagonal(values), axis=(1, 2))).groupby(names, sort=False).median()
    power = by_name.to_numpy()
    usual = np.quantile(power, 0.5, method="lower")
    is_odd = (power > _UNIT_POWER_RATIO * usual) | ((power < usual / _UNIT_POWER_RATIO) & (power > 0))
    odd = listing(by_name.index[is_odd])
    return [warn(f"Check the units of {odd}: the amplitudes are over 300 times off the others'.")] if odd else []


def _filters(headers: Mapping[Any, Recording], end: int) -> str:
    def stated(header: Recording) -> str:
        return f"{header.passband[end]:g} Hz" if 0 < header.passband[end] < header.sfreq / 2 else "none stated"

    return f"the {('high', 'low')[end]}-pass filters differ: {_by_value(headers, stated)}"


def _by_value(headers: Mapping[Any, Recording], value: Callable[[Recording], str]) -> str:
    names = defaultdict(list)
    for name, header in headers.items():
        names[value(header)].append(name)
    return listing(f"{each} ({listing(some, 3)})" for each, some in names.items())
