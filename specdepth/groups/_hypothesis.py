"""What the user asks to have tested, in place of a search, and how."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
import xarray as xr

from specdepth._support import Array, check_choice, check_count, listing, warn
from specdepth.curves import Sample
from specdepth.geometry import METRICS, PRECISIONS
from specdepth.measures import MEASURES, Measure, measures_named, own_measure
from specdepth.recordings import Channels, find_channels
from specdepth.spectra import BandEdges, Bands, check_bands

Regions: TypeAlias = Mapping[str, Channels]
Measures: TypeAlias = Sequence[str] | Mapping[str, Callable[[xr.DataArray], Any]]
_MOST_PERMUTATIONS = 2_000_000


@dataclass(frozen=True)
class Hypothesis:
    """It refuses what is wrong whatever the data."""

    bands: BandEdges | None
    regions: Regions | None
    measures: Measures | None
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
        if self.measures is not None:
            self._functions_and_rows()
        if self.bands is not None:
            check_bands(self.bands)
        if self.regions is not None and not (isinstance(self.regions, Mapping) and self.regions):
            raise ValueError('regions must map names to channels, such as {"back": ["O1", "O2"]}.')
        if empty := [name for name, channels in (self.regions or {}).items() if not np.size(channels)]:
            raise ValueError(f"region {listing(empty)} has no channel. Name its channels, or leave it out.")

    def measures_on(self, sample: Sample) -> list[Measure]:
        """Return those that are asked for; by default all, or with bands all that have frequencies."""
        if self.measures is None:
            return [measure for measure in MEASURES if measure.has_frequencies or self.bands is None]
        functions, rows = self._functions_and_rows()
        return [*rows, *(own_measure(name, function, sample) for name, function in functions.items())]

    def bands_on(self, sample: Sample) -> Bands:
        if self.bands is None:
            return Bands.of_curves(sample)
        bands = Bands.named(sample, self.bands)
        asked = zip(bands.names, self.bands.values(), bands.edges, strict=True)
        if short := [f"{name} to {own[0]:g}–{own[1]:g} Hz" for name, ends, own in asked if not np.allclose(ends, own)]:
            warn(f"The curves do not reach as far as the bands, so these were cut: {listing(short)}.")
        return bands

    def _functions_and_rows(self) -> tuple[dict[str, Any], list[Measure]]:
        given: Any = [self.measures] if isinstance(self.measures, str) or callable(self.measures) else self.measures
        named = given if isinstance(given, Mapping) else {getattr(each, "__name__", str(each)): each for each in given}
        functions = {str(name): each for name, each in named.items() if callable(each)}
        names = [each for each in named.values() if not callable(each)]
        return functions, measures_named(names) if names or not functions else []

    @property
    def stated(self) -> list[str]:
        given = {"bands": self.bands, "regions": self.regions, "measures": self.measures}
        return [name for name, value in given.items() if value is not None]

    def at_kept(self, channels: list[str], kept: list[str]) -> Self:
        """Give each region by the names of its channels that are kept, since positions do not outlast a loss."""
        regions = {}
        for name, wanted in (self.regions or {}).items():
            try:
                own = [channels[c] for c in find_channels(channels, wanted)]
            except ValueError as error:
                raise ValueError(f"region {name}: {error}") from None
            regions[name] = [channel for channel in own if channel in kept]
            if not regions[name]:
                raise ValueError(f"region {name}: one group lacks or has interpolated {listing(own)}. Name others.")
        return replace(self, regions=regions or None)

    def sites(self, channels: list[str], is_usable: Array) -> dict[str, Array]:
        """Return the positions of each region's usable channels; without regions, each usable channel by itself."""
        if not is_usable.any():
            raise ValueError("no channel has power in most curves. Check that the recordings are not flat.")
        sites = {}
        for name, wanted in (self.regions or {}).items():
            places = np.array(find_channels(channels, wanted))
            if not is_usable[places].any():
                raise ValueError(f"region {name} has no channel with a signal in most curves. Name other channels.")
            sites[str(name)] = places[is_usable[places]]
        return sites or {channels[c]: np.array([c]) for c in np.flatnonzero(is_usable)}
