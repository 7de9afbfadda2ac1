"""Keep to the frequencies that all recordings' filters treat alike."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from specdepth._support import Array, Note, warn
from specdepth.curves import Sample
from specdepth.pipeline._labels import cleaning_coordinates
from specdepth.pipeline._preprocessing import Preprocessing
from specdepth.pipeline._survey import Part, Survey, by_header
from specdepth.recordings import Recording
from specdepth.spectra import in_band, shown_high_pass, shown_low_pass

MARGIN = 0.8
"""A filter has begun to bite well before its stated frequency."""


def _shared_band(passbands: Iterable[Sequence[float]], fmin: float, fmax: float, blur: float) -> tuple[float, float]:
    """Move a band's ends to where filters that differ do not reach, if that leaves an octave.

    A file that states none counts as unfiltered. If it was filtered alike after all, little of use is lost.
    """
    lows, highs = map(set, zip(*passbands, strict=True))
    low = max(lows) / MARGIN
    high = min(highs) * MARGIN
    if len(highs) > 1 and 2 * fmin < high < fmax:
        fmax = high
    if len(lows) > 1 and fmin < low < fmax / 2 - blur:
        fmin = low + blur
    return fmin, fmax


def with_shown_filters(survey: Survey, usual: Array | None) -> Survey:
    """Count the filters that the spectrum shows as if the file stated them."""
    if usual is None or survey.roll_off is None:
        return survey
    header = survey.header
    stated_low, stated_high = header.passband
    low = shown_high_pass(survey.roll_off, usual)
    high = shown_low_pass(survey.roll_off, usual)
    # An edge near the stated one is that filter's.
    low = low if MARGIN * low > stated_low else stated_low
    high = high if high < MARGIN * stated_high else stated_high
    if (low, high) == header.passband:
        return survey
    passbands = dict.fromkeys(header.names, (low, high))
    parts = [replace(part, header=replace(part.header, passbands=passbands)) for part in survey.parts]
    said = Note("The spectrum shows a filter that the file does not state.")
    return replace(survey, header=replace(header, passbands=passbands), parts=parts, notes=[*survey.notes, said])


def within_filters(kept: Sequence[Part], options: Preprocessing) -> Preprocessing:
    """Return the default band. An end that the user left open moves, if filters that differ lie within it."""
    band = options.with_default_band(min(each.header.sfreq for each in kept))
    ends = band.fmin or 0, band.fmax or 0
    passbands = [each.header.passband for each in kept]
    fmin, fmax = _shared_band(passbands, *ends, options.smoothing / 2)
    if options.fmax is None and fmax < min(high for _, high in passbands) <= ends[1]:
        band = replace(band, fmax=fmax)
        warn(f"Ended the band at {fmax:g} Hz, since {_filters(kept, 1)}. Set fmax to overrule that.")
    if options.fmin is None and fmin > ends[0]:
        band = replace(band, fmin=fmin)
        warn(f"Began the band at {fmin:.3g} Hz, since {_filters(kept, 0)}. Set fmin to overrule that.")
    return band


def passbands_of(sample: Sample) -> list[tuple[float, ...]]:
    """Return each curve's filters, or nothing if the curves do not say."""
    columns = sample.observation_coordinates
    names = cleaning_coordinates(columns)
    ends = [columns[names[end]] for end in ("highpass_hz", "lowpass_hz") if end in names]
    return list(zip(*ends, strict=True)) if len(ends) == 2 and sample.is_in_hertz else []


def clear_of_filters(sample: Sample, passbands: Iterable[Sequence[float]], whose: str) -> Sample:
    """Keep the frequencies that these filters treat alike. One just outside the band counts too."""
    grid = sample.grid
    is_kept = in_band(grid, *_shared_band(passbands, grid.min(), grid.max(), sample.attrs.get("bandwidth", 0) / 2))
    if is_kept.all():
        return sample
    sample = sample.at_frequencies(is_kept)
    band = sample.extent
    warn(f"Used only {band['fmin']:g} to {band['fmax']:g} Hz, since {whose} have different filters.")
    return sample


def warn_of_filters(kept: Sequence[Part], frequency: Array, options: Preprocessing) -> None:
    lows, highs = map(set, zip(*(each.header.passband for each in kept), strict=True))
    if len(highs) > 1 and min(highs) < frequency.max():
        warn(f"Within the band, {_filters(kept, 1)}. Use an fmax of {MARGIN * min(highs):g} Hz.")
    if len(lows) > 1 and max(lows) > frequency.min():
        fmin = max(lows) / MARGIN + options.smoothing / 2
        warn(f"Within the band, {_filters(kept, 0)}. Use an fmin of {fmin:.3g} Hz.")


def _filters(kept: Sequence[Part], end: int) -> str:
    def stated(header: Recording) -> str:
        if (edge := header.passband[end]) == header.sfreq / 2:
            return f"none stated at a rate of {header.sfreq:g} Hz"
        return f"{edge:g} Hz" if edge else "none stated"

    return f"the {('high', 'low')[end]}-pass filters differ: {by_header(kept, stated)}"
