"""Merge the significant tests into a few findings, and size each by the plain measure."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Array
from specdepth.groups._contrasts import Contrast, Contraster, Estimates
from specdepth.groups._hypothesis import IMAGINARY, MEASURES, POWER
from specdepth.groups._measures import Measures, mean_of_known
from specdepth.groups._search import BOTH, EVERYWHERE, FLANKS, PLAIN
from specdepth.groups._windows import Windows

FINDING = "finding"
_TEXTS = "measure", "channel", "other", "channels", "contrast", "against", "band", "change", "connections", "basis"
_COLUMNS = (
    "measure",
    "fmin",
    "fmax",
    "frequency",
    "channel",
    "other",
    "channels",
    "effect",
    "low",
    "high",
    "d",
    "pvalue",
)


class Finding(NamedTuple):
    measure: str
    contrast: Contrast
    stretch: Array
    """Marks its frequencies."""
    peak: int
    window: int
    ends: Array
    """(k, 2): its pairs of sites, or each of its sites twice; the peak first."""
    estimates: Estimates
    peak_effect: float
    pvalue: float
    basis: str


@dataclass(frozen=True)
class Finder:
    measures: Measures
    windows: Windows
    contraster: Contraster

    def findings(self, hits: pd.DataFrame, contrasts: list[Contrast]) -> list[Finding]:
        """Return them with the strongest first, and of those as significant, power and then the surely largest."""
        hits = hits.assign(strength=hits["plain"].abs() + hits["size"], sign=np.sign(hits["plain"]))
        hits, found = hits.sort_values(["pvalue", "strength"], ascending=[True, False], kind="stable"), []
        for (contrast, measure), left in hits.groupby(["contrast", "measure"]):
            if measure != IMAGINARY:
                # What opposes the leading direction may be its echo, unless the plain measure shows it by itself.
                is_plain = left["basis"] == PLAIN
                leading = (left[is_plain] if is_plain.any() else left)["strength"].idxmax()
                left = left[(left["sign"] == left["sign"][leading]) | is_plain]
            while len(left):
                finding, is_told = self._around_first(left, contrasts[contrast])
                found.append(finding)
                # The sign of an imaginary coherency hangs on the order of its pair, so any other may be an echo.
                left = left[~is_told & ((left["basis"] == PLAIN) | (measure != IMAGINARY))]
        found.sort(key=lambda each: (each.pvalue, MEASURES.index(each.measure), -np.abs(each.estimates[1:3]).min()))
        # One change disturbs the contrasts elsewhere. So only the first finding's interval may hold zero.
        return found[:1] + [each for each in found[1:] if each.estimates.low * each.estimates.high > 0]

    def values(self, measure: str, ends: Array, weights: Array) -> Array:
        """Return the plain measure (observation, window): the mean over some sites, or that of the first pair."""
        if measure != POWER:
            return self.measures.relations(weights, ends[0, 0], ends[:1, 1])[measure][..., 0]
        sites = self.measures.areas[~ends[0, 0]] if ends[0, 0] < 0 else ends[:, 0]
        return mean_of_known(self.measures.power(weights)[..., sites])

    def _around_first(self, hits: pd.DataFrame, contrast: Contrast) -> tuple[Finding, Array]:
        """Return the finding of the first hit, and which hits it tells of."""
        seed, windows = hits.iloc[0], self.windows
        measure, sign, ends = seed["measure"], seed["sign"], hits[["site", "other"]].to_numpy()
        window, is_alike = hits["window"].to_numpy(), (hits["sign"] == sign).to_numpy() | (measure == IMAGINARY)
        is_same = (ends == ends[0]).all(1) & (hits["sign"] == sign).to_numpy()
        is_alike = is_same if self.measures.has_regions else is_alike
        stretch = self._stretch(seed, contrast, windows.members[np.unique(window[is_same])].any(0))
        if sign * self._estimates(measure, ends[:1], stretch, contrast).effect <= 0:
            stretch = windows.members[window[0]]
        is_near: Any
        if windows.bands is None:
            low, high = windows.grid[stretch].min() - windows.blur, windows.grid[stretch].max() + windows.blur
            is_near = windows.members[:, (windows.grid >= low) & (windows.grid <= high)].any(1)
            # A far wider window says little of where its site differs.
            shared, lengths = windows.members[:, stretch].sum(1), windows.members.sum(1)
            is_close = (2 * shared >= np.minimum(lengths, stretch.sum())) & (
                lengths <= 2 * max(stretch.sum(), lengths.min())
            )
        else:
            is_near = is_close = np.arange(len(windows.members)) == window[0]
        is_member = is_alike & is_close[window]
        is_member[0] = True
        members = pd.DataFrame(ends[is_member]).drop_duplicates().to_numpy()
        if measure == POWER:
            members = self._sites(members[:, 0], stretch, seed, contrast)
        estimates, at_peak = (self._estimates(measure, some, stretch, contrast) for some in (members, members[:1]))
        peak = int(np.where(stretch, sign * self._profile(measure, members[:1], contrast), -np.inf).argmax())
        basis = PLAIN if (hits["basis"][is_member] == PLAIN).any() else seed["basis"]
        finding = Finding(
            measure,
            contrast,
            stretch,
            peak,
            window[0],
            members,
            estimates,
            float(at_peak.effect),
            seed["pvalue"],
            basis,
        )
        return finding, is_alike & is_near[window] | is_member

    def _profile(self, measure: str, ends: Array, contrast: Contrast) -> Array:
        """Return the effect at each frequency."""
        values = self.values(measure, ends, np.eye(len(self.windows.grid)))
        return self.contraster.estimates(values[..., None], contrast).effect[:, 0]

    def _stretch(self, seed: pd.Series, contrast: Contrast, is_supported: Array) -> Array:
        """Mark the frequencies around the peak at which the effect has half its height."""
        windows, ends = self.windows, np.array([[seed["site"], seed["other"]]])
        profile = seed["sign"] * self._profile(seed["measure"], ends, contrast)
        inside = windows.members[seed["window"]]
        peak = int(np.where(inside, profile, -np.inf).argmax())
        if windows.bands is not None:
            return inside
        floor = np.median(profile) if seed["basis"] in (FLANKS, BOTH) else 0
        order = np.argsort(windows.grid)
        is_high = (is_supported & (profile >= min((profile[peak] + floor) / 2, profile[peak])))[order]
        run = np.empty(len(order), int)
        run[order] = np.where(is_high, np.cumsum(~is_high), -1)
        return np.asarray(run == run[peak])

    def _sites(self, sites: Array, stretch: Array, seed: pd.Series, contrast: Contrast) -> Array:
        """Return the sites whose plain power agrees, the largest first.

        An area stands for those with half of its largest effect.
        """
        effects = self.contraster.estimates(self.measures.power(self.windows.weights(stretch)), contrast).effect[0]
        effects *= seed["sign"]
        is_found = np.isin(np.arange(len(effects)), sites)
        for area in (self.measures.areas[~site] for site in sites if site < 0 and site in (EVERYWHERE, seed["site"])):
            is_found[area] |= effects[area] >= effects[area].max() / 2
        is_found &= effects >= min(effects[is_found].max(initial=0), np.finfo(float).tiny)
        order = np.argsort(-effects, kind="stable")
        return np.repeat((order[is_found[order]] if is_found.any() else order[:1])[:, None], 2, axis=1)

    def _estimates(self, measure: str, ends: Array, stretch: Array, contrast: Contrast) -> Estimates:
        values = self.values(measure, ends, self.windows.weights(stretch))
        return Estimates(*np.ravel(self.contraster.estimates(values[..., None], contrast)))

    def table(self, findings: list[Finding], tested: str) -> xr.Dataset:
        rows = pd.DataFrame(
            [self._row(each, tested) for each in findings],
            columns=list(dict.fromkeys([*_COLUMNS, *_TEXTS, "peak_effect"])),
        )
        return xr.Dataset({name: (FINDING, rows[name].to_numpy(object if name in _TEXTS else float)) for name in rows})

    def _row(self, finding: Finding, tested: str) -> dict[str, Any]:
        names, bands, grid = list(self.measures.sites), self.windows.bands, self.windows.grid
        against, group, *sessions = finding.contrast.parts(self.contraster.model.design) or ["", tested]
        low, high = (
            (grid[finding.stretch].min(), grid[finding.stretch].max()) if bands is None else bands.edges[finding.window]
        )
        pairs = [] if finding.measure == POWER else [(names[a], names[b]) for a, b in finding.ends]
        return {
            "measure": finding.measure,
            "fmin": low,
            "fmax": high,
            "frequency": grid[finding.peak],
            "channel": names[finding.ends[0, 0]],
            "other": pairs[0][1] if pairs else "",
            "channels": ", ".join(names[site] for site in pd.unique(finding.ends.ravel())),
            **finding.estimates._asdict(),
            "pvalue": finding.pvalue,
            "contrast": group,
            "against": against,
            "band": "" if bands is None else bands.names[finding.window],
            "change": " − ".join(sessions[::-1]),
            "connections": ", ".join(map("–".join, pairs)),
            "basis": finding.basis,
            "peak_effect": finding.peak_effect,
        }
