"""Refuse samples that are not positive definite, in the user's own terms."""

import math

import numpy as np

from specdepth._support import Array, blocks, counted, listing, run_in_order, span, warn
from specdepth.curves._sample import CELL_WIDTH, Sample
from specdepth.geometry import Fault, diagonal, find_fault

_NUMBERS_AT_ONCE = 2**16


def check(sample: Sample, role: str = "", *, allow_singular: bool = False, workers: int | None = None) -> None:
    """Raise ValueError for the first bad matrix of a sample in memory. ``role`` tells samples apart."""
    parts = blocks(len(sample), _NUMBERS_AT_ONCE / sample.values[0].size)

    def search(part: slice) -> Fault | None:
        return find_fault(sample.values[part], allow_singular=allow_singular)

    for part, fault in zip(parts, run_in_order(search, parts, workers, "checking"), strict=True):
        if fault:
            raise ValueError(_describe(sample, role, part.start + fault.index[0], fault))


def _describe(sample: Sample, role: str, observation: int, fault: Fault) -> str:
    f = fault.index[1]
    if sample.dim:
        who = f"{sample.noun} {sample.names[observation]}"
    else:
        who = "the curve" if sample.is_curves else "the matrix"
    where = ""
    if sample.frequency is not None:
        label = sample.frequency[f]
        where = f" at {label:g} Hz" if sample.frequency.dtype.kind in "iuf" else f" at {label}"
    elif sample.is_curves:
        where = f" at frequency index {f}"
    place = f"{who}{f' of {role}' if role else ''} is {fault.kind}{where}"
    if fault.kind != "singular":
        return f"{place}. {fault.remedy}"
    return f"{place} (rank {fault.rank} of {sample.d}): {_why_singular(sample, sample.values[observation, f])}"


def _why_singular(sample: Sample, matrix: Array) -> str:
    flat = [sample.channels[c] for c in np.flatnonzero(diagonal(matrix) <= 0)]
    if flat:
        return f"there is no power in channel {listing(flat)}. Use regularize(), or leave it out."
    attrs = sample.attrs
    d = sample.d
    is_plain = {"n_tapers", "n_segments", "segment"} <= attrs.keys() and sample.coordinate(CELL_WIDTH) is None
    if is_plain and attrs["n_tapers"] * attrs["n_segments"] < d:
        needed = math.ceil(d / attrs["n_segments"])
        # The last one or two of the floor(2 NW) tapers leak too much to be kept.
        bandwidth = math.ceil(100 * (needed + (1 if needed < 20 else 2)) / attrs["segment"]) / 100
        source = counted(attrs["n_tapers"], "taper")
        if attrs["n_segments"] > 1:
            source += f" on {attrs['n_segments']} segments"
        return f"{source} cannot fill {d} channels. Use regularize(), or a bandwidth of at least {bandwidth:g} Hz."
    return (
        f"some of the channels {listing(sample.channels, 4)} are sums of others, as after an average "
        "reference or ICA, or with too little data. Use regularize()."
    )


def warn_of_unequal_dof(sample: Sample, reference: Sample) -> None:
    own = sample.coordinate("dof")
    theirs = reference.coordinate("dof")
    if own is not None and theirs is not None and max(own.max() / theirs.max(), theirs.min() / own.min()) > 1.1:
        warn(
            f"The curves and the reference have unequal degrees of freedom (dof {span(own)} against {span(theirs)}). "
            "A noisier curve looks less deep; rank(x, reference=...) corrects for that."
        )
