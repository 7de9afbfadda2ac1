"""Merge the significant tests into a few findings, and size each by the plain measure."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Array
from specdepth.groups._contrasts import Contrast, Estimates
from specdepth.groups._model import Model
from specdepth.groups._search import BOTH, EVERYWHERE, FLANKS, PLAIN
from specdepth.groups._sites import Sites
from specdepth.groups._windows import Windows
from specdepth.measures import MEASURES, Measure, measure_named

_COLUMNS = {"measure": object, "fmin": float, "fmax": float, "frequency": float}
_COLUMNS |= dict.fromkeys(("channel", "other", "channels"), object)
_COLUMNS |= dict.fromkeys(("effect", "low", "high", "d", "pvalue"), float)
_COLUMNS |= dict.fromkeys(("contrast", "against", "band", "change", "connections", "basis"), object)
_COLUMNS |= {"peak_effect": float}


class Finding(NamedTuple):
    measure: Measure
    contrast: Contrast
    stretch: Array
    """Marks its frequencies."""
    ends: Array
    """(k, 2): its pairs of sites, or each of its sites twice; the peak first."""
    row: dict[str, Any]


def merged_findings(
    hits: pd.DataFrame, sites: Sites, windows: Windows, model: Model, contrasts: list[Contrast]
) -> list[Finding]:
    """Return the strongest first; of those as significant, by the order of the measures and then the surely largest."""
    hits = hits.assign(strength=hits["plain"].abs() + hits["size"], sign=np.sign(hits["plain"]))
    hits = hits.sort_values(["pvalue", "strength"], ascending=[True, False], kind="stable")
    findings = []
    for (contrast, name), left in hits.groupby(["contrast", "measure"]):
        measure = measure_named(name)
        effects = Effects(sites, windows.of(measure), model, measure, contrasts[contrast])
        if not measure.higher:
            # What opposes the leading direction may be its echo, unless the plain measure shows it by itself.
            is_plain = left["basis"] == PLAIN
            leading = (left[is_plain] if is_plain.any() else left)["strength"].idxmax()
            left = left[(left["sign"] == left["sign"][leading]) | is_plain]
        while len(left):
            finding, is_told = effects.finding_of_first(left)
            findings.append(finding)
            # Where the sign hangs on the order of a pair, any other may be an echo.
            left = left[~is_told & ((left["basis"] == PLAIN) | (not measure.higher))]

    def strength(finding: Finding) -> tuple[float, int, float]:
        row = finding.row
        return row["pvalue"], MEASURES.index(finding.measure), -min(abs(row["low"]), abs(row["high"]))

    findings.sort(key=strength)
    # One change disturbs the contrasts elsewhere. So only the first finding's interval may hold zero.
    return findings[:1] + [each for each in findings[1:] if each.row["low"] * each.row["high"] > 0]


def findings_table(findings: list[Finding]) -> xr.Dataset:
    columns = {name: np.array([each.row[name] for each in findings], kind) for name, kind in _COLUMNS.items()}
    return xr.Dataset({name: ("finding", values) for name, values in columns.items()})


@dataclass(frozen=True)
class Effects:
    """One contrast in one measure, at any sites and frequencies."""

    sites: Sites
    windows: Windows
    model: Model
    measure: Measure
    contrast: Contrast

    def finding_of_first(self, hits: pd.DataFrame) -> tuple[Finding, Array]:
        """Return the finding of the first hit, and which hits it tells of."""
        seed = hits.iloc[0]
        ends = hits[["site", "other"]].to_numpy()
        window = hits["window"].to_numpy()
        has_same_sign = (hits["sign"] == seed["sign"]).to_numpy()
        is_same = (ends == ends[0]).all(1) & has_same_sign
        is_alike = is_same if self.sites.has_regions else has_same_sign | bool(self.measure.higher)
        stretch = self._stretch(seed, self.windows.members[np.unique(window[is_same])].any(0))
        is_near, is_close = self.windows.around(stretch)
        if self.windows.bands is not None:
            is_near = is_close = np.arange(len(is_near)) == seed["window"]
        is_member = is_alike & is_close[window]
        is_member[0] = True
        members = pd.DataFrame(ends[is_member]).drop_duplicates().to_numpy()
        if self.measure.on == "channel":
            members = self._agreeing(members[:, 0], stretch, seed)
        row = self._row(seed, stretch, members)
        row["basis"] = PLAIN if (hits["basis"][is_member] == PLAIN).any() else seed["basis"]
        return Finding(self.measure, self.contrast, stretch, members, row), is_alike & is_near[window] | is_member

    def _over(self, ends: Array, stretch: Array) -> Estimates:
        values = self.sites.at(self.measure, ends, self.windows.weights(stretch))
        return Estimates(*np.ravel(self.model.estimates(values[..., None], self.contrast)))

    def _by_frequency(self, ends: Array) -> Array:
        values = self.sites.at(self.measure, ends, np.diag(self.windows.widths))
        return self.model.estimates(values[..., None], self.contrast).effect[:, 0]

    def _stretch(self, seed: pd.Series, is_supported: Array) -> Array:
        """Mark the frequencies around the peak at which the effect has half its height."""
        inside = self.windows.members[seed["window"]]
        if self.windows.bands is not None:
            return inside
        ends = np.array([[seed["site"], seed["other"]]])
        profile = seed["sign"] * self._by_frequency(ends)
        peak = int(np.where(inside, profile, -np.inf).argmax())
        floor = np.median(profile) if seed["basis"] in (FLANKS, BOTH) else 0
        order = np.argsort(self.windows.grid)
        is_high = (is_supported & (profile >= min((profile[peak] + floor) / 2, profile[peak])))[order]
        run = np.empty(len(order), int)
        run[order] = np.where(is_high, np.cumsum(~is_high), -1)
        stretch = run == run[peak]
        return stretch if seed["sign"] * self._over(ends, stretch).effect > 0 else inside

    def _agreeing(self, sites: Array, stretch: Array, seed: pd.Series) -> Array:
        """Return the sites whose plain measure agrees, the largest first. An area has those with half its largest."""
        values = self.sites.values(self.measure, self.windows.weights(stretch))
        effects = seed["sign"] * self.model.estimates(values, self.contrast).effect[0]
        is_member = np.isin(np.arange(len(effects)), sites)
        for area in (self.sites.areas[~site] for site in sites if site < 0 and site in (EVERYWHERE, seed["site"])):
            is_member[area] |= effects[area] >= effects[area].max() / 2
        is_member &= effects >= min(effects[is_member].max(initial=0), np.finfo(float).tiny)
        order = np.argsort(-effects, kind="stable")
        return np.repeat((order[is_member[order]] if is_member.any() else order[:1])[:, None], 2, axis=1)

    def _row(self, seed: pd.Series, stretch: Array, ends: Array) -> dict[str, Any]:
        names = list(self.sites.members)
        bands = self.windows.bands
        grid = self.windows.grid
        against, group, *sessions = self.contrast.parts(self.model.units) or ["", self.model.units.tested]
        pairs = [(names[a], names[b]) for a, b in ends if self.measure.on == "pair"]
        low, high = (grid[stretch].min(), grid[stretch].max()) if bands is None else bands.edges[seed["window"]]
        peak = np.nan
        if self.measure.has_frequencies:
            peak = grid[np.where(stretch, seed["sign"] * self._by_frequency(ends[:1]), -np.inf).argmax()]
        return {
            **self._over(ends, stretch)._asdict(),
            "measure": self.measure.name,
            "fmin": low,
            "fmax": high,
            "frequency": peak,
            "band": "" if bands is None else bands.names[seed["window"]],
            "channel": names[ends[0, 0]],
            "other": pairs[0][1] if pairs else "",
            "channels": ", ".join(names[site] for site in pd.unique(ends.ravel())),
            "connections": ", ".join(map("–".join, pairs)),
            "pvalue": seed["pvalue"],
            "contrast": group,
            "against": against,
            "change": " − ".join(sessions[::-1]),
            "peak_effect": self._over(ends[:1], stretch).effect,
        }
