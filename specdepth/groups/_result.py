"""The result of `compare_groups` and `trend_test`."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import xarray as xr

from specdepth._support import Summarized, documented, listing, runs
from specdepth.curves import CELL_WIDTH, FREQUENCY, Savable
from specdepth.groups._findings import FINDING
from specdepth.groups._local import ROW

NUMBERS = ("pvalue", "shift_pvalue", "spread_pvalue", "effect_size", "local_pvalue", "overall_pvalue")
TABLES = {"local": ROW, "points": "point", "findings": FINDING}
"""The tables that are saved under prefixed names, with the dimension of each."""
_EVIDENCE = "evidence."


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
    """The smallest in ``local``. It is 1 in a result that the first release saved."""
    overall_pvalue: float = math.nan
    """For all the tests together. By default, ``pvalue``."""
    points: xr.Dataset = field(default_factory=xr.Dataset)
    """Each observation's measure in the ``leading`` row; its ``subject``, ``group`` and ``session`` as positions;
    and for a trend its ``value``."""
    findings: xr.Dataset = field(default_factory=xr.Dataset)
    """A row for each significant finding, the strongest first. A result in format version 1 has no such table."""
    evidence: xr.Dataset = field(default_factory=xr.Dataset)
    """What the figures draw. Its form is private."""

    def __post_init__(self) -> None:
        if math.isnan(self.overall_pvalue):
            object.__setattr__(self, "overall_pvalue", self.pvalue)

    @documented()
    def significant_bands(self, alpha: float = 0.05) -> list[tuple[float, float]]:
        """Return the first and last frequency of each stretch whose corrected p-values are at most ``alpha``.

        After `band_average`, these are the ends of the bands.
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
        if self.findings.sizes.get(FINDING):
            row = {k: v.item(0) for k, v in self.findings.items()}
            place = "–".join(filter(None, (row["channel"], row["other"])))
            first = (
                f"{row['measure']}, {row['fmin']:g}–{row['fmax']:g}, {place}: {row['effect']:+.3g} in {row['contrast']}"
            )
            rows["findings"] = f"{self.findings.sizes[FINDING]}; first {first}"
        return "GroupComparison", rows

    def _to_dataset(self) -> xr.Dataset:
        dataset = self.by_frequency.merge(self.by_observation, compat="override")
        for table in TABLES:
            dataset.update({f"{table}.{name}": (f"{table}.row", v.data) for name, v in getattr(self, table).items()})
        dataset.update(
            self.evidence.rename({name: _EVIDENCE + str(name) for name in (*self.evidence, *self.evidence.dims)})
        )
        return dataset.assign_attrs({**self.attrs, **{name: getattr(self, name) for name in NUMBERS}})

    @classmethod
    def _from_dataset(cls, dataset: xr.Dataset) -> Self:
        attrs, bare = dict(dataset.attrs), dataset.drop_attrs(deep=False)
        fields = {name: attrs.pop(name) for name in NUMBERS if name in attrs}
        for table, dim in TABLES.items():
            own = {str(name): values.data for name, values in bare.items() if values.dims == (f"{table}.row",)}
            fields[table] = xr.Dataset({name.removeprefix(f"{table}."): (dim, values) for name, values in own.items()})
        evidence = bare[[name for name in bare if str(name).startswith(_EVIDENCE)]].reset_coords(drop=True)
        fields["evidence"] = evidence.rename(
            {name: str(name)[len(_EVIDENCE) :] for name in (*evidence, *evidence.dims)}
        )
        return cls(
            **fields, by_frequency=bare[["statistic", "pvalue"]], by_observation=bare[["depth", "group"]], attrs=attrs
        )
