"""Recognise an electrode that is dead, has the wrong gain, is bridged, reversed, or swapped with another.

People differ so much that none of these stands far out in a general feature. Each has an exact signature, though, so
each is tested as a hypothesis of its own.
"""

import numpy as np

from specdepth._support import Array, quantile_of_positive
from specdepth.artifacts import in_cache
from specdepth.geometry import apply_function, diagonal, unit_diagonal

FLAT_REASON = "flat or missing"
_FLAT_SHARE, _GAIN_RATIO, _BRIDGE_RATIO = 1e-3, 10.0, 20.0
_LEAST_Z, _LEAST_EVIDENCE = 5.0, 10.0
_FLOOR = 0.01
_FEWEST_CHANNELS, _FEWEST_MEMBERS = 3, 4


def wrong_electrodes(matrices: Array, is_member: Array, names: list[str]) -> dict[int, tuple[str, str]]:
    """Return, by position, the channel and reason of each recording (n, bands, d, d) that has one of the faults."""
    power = diagonal(matrices)
    level = np.log((power / quantile_of_positive(power[is_member], 0.5)).clip(1e-30)).mean(1)
    level -= np.median(level, axis=1, keepdims=True)
    is_flat = (level < np.log(_FLAT_SHARE)) | ~power.any(1)
    # The plainest fault comes first, since it also disturbs the signatures of the later ones.
    evidence = {FLAT_REASON: is_flat.astype(float)}
    if len(names) >= _FEWEST_CHANNELS and is_member.sum() >= _FEWEST_MEMBERS:
        correlation = np.concatenate([unit_diagonal(matrices[part]).mean(1) for part in in_cache(matrices, len(power))])
        evidence["too much power"] = _excess(level, is_member, _GAIN_RATIO)
        evidence["too little power"] = _excess(-level, is_member, _GAIN_RATIO)
        evidence["bridged with {}"] = _bridges(correlation, is_member)
        evidence["reversed polarity"], evidence["swapped with {}"] = _miswirings(correlation, is_member)
    found: dict[int, tuple[str, str]] = {}
    for reason, strengths in evidence.items():
        for i in np.flatnonzero(strengths.reshape(len(power), -1).any(1)):
            first, *other = (names[c] for c in np.unravel_index(strengths[i].argmax(), strengths[i].shape))
            found.setdefault(int(i), (first, reason.format(*other)))
    return found


def _middle_and_spread(values: Array) -> tuple[Array, Array]:
    middle = np.median(values, axis=0)
    spread = 1.4826 * np.median(np.abs(values - middle), axis=0)
    return middle, np.maximum(spread, np.median(spread)).clip(1e-9)


def _excess(logs: Array, is_member: Array, least_ratio: float) -> Array:
    """Return how far each logarithm lies above the members', where that is both large and rare; else zero."""
    middle, spread = _middle_and_spread(logs[is_member])
    return np.where(logs - middle > np.maximum(np.log(least_ratio), _LEAST_Z * spread), logs - middle, 0)


def _bridges(correlation: Array, is_member: Array) -> Array:
    """A bridged pair differs far less than it usually does, beyond what all the recording's pairs do."""
    n, d = correlation.shape[:2]
    rows, columns = np.triu_indices(d, 1)
    closeness = -np.log((1 - correlation[:, rows, columns]).clip(1e-12))
    closeness -= np.median(closeness - np.median(closeness[is_member], axis=0), axis=1, keepdims=True)
    strengths = np.zeros((n, d, d))
    strengths[:, rows, columns] = _excess(closeness, is_member, _BRIDGE_RATIO)
    return strengths


def _miswirings(correlation: Array, is_member: Array) -> tuple[Array, Array]:
    """Return how much better each recording fits with a channel reversed (n, d), or two swapped back (n, d, d).

    The logarithm of a correlation matrix links a channel to its true neighbours, whatever all channels share.
    """
    identity = np.eye(correlation.shape[-1])
    parts = (correlation[part] for part in in_cache(correlation, len(correlation)))
    links = np.concatenate([apply_function(lambda values: np.log(values.clip(0) + _FLOOR), part) for part in parts])
    links *= 1 - identity
    usual = np.median(links[is_member], axis=0)
    products = links @ usual
    own = diagonal(products)
    swaps = own[:, :, None] + own[:, None] - products - products.swapaxes(1, 2) - 2 * links * usual
    gains = []
    for agreement in 2 * own, swaps:
        # The fault turns the agreement's sign, so this is the log likelihood ratio under a normal law.
        middle, spread = _middle_and_spread(agreement[is_member])
        gains.append(np.where(-2 * agreement * middle.clip(0) / spread**2 > _LEAST_EVIDENCE, -agreement, 0))
    is_reversal = gains[0].max(1) >= gains[1].max((1, 2))
    return gains[0] * is_reversal[:, None], gains[1]
