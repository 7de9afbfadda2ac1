"""An estimate of each trial's geodesic depth. It is reported beside the score, and takes no part in it.

In many dimensions, two trials lie at about a right angle as seen from the centre. So each one's distance from there
gives its mean distance to the others, at the cost of one distance in place of one for each pair.
"""

from collections.abc import Callable

import numpy as np

from specdepth._support import Array
from specdepth.artifacts import Block, Screen, in_blocks
from specdepth.geometry import apply_function, space_for, whitened_eigenvalues, whitener
from specdepth.spectra import shrunk

_FLOOR = 1e-6
_SHRINKAGE = 0.01


def trial_depths(screen: Screen, metric: str) -> Callable[[Block], Array]:
    """Return the function that gives the depths of a block's usable trials among the drawn ones."""
    center = screen.baseline.center
    widths = screen.trials.bands.widths
    # It fills only the directions that the centre lacks, so a trial keeps its low rank.
    floor = apply_function(lambda sizes: (_FLOOR - sizes).clip(0), center.correlation)
    frames = whitener(center.correlation + floor)
    usual = (center.correlation + floor) / center.scales
    space = space_for(metric, usual)

    def squared_distances(matrices: Array) -> Array:
        """Shrink a little, as a band may have too few tapers; and less for a faint trial, which is to stay faint."""
        filled = matrices * center.scales + floor
        if metric == "riemann":
            eigenvalues = whitened_eigenvalues(frames, filled)
            added = _SHRINKAGE * eigenvalues.mean(-1, keepdims=True).clip(_FLOOR**2, 1)
            return np.square(np.log((1 - _SHRINKAGE) * eigenvalues + added)).sum(-1)
        return space.distance(space.point(usual), space.point(shrunk(filled / center.scales, usual, _SHRINKAGE))) ** 2

    def from_center(block: Block) -> Array:
        matrices = block.measurements.matrices
        return in_blocks(lambda part: squared_distances(matrices[part]), matrices, screen.workers, "depths")

    drawn = from_center(screen.reference)

    def depths(block: Block) -> Array:
        own = drawn if block is screen.reference else from_center(block)
        return np.exp(-np.sqrt(own + np.median(drawn, axis=0)) @ widths / widths.sum())

    return depths
