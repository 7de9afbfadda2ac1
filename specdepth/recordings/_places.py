"""Where on the head some channels lie, in words."""

import json
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from specdepth._support import Array, listing
from specdepth.recordings._channels import channel_key, short_name, standard_positions

_MOST_NAMES = 6
_MOST_OUTSIDE = 0.2


def place_in_words(chosen: Sequence[str], channels: Sequence[str], attrs: Mapping[Hashable, Any]) -> str:
    """Return words such as "at O1 and O2", or a region for more channels. The first has the most of something."""
    *others, last = names = list(map(short_name, chosen))
    if len(names) <= _MOST_NAMES:
        noun = ("channels " if others else "channel ") if last.isdigit() else ""
        return f"at {noun}{listing(others)} and {last}" if others else f"at {noun}{last}"
    stated = json.loads(attrs.get("positions", "{}"))
    points = np.array(
        [standard_positions().get(channel_key(name)) or stated.get(name, [np.nan] * 3) for name in chosen]
    )
    if len(chosen) == len(channels):
        place = f"at all {len(channels)} channels"
    elif region := _region_of(points):
        place = f"at the {region} of the head"
    elif 2 * len(chosen) > len(channels) and np.isfinite(points[0]).all():
        place = "over much of the head"
    elif region := _region_of(points[: len(points) // 2]):
        place = f"mainly at the {region} of the head"
    else:
        place = f"at {len(chosen)} of {len(channels)} channels"
    return f"{place}, most at {names[0]}"


def _region_of(points: Array) -> str:
    """Return the narrowest that holds most. In metres, x is to the right and y forward, and Cz has y ≈ 0.02."""
    x, y, _ = points.T
    # The CP row may join the back, but is not the back by itself.
    ends = {"front": y > 0.04, "back": (y < -0.005) & (np.median(y) < -0.02)}
    sides = {"left": x < -0.01, "right": x > 0.01}
    corners = {f"{side} {end}": sides[side] & ends[end] for side in sides for end in ends}
    middle = np.abs(y - 0.015) < 0.045
    regions = corners | ends | {"top": middle & (np.abs(x) < 0.055)} | {f"{side} side": sides[side] for side in sides}
    regions["middle"] = middle
    return next((name for name, is_inside in regions.items() if is_inside.mean() >= 1 - _MOST_OUTSIDE), "")
