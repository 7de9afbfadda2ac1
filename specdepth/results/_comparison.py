"""The result of `compare_groups` and `trend_test`."""

from typing import Any

import numpy as np
import xarray as xr

from specdepth._support import Summarized, documented, listing, runs
from specdepth.curves import CELL_WIDTH, FREQUENCY
from specdepth.measures import Measure, measure_named
from specdepth.results._result import Result

NUMBERS = ("pvalue", "shift_pvalue", "spread_pvalue", "effect_size", "local_pvalue", "overall_pvalue")


def _number(name: str, meaning: str) -> Any:
    return property(lambda result: result.attrs[name], doc=meaning)


def _table(name: str, meaning: str) -> Any:
    return property(lambda result: result.tables.get(name, xr.Dataset()), doc=meaning)


class GroupComparison(Summarized, Result):
    """What `compare_groups` or `trend_test` found."""

    overall_pvalue = _number("overall_pvalue", "For all the tests together: the one to report.")
    pvalue = _number("pvalue", "For whole curves: a shift or a difference in spread.")
    shift_pvalue = _number("shift_pvalue", "For a shift: curves lie deeper in their own group than in the rest.")
    spread_pvalue = _number("spread_pvalue", 'For a difference in spread. ``attrs["spreads"]`` has each group\'s.')
    effect_size = _number("effect_size", "The share of the squared distances that is explained: an adjusted R².")
    local_pvalue = _number("local_pvalue", "The smallest in ``local``.")
    findings = _table("findings", "A row for each significant finding, the headline first.")
    local = _table(
        "local",
        "A row for each ``measure``, ``band``, ``channel`` and ``other``, smallest ``pvalue`` first, with ``effect``, "
        "``low``, ``high``, ``d`` and the ``statistic`` t². The bands end at 4, 8, 13, 25 and 40 Hz, or are your own. "
        "With three groups or more and no control, ``contrast`` names the two that differ most.",
    )
    by_frequency = _table("by_frequency", "A ``statistic``, about a z score, and its ``pvalue``, corrected for all.")
    points = _table("points", "Each observation's value in the ``leading`` row of ``local``, and its place by number.")
    evidence = _table("evidence", "What the figures draw. Its form is private.")

    @property
    def by_observation(self) -> xr.Dataset:
        """Each observation's ``group``, and its ``depth`` in every group."""
        return self.rows.drop_attrs(deep=False)

    @property
    def is_trend(self) -> bool:
        """It comes from `trend_test`, so its groups are only the two halves of the values."""
        return "value" in self.points

    @property
    def unit(self) -> str:
        """What the test counts once: a person, a recording, a run of trials or a trial."""
        each = "trial" if self.names.name == "trial" else "recording"
        return self.attrs.get("unit", "subject").replace("observation", each)

    def measure_of(self, name: str) -> Measure:
        """Return the measure of a row of ``findings`` or ``local``. Of a user's own, only the name is kept."""
        if name in self.attrs.get("own_measures", ()):
            return Measure(name, np.asarray, has_frequencies=False)
        # In files of format 2, ``local`` has measures less their means too.
        return measure_named(name if name in self.attrs["measures"] else name.removeprefix("relative "))

    @documented()
    def significant_bands(self, alpha: float = 0.05) -> list[tuple[float, float]]:
        """Return the first and last frequency of each stretch whose corrected p-values are at most ``alpha``.

        After `band_average`, these are the ends of the bands.
        """
        if FREQUENCY not in self.by_frequency.dims:
            return []
        table = self.by_frequency.assign_coords({FREQUENCY: self.by_frequency[FREQUENCY]}).sortby(FREQUENCY)
        grid = table[FREQUENCY].to_numpy()
        is_significant = table["pvalue"].to_numpy() <= alpha
        if CELL_WIDTH not in table.coords:
            return [(grid[start].item(), grid[stop - 1].item()) for start, stop in runs(is_significant)]
        edges = grid[:, None] + np.outer(table[CELL_WIDTH], [-0.5, 0.5])
        stretches: list[tuple[float, float]] = []
        for low, high in sorted(edges[is_significant].round(9).tolist()):
            if stretches and low <= stretches[-1][1]:
                low = stretches[-1][0]
                high = max(high, stretches.pop()[1])
            stretches.append((low, high))
        return stretches

    def _summary(self) -> tuple[str, dict[str, str]]:
        names, counts = np.unique(self.rows["group"], return_counts=True)
        groups = listing(f"{name} ({count})" for name, count in zip(names, counts, strict=True))
        rows = {"trend in": self.attrs["tested"]} if self.is_trend else {"groups": groups}
        rows["design"] = f"{self.attrs['design']}, {self.attrs['n_permutations']:,} permutations"
        rows["overall"] = f"p = {self.overall_pvalue:.3g}"
        rows |= {name: f"{self.attrs[name]:.3g}" for name in NUMBERS[:-1]}
        if count := self.findings.sizes.get("finding"):
            first = {name: values.item(0) for name, values in self.findings.items()}
            place = "–".join(filter(None, (first["channel"], first["other"])))
            where = f"{first['measure']}, {first['fmin']:g}–{first['fmax']:g}, {place}".replace(" nan–nan,", "")
            rows["findings"] = f"{count}; first {where}: {first['effect']:+.3g} in {first['contrast']}"
        return "GroupComparison", rows
