"""The geodesic depth of trials, over their band matrices. It is reported beside the score, and takes no part in it."""

from collections.abc import Callable

import numpy as np

from specdepth._support import Array
from specdepth.geometry import mean_distances, space_for
from specdepth.screening._screen import Block, Screen
from specdepth.spectra import shrunk

_FLOOR, _SHRINKAGE = 1e-6, 0.01


def trial_depths(screen: Screen, metric: str, workers: int | None) -> Callable[[Block], Array]:
    """Return the function that gives the depths of a block's usable trials among the drawn ones."""
    center, widths = screen.baseline.center, screen.trials.bands.widths
    scale, identity = np.sqrt(center.power), np.eye(center.power.shape[-1])
    floor, target = (x * scale[..., :, None] * scale[..., None, :] for x in (_FLOOR * identity, center.correlation))

    def regularized(block: Block) -> Array:
        return shrunk(
            block.features.matrices + floor, (target + floor).astype(block.features.matrices.dtype), _SHRINKAGE
        )

    anchors = regularized(screen.reference)
    space = space_for(metric, anchors)

    def depths(block: Block) -> Array:
        if block is screen.reference:
            distances = mean_distances(space, anchors, None, workers)
        elif block.is_usable.any():
            distances = mean_distances(space, regularized(block), anchors, workers)
            # A trial that was drawn has its distance of zero to itself in the mean.
            distances[block.is_drawn] /= 1 - 1 / len(anchors)
        else:
            return np.empty(0)
        return np.exp(-distances @ widths / widths.sum())

    return depths
