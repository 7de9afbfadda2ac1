"""The result of `compare_groups` and `trend_test`."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import xarray as xr

from specdepth._support import Summarized, listing, runs
from specdepth.curves import CELL_WIDTH, FREQUENCY, Savable
from specdepth.groups._local import ROW

NUMBERS = ("pvalue", "shift_pvalue", "spread_pvalue", "effect_size", "local_pvalue", "overall_pvalue")
TABLES = {"local": ROW, "points": "point"}
"""The tables that are saved under prefixed names, with the dimension of each."""


@dataclass(frozen=True, repr=False, eq=False)
class GroupComparison(Summarized, Savable, kind="group_comparison"):
    """What `compare_groups` or `trend_test` found."""

    pvalue: float
    """For whole curves: a shift or a difference in spread."""
    shift_pvalue: float
    spread_pvalue: float
    effect_size: float
    """The share of the squared distances that what is tested explains: an adjusted R²."""
    by_frequency: xr.Dataset
    """``statistic``, about a z score, and its ``pvalue``, corrected for all frequencies."""
    by_observation: xr.Dataset
    """Each observation's ``group``, and its ``depth`` in every group."""
    attrs: dict[Hashable, Any]
    """The design, the settings, and what was done to the data."""
    local: xr.Dataset = field(default_factory=xr.Dataset)
    """A row for each test of a ``measure``, ``band``, ``channel`` and ``other`` channel, smallest ``pvalue`` first."""
    local_pvalue: float = 1.0
    """For any of those. It is 1 where there are none, as in a result that the first release saved."""
    overall_pvalue: float = math.nan
    """For all the tests together. By default, ``pvalue``."""
    points: xr.Dataset = field(default_factory=xr.Dataset)
    """Each observation's measure in the ``leading`` row; its ``subject``, ``group`` and ``session`` as positions;
    and for a trend its ``value``."""

    def __post_init__(self) -> None:
        if math.isnan(self.overall_pvalue):
            object.__setattr__(self, "overall_pvalue", self.pvalue)

    def significant_bands(self, alpha: float = 0.05) -> list[tuple[float, float]]:
        """Return the first and last frequency of each stretch whose corrected p-values are at most ``alpha``.

        After `band_average`, these are the ends of the bands.

        Parameters
        ----------
        alpha
            The chance of marking any frequency when the groups do not differ.
        """
        if FREQUENCY not in self.by_frequency.dims:
            return []
        table = self.by_frequency.assign_coords({FREQUENCY: self.by_frequency[FREQUENCY]}).sortby(FREQUENCY)
        grid, is_found = table[FREQUENCY].to_numpy(), table["pvalue"].to_numpy() <= alpha
        if CELL_WIDTH not in table.coords:
            return [(grid.tolist()[start], grid.tolist()[stop - 1]) for start, stop in runs(is_found)]
        stretches: list[tuple[float, float]] = []
        for low, high in sorted((grid[:, None] + np.outer(table[CELL_WIDTH], [-0.5, 0.5]))[is_found].round(9).tolist()):
            if stretches and low <= stretches[-1][1]:
                low, high = stretches[-1][0], max(high, stretches.pop()[1])
            stretches.append((low, high))
        return stretches

    @property
    def is_trend(self) -> bool:
        """It comes from `trend_test`, so its groups are only the two halves of the values."""
        return "value" in self.points

    def _summary(self) -> tuple[str, dict[str, str]]:
        names, counts = np.unique(self.by_observation["group"], return_counts=True)
        rows = {
            "groups": listing(f"{name} ({count})" for name, count in zip(names, counts, strict=True)),
            "design": f"{self.attrs['design']}, {self.attrs['n_permutations']:,} permutations",
            "overall": f"p = {self.overall_pvalue:.3g}",
            **{name: f"{getattr(self, name):.3g}" for name in NUMBERS[:-1]},
        }
        if self.is_trend:
            rows = {"trend in": self.attrs["tested"], **{name: text for name, text in rows.items() if name != "groups"}}
        if self.local_pvalue <= 0.05:
            measure, band, channel, other, effect = (values[0].item() for values in list(self.local.values())[:5])
            rows["clearest"] = f"{listing(filter(None, (measure, band, channel, other)))}: {effect:+.3g}"
        if FREQUENCY in self.by_frequency.dims:
            unit = " Hz" if FREQUENCY in self.by_frequency.coords else ""
            bands = (
                f"{low}" if low == high else f"{low} to {high}" for low, high in np.round(self.significant_bands(), 3)
            )
            rows["differs at"] = f"{found}{unit}" if (found := listing(bands)) else "no single frequency"
        return "GroupComparison", rows

    def _to_dataset(self) -> xr.Dataset:
        dataset = self.by_frequency.merge(self.by_observation, compat="override")
        for table in TABLES:
            dataset.update({f"{table}.{name}": (f"{table}.row", v.data) for name, v in getattr(self, table).items()})
        return dataset.assign_attrs({**self.attrs, **{name: getattr(self, name) for name in NUMBERS}})

    @classmethod
    def _from_dataset(cls, dataset: xr.Dataset) -> Self:
        attrs, bare = dict(dataset.attrs), dataset.drop_attrs(deep=False)
        fields = {name: attrs.pop(name) for name in NUMBERS if name in attrs}
        for table, dim in TABLES.items():
            own = {str(name): values.data for name, values in bare.items() if values.dims == (f"{table}.row",)}
            fields[table] = xr.Dataset({name.removeprefix(f"{table}."): (dim, values) for name, values in own.items()})
        return cls(
            **fields, by_frequency=bare[["statistic", "pvalue"]], by_observation=bare[["depth", "group"]], attrs=attrs
        )
