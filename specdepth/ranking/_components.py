"""Reduce curves to the principal components of a study."""

from dataclasses import replace

import numpy as np

from specdepth._support import Array, check_count, counted
from specdepth.curves import CHANNELS, Sample, map_frequencies
from specdepth.geometry import diagonal


def principal_components(sample: Sample, count: int) -> Array:
    """Return the weights (count, channel) of the largest components, the same at every frequency.

    Every matrix counts alike, so that neither one loud recording nor the lowest frequencies decide.
    """
    check_count("components", count)
    if count > sample.d:
        raise ValueError(f"{counted(sample.d, 'channel')} cannot give {count:,} components. Ask for fewer.")

    def pooled(_: slice, part: Sample) -> Array:
        values = part.values.real.astype(float)
        return np.einsum("nfij,nf->ij", values, 1 / np.maximum(diagonal(values).sum(-1), np.finfo(float).tiny))

    sizes, vectors = np.linalg.eigh(sum(map_frequencies(pooled, sample, "components")))
    vectors = vectors[:, sizes > 1e-12 * sizes[-1]][:, ::-1][:, :count].T
    return np.asarray(vectors * np.sign(np.take_along_axis(vectors, np.abs(vectors).argmax(1)[:, None], 1)))


def projected(sample: Sample, weights: Array) -> Sample:
    names = [f"component {k + 1}" for k in range(len(weights))]
    labels = sample.labels and sample.labels.drop_dims(CHANNELS, errors="ignore")
    return replace(
        sample,
        values=weights @ sample.values @ weights.T,
        labels=None if labels is None else labels.assign_coords(dict.fromkeys(CHANNELS, names)),
    )
