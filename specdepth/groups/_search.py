"""Search all windows, sites and pairs for a difference.

People differ far more overall than locally, so each measure is also tested against its flanks in frequency, and power
against the median channel. But a widespread rise looks like a fall beside it, so such a test counts only where the
plain measure agrees in sign.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from specdepth._support import Array, run_in_order
from specdepth.groups._contrasts import Contrast
from specdepth.groups._flips import Correction, Flips, Tests
from specdepth.groups._hypothesis import POWER
from specdepth.groups._measures import Measures, as_tested, mean_of_known
from specdepth.groups._windows import Windows

LEVEL = 0.05
PLAIN, FLANKS, CHANNELS, BOTH = "plain", "frequencies", "channels", "frequencies and channels"
"""What a measure is set against in a test: nothing, or its neighbours in those."""
EVERYWHERE = -1
"""The site that stands for the mean over all. Any negative site stands for the mean over ``areas[~site]``."""
_FEWEST_FOR_MEDIAN = 4
_WEIGHTS = {(POWER, PLAIN, 0): 3}
"""Most known effects are of plain power, which would otherwise be one family among eleven."""
_HITS = "measure", "basis", "contrast", "window", "site", "other", "plain", "size", "pvalue"


class Search(NamedTuple):
    hits: pd.DataFrame
    """A row for each significant test."""
    pvalues: Array
    """Of the whole search, as observed and under each flip."""
    n_tests: int


class _Piece(NamedTuple):
    """Tests (contrast, window, column) of one measure."""

    measure: str
    basis: str
    ends: Array
    sizes: Array
    """Of the statistics; zero where the plain measure disagrees."""
    window: Array
    plain: Array
    """The window that each test speaks of, and the plain measure's statistic there."""
    largest: Array

    @classmethod
    def of(cls, measure: str, basis: str, ends: Array, tests: Tests, window: Array, plain: Array) -> Self:
        direction = np.where(window == np.indices(window.shape)[1], tests.statistics, -tests.statistics)
        plain = np.take_along_axis(plain, window, 1)
        sizes = np.abs(direction) * (direction * plain > 0)
        return cls(measure, basis, ends, sizes, window.astype(np.int32), plain, tests.largest)

    @property
    def family(self) -> tuple[str, str, int]:
        return self.measure, self.basis, min(int(self.ends[0, 0]), 0)


def search(
    measures: Measures, windows: Windows, flips: Flips, contrasts: list[Contrast], workers: int | None
) -> Search:
    d, coarse, has_flanks = len(measures.sites), windows.coarse, bool(windows.flanks.any())
    # The shape of a power spectrum differs between people, so near flanks serve best. Coherence is noisier than that.
    near, wide = windows.flanked(is_wide=False), coarse.flanked(is_wide=True)
    is_open = not measures.has_regions and (windows.bands is None or has_flanks)

    def tested(
        measure: str, ends: Array, values: Array, relative: Array | None = None, only: str | None = None
    ) -> Iterator[_Piece]:
        """Test values (observation, window or flank, column), and those less the median channel's, on each basis."""
        features = {(PLAIN, FLANKS): values} | ({} if relative is None else {(CHANNELS, BOTH): relative})
        plain, (stretches, flanked) = None, (windows, near) if measure == POWER else (coarse, wide)
        for (as_is, contrasted), feature in features.items():
            own = (flips if only is None else flips.unflipped).test(feature[:, : len(stretches.members)], contrasts)
            plain = own.statistics if plain is None else plain
            if only is None:
                yield _Piece.of(measure, as_is, ends, own, np.indices(plain.shape)[1], plain)
            if has_flanks and only in (None, contrasted):
                found = flips.test(flanked.differences(feature), contrasts)
                yield _Piece.of(measure, contrasted, ends, found, _odd_one_out(own.effects, stretches), plain)

    def test_power(power: Array) -> Iterator[_Piece]:
        relative = _less_median_channel(power) if is_open and d >= _FEWEST_FOR_MEDIAN else None
        yield from tested(POWER, np.array([np.arange(d)] * 2), power, relative)
        if is_open and d > 1:
            yield from tested(POWER, np.full((2, 1), EVERYWHERE), mean_of_known(power)[..., None])
        if relative is not None and (areas := measures.areas[1:]):
            # What both contrasts leave is mostly each electrode's own noise, which a mean over an area lowers.
            power, relative = (np.stack([mean_of_known(x[..., area]) for area in areas], -1) for x in (power, relative))
            yield from tested(POWER, np.array([~np.arange(1, 1 + len(areas))] * 2), power, relative, only=BOTH)

    def test(part: tuple[int, Array]) -> list[_Piece]:
        site, others = part
        if site == d:
            return list(test_power(measures.power(near.weights)))
        ends = np.array([np.full(len(others), site), others])
        found = measures.relations(wide.weights, site, others, pooled=windows.bands is not None)
        return [piece for name, values in found.items() for piece in tested(name, ends, as_tested(name, values))]

    parts = [(d, np.arange(d))] * (POWER in measures.asked) + measures.pairs
    nulls: dict[Any, Array] = {}
    pieces = []
    for found in run_in_order(test, parts, workers, "searching"):
        for piece in found:
            nulls[piece.family] = np.maximum(nulls.get(piece.family, 0), piece.largest)
            pieces.append(piece._replace(largest=np.empty(0)))

    correction = Correction(nulls, flips.contraster.model.design.smallest_pvalue, _WEIGHTS if has_flanks else {})
    hits, best = [], -np.inf
    for piece in pieces:
        best = max(best, correction.scores(piece.family, piece.sizes.max()).item())
        places = np.nonzero(piece.sizes > np.median(nulls[piece.family]))
        pvalue = correction.pvalues(correction.scores(piece.family, piece.sizes[places]))
        window, plain, size = (each[places] for each in (piece.window, piece.plain, piece.sizes))
        columns = places[0], window, *piece.ends[:, places[2]], plain, size, pvalue
        hits.append([column[pvalue <= LEVEL] for column in np.broadcast_arrays(piece.measure, piece.basis, *columns)])
    table = pd.DataFrame(dict(zip(_HITS, map(np.concatenate, zip(*hits, strict=True)), strict=True)))
    pvalues = correction.pvalues(np.append(best, correction.best[1:]))
    return Search(table, pvalues, sum(piece.sizes.size for piece in pieces))


def _odd_one_out(effects: Array, windows: Windows) -> Array:
    """A window that differs from its flanks may be the usual one. Return which lies farthest from the usual effect."""
    lengths = windows.members.sum(1)
    usual = np.median(effects[:, lengths <= np.median(lengths)], axis=1, keepdims=True)
    side = np.abs(effects - usual)[:, windows.neighbours].argmax(1)
    return np.asarray(windows.neighbours[side, np.arange(len(lengths))[:, None]])


def _less_median_channel(power: Array) -> Array:
    """Take from each channel's decibels (n, window, channel) what the median channel has over its usual level."""
    if not np.isnan(power).any():
        return power - np.median(power - power.mean(0), axis=-1, keepdims=True)
    known = np.ma.masked_invalid(power)
    return power - np.ma.median(known - known.mean(0), axis=-1, keepdims=True).filled(np.nan)
