"""Learn what is usual from some trials, then measure all of them a block at a time."""

from typing import NamedTuple

import numpy as np

from specdepth._support import Array, blocks, counted, progress
from specdepth.geometry import diagonal, mean_distances, space_for
from specdepth.screening._bad_channels import bad_channels, lost_channels
from specdepth.screening._trials import Trials
from specdepth.screening._views import NAMING_FLOOR, SCORING_FLOOR, Viewer

_FEWEST_TRIALS = 4
_NUMBERS_AT_ONCE = 2**20


class Measurements(NamedTuple):
    is_usable: Array
    """(n,): finite and not flat."""
    missing: Array
    """(n, channel): not finite."""
    distances: Array
    """(usable, bands + 1): the mean distance to the other trials."""
    scoring_views: Array
    naming_views: Array
    """(usable, bands + 1, view, channel)."""


class _Block(NamedTuple):
    is_usable: Array
    missing: Array
    matrices: Array
    """Of the usable trials only."""


def measure_trials(
    trials: Trials, members: Array | None, metric: str, workers: int | None
) -> tuple[Measurements, dict[str, str]]:
    """Measure against the trials at ``members``, or all. Also return the channels that are bad throughout."""
    _check_enough(trials, trials.n)
    everyone = np.arange(trials.n)
    drawn = everyone if members is None else members
    matrices, missing = trials.in_bands(drawn)
    is_lost = lost_channels(matrices, missing)
    reference = _block(matrices, missing, is_lost)
    _check_enough(trials, len(reference.matrices), "usable (finite and not flat) ")
    viewer = Viewer.fit(reference.matrices, trials.widths)
    anchors = viewer.regularized(reference.matrices)
    space, bad = space_for(metric, anchors), bad_channels(reference.matrices, viewer, trials.channels)

    def viewed(block: _Block, distances: Array) -> Measurements:
        scoring, naming = (viewer.channel_views(block.matrices, floor) for floor in (SCORING_FLOOR, NAMING_FLOOR))
        return Measurements(block.is_usable, block.missing, distances, scoring, naming)

    if members is None:
        return viewed(reference, mean_distances(space, anchors, None, workers)), bad
    found, parts = [], blocks(trials.n, _NUMBERS_AT_ONCE / anchors[0].size)
    for part in progress(parts, len(parts), "trials"):
        block = _block(*trials.in_bands(everyone[part]), is_lost)
        distances = np.empty((0, anchors.shape[1]))
        if len(block.matrices):
            distances = mean_distances(space, viewer.regularized(block.matrices), anchors, workers)
        # A trial that was drawn has its distance of zero to itself in the mean.
        distances[np.isin(everyone[part][block.is_usable], drawn)] /= 1 - 1 / len(anchors)
        found.append(viewed(block, distances))
    return Measurements(*map(np.concatenate, zip(*found, strict=True))), bad


def _block(matrices: Array, missing: Array, is_lost: Array) -> _Block:
    matrices = matrices * np.outer(~is_lost, ~is_lost)
    # A lost channel is no fault of one trial, unless the trial has nothing at all.
    missing = missing & (~is_lost | missing.all(1, keepdims=True))
    is_usable = ~missing.any(1) & (diagonal(matrices).max((1, 2)) > 0)
    return _Block(is_usable, missing, matrices[is_usable])


def _check_enough(trials: Trials, n: int, kind: str = "") -> None:
    if n >= _FEWEST_TRIALS:
        return
    seconds = n * trials.attrs.get("segment", 0)
    raise ValueError(
        f"the data hold {counted(n, f'{kind}{trials.dim}')}, and finding outliers needs at least {_FEWEST_TRIALS}. "
        "Use more data, or cut a continuous recording with a shorter epoch"
        + (f", such as {seconds / (2 * _FEWEST_TRIALS):.2g} s." if seconds else ".")
    )
