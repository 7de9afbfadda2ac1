"""Bring recordings to one unit. MNE reads volts, and a table or a matrix mostly holds microvolts without saying so."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from specdepth._support import Array, listing, warn
from specdepth.curves import Sample
from specdepth.geometry import diagonal

# All in decibels of a recording's median power.
_OTHER_UNIT = 20 * np.log10(300)
_PREFIX = 60
"""From volts to millivolts."""
_WITHIN_A_UNIT = 15
_GAP = 10
"""Recordings in one unit follow each other more closely than that."""
_WRONG_GAIN = 20
_RARE_SHARE = 1 / 8
"""A larger share of a study may be a group, and truly that much stronger."""


def in_stated_unit(values: Array, recordings: Array, units: Sequence[str]) -> str:
    """Convert curves, in place, to the unit that some of them state. Return that."""
    unit = "V" if "V" in units else max(sorted(set(units) - {""}), key=units.count, default="")
    is_stated = np.equal(units, unit)
    if not is_stated.all():
        levels = _levels(values, recordings)
        is_doubtful = levels.index.isin(recordings[~is_stated])
        offsets = _of_other_units(_clustered(levels[is_doubtful]) - levels[~is_doubtful].median())
        values *= _gains(offsets, recordings)
    return unit


def to_usual_unit(values: Array, recordings: Array) -> None:
    """Convert, in place, a part of a study that is far off together. A lone recording or a few may be faulty."""
    excess = _excess_of_clusters(values, recordings)
    offsets = _of_other_units(excess[excess.duplicated(keep=False) & ~_is_rare(excess)])
    if not offsets.empty:
        values *= _gains(offsets, recordings)


def in_unit_of(controls: Sample, newcomers: Sample) -> Sample:
    """Where both sides state the same unit, a newcomer that is far off is faulty, and is only named."""
    usual = _levels(controls.values, _recordings(controls)).median()
    offsets = _of_other_units(_levels(newcomers.values, _recordings(newcomers)) - usual)
    unit = controls.attrs.get("units")
    if not newcomers.is_cleaned or (unit and unit == newcomers.attrs.get("units")):
        _ask_to_check(offsets.index, "the controls'")
        return newcomers
    attrs = {name: value for name, value in newcomers.attrs.items() if name != "units"}
    attrs |= {"units": unit} if unit else {}
    return replace(_rescaled(newcomers, offsets), attrs=attrs)


def on_one_scale(sample: Sample) -> Sample:
    """A test has no use for another unit, or for a few with a wrong gain. Neither is judged by its group."""
    excess = _excess_of_clusters(sample.values, _recordings(sample))
    has_wrong_gain = _is_rare(excess) & (excess.abs() > _WRONG_GAIN)
    return _rescaled(sample, _of_other_units(excess).combine_first(excess[has_wrong_gain]))


def warn_of_units(values: Array, recordings: Array) -> None:
    levels = _levels(values, recordings)
    _ask_to_check(_of_other_units(levels - levels.quantile(interpolation="lower")).index, "the others'")


def _ask_to_check(names: pd.Index, whose: str) -> None:
    if len(names):
        warn(f"Check the units of {listing(names)}: the amplitudes are over 300 times off {whose}.")


def _recordings(sample: Sample) -> Array:
    """Conditions and trials share their recording's unit."""
    recordings = None if sample.dim == "subject" else sample.observation_coordinates.get("recording")
    return np.array(sample.names) if recordings is None else recordings


def _levels(values: Array, recordings: Array) -> pd.Series:
    power = pd.Series(np.median(diagonal(values), axis=(1, 2))).groupby(recordings, sort=False).median()
    return 10 * power[power > 0].astype(float).map(np.log10)


def _clustered(levels: pd.Series) -> pd.Series:
    """Give each the median of its cluster, so that those in one unit keep their differences."""
    ordered = levels.sort_values()
    return levels.groupby((ordered.diff() > _GAP).cumsum()).transform("median")


def _excess_of_clusters(values: Array, recordings: Array) -> pd.Series:
    middles = _clustered(_levels(values, recordings))
    return middles - middles.quantile(interpolation="lower")


def _is_rare(excess: pd.Series) -> pd.Series:
    return excess.map(excess.value_counts(normalize=True)) <= _RARE_SHARE


def _of_other_units(excess: pd.Series) -> pd.Series:
    """Keep those that no brain explains, each as the nearest prefix if that fits."""
    excess = excess[excess.abs() > _OTHER_UNIT]
    prefixes = _PREFIX * (excess / _PREFIX).round()
    return prefixes.where((excess - prefixes).abs() <= _WITHIN_A_UNIT, excess)


def _rescaled(sample: Sample, offsets: pd.Series) -> Sample:
    return sample if offsets.empty else replace(sample, values=sample.values * _gains(offsets, _recordings(sample)))


def _gains(offsets: pd.Series, recordings: Array) -> Array:
    """Return what to multiply each curve by, and say so."""
    is_prefix = offsets % _PREFIX == 0
    for offset in offsets[is_prefix].unique():
        names = listing(offsets.index[offsets == offset])
        warn(f"Multiplied the amplitudes of {names} by {10 ** (-offset / 20):g}, as they seem to be in another unit.")
    if names := listing(f"{name} ({offset:+.0f} dB)" for name, offset in offsets[~is_prefix].items()):
        warn(f"Brought to the others' level, so that their overall power tells nothing: {names}.")
    return np.asarray(10 ** (-offsets.reindex(recordings, fill_value=0) / 10))[:, None, None, None]
