"""What the user asks to have tested, in place of a search, and how."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from specdepth._support import Array, check_choice, check_count, listing
from specdepth.geometry import METRICS, PRECISIONS
from specdepth.measures import Measure, measures_named
from specdepth.recordings import Channels, find_channels
from specdepth.spectra import BandEdges, check_bands

Regions: TypeAlias = Mapping[str, Channels]
_MOST_PERMUTATIONS = 2_000_000


@dataclass(frozen=True)
class Hypothesis:
    """It refuses what is wrong whatever the data."""

    bands: BandEdges | None
    regions: Regions | None
    measure_names: Sequence[str] | None
    n_permutations: int
    metric: str
    precision: str

    def __post_init__(self) -> None:
        check_choice("metric", self.metric, METRICS)
        check_choice("precision", self.precision, PRECISIONS)
        check_count("n_permutations", self.n_permutations)
        if self.n_permutations > _MOST_PERMUTATIONS:
            raise ValueError(
                f"{self.n_permutations:,} permutations are too many: the limit is {_MOST_PERMUTATIONS:,}. With 9999, "
                "a p of 0.05 is right to 0.002."
            )
        if self.measure_names is not None:
            measures_named(self.measure_names)
        if self.bands is not None:
            check_bands(self.bands)
        if self.regions is not None and not (isinstance(self.regions, Mapping) and self.regions):
            raise ValueError('regions must map names to channels, such as {"back": ["O1", "O2"]}.')
        if empty := [name for name, channels in (self.regions or {}).items() if not np.size(channels)]:
            raise ValueError(f"region {listing(empty)} has no channel. Name its channels, or leave it out.")

    @property
    def measures(self) -> list[Measure] | None:
        return None if self.measure_names is None else measures_named(self.measure_names)

    @property
    def stated(self) -> list[str]:
        given = {"bands": self.bands, "regions": self.regions, "measures": self.measure_names}
        return [name for name, value in given.items() if value is not None]

    def sites(self, channels: list[str], is_usable: Array) -> dict[str, Array]:
        """Return the positions of each region's usable channels; without regions, each usable channel by itself."""
        if not is_usable.any():
            raise ValueError("no channel has power in most curves. Check that the recordings are not flat.")
        sites = {}
        for name, wanted in (self.regions or {}).items():
            try:
                places = np.array(find_channels(channels, wanted))
            except ValueError as error:
                raise ValueError(f"region {name}: {error}") from None
            if not is_usable[places].any():
                raise ValueError(f"region {name} has no channel with a signal in most curves. Name other channels.")
            sites[str(name)] = places[is_usable[places]]
        return sites or {channels[c]: np.array([c]) for c in np.flatnonzero(is_usable)}
