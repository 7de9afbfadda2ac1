"""Test every local measure, with p-values corrected for all of them.

Each measure is a family, whose statistic is its largest partial R². The families' p-values are compared on the same
permutations, so that the many pairs do not drown the few channels (Westfall and Young 1993).
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from specdepth._support import Array, blocks, run_in_order
from specdepth.groups._model import Model, Permuted
from specdepth.groups._statistics import SHARE_ROUNDING, pvalues
from specdepth.groups._views import MEASURES, View, Views

ROW = "test"
_TESTS_AT_ONCE = 1024


class Local(NamedTuple):
    table: xr.Dataset
    pvalues: Array
    """Of all the tests together, under each order."""
    leading: Array
    """Each observation's value in the first row."""


def local_tests(views: Views, permuted: Permuted, workers: int | None) -> Local:
    model, d, n_bands = permuted.model, len(views.channels), len(views.bands)
    rows, columns = np.triu_indices(d, 1)
    parts = [(np.arange(d), np.full(d, d))]
    parts += [(rows[part], columns[part]) for part in blocks(len(rows), _TESTS_AT_ONCE / n_bands)]

    def measured(first: Array, second: Array) -> dict[str, View]:
        return views.of_channels() if second[0] == d else views.of_pairs(first, second)

    def test(part: tuple[Array, Array]) -> list[tuple[int, Array, list[Array]]]:
        band, place = np.divmod(np.arange(n_bands * len(part[0])), len(part[0]))
        found = []
        for measure, view in measured(*part).items():
            tested, shown = (model.of_units(values.reshape(len(values), -1).T) for values in view)
            shares = permuted.shares(model.standardized(tested))
            first = next(shares)
            largest = np.concatenate([first.max(1), *(each.max(1) for each in shares)])
            cells = [np.full(len(band), MEASURES.index(measure)), band, part[0][place], part[1][place]]
            found.append((MEASURES.index(measure), largest, [*cells, first[0].astype(float), *model.effects(shown)]))
        return found

    nulls: dict[int, Array] = {}
    pieces = []
    for found in run_in_order(test, parts, workers, "local tests"):
        for family, largest, piece in found:
            nulls[family] = np.maximum(nulls.get(family, 0.0), largest.astype(float))
            pieces.append(piece)
    measure, band, channel, other, share, effect, contrast = map(np.concatenate, zip(*pieces, strict=True))
    scores = np.empty(len(share))
    for family, null in nulls.items():
        scores[measure == family] = _scores(share[measure == family], null)
    best = np.max([_scores(null, null) for null in nulls.values()], axis=0)
    order = np.argsort(-scores, kind="stable")

    def text(names: list[str], positions: Array) -> Array:
        return np.array(names, object)[positions]  # The rows share their strings, of which there may be a million.

    table = {
        "measure": text(list(MEASURES), measure),
        "band": text(views.bands, band),
        "channel": text(views.channels, channel),
        "other": text([*views.channels, ""], other),
        "effect": effect,
        "pvalue": pvalues(scores, best, 1e-5),
        "statistic": share / (1 - share).clip(SHARE_ROUNDING) * model.residual_dof / len(model.target),
        "contrast": text(list(contrast_names(model)), contrast),
    }
    top = order[:1]
    leading = measured(channel[top], other[top])[MEASURES[measure[top[0]]]].shown[:, band[top[0]]]
    return Local(
        xr.Dataset({name: (ROW, values[order]) for name, values in table.items()}),
        pvalues(best, best, 1e-5),
        leading[:, channel[top[0]] if other[top[0]] == d else 0],
    )


def _scores(shares: Array, null: Array) -> Array:
    """Put a family's statistics on the scale that all share: minus the count of orders that reach them.

    Counts tie where they are small, so the distance from the null's mean adds a fraction.
    """
    z = (shares - null.mean()) / max(null.std(), 1e-3)
    return np.arctan(z / 4) / 4 - len(null) * pvalues(shares, null, SHARE_ROUNDING)


def contrast_names(model: Model) -> dict[str, list[str]]:
    """Return each contrast's name, with its two groups and its two sessions, the earlier first."""
    design, found = model.design, {}
    for groups, sessions in model.contrasts if design.values is None else ():
        parts = [str(design.names[g]) for g in groups] + [str(design.sessions[s]) for s in sessions or ()]
        found[f"{parts[1]} vs {parts[0]}" + (f", {parts[3]} vs {parts[2]}" if sessions else "")] = parts
    return found or {"slope": []}
