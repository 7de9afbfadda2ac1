"""Compare the filters, rates and references that a study's files state."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from specdepth._support import Array, Note, listing, warn
from specdepth.spectra._options import SpectralOptions
from specdepth.spectra._survey import Survey

_MARGIN = 0.8
"""A filter has begun to bite well before its stated frequency."""


def within_filters(surveys: Mapping[Any, Survey], options: SpectralOptions) -> tuple[SpectralOptions, list[Note]]:
    """Return the default band. An end that the user left open moves inside the filters, where stated ones differ."""
    band, notes = options.with_default_band(min(survey.sfreq for survey in surveys.values())), []
    lows = {survey.passband[0] for survey in surveys.values()} - {0}
    highs = {survey.passband[1] for survey in surveys.values() if survey.passband[1] < survey.sfreq / 2}
    if (
        options.fmax is None
        and len(highs) > 1
        and 2 * (band.fmin or 0) < _MARGIN * min(highs) < _MARGIN * (band.fmax or 0)
    ):
        band = replace(band, fmax=_MARGIN * min(highs))
        notes.append(
            warn(f"Ended the band at {band.fmax:g} Hz, since {_filters(surveys, 1)}. Set fmax to overrule that.")
        )
    if options.fmin is None and len(lows) > 1 and (band.fmin or 0) < max(lows) < _MARGIN * (band.fmax or 0) / 2:
        band = replace(band, fmin=max(lows) / _MARGIN)
        notes.append(
            warn(f"Began the band at {band.fmin:g} Hz, since {_filters(surveys, 0)}. Set fmin to overrule that.")
        )
    return band, notes


def difference_notes(surveys: Mapping[Any, Survey], frequency: Array, is_averaged: bool) -> list[Note]:
    """Warn of what differs between the recordings and reaches into the band."""
    lows, highs = map(set, zip(*(survey.passband for survey in surveys.values()), strict=True))
    notes, rates = [], {survey.sfreq for survey in surveys.values()}
    if len(highs) > 1 and min(highs) < frequency.max():
        notes.append(warn(f"Within the band, {_filters(surveys, 1)}. Use an fmax of {_MARGIN * min(highs):g} Hz."))
    if len(lows) > 1 and max(lows) > frequency.min():
        notes.append(warn(f"Within the band, {_filters(surveys, 0)}. Use an fmin of {max(lows) / _MARGIN:g} Hz."))
    if len(rates) > 1:
        text = f"Sampling rates differ: {_by_value(surveys, lambda survey: f'{survey.sfreq:g} Hz')}. All share one grid"
        is_limit = frequency.max() > _MARGIN * min(rates) / 2
        notes.append(
            Note(
                text + (f", which the slowest ends at {frequency.max():g} Hz." if is_limit else "."),
                is_caution=is_limit,
            )
        )
    if len({survey.reference.casefold() for survey in surveys.values()} - {""}) > 1 and not is_averaged:
        references = _by_value(surveys, lambda survey: survey.reference or "none stated")
        notes.append(warn(f"The references differ: {references}. Use --average-reference, or average_reference=True."))
    return notes


def _filters(surveys: Mapping[Any, Survey], end: int) -> str:
    def stated(survey: Survey) -> str:
        return f"{survey.passband[end]:g} Hz" if 0 < survey.passband[end] < survey.sfreq / 2 else "none stated"

    return f"the {('high', 'low')[end]}-pass filters differ: {_by_value(surveys, stated)}"


def _by_value(surveys: Mapping[Any, Survey], value: Callable[[Survey], str]) -> str:
    names = defaultdict(list)
    for name, survey in surveys.items():
        names[value(survey)].append(name)
    return listing(f"{each} ({listing(some, 3)})" for each, some in names.items())
