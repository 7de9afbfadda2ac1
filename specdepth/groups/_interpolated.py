"""Find the channels that most of one group have interpolated, by the direction that their matrices lack."""

import numpy as np

from specdepth._support import Array, listing, warn
from specdepth.curves import Sample
from specdepth.geometry import congruence, diagonal, inverse_diagonal, unit_diagonal, whitener
from specdepth.pipeline import at_electrodes

_EMPTY_SHARE = 1e-3
_FAINT_SHARE = 0.03
_ROUNDING = 1e-6


def without_interpolated(sample: Sample, group: Array, names: list[str]) -> Sample:
    """ICA empties directions too, but other ones in each recording."""
    power = diagonal(sample.values).sum(2)
    matrices = np.einsum("nfij,nf->nij", sample.values.real, 1 / np.where(power > 0, power, np.inf)).astype(float)
    is_complete = diagonal(matrices).all(1)
    is_kept = np.ones(sample.d, bool)
    for g, name in enumerate(names):
        own = matrices[is_complete & (group == g)]
        others = matrices[is_complete & (group != g)]
        if min(len(own), len(others)) < 2:
            continue
        usual = others.mean(0)
        if found := _interpolated(_mean_of_most(own, usual), usual):
            channels = listing(sample.channels[c] for c in found)
            warn(f"Left out as interpolated in most of {name}, where the other channels give it exactly: {channels}.")
            is_kept[found] = False
    return sample if is_kept.all() else at_electrodes(sample, is_kept)


def _mean_of_most(matrices: Array, usual: Array) -> Array:
    """If most lack one direction, leave out the rest, which would fill it."""
    frame = whitener(_without_reference(usual))
    whitened = congruence(frame, _without_reference(matrices))
    harmonic = np.linalg.inv(whitened + _EMPTY_SHARE * np.eye(len(usual))).mean(0)
    weakest = np.linalg.eigh(harmonic)[1][:, -1]
    is_lacking = whitened @ weakest @ weakest < _FAINT_SHARE
    return np.asarray(matrices[is_lacking].mean(0) if is_lacking.mean() > 0.5 else matrices.mean(0))


def _interpolated(own: Array, others: Array) -> list[int]:
    """For each direction that only the first matrix lacks, find the channel that most likely changed by itself."""
    kept = list(range(len(own)))
    for _ in range(min(_n_empty(own) - _n_empty(others), len(own) - 2)):
        seen, usual = (_without_reference(each[np.ix_(kept, kept)]) for each in (own, others))
        frame = whitener(usual)
        if np.linalg.eigvalsh(congruence(frame, seen))[0] > _EMPTY_SHARE:
            break  # It was only the reference.
        inverse = frame.T @ frame
        misfit = diagonal(congruence(inverse, seen)) / diagonal(inverse)
        gain = inverse_diagonal(seen + _EMPTY_SHARE * usual) / diagonal(inverse)
        del kept[np.argmax(misfit + np.log(gain))]
    return sorted(set(range(len(own))) - set(kept))


def _n_empty(matrix: Array) -> int:
    return int(np.sum(np.linalg.eigvalsh(unit_diagonal(matrix)) < _EMPTY_SHARE))


def _without_reference(matrices: Array) -> Array:
    """Put one common signal in the place of whatever all the channels share."""
    d = matrices.shape[-1]
    power = diagonal(matrices).mean(-1)[..., None, None]
    return congruence(np.eye(d) - 1 / d, matrices) + (1 + _ROUNDING * np.eye(d)) * power
