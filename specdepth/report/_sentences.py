"""One finding as a sentence. It speaks of the plain measure alone."""

import math
import re
from collections.abc import Hashable, Mapping
from typing import Any

from specdepth._support import listing
from specdepth.recordings import short_name
from specdepth.spectra import rhythm

_MOST_CHANNELS, _MOST_PAIRS = 5, 3
_BESIDE = {
    "frequencies": "the frequencies beside it",
    "channels": "the other channels",
    "frequencies and channels": "the frequencies beside it and the other channels",
}


def joined(names: Any, most: int = 8) -> str:
    *first, last = names
    return listing([*first, last], most) if not first or len(first) >= most else f"{listing(first, most)} and {last}"


def subject_of(row: Mapping[str, Any], attrs: Mapping[Hashable, Any]) -> str:
    """Return words such as "alpha power (8–12 Hz)"."""
    measure, band, (low, high) = row["measure"], row["band"], (row["fmin"], row["fmax"])
    if "fmin" not in attrs:
        return measure if not high else f"{measure} at frequencies {low:g} to {high:g}, counted from 0,"
    hertz = f"{_hertz(low)} Hz" if low == high else f"{_hertz(low)}–{_hertz(high)} Hz"
    if band and not re.match(r"[\d.]", band):
        return f"{band} {measure} ({hertz})"
    if name := rhythm(low, high, row["frequency"]):
        return f"{name} {measure} ({hertz})"
    return f"{measure} at {hertz}"


def _hertz(frequency: float) -> str:
    """Keep three digits, and no exponent."""
    return f"{frequency:.3g}" if frequency < 100 else f"{frequency:.0f}"


def claim(row: Mapping[str, Any], attrs: Mapping[Hashable, Any]) -> str:
    """Return what differs, where and which way, without numbers."""
    what, is_up = f"{subject_of(row, attrs)} {_place(row, attrs)}".strip(), row["effect"] > 0
    if not row["against"] and "slope" in attrs["contrasts"]:
        text = f"{what} {'rises' if is_up else 'falls'} with {row['contrast']}"
    else:
        what = f"the difference {row['change']} in {what}" if row["change"] else what
        text = f"{what} is {'higher' if is_up else 'lower'} in {row['contrast']} than in {row['against']}"
    return text[0].upper() + text[1:]


def sentence(row: Mapping[str, Any], attrs: Mapping[Hashable, Any]) -> list[str]:
    """Return the claim with its numbers, and any sentences that go with it."""
    sign, places = math.copysign(1, row["effect"]), _places(row)
    low, high = (f"{end:.{places}f}".replace("-", "−") for end in sorted([sign * row["low"], sign * row["high"]]))
    numbers = f"95% CI {low} to {high}; d = {abs(row['d']):.2g}; corrected p = {row['pvalue']:.2g}"
    return [f"{claim(row, attrs)}, by {_amount(row['effect'], row, attrs)} ({numbers}).", *_further(row, attrs)]


def _places(row: Mapping[str, Any]) -> int:
    """Return the decimal places that give the effect two digits."""
    return max(1 if row["measure"] == "power" else 2, 1 - math.floor(math.log10(abs(row["effect"]) or 1)))


def _amount(effect: float, row: Mapping[str, Any], attrs: Mapping[Hashable, Any]) -> str:
    unit = " dB" * (row["measure"] == "power") + " a unit" * ("slope" in attrs["contrasts"])
    return f"{abs(effect):.{_places(row)}f}{unit}"


def _sites(row: Mapping[str, Any]) -> list[str]:
    return [short_name(name) for name in row["channels"].split(", ")]


def _place(row: Mapping[str, Any], attrs: Mapping[Hashable, Any]) -> str:
    first, second, sites, total = (
        short_name(row["channel"]),
        short_name(row["other"]),
        _sites(row),
        len(attrs["local_channels"]),
    )
    if attrs["regions"]:
        return f"between the regions {first} and {second}" if second not in ("", first) else f"in the region {first}"
    if second:
        return f"between {first} and {second}"
    if len(sites) == total > 3:
        return f"at all {total} channels"
    at = f"at channel{'s' * (len(sites) > 1)}" if sites[0].isdigit() else "at"
    return f"{at} {joined(sites)}" if len(sites) <= _MOST_CHANNELS else f"at {listing(sites, 3)} channels"


def _further(row: Mapping[str, Any], attrs: Mapping[Hashable, Any]) -> list[str]:
    found, sites = [], _sites(row)
    if row["other"]:
        if row["measure"] != "coherence":
            found.append(f"Higher means that {short_name(row['channel'])} leads {short_name(row['other'])} more.")
        if others := row["connections"].split(", ")[1:]:
            pairs = joined(["–".join(map(short_name, pair.split("–"))) for pair in others], _MOST_PAIRS)
            is_coherence = row["measure"] == "coherence"
            found.append(f"The same holds for {pairs}." if is_coherence else f"It also differs for {pairs}.")
    elif len(sites) > 1:
        peak = f", and at {_hertz(row['frequency'])} Hz" * (
            "fmin" in attrs and row["fmin"] < row["fmax"] and not row["band"]
        )
        size = f" ({_amount(row['peak_effect'], row, attrs)})" if "peak_effect" in row else ""
        found.append(f"That is the mean over those channels. The effect is largest at {sites[0]}{size}{peak}.")
    if row["basis"] in _BESIDE:
        found.append(f"It is significant only relative to {_BESIDE[row['basis']]}.")
    return found
