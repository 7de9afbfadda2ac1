"""What the user asks to have tested, in place of a search."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np

from specdepth._support import Array, listing
from specdepth.recordings import Channels, find_channels
from specdepth.spectra import BandEdges, check_bands

POWER, COHERENCE, IMAGINARY = MEASURES = "power", "coherence", "imaginary coherency"
Regions: TypeAlias = Mapping[str, Channels]


@dataclass(frozen=True)
class Hypothesis:
    control: Any = None
    bands: BandEdges | None = None
    regions: Regions | None = None
    measures: tuple[str, ...] | None = None

    @classmethod
    def of(cls, control: Any, bands: BandEdges | None, regions: Regions | None, measures: Sequence[str] | None) -> Self:
        """Refuse what is wrong whatever the data."""
        if bands is not None:
            check_bands(bands)
        if regions is not None:
            if not isinstance(regions, Mapping) or not regions:
                raise ValueError('regions must map names to channels, such as {"back": ["O1", "O2"]}.')
            if empty := [name for name, channels in regions.items() if not np.size(channels)]:
                raise ValueError(f"region {listing(empty)} has no channel. Name its channels, or leave it out.")
        return cls(control, bands, regions, None if measures is None else _measures(measures))

    @property
    def is_stated(self) -> bool:
        """It names bands or regions, so whole curves are no part of the question."""
        return self.bands is not None or self.regions is not None

    def places(self, channels: list[str]) -> dict[str, Array]:
        """Return the positions of each region's channels."""
        found = {}
        for name, wanted in (self.regions or {}).items():
            try:
                found[str(name)] = np.array(find_channels(channels, wanted))
            except ValueError as error:
                raise ValueError(f"region {name}: {error}") from None
        return found

    def control_among(self, names: list[Any]) -> int | None:
        if self.control is None:
            return None
        for spelled in str, lambda name: str(name).strip().casefold():
            if len(found := [g for g, name in enumerate(names) if spelled(name) == spelled(self.control)]) == 1:
                return found[0]
        raise ValueError(f"the control {self.control} is none of the groups. Choose from {listing(names, 24)}.")


def _measures(given: Sequence[str]) -> tuple[str, ...]:
    known = {name: name for name in MEASURES} | {"imaginary": IMAGINARY, "imaginary coherence": IMAGINARY}
    asked = {
        re.sub(r"[ _-]+", " ", str(name).casefold()): name for name in ([given] if isinstance(given, str) else given)
    }
    if not asked or (unknown := [name for key, name in asked.items() if key not in known]):
        problem = f"there is no measure {listing(unknown)}" if asked else "measures is empty"
        raise ValueError(f"{problem}. Choose from {listing(MEASURES)}.")
    return tuple(name for name in MEASURES if name in map(known.get, asked))
