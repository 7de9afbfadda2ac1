"""The table of local tests: every measure at every site or pair, in fixed bands."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from specdepth._support import Array, run_in_order
from specdepth.groups._contrasts import Contrast
from specdepth.groups._flips import Correction, Flips
from specdepth.groups._hypothesis import POWER
from specdepth.groups._measures import Measures, as_tested, mean_of_known
from specdepth.groups._windows import Windows

ROW = "test"


class Local(NamedTuple):
    table: xr.Dataset
    leading: Array
    """Each observation's value in the first row."""


def local_tests(
    measures: Measures, windows: Windows, flips: Flips, contrasts: list[Contrast], relative: bool, workers: int | None
) -> Local:
    """Give each row the contrast that is largest there. With ``relative``, each measure also comes less its means."""
    assert windows.bands is not None
    contraster, weights, d = flips.contraster, windows.weights(), len(measures.sites)

    def measured(site: int, others: Array) -> dict[str, tuple[Array, Array]]:
        """Return each measure as it is tested, and as it is shown."""
        plain = {POWER: measures.power(weights)} if site == d else measures.relations(weights, site, others)
        found = {name: (as_tested(name, values), values) for name, values in plain.items()}
        if relative and (len(weights) > 1 or site == d > 1):
            found |= {
                f"relative {name}": (_relative(a, site == d), _relative(b, site == d)) for name, (a, b) in found.items()
            }
        return found

    def test(part: tuple[int, Array]) -> list[tuple[str, Array, list[Array]]]:
        (site, others), found = part, []
        band, place = np.divmod(np.arange(len(weights) * len(others)), len(others))
        ends = [others[place], np.full(len(band), d)] if site == d else [np.full(len(band), site), others[place]]
        for measure, (tested, shown) in measured(site, others).items():
            _, statistics, null = flips.test(tested, contrasts)
            sizes = np.array([contraster.estimates(shown, contrast) for contrast in contrasts])
            if tested is not shown:
                sizes[:, -1] = [contraster.estimates(tested, contrast).t for contrast in contrasts]
            largest = np.abs(sizes[:, 0]).argmax(0)
            columns = np.take_along_axis(np.hstack([statistics[:, None], sizes]), largest[None, None], 0)[0]
            found.append((measure, null, [band, *ends, largest.ravel(), *columns.reshape(len(columns), -1)]))
        return found

    parts = [(d, np.arange(d))] * (POWER in measures.asked) + measures.pairs
    nulls: dict[str, Array] = {}
    pieces = []
    for found in run_in_order(test, parts, workers, "local tests"):
        for name, null, piece in found:
            nulls[name] = np.maximum(nulls.get(name, 0), null)
            pieces.append([np.full(len(piece[0]), list(nulls).index(name)), *piece])
    measure, band, site, other, contrast, flipped, effect, low, high, size, t = map(
        np.concatenate, zip(*pieces, strict=True)
    )
    design, scores = contraster.model.design, np.empty(len(t))
    correction = Correction(nulls, design.smallest_pvalue)
    for k, name in enumerate(nulls):
        scores[measure == k] = correction.scores(name, flipped[measure == k])
    order = np.argsort(-scores, kind="stable")

    def text(names: list[str], positions: Array) -> Array:
        return np.array(names, object)[positions]  # The rows share their strings, of which there may be a million.

    table = {
        "measure": text(list(nulls), measure),
        "band": text(windows.bands.names, band),
        "channel": text(list(measures.sites), site),
        "other": text([*measures.sites, ""], other),
        "effect": effect,
        "pvalue": correction.pvalues(scores),
        "statistic": t**2,
        "contrast": text([each.name(design) for each in contrasts], contrast),
        "low": low,
        "high": high,
        "d": size,
    }
    top, is_power = order[0], other[order[0]] == d
    shown = measured(d if is_power else site[top], other[top : top + 1])[table["measure"][top]][1]
    leading = np.ma.masked_invalid(shown[:, band[top], site[top] if is_power else 0])
    return Local(
        xr.Dataset({name: (ROW, values[order]) for name, values in table.items()}), leading.filled(leading.mean())
    )


def _relative(values: Array, over_sites: bool) -> Array:
    values = values - values.mean(1, keepdims=True) if values.shape[1] > 1 else values
    return values - mean_of_known(values)[..., None] if over_sites and values.shape[2] > 1 else values
