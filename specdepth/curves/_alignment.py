"""Match one sample's channels and frequencies to another's."""

import numpy as np

from specdepth._support import Array, listing
from specdepth.curves._sample import CHANNELS, Sample

GRID_TOLERANCE = 1e-6
"""Frequencies that agree to this relative error, which covers storage as float32, are the same."""


def align(sample: Sample, to: Sample) -> Sample:
    """Return ``sample`` in the channel and frequency order of ``to``, or say how they differ."""
    if sample.is_curves != to.is_curves:
        raise ValueError(
            "one input holds curves and the other single matrices. Select a frequency of the curves, or give "
            "both a frequency axis."
        )
    if sample.frequency is not None and to.frequency is not None:
        order = match_grid(sample.frequency, to.frequency)
        if (order != np.arange(len(order))).any():
            sample = sample.at_frequencies(order)
    elif sample.n_frequencies != to.n_frequencies:
        raise ValueError(
            f"the frequency grids differ: {sample.n_frequencies} and {to.n_frequencies} frequencies. "
            "Estimate both on the same grid."
        )
    return align_channels(sample, to)


def align_channels(sample: Sample, to: Sample) -> Sample:
    """Match channels by name; by position only where one of the samples has no names."""
    if sample.coordinate(CHANNELS[0]) is not None and to.coordinate(CHANNELS[0]) is not None:
        names = sample.channels
        wanted = to.channels
        if unshared := sorted(set(names) ^ set(wanted)):
            raise ValueError(
                f"the channels differ: {listing(unshared)} in only one input. Select the same channels in "
                "both, with .sel(channel_i=names, channel_j=names)."
            )
        return sample.at_channels(np.array([names.index(name) for name in wanted]))
    if sample.d != to.d:
        raise ValueError(f"the inputs have {to.d} and {sample.d} channels. Select the same ones in both.")
    return sample


def match_grid(grid: Array, to: Array) -> Array:
    """Return the order that turns ``grid`` into ``to``, or say how they differ."""
    is_numeric = grid.dtype.kind in "iuf" and to.dtype.kind in "iuf"
    detail = ""
    if len(grid) == len(to):
        order = np.empty(len(to), int)
        order[np.argsort(to, kind="stable")] = np.argsort(grid, kind="stable")
        if is_numeric:
            same = np.isclose(grid[order], to, rtol=GRID_TOLERANCE, atol=1e-12 * np.abs(to).max())
        else:
            same = grid[order].astype(str) == to.astype(str)
        if same.all():
            return order
        detail = f" (first at {to[same.argmin()]} against {grid[order][same.argmin()]})"

    def describe(values: Array) -> str:
        return f"{len(values)} from {values.min():g} to {values.max():g} Hz" if is_numeric else listing(values)

    raise ValueError(
        f"the frequency grids differ: {describe(to)}, and {describe(grid)}{detail}. Estimate both with the "
        "same segment, fmin and fmax, or use band_average() on both."
    )
