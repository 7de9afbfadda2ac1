"""Search all windows, sites and pairs for a difference.

People differ far more overall than locally, so each measure is also tested against its flanks in frequency, and a
channel against the median one. But a widespread rise looks like a fall beside it, so such a test counts only where the
plain measure agrees in sign.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from specdepth._support import Array
from specdepth.groups._contrasts import Contrast
from specdepth.groups._flips import Correction, Flips
from specdepth.groups._sites import Sites, mean_of_known
from specdepth.groups._windows import Windows
from specdepth.measures import Measure

LEVEL = 0.05
# What a measure is set against in a test: nothing, or its neighbours in these.
PLAIN = "plain"
FLANKS = "frequencies"
CHANNELS = "channels"
BOTH = "frequencies and channels"
EVERYWHERE = -1
"""The site that stands for the mean over all. Any negative site stands for the mean over ``areas[~site]``."""
_FEWEST_FOR_MEDIAN = 4
_HITS = "measure", "basis", "contrast", "window", "site", "other", "plain", "size", "pvalue"


class Search(NamedTuple):
    hits: pd.DataFrame
    """A row for each significant test."""
    pvalues: Array
    """Of the whole search, as observed and under each flip."""
    n_tests: int
    flips: Flips
    correction: Correction

    def family(self, measure: Measure, basis: str, site: int) -> tuple[str, str, int]:
        """An area has no plain test, so it takes the family of single sites."""
        family = measure.name, basis, min(site, 0)
        return family if family in self.correction.nulls else (measure.name, basis, 0)

    def critical(self, family: tuple[str, str, int]) -> float:
        """Return the z score that a test had to pass; none if it was the only one."""
        return self.correction.critical(family, LEVEL) if self.n_tests > 1 else 0


class _Block(NamedTuple):
    """Tests (contrast, window, column) of one family: a measure, its basis, and whether its sites are areas."""

    family: tuple[str, str, int]
    ends: Array
    sizes: Array
    """Of the statistics; zero where the plain measure disagrees."""
    plain: Array
    """The plain measure's statistics."""

    @classmethod
    def of(cls, measure: Measure, basis: str, ends: Array, statistics: Array, plain: Array) -> Self:
        sizes = np.abs(statistics) * (statistics * plain > 0)
        return cls((measure.name, basis, min(int(ends[0, 0]), 0)), ends, sizes, plain)


def search(sites: Sites, windows: Windows, flips: Flips, contrasts: list[Contrast], workers: int | None) -> Search:
    is_open = not sites.has_regions and (windows.bands is None or windows.has_flanks)
    flanked = cache(windows.flanked)

    def tests(measure: Measure, ends: Array, features: dict[tuple[str, str], Array]) -> Iterator[tuple[_Block, Array]]:
        """Test each feature, the plain one first, under the bases that it names: as it is, and against its flanks."""
        n_windows = len(flanked(measure).windows.members)
        enough = flips.affordable(sites.count(measure) * n_windows * len(contrasts))
        plain = None
        for (as_is, against_flanks), values in features.items():
            direct = (enough if as_is else flips.unflipped).test(values[:, :n_windows], contrasts)
            plain = direct.statistics if plain is None else plain
            if as_is:
                yield _Block.of(measure, as_is, ends, direct.statistics, plain), direct.null
            own = flanked(measure, against_channels=against_flanks == BOTH)
            if against_flanks and own.windows.has_flanks:
                relative = enough.test(own.differences(values), contrasts)
                statistics = relative.statistics * _is_odd_one_out(direct.effects, own.windows)
                yield _Block.of(measure, against_flanks, ends, statistics, plain), relative.null

    def families(measure: Measure, ends: Array, values: Array) -> Iterator[tuple[_Block, Array]]:
        values = measure.tested(values)
        is_spatial = measure.on == "channel" and is_open and sites.count(measure) > 1
        features = {(PLAIN, FLANKS): values}
        if measure.is_density and windows.has_flanks:
            # A window's power follows its loudest frequencies. Its mean decibels are steadier beside the flanks'.
            steady = sites.values(measure, flanked(measure).weights, pooled=False)
            features = {(PLAIN, ""): values, ("", FLANKS): steady}
        relative = None
        if is_spatial and measure.is_density and len(sites) >= _FEWEST_FOR_MEDIAN:
            wide = flanked(measure, against_channels=True).weights
            relative = less_median_channel(sites.values(measure, wide, pooled=False))
        yield from tests(measure, ends, features if relative is None else features | {(CHANNELS, BOTH): relative})
        if is_spatial:
            overall = {bases: mean_of_known(each)[..., None] for bases, each in features.items()}
            yield from tests(measure, np.full((2, 1), EVERYWHERE), overall)
        if relative is not None and (areas := sites.areas[1:]):
            # What both contrasts leave is mostly each electrode's own noise, which a mean over an area lowers.
            means = [np.stack([mean_of_known(each[..., area]) for area in areas], -1) for each in (values, relative)]
            ends = np.tile(~np.arange(1, 1 + len(areas)), (2, 1))
            yield from tests(measure, ends, {("", ""): means[0], ("", BOTH): means[1]})

    weights = {}
    for measure in sites.measures if windows.has_flanks else ():
        weights[measure.name, PLAIN, 0], weights[measure.name, FLANKS, 0] = measure.weights
    correction = Correction(flips.model.units.smallest_pvalue, weights)
    blocks = []
    for block, null in sites.map(families, lambda each: flanked(each).weights, windows.bands is not None, workers):
        correction.add(block.family, null)
        blocks.append(block)
    hits = zip(*(_hits(block, correction) for block in blocks), strict=True)
    best = max(correction.scores(block.family, block.sizes.max()).item() for block in blocks)
    pvalues = correction.pvalues(np.append(best, correction.best[1:]))
    table = pd.DataFrame(dict(zip(_HITS, map(np.concatenate, hits), strict=True)))
    return Search(table, pvalues, sum(block.sizes.size for block in blocks), flips, correction)


def _hits(block: _Block, correction: Correction) -> list[Array]:
    places = contrast, window, column = np.nonzero(block.sizes > np.median(correction.nulls[block.family]))
    pvalue = correction.pvalues(correction.scores(block.family, block.sizes[places]))
    where: Any = *block.family[:2], contrast, window, *block.ends[:, column]
    columns = np.broadcast_arrays(*where, block.plain[places], block.sizes[places], pvalue)
    return [values[pvalue <= LEVEL] for values in columns]


def _is_odd_one_out(effects: Array, windows: Windows) -> Array:
    """A window that differs from its flanks may be the usual one. Mark those that lie farthest from the usual."""
    lengths = windows.members.sum(1)
    usual = np.median(effects[:, lengths <= np.median(lengths)], axis=1, keepdims=True)
    return np.asarray(np.abs(effects - usual)[:, windows.neighbours].argmax(1) == 0)


def less_median_channel(values: Array) -> Array:
    """Take from each channel's values (n, window, channel) what the median channel has over its usual level."""
    if not np.isnan(values).any():
        return values - np.median(values - values.mean(0), axis=-1, keepdims=True)
    known = np.ma.masked_invalid(values)
    return values - np.ma.median(known - known.mean(0), axis=-1, keepdims=True).filled(np.nan)
