"""Recognise, beside a study's others, an electrode that has the wrong gain, is bridged, reversed, swapped or noisy.

People differ so much that none of these stands far out in a general feature. Each has an exact signature, though, so
each is tested as a hypothesis of its own. The matrices are real, (n, bands, d, d), with zeros for what is missing.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from specdepth._support import Array, evenly
from specdepth.artifacts._bad_channels import TOO_MUCH_POWER
from specdepth.artifacts._electrodes import NOISE_RATIO, in_both_bands, upper_differences
from specdepth.artifacts._features import in_cache
from specdepth.artifacts._trials import FEWEST_TRIALS
from specdepth.geometry import apply_function, congruence, diagonal, unit_diagonal

_GAIN_RATIO = 10.0
_BRIDGE_RATIO = 20.0
_LEAST_Z = 5.0
_LEAST_EVIDENCE = 7.0
"""The log of a likelihood ratio of about a thousand."""
_FLOOR = 0.01
_EMPTY_SHARE = 1e-3
_LEAST_LIKENESS = 0.5
_LEAST_SHARE = 0.2
MOST_MEMBERS = 500


class Fault(NamedTuple):
    channels: tuple[int, ...]
    reason: str
    """Of a pair, it has a place for the other's name."""


@dataclass(frozen=True)
class Wiring:
    usual: list[Array]
    """The median of each of `_features`."""
    middles: list[Array]
    spreads: list[Array]
    """Of each of `_signatures`."""
    averaged: Array
    """The usual matrix (d, d) against the average."""
    noise: Array | None = None
    """The median of `_own_noise`."""

    @classmethod
    def fit(cls, members: Array, is_reference: Array | None = None) -> Self | None:
        """``is_reference`` (n, d) marks the channels of zeros that may be the reference. Too few tell nothing."""
        if len(members) < FEWEST_TRIALS or members.shape[-1] < 3:
            return None
        some = evenly(len(members), MOST_MEMBERS)
        features = _features(members[some])
        usual = list(map(_median, features))
        signatures = _signatures(features, usual)
        middles = [np.median(each, axis=0) for each in signatures]
        spreads = [1.4826 * np.median(np.abs(each - np.median(each, axis=0)), axis=0) for each in signatures]
        spreads = [np.maximum(each, np.median(each)).clip(1e-9) for each in spreads]
        averaged = _against_average(members[some], False if is_reference is None else is_reference[some])
        return cls(usual, middles, spreads, _median(averaged), _median(_own_noise(members[some])))

    def faults(self, matrices: Array) -> dict[int, Fault]:
        """Return the plainest fault of each recording that has one, since it disturbs the signatures of the others."""
        faults: dict[int, Fault] = {}
        for part in in_cache(matrices, len(matrices)):
            for reason, strengths in self._evidence(matrices[part]).items():
                for i in np.flatnonzero(strengths.reshape(len(strengths), -1).any(1)):
                    channels = np.unravel_index(strengths[i].argmax(), strengths[i].shape)
                    faults.setdefault(part.start + int(i), Fault(tuple(map(int, channels)), reason))
        return faults

    def _evidence(self, matrices: Array) -> dict[str, Array]:
        signatures = zip(_signatures(_features(matrices), self.usual), self.middles, self.spreads, strict=True)
        level, closeness, *agreements = signatures
        # A miswiring turns the agreement's sign, so this is the log likelihood ratio under a normal law.
        reversal, swap = (
            np.where(-2 * own * middle.clip(0) / spread**2 > _LEAST_EVIDENCE, -own, 0)
            for own, middle, spread in agreements
        )
        return {
            TOO_MUCH_POWER: _excess(level[0] - level[1], level[2], _GAIN_RATIO),
            "too little power": _excess(level[1] - level[0], level[2], _GAIN_RATIO),
            "bridged with {}": np.triu(_excess(closeness[0] - closeness[1], closeness[2], _BRIDGE_RATIO), 1),
            "reversed polarity": reversal * (reversal.max(1) >= swap.max((1, 2)))[:, None],
            "swapped with {}": swap,
        }

    def noisy(self, matrices: Array) -> list[int]:
        """Return one recording's electrodes that have far more noise than the study has at their site."""
        if self.noise is None:
            return []
        excess = _own_noise(matrices[None])[0] - self.noise
        return np.flatnonzero(in_both_bands(excess) > np.log(NOISE_RATIO)).tolist()

    def fits_as_reference(self, matrices: Array, c: int) -> bool:
        """Tell the reference from a dead electrode: against the average, only the former is like others' there."""
        (own,) = _against_average(matrices[None], np.arange(len(self.averaged)) == c)
        others = np.isfinite(own[c]) & (np.arange(len(own)) != c)
        rows = [unit_diagonal(np.nan_to_num(each))[c, others] for each in (own, self.averaged)]
        is_alike = rows[0] @ rows[1] >= _LEAST_LIKENESS * np.prod(np.linalg.norm(rows, axis=1))
        return bool(is_alike and own[c, c] >= _LEAST_SHARE * self.averaged[c, c])


