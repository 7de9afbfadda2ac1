"""The result of `compare_groups`."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from specdepth._support import Summarized, listing, runs
from specdepth.curves import FREQUENCY, Savable

_NUMBERS = ("pvalue", "shift_pvalue", "spread_pvalue", "effect_size")


@dataclass(frozen=True, repr=False, eq=False)
class GroupComparison(Summarized, Savable, kind="group_comparison"):
    """What `compare_groups` found."""

    pvalue: float
    """For a difference of either kind."""
    shift_pvalue: float
    spread_pvalue: float
    effect_size: float
    """The share of the squared distance between subjects that their groups explain: an adjusted R²."""
    by_frequency: xr.Dataset
    """``statistic``, about a z score, and its ``pvalue``, corrected for all frequencies."""
    by_observation: xr.Dataset
    """Each observation's ``group``, and its ``depth`` in every group."""
    attrs: dict[Hashable, Any]
    """The design, the settings, and what was done to the data."""

    def significant_bands(self, alpha: float = 0.05) -> list[tuple[float, float]]:
        """Return the first and last frequency of each stretch whose corrected p-values are at most ``alpha``.

        Parameters
        ----------
        alpha
            The chance of marking any frequency when the groups do not differ.
        """
        if FREQUENCY not in self.by_frequency.dims:
            return []
        table = self.by_frequency.assign_coords({FREQUENCY: self.by_frequency[FREQUENCY]}).sortby(FREQUENCY)
        grid = table[FREQUENCY].to_numpy().tolist()
        return [(grid[start], grid[stop - 1]) for start, stop in runs(table["pvalue"].to_numpy() <= alpha)]

    def _summary(self) -> tuple[str, dict[str, str]]:
        names, counts = np.unique(self.by_observation["group"], return_counts=True)
        rows = {
            "groups": listing(f"{name} ({count})" for name, count in zip(names, counts, strict=True)),
            "design": f"{self.attrs['design']}, {self.attrs['n_permutations']:,} permutations",
            **{name: f"{getattr(self, name):.3g}" for name in _NUMBERS},
        }
        if FREQUENCY in self.by_frequency.dims:
            unit = " Hz" if FREQUENCY in self.by_frequency.coords else ""
            bands = (
                f"{low}" if low == high else f"{low} to {high}" for low, high in np.round(self.significant_bands(), 3)
            )
            rows["differs at"] = f"{found}{unit}" if (found := listing(bands)) else "no single frequency"
        return "GroupComparison", rows

    def _to_dataset(self) -> xr.Dataset:
        dataset = self.by_frequency.merge(self.by_observation, compat="override")
        return dataset.assign_attrs({**self.attrs, **{name: getattr(self, name) for name in _NUMBERS}})

    @classmethod
    def _from_dataset(cls, dataset: xr.Dataset) -> Self:
        attrs, bare = dict(dataset.attrs), dataset.drop_attrs(deep=False)
        numbers = {name: attrs.pop(name) for name in _NUMBERS}
        return cls(
            **numbers,
            by_frequency=bare[["statistic", "pvalue"]],
            by_observation=bare[["depth", "group"]],
            attrs=attrs,
        )
