"""The table of local tests: every measure at every site or pair, in fixed bands."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from specdepth._support import Array
from specdepth.groups._contrasts import Contrast
from specdepth.groups._flips import Correction, Flips
from specdepth.groups._sites import Sites
from specdepth.groups._windows import Windows
from specdepth.measures import Measure

_COLUMNS = "measure", "band", "channel", "other", "effect", "pvalue", "statistic", "contrast", "low", "high", "d"


def local_tests(
    sites: Sites, bands: Windows, flips: Flips, contrasts: list[Contrast], workers: int | None
) -> tuple[xr.Dataset, Array]:
    """Return the table, and each observation's value in its first row. A row has the contrast that is largest there."""
    model = flips.model
    contrast_names = np.array([contrast.name(model.units) for contrast in contrasts], object)

    def rows(measure: Measure, ends: Array, values: Array) -> Iterator[tuple[dict[str, Array], Array, Array]]:
        # The rows share their strings, of which there may be a million.
        names = np.array(list(sites.members_of(measure)), object)
        band, column = np.indices(values.shape[1:]).reshape(2, -1)
        tested = measure.tested(values)
        tests = flips.affordable(sites.count(measure) * values.shape[1] * len(contrasts)).test(tested, contrasts)
        sizes = np.array([model.estimates(values, contrast) for contrast in contrasts])
        if measure.tested is not np.asarray:
            sizes[:, -1] = [model.estimates(tested, contrast).t for contrast in contrasts]
        largest = np.abs(sizes[:, 0]).argmax(0).ravel()
        effect, low, high, d, t = sizes[largest, :, band, column].T
        block = {"effect": effect, "low": low, "high": high, "d": d, "statistic": t**2}
        block["measure"] = np.full(len(band), measure.name, object)
        block["band"] = np.array(bands.of(measure).names, object)[band]
        block["channel"] = names[ends[0, column]]
        block["other"] = names[ends[1, column]] if measure.on == "pair" else np.full(len(band), "", object)
        block["contrast"] = contrast_names[largest]
        block["size"] = tests.statistics[largest, band, column]
        yield block, tests.null, values.reshape(len(values), -1)[:, np.abs(block["size"]).argmax()].copy()

    correction = Correction(model.units.smallest_pvalue)
    blocks = []
    leaders = []
    for block, null, leader in sites.map(rows, lambda measure: bands.of(measure).weights(), True, workers):
        correction.add(block["measure"][0], null)
        blocks.append(block)
        leaders.append(leader)
    scores = [correction.scores(block["measure"][0], block["size"]) for block in blocks]
    table = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    table["pvalue"] = correction.pvalues(np.concatenate(scores))
    order = np.argsort(-np.concatenate(scores), kind="stable")
    leading = leaders[np.argmax([each.max() for each in scores])]
    return xr.Dataset({name: ("test", table[name][order]) for name in _COLUMNS}), leading