def _median(values: Array) -> Array:
    return np.asarray(np.ma.median(np.ma.masked_invalid(values), axis=0).filled(0))


def _features(matrices: Array) -> list[Array]:
    """Return each channel's log power, and each pair's closeness and link; NaN where a channel is missing.

    The logarithm of a correlation matrix links a channel to its true neighbours, whatever all channels share.
    """
    is_live = np.asarray(diagonal(matrices).any(1))
    is_pair = is_live[:, :, None] & is_live[:, None] & ~np.eye(is_live.shape[1], dtype=bool)
    level = np.log(diagonal(matrices).clip(1e-300)).mean(1)
    level = np.where(is_live, level, np.nan)
    closeness = -np.log((1 - unit_diagonal(matrices).mean(1)).clip(1e-12))
    links = apply_function(_logs_of_present, unit_diagonal(matrices)).mean(1)
    return [level - _median(level.T)[:, None], *(np.where(is_pair, each, np.nan) for each in (closeness, links))]


def _own_noise(matrices: Array) -> Array:
    """Return the log power (n, 2, d) of each electrode's differences from its two likest, less the median."""
    is_live = np.asarray(diagonal(matrices).any(1))[:, None]
    differences = np.where(is_live[:, :, None], upper_differences(matrices), np.inf)
    nearest = np.sort(differences)[..., 1:3].mean(-1)
    logs = np.where(is_live & np.isfinite(nearest), np.log(nearest.clip(1e-300)), np.nan)
    return logs - _median(logs.T).T[..., None]


def _logs_of_present(eigenvalues: Array) -> Array:
    """A direction that ICA or a reference has emptied says nothing of the wires, so it counts as a usual one."""
    is_empty = eigenvalues < _EMPTY_SHARE * np.quantile(eigenvalues, 0.75, axis=-1, keepdims=True)
    logs = np.where(is_empty, np.nan, np.log(eigenvalues.clip(0) + _FLOOR))
    return np.where(is_empty, _median(logs.T).T[..., None], logs)


def _signatures(features: list[Array], usual: list[Array]) -> list[Array]:
    """Return a channel's level and a pair's closeness, beyond what all the recording's do; and how much better the
    recording fits as it is than with a channel reversed, or with two swapped.
    """
    level, closeness, links = (
        np.where(np.isnan(own), typical, own) for own, typical in zip(features, usual, strict=True)
    )
    rows, columns = np.triu_indices(level.shape[1], 1)
    level = level - np.median(level - usual[0], axis=1, keepdims=True)
    closeness = closeness - np.median((closeness - usual[1])[:, rows, columns], axis=1)[:, None, None]
    # A missing channel must not seem to stand out from what all the others do.
    level = np.where(np.isnan(features[0]), usual[0], level)
    closeness = np.where(np.isnan(features[1]), usual[1], closeness)
    products = links @ usual[2]
    own = diagonal(products)
    swaps = own[:, :, None] + own[:, None] - products - products.swapaxes(1, 2) - 2 * links * usual[2]
    return [level, closeness, 2 * own, np.where(np.isnan(features[2]), np.abs(swaps), swaps)]


def _excess(logs: Array, spread: Array, least_ratio: float) -> Array:
    """Keep those that are both large and rare."""
    return np.where(logs > np.maximum(np.log(least_ratio), _LEAST_Z * spread), logs, 0)


def _against_average(matrices: Array, is_reference: Array | bool) -> Array:
    """Return one matrix (d, d) for each recording, with a mean power of one and NaN for what is missing."""
    is_known = np.asarray(diagonal(matrices).any(1) | is_reference)
    is_pair = is_known[:, :, None] & is_known[:, None]
    centring = is_pair * (np.eye(is_known.shape[1]) - 1 / is_known.sum(1).clip(1)[:, None, None])
    averaged = congruence(centring[:, None], matrices)
    averaged /= diagonal(averaged).mean(-1).clip(1e-300)[..., None, None]
    return np.where(is_pair, averaged.mean(1), np.nan)
