"""Say where each recording of a study differs most from the others, and whether that looks like a fault."""

import numpy as np

from specdepth._support import Array, blocks, evenly
from specdepth.artifacts import FEWEST_TRIALS, THRESHOLD, Baseline, Measurements, diagnose
from specdepth.curves import Sample
from specdepth.geometry import diagonal
from specdepth.ranking._electrodes import wrong_electrodes
from specdepth.spectra import Bands, Regularizer, pool

_MOST_MEMBERS = 500
_NUMBERS_AT_ONCE = 2**20


def suspects(sample: Sample, regularizer: Regularizer, n_members: int, workers: int | None) -> dict[str, Array]:
    """Return ``suspect``, ``channel``, ``band`` and ``reason``. The first ``n_members`` show what is usual."""
    bands, n = Bands.of_curves(sample), len(sample)
    matrices, names = np.asarray(pool(sample.values.real, bands.weights)), np.array(sample.channels)
    is_member = np.isin(np.arange(n), evenly(n_members, _MOST_MEMBERS))
    found = {"suspect": np.zeros(n, bool), **{name: np.full(n, "", object) for name in ("channel", "band", "reason")}}
    if n_members >= FEWEST_TRIALS:
        # What ICA took out on purpose is no fault, so the general features see it filled in.
        scores, band, channel, found["reason"][:] = _as_trials(
            regularizer.in_bands(matrices, bands.weights), is_member, workers
        )
        found["suspect"], found["channel"][:] = scores > THRESHOLD, names[regularizer.kept][channel]
        found["band"][:] = np.array([*bands.names, bands.whole])[band]
    live = np.flatnonzero(np.mean(diagonal(matrices[is_member]).any(1), axis=0) >= 0.5)
    matrices = matrices if len(live) == sample.d else matrices[..., live[:, None], live]
    for i, fault in wrong_electrodes(matrices, is_member, names[live].tolist()).items():
        found["suspect"][i], found["band"][i], (found["channel"][i], found["reason"][i]) = True, bands.whole, fault
    return {name: values.astype(str) if values.dtype == object else values for name, values in found.items()}


def _as_trials(matrices: Array, is_member: Array, workers: int | None) -> list[Array]:
    """Return each recording's score, band, channel and reason, as if it were a trial among the members."""
    n, _, d, _ = matrices.shape
    measurements = Measurements(matrices, np.empty((n, 0, d, 0)), *np.zeros((2, n, d), bool))
    baseline, is_central, found = Baseline.fit(measurements.at(is_member), workers)[0], is_member.copy(), []
    is_central[is_member] = baseline.center.is_member
    for part in blocks(n, _NUMBERS_AT_ONCE / matrices[0].size):
        scores = baseline.scores(measurements.at(part), is_central[part], workers)
        found.append((scores.overall, *diagnose(baseline, measurements.at(part), is_central[part], scores, workers)))
    return [np.concatenate(each) for each in zip(*found, strict=True)]
