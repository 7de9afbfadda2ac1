"""Recognise an electrode that is dead, has the wrong gain, is bridged, reversed, or swapped with another.

People differ so much that none of these stands far out in a general feature. Each has an exact signature, though, so
each is tested as a hypothesis of its own.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from specdepth._support import Array, quantile_of_positive
from specdepth.artifacts import FEWEST_TRIALS, in_cache
from specdepth.geometry import apply_function, diagonal, unit_diagonal

_FLAT_SHARE = 1e-3
_GAIN_RATIO = 10.0
_BRIDGE_RATIO = 20.0
_LEAST_Z = 5.0
_LEAST_EVIDENCE = 10.0
_FLOOR = 0.01


def wrong_electrodes(matrices: Array, members: Array, names: list[str]) -> dict[int, tuple[str, str]]:
    """Return, by position, the channel and reason of each recording (n, bands, d, d) that has one of the faults."""
    usual = quantile_of_positive(diagonal(members), 0.5)
    level, their_level = (_levels(diagonal(each) / usual) for each in (matrices, members))
    # The plainest fault comes first, since it also disturbs the signatures of the later ones.
    evidence = {"flat or missing": 1.0 * ((level < np.log(_FLAT_SHARE)) | ~diagonal(matrices).any(1))}
    if len(names) >= 3 and len(members) >= FEWEST_TRIALS:
        correlations = [_in_blocks(lambda some: unit_diagonal(some).mean(1), each) for each in (matrices, members)]
        evidence["too much power"] = _excess(level, their_level, _GAIN_RATIO)
        evidence["too little power"] = _excess(-level, -their_level, _GAIN_RATIO)
        evidence["bridged with {}"] = _bridges(*correlations)
        evidence["reversed polarity"], evidence["swapped with {}"] = _miswirings(*correlations)
    faults: dict[int, tuple[str, str]] = {}
    for reason, strengths in evidence.items():
        for i in np.flatnonzero(strengths.reshape(len(matrices), -1).any(1)):
            first, *other = (names[c] for c in np.unravel_index(strengths[i].argmax(), strengths[i].shape))
            faults.setdefault(int(i), (first, reason.format(*other)))
    return faults


def _in_blocks(work: Callable[[Array], Array], matrices: Array) -> Array:
    return np.concatenate([work(matrices[part]) for part in in_cache(matrices, len(matrices))])


def _levels(relative_power: Array) -> Array:
    logs = np.log(relative_power.clip(1e-30)).mean(1)
    return logs - np.median(logs, axis=1, keepdims=True)


def _middle_and_spread(values: Array) -> tuple[Array, Array]:
    middle = np.median(values, axis=0)
    spread = 1.4826 * np.median(np.abs(values - middle), axis=0)
    return middle, np.maximum(spread, np.median(spread)).clip(1e-9)


def _excess(logs: Array, theirs: Array, least_ratio: float) -> Array:
    """Return how far each logarithm lies above the members', where that is both large and rare; else zero."""
    middle, spread = _middle_and_spread(theirs)
    return np.where(logs - middle > np.maximum(np.log(least_ratio), _LEAST_Z * spread), logs - middle, 0)


def _bridges(correlation: Array, theirs: Array) -> Array:
    """A bridged pair differs far less than it usually does, beyond what all the recording's pairs do."""
    rows, columns = np.triu_indices(correlation.shape[1], 1)
    closeness = [-np.log((1 - each[:, rows, columns]).clip(1e-12)) for each in (correlation, theirs)]
    usual = np.median(closeness[1], axis=0)
    own, members = (each - np.median(each - usual, axis=1, keepdims=True) for each in closeness)
    strengths = np.zeros(correlation.shape)
    strengths[:, rows, columns] = _excess(own, members, _BRIDGE_RATIO)
    return strengths


def _miswirings(correlation: Array, theirs: Array) -> tuple[Array, Array]:
    """Return how much better each recording fits with a channel reversed (n, d), or two swapped back (n, d, d).

    The logarithm of a correlation matrix links a channel to its true neighbours, whatever all channels share.
    """
    logarithm = partial(apply_function, lambda values: np.log(values.clip(0) + _FLOOR))
    links = [_in_blocks(logarithm, each) * (1 - np.eye(each.shape[-1])) for each in (correlation, theirs)]
    usual = np.median(links[1], axis=0)

    def agreements(links: Array) -> tuple[Array, Array]:
        products = links @ usual
        own = diagonal(products)
        return 2 * own, own[:, :, None] + own[:, None] - products - products.swapaxes(1, 2) - 2 * links * usual

    gains = []
    for agreement, members in zip(*map(agreements, links), strict=True):
        # The fault turns the agreement's sign, so this is the log likelihood ratio under a normal law.
        middle, spread = _middle_and_spread(members)
        gains.append(np.where(-2 * agreement * middle.clip(0) / spread**2 > _LEAST_EVIDENCE, -agreement, 0))
    is_reversal = gains[0].max(1) >= gains[1].max((1, 2))
    return gains[0] * is_reversal[:, None], gains[1]
