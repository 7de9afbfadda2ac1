"""Measure a very large sample against a random part of itself, which makes the cost linear."""

import numpy as np

from specdepth._support import Array, Note, Seed, check_count, note
from specdepth.depths._methods import Method
from specdepth.depths._ranks import first_of_duplicates
from specdepth.geometry import Space


def choose_reference(n: int, size: int | str | None, rng: Seed, *, automatic: int, noun: str) -> Array | None:
    """Draw ``size`` observations; None stands for all. "auto" draws ``automatic`` if that saves time, and warns."""
    is_automatic = size == "auto"
    if is_automatic:
        size = automatic if n > 2 * automatic else None
    if size is not None:
        check_count('reference_size, unless "auto" or None,', size, 2)
    if size is None or int(size) >= n:
        return None
    text = f"Measured each {noun} against a random reference subset of {size:,} of the {n:,}, to save time."
    note(Note(f"{text} In Python, reference_size=None uses them all.", warns=True) if is_automatic else text)
    return np.sort(np.random.default_rng(rng).choice(n, int(size), replace=False))


def centrality_within(method: Method, space: Space, x: Array, members: Array | None, workers: int | None) -> Array:
    """Return each curve's centrality (n, F) in its own sample, estimated from ``members`` if given."""
    if members is None:
        return method.centrality(space, x, None, workers)
    centrality = method.centrality(space, x, x[members], workers)
    # A curve that was drawn meets itself in the subset. Give every curve the share of itself that it has in
    # the whole sample, so that the draw favours none and duplicates still tie.
    kind = first_of_duplicates(x)[:, None]
    copies = np.bincount(kind[:, 0])
    drawn = np.bincount(kind[members, 0], minlength=len(copies))[kind] / len(members)
    others = (centrality - method.of_itself * drawn) / np.maximum(1 - drawn, 1e-12)
    return others + (method.of_itself - others) * copies[kind] / len(x)
