"""Test whole curves for a shift and for a difference in spread, and each frequency for either."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from specdepth._support import Array, blocks, run_in_order
from specdepth.curves import Sample, frequency_weights, threads_for
from specdepth.geometry import diagonal, pointwise_distance_matrices, space_for, unit_diagonal
from specdepth.groups._hypothesis import Hypothesis
from specdepth.groups._model import Model, Permuted
from specdepth.groups._statistics import (
    SHARE_ROUNDING,
    mean_ranks,
    min_p,
    normal_scores,
    pvalues,
    share_between_groups,
    shift_statistics,
    spread_statistics,
)
from specdepth.measures import POWER, Spectra
from specdepth.pipeline import Widening
from specdepth.spectra import for_distances

_DISTANCES_AT_ONCE = 2**21
_FREQUENCIES_AT_ONCE = 16
_SHRINKAGE = 0.3
"""Less than for a ranking: here too few tapers are only noise, and shrinking blurs the effect as well."""
_LEVELS = 0.1, 0.05, 0.01, 0.001


class WholeCurves(NamedTuple):
    combined: Array
    """The p-value of shift and spread under each order, with the observed one first."""
    distances: Array
    lost_directions: Array
    by_frequency: xr.Dataset
    attrs: dict[Any, Any]


def whole_curves(
    sample: Sample,
    hypothesis: Hypothesis,
    permuted: Permuted,
    is_of_channels: bool,
    tests_spread: bool,
    workers: int | None,
) -> WholeCurves:
    """Take the distances between the matrices or, for measures of channels alone, between their log powers."""
    widening = Widening.of(sample)
    wide = widening(sample)
    mended = None if is_of_channels else for_distances(wide, hypothesis.metric, workers, automatic=_SHRINKAGE)
    threads = threads_for(sample, workers)
    weights = frequency_weights(wide)
    model = permuted.model
    units = model.units
    # Ranks of depths need plain groups. Any other design compares the distances themselves.
    is_plain = units.values is None and not units.sessions and not len(model.covariates)
    labels = units.group.astype(np.min_scalar_type(len(units.names)))[permuted.orders]
    rounding = 0 if is_plain else SHARE_ROUNDING

    def scores_at(distances: Array) -> Array:
        if is_plain:
            # The energy statistic stands in for the shift test here: it needs no ranking for each permutation.
            between = units.between_units(distances)
            shift = share_between_groups(units, between, labels)
            spread = spread_statistics(units, between, labels)
        else:
            shift, spread = _by_model(permuted, distances)
        return np.maximum(normal_scores(shift), normal_scores(spread)) if tests_spread else normal_scores(shift)

    def measure(frequencies: slice, values: Array) -> tuple[Array, Array]:
        integrated = np.zeros((len(values), len(values)))
        scores = list[Array]()
        matrices = _distances(values, hypothesis, bool(units.sessions), threads)
        for some in blocks(values.shape[1], _DISTANCES_AT_ONCE / integrated.size):
            batch = list(itertools.islice(matrices, some.stop - some.start))
            for weight, distances in zip(weights[frequencies][some], batch, strict=True):
                integrated += weight * (distances if is_plain else distances**2)
            scores += run_in_order(scores_at, batch, threads, "permutations")
        return integrated, np.array(scores)

    observed: list[float] = []
    distances = np.zeros(())
    largest = np.full(len(labels), -np.inf)
    if mended is None:
        spectra = Spectra.of(wide)
        logs = np.ma.masked_invalid(POWER.function(spectra, np.diag(spectra.widths)))
        logs = (logs - logs.mean(0)).filled(0)  # A dead channel has the sample's mean.
        parts: Iterable[Any] = (measure(some, logs[:, some]) for some in blocks(len(weights), _FREQUENCIES_AT_ONCE))
    else:
        parts = mended.map(measure, "frequencies")
    for integrated, scores in parts:
        distances = distances + integrated
        largest = np.maximum(largest, scores.max(0))
        observed.extend(scores[:, 0])

    if is_plain:
        between = units.between_units(distances)
        shift = shift_statistics(units, between, labels)
        spread = spread_statistics(units, between, labels)
        share = share_between_groups(units, between**2, labels[:1])[0]
    else:
        # Effects add up in squared distances, so a linear model integrates those.
        distances = np.sqrt(distances)
        shift, spread = _by_model(permuted, distances)
        share = 1 - (1 - shift[0]) * (1 + len(model.target) / model.residual_dof)
    shift = pvalues(shift, shift, rounding)
    spread = pvalues(spread, spread, rounding) if tests_spread else np.ones_like(shift)
    combined = min_p(shift, spread)
    attrs: dict[Any, Any] = {
        **(mended.attrs if mended else {"rank_deficient": []}),
        **widening.attrs,
        "pvalue": float(combined[0]),
        "shift_pvalue": float(shift[0]),
        "spread_pvalue": float(spread[0]),
        "effect_size": float(np.clip(share, 0, 1)),
        "spreads": _spreads(model, distances),
        "critical_values": {f"{p:g}": _critical(largest, p) for p in _LEVELS if p * len(largest) >= 1},
    }
    columns = {"statistic": np.array(observed), "pvalue": pvalues(np.array(observed), largest, 100 * rounding)}
    by_frequency = xr.Dataset({name: sample.wrap(widening.undone(values), "f") for name, values in columns.items()})
    lost_directions = mended.unexplained if mended else np.zeros(len(sample))
    return WholeCurves(combined, distances, lost_directions, by_frequency, attrs)


def _critical(null: Array, level: float) -> float:
    """Return the value that a statistic must pass for its p-value to be at most ``level``."""
    return float(np.sort(null)[-1 - int(level * len(null) + 1e-9)])


def _distances(values: Array, hypothesis: Hypothesis, is_flat: bool, threads: int | None) -> Iterator[Array]:
    """Yield each frequency's distances between matrices (n, F, d, d), or between log powers (n, F, d).

    In a curved space, two main effects make an interaction. The flat one has log powers and logarithms of coherency
    matrices, in which changes of power add up.
    """
    from scipy.spatial.distance import pdist, squareform

    if values.ndim == 3:
        return (squareform(pdist(each)) for each in values.swapaxes(0, 1))
    if not is_flat:
        space = space_for(hypothesis.metric, values, precision=hypothesis.precision)
        return iter(pointwise_distance_matrices(space, values, threads))
    coherency = unit_diagonal(values)
    relations = pointwise_distance_matrices(space_for("logeuclid", coherency), coherency, threads)
    return map(np.hypot, relations, _distances(np.log(diagonal(values)), hypothesis, True, threads))


def _by_model(permuted: Permuted, distances: Array) -> tuple[Array, Array]:
    gram = permuted.model.gram(distances)
    return permuted.share_of_gram(gram), permuted.share_of(_farness(permuted.model, gram)[None, None])[:, 0]


def _farness(model: Model, gram: Array) -> Array:
    """Return the ranks of the units' distances from where their covariates alone would put them."""
    fitted = np.vstack([np.full(len(gram), len(gram) ** -0.5), model.covariates])
    left = gram - gram @ fitted.T @ fitted
    squares = left.diagonal() - np.einsum("zu,zu->u", fitted, fitted @ left)
    # The fit comes nearer to a unit with rare covariates. One that it meets exactly says nothing.
    room = 1 - np.square(fitted).sum(0)
    is_free = room > 1e-9
    shares = squares[is_free] / room[is_free] / (np.abs(gram).max() or 1)
    ranks = np.full(len(gram), (is_free.sum() + 1) / 2)
    ranks[is_free] = mean_ranks(shares.round(10))
    return ranks


def _spreads(model: Model, distances: Array) -> list[float]:
    """Return each group's root mean squared distance from its own centre."""
    gram = model.gram(distances)
    group = model.units.group
    own = (gram[np.ix_(group == g, group == g)] for g in range(len(model.units.names)))
    return [float(np.sqrt(max(np.trace(g) - g.sum() / len(g), 0) / max(len(g) - 1, 1))) for g in own]
