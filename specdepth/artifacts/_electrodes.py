"""The electrodes that one recording shows to be bad by itself: flat, noisy throughout, or often loose."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Sequence

import numpy as np

from specdepth._support import Array, evenly
from specdepth.artifacts._bad_channels import FLAT, TOO_MUCH_POWER
from specdepth.artifacts._baseline import THRESHOLD
from specdepth.artifacts._screen import Verdict
from specdepth.artifacts._trials import trials_of_segments
from specdepth.geometry import diagonal
from specdepth.spectra import Segments, pooled

# These faults cost an electrode its place, and are too common to make a recording suspect.
LOOSE = "loose"
NOISY = "noisy"
_SEGMENTS_IN_SURVEY = 32
FLAT_SHARE = 1e-3
NOISE_RATIO = 5.0
_GROSS_RATIO = 10.0
_FEWEST_TO_COMPARE = 4
_ORDINARY_SHARE = 0.75
_MOST_COST = 0.2
_FEWEST_SAVED = 5
"""An electrode goes if it costs more than that share of the clean segments, and at least so many."""


def typical_matrices(parts: Sequence[Segments]) -> Array:
    """Return a recording's usual band matrices (bands, d, d), with zeros for a channel that is mostly flat."""
    count = math.ceil(_SEGMENTS_IN_SURVEY / len(parts))
    trials = map(trials_of_segments, parts)
    matrices = np.concatenate([each.measured(evenly(each.n, count), 1).matrices for each in trials])
    has_signal = np.asarray(diagonal(matrices).any(1))
    is_live = 2 * has_signal.sum(0) > has_signal.any(1).sum()
    return pooled(matrices, 1.0) * np.outer(is_live, is_live)


def flat_or_noisy(matrices: Array, is_electrode: Array) -> dict[int, str]:
    """Only scalp electrodes are alike enough to be set against each other."""
    power = diagonal(matrices).sum(0)
    is_flat = power <= FLAT_SHARE * is_electrode * np.median(power[is_electrode] if is_electrode.any() else 0)
    faults = dict.fromkeys(np.flatnonzero(is_flat).tolist(), FLAT)
    live = np.flatnonzero(is_electrode & ~is_flat)
    if len(live) < _FEWEST_TO_COMPARE:
        return faults
    differences = upper_differences(matrices[:, live[:, None], live])
    own = np.median(np.sort(differences)[..., 1:], axis=-1)
    excess = np.log(own.clip(1e-300) / np.median(own, axis=1, keepdims=True).clip(1e-300))
    for ratio, reason in (NOISE_RATIO, NOISY), (_GROSS_RATIO, TOO_MUCH_POWER):
        faults |= dict.fromkeys(live[in_both_bands(excess) > np.log(ratio)].tolist(), reason)
    return faults


def upper_differences(matrices: Array) -> Array:
    """Return the power (..., 2, d, d) of each pair's difference in the upper two bands. It has no reference."""
    upper = matrices[..., -2:, :, :]
    return diagonal(upper)[..., None] + diagonal(upper)[..., None, :] - 2 * upper


def in_both_bands(excess: Array) -> Array:
    """Noise fills both bands of a log ratio (2, d), where a rhythm stays in one."""
    return np.minimum(excess.mean(0), 2 * excess.min(0))


def without_loose(
    verdicts_without: Callable[[Collection[str]], list[Verdict]], channels: list[str]
) -> tuple[dict[str, str], list[Verdict]]:
    """Return the channels to leave out, and the verdicts on a recording's parts without them."""
    faults: dict[str, str] = {}
    verdicts = verdicts_without(faults)
    dead = {name: reason for each in verdicts for name, reason in each.dead.items()}
    if 0 < len(dead) < len(channels) - 1:
        faults = dead
        verdicts = verdicts_without(faults)
    tried = set[str]()
    while len(channels) >= _FEWEST_TO_COMPARE and 2 * (len(faults) + 1) < len(channels):
        blamed = sum((each.blamed for each in verdicts), Counter[str]())
        name = max((name for name in channels if name not in tried), key=blamed.__getitem__, default="")
        n_clean = sum(each.n_clean for each in verdicts)
        worthwhile = max(_FEWEST_SAVED, n_clean * _MOST_COST / (1 - _MOST_COST))
        if blamed[name] < worthwhile / 2:
            break
        tried.add(name)
        without = verdicts_without([*faults, name])
        if _n_saved(verdicts, without) >= worthwhile:
            faults[name] = LOOSE
            verdicts = without
    return faults, verdicts


def _n_saved(verdicts: list[Verdict], without: list[Verdict]) -> float:
    """Estimate how many segments now look like any other. A blink still shows at the neighbours, if only faintly."""
    before, after = (np.concatenate([each.scores for each in some]) for some in (verdicts, without))
    was_clean = before <= THRESHOLD
    ordinary = np.quantile(after[was_clean], _ORDINARY_SHARE, method="lower") if was_clean.any() else THRESHOLD
    saved = after[~was_clean]
    return float(np.minimum(np.sum(saved <= ordinary) / _ORDINARY_SHARE, np.sum(saved <= THRESHOLD)))
