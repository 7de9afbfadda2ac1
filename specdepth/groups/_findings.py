"""Merge the significant tests into a few findings, and size each by the plain measure."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Array
from specdepth.groups._contrasts import Contrast, Estimates
from specdepth.groups._model import Model
from specdepth.groups._search import BOTH, CHANNELS, EVERYWHERE, FLANKS, LEVEL, PLAIN, Search, less_median_channel
from specdepth.groups._sites import Sites, mean_of_known
from specdepth.groups._windows import Windows
from specdepth.measures import POWER, Measure

_COLUMNS = {"measure": object, "fmin": float, "fmax": float, "frequency": float}
_COLUMNS |= dict.fromkeys(("channel", "other", "channels"), object)
_COLUMNS |= dict.fromkeys(("effect", "low", "high", "d", "pvalue"), float)
_COLUMNS |= dict.fromkeys(("contrast", "against", "band", "change", "connections", "basis", "follows"), object)
_RELATIVE = "relative_effect", "relative_low", "relative_high"
_COLUMNS |= dict.fromkeys(("peak_effect", *_RELATIVE, "change_against"), float)
_ECHO_HERTZ = 4


class Finding(NamedTuple):
    measure: Measure
    contrast: Contrast
    stretch: Array
    """Marks its frequencies."""
    ends: Array
    """(k, 2): its pairs of sites, or each of its sites twice; the peak first."""
    row: dict[str, Any]
    evidence: float
    """By how far its strongest test passed, as a z score."""
    channels: Array
    blur: float
    """In Hz."""


def merged_findings(
    searched: Search, sites: Sites, windows: Windows, model: Model, contrasts: list[Contrast]
) -> list[Finding]:
    hits = searched.hits
    hits = hits.assign(strength=hits["plain"].abs() + hits["size"], sign=np.sign(hits["plain"]))
    hits = hits.sort_values(["pvalue", "strength"], ascending=[True, False], kind="stable")
    findings = []
    for (contrast, name), own in hits.groupby(["contrast", "measure"]):
        measure = next(measure for measure in sites.measures if measure.name == name)
        effects = Effects(sites, windows, model, measure, contrasts[contrast], searched)
        left = effects.without_echoes(own)
        while len(left):
            finding, is_told = effects.finding_of_first(left)
            findings.append(finding)
            left = left[~is_told]
    return findings


def findings_table(findings: list[Finding]) -> xr.Dataset:
    columns = {name: np.array([each.row[name] for each in findings], kind) for name, kind in _COLUMNS.items()}
    return xr.Dataset({name: ("finding", values) for name, values in columns.items()})


@dataclass(frozen=True)
class Effects:
    """One contrast in one measure, at any sites and frequencies."""

    sites: Sites
    all_windows: Windows
    model: Model
    measure: Measure
    contrast: Contrast
    searched: Search

    @cached_property
    def windows(self) -> Windows:
        return self.all_windows.flanked(self.measure).windows

    def without_echoes(self, hits: pd.DataFrame) -> pd.DataFrame:
        """A change shows with the opposite sign in every contrast that it enters. The plain measure has no echo."""
        is_plain = (hits["basis"] == PLAIN).to_numpy()
        is_doubtful = ~is_plain & (not self.measure.higher)
        sign = hits["sign"].to_numpy()
        order = np.lexsort((-hits["plain"].abs(), ~is_plain))
        is_open = np.ones(len(hits), bool)
        is_echo = ~is_open
        while is_open.any():
            leader = order[is_open[order]][0]
            is_near = self._may_echo(hits, self._half_height(hits.iloc[leader], hits))
            is_opposite = sign != sign[leader]
            is_echo |= is_doubtful & is_near & is_opposite
            is_open &= ~is_near | (is_opposite & is_plain)
            is_open[leader] = is_doubtful[leader] = False
        return hits[~is_echo]

    def finding_of_first(self, hits: pd.DataFrame) -> tuple[Finding, Array]:
        """Return the finding of the first hit, and which hits it tells of."""
        seed = hits.iloc[0]
        ends = hits[["site", "other"]].to_numpy()
        window = hits["window"].to_numpy()
        has_same_sign = (hits["sign"] == seed["sign"]).to_numpy()
        is_same = (ends == ends[0]).all(1) & has_same_sign
        is_alike = is_same if self.sites.has_regions else has_same_sign | bool(self.measure.higher)
        stretch, claim = self._claim(seed, hits)
        is_near, is_close = self.windows.around(stretch)
        if self.windows.bands is not None:
            is_near = is_close = np.arange(len(is_near)) == seed["window"]
        is_member = is_alike & is_close[window]
        is_member[0] = True
        members = pd.DataFrame(ends[is_member]).drop_duplicates().to_numpy()
        if self.measure.on == "channel":
            members = self._agreeing(members[:, 0], stretch, seed)
        is_told = is_alike & is_near[window] | is_member
        if self.measure.higher:  # The sign hangs on the order of a pair, so any contrast nearby may be an echo.
            is_told |= (hits["basis"] != PLAIN).to_numpy() & self._may_echo(hits, stretch)
        strongest = hits[is_same].groupby("basis")["size"].max()
        evidence = max(size - self._critical(basis, seed) for basis, size in strongest.items())
        row = self._row(claim, stretch, members)
        places = list(self.sites.members_of(self.measure).values())
        channels = np.concatenate([places[site] for site in np.unique(members)])
        if self.measure.aptness:
            evidence *= self.measure.aptness(self.sites.spectra, channels, self._by_frequency(members, POWER))
        finding = Finding(self.measure, self.contrast, stretch, members, row, evidence, channels, self.windows.blur)
        return finding, is_told

    def _may_echo(self, hits: pd.DataFrame, stretch: Array) -> Array:
        near = self.all_windows.flanked(self.measure).reaching(stretch, _ECHO_HERTZ)
        wide = self.all_windows.flanked(self.measure, against_channels=True).reaching(stretch, _ECHO_HERTZ)
        return np.where(hits["basis"] == BOTH, wide[hits["window"]], near[hits["window"]])

    def _critical(self, basis: Any, seed: pd.Series) -> float:
        return self.searched.critical(self.searched.family(self.measure, basis, seed["site"]))

    def _sized(self, values: Array, critical: float = 0) -> Estimates:
        return Estimates(*np.ravel(self.model.estimates(values.reshape(-1, 1, 1), self.contrast, critical)))

    def _by_frequency(self, ends: Array, measure: Measure | None = None) -> Array:
        values = self.sites.at(measure or self.measure, ends, np.diag(self.windows.widths))
        return self.model.estimates(values[..., None], self.contrast).effect[:, 0]

    def _claim(self, seed: pd.Series, hits: pd.DataFrame) -> tuple[Array, pd.Series]:
        """Return the frequencies to name, and the test whose p-value is theirs: as exact and as plain as holds."""
        ends = np.array([[seed["site"], seed["other"]]])
        window = self.windows.members[seed["window"]]
        stretches = [self._half_height(seed, hits), window][: 1 if self.windows.bands else 2]
        correction = self.searched.correction
        for stretch, basis in list(itertools.product(stretches, dict.fromkeys([PLAIN, seed["basis"]])))[:-1]:
            values = self._values(basis, ends, stretch, self.measure.tested)
            statistic = self.searched.flips.unflipped.test(values[:, None, None], [self.contrast]).statistics
            scores = correction.scores(self.searched.family(self.measure, basis, seed["site"]), statistic)
            pvalue = correction.pvalues(scores).item()
            plain = self._sized(self._values(PLAIN, ends, stretch)).effect
            if pvalue <= LEVEL and min(seed["sign"] * statistic.item(), seed["sign"] * plain) > 0:
                return stretch, pd.Series({**seed, "basis": basis, "pvalue": max(pvalue, seed["pvalue"])})
        return window, seed

    def _half_height(self, seed: pd.Series, hits: pd.DataFrame) -> Array:
        """Mark the frequencies around the peak at which the effect has half its height, as far as its site has hits."""
        if self.windows.bands is not None:
            return self.windows.members[seed["window"]]
        own = ["site", "other", "sign"]
        is_supported = self.windows.members[hits["window"][(hits[own] == seed[own]).all(axis=1)].unique()].any(0)
        profile = seed["sign"] * self._by_frequency(np.array([[seed["site"], seed["other"]]]))
        peak = int(np.where(self.windows.members[seed["window"]], profile, -np.inf).argmax())
        floor = np.median(profile) if seed["basis"] in (FLANKS, BOTH) else 0
        order = np.argsort(self.windows.grid)
        place = np.argsort(order)
        # The sum over a stretch bridges a dip that noise makes, where a run of high values would end.
        gains = np.where(is_supported, profile - (profile[peak] + floor) / 2, -np.abs(profile).sum())[order]
        sums = np.append(0, np.cumsum(gains))
        start = sums[: place[peak] + 1].argmin()
        stop = place[peak] + sums[place[peak] + 1 :].argmax()
        return (start <= place) & (place <= stop)

    def _values(self, basis: str, ends: Array, stretch: Array, scale: Callable[[Array], Array] = np.asarray) -> Array:
        """Return each observation's measure at these sites and frequencies, less what the basis sets it against."""
        flanked = self.windows.only(stretch).flanked(self.measure, against_channels=basis == BOTH)
        if basis in (CHANNELS, BOTH):
            relative = less_median_channel(scale(self.sites.values(self.measure, flanked.weights, False)))
            values = mean_of_known(relative[..., self.sites.of_ends(ends)])
        else:
            values = scale(self.sites.at(self.measure, ends, flanked.weights, basis == PLAIN))
        return (flanked.differences(values) if basis in (FLANKS, BOTH) else values)[:, 0]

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

    def _change_against(self, values: Array) -> float:
        """Return the mean change between the sessions in the group that is subtracted."""
        if self.contrast.sessions is None:
            return np.nan
        cells = self.model.cells(values)[self.model.units.group == self.contrast.against]
        return float(np.nanmean(np.diff(cells[:, self.contrast.sessions])))

    def _row(self, seed: pd.Series, stretch: Array, ends: Array) -> dict[str, Any]:
        names = list(self.sites.members_of(self.measure))
        bands = self.windows.bands
        grid = self.windows.grid
        against, group, *sessions = self.contrast.parts(self.model.units) or ["", self.model.units.tested]
        pairs = [(names[a], names[b]) for a, b in ends if self.measure.on == "pair"]
        low, high = (grid[stretch].min(), grid[stretch].max()) if bands is None else bands.edges[seed["window"]]
        peak = np.nan
        if self.measure.has_frequencies:
            peak = grid[np.where(stretch, seed["sign"] * self._by_frequency(ends[:1]), -np.inf).argmax()]
        relative = self._sized(self._values(seed["basis"], ends, stretch), self._critical(seed["basis"], seed))[:3]
        values = self._values(PLAIN, ends, stretch)
        return {
            **self._sized(values, self._critical(PLAIN, seed))._asdict(),
            **dict(zip(_RELATIVE, np.where(seed["basis"] == PLAIN, np.nan, relative), strict=True)),
            "basis": seed["basis"],
            "measure": self.measure.name,
            "fmin": low,
            "fmax": high,
            "frequency": peak,
            "band": "" if bands is None else bands.names[seed["window"]],
            "channel": names[ends[0, 0]],
            "other": pairs[0][1] if pairs else "",
            "channels": ", ".join(names[site] for site in pd.unique(ends.ravel())),
            "connections": ", ".join(map("–".join, pairs)),
            "change_against": self._change_against(values),
            "pvalue": seed["pvalue"],
            "contrast": group,
            "against": against,
            "change": " − ".join(sessions[::-1]),
            "peak_effect": self._sized(self._values(PLAIN, ends[:1], stretch)).effect,
        }
