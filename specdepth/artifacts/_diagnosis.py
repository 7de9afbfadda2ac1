"""Name the channel and band at fault in a trial or a recording, and the kind of fault.

A faulty channel disturbs its neighbours' features too, often by a larger z. The likelihood ratio for "this channel
alone has changed, given the others" is largest for the channel itself, so that names it.
"""

from typing import Any, NamedTuple

import numpy as np

from specdepth._support import Array
from specdepth.artifacts._baseline import THRESHOLD, Baseline, Scores
from specdepth.artifacts._features import NAMING_FLOOR, OWN_RESIDUAL, POWER, USUAL_RESIDUAL, Spread
from specdepth.artifacts._trials import Measurements

PEAK_TO_PEAK_REASON = "brief or large swing"
_DEAD_SHARE = 1e-3
_BROAD_SHARE = 0.4
"""A fault is broad if most bands hold this share of the worst band's evidence."""
_BRIEF_CONTRAST = 2.0


class Diagnosis(NamedTuple):
    band: Array
    """Positions among the bands, with the whole band last."""
    channel: Array
    reason: Array


def diagnose(
    baseline: Baseline,
    measurements: Measurements,
    is_member: Array,
    scores: Scores,
    workers: int | None,
    is_close: Any = True,
) -> Diagnosis:
    """``is_close`` marks the observations that are worth the closer look of the naming floor."""
    features = scores.features.copy()
    close = np.flatnonzero(np.broadcast_to(is_close, len(is_member)))
    features[close] = baseline.center.features(measurements.matrices[close], is_member[close], NAMING_FLOOR, workers)
    spectral = _spectral_fault(features, scores.spectral, baseline.spread)
    if not scores.peak_to_peak.size:
        return spectral
    each = np.arange(len(features))
    by_channel = scores.peak_to_peak.max(3)
    widest, channel = np.divmod(by_channel.reshape(len(features), -1).argmax(1), by_channel.shape[2])
    windows = scores.peak_to_peak[each, widest, channel]
    is_brief = windows.max(1) > _BRIEF_CONTRAST * windows.min(1)
    # A deflection also raises the power in its trial, but its amplitude is the better account of it if it is brief.
    is_amplitude = (scores.amplitude > scores.spectral.max(1)) | (
        is_brief & (scores.amplitude > np.where(spectral.reason == "too much power", THRESHOLD / 2, THRESHOLD))
    )
    rise = features[each, :-1, POWER, channel]
    by_amplitude = _band_of(rise, rise), channel, np.array(PEAK_TO_PEAK_REASON)
    return Diagnosis(*(np.where(is_amplitude, *pair) for pair in zip(by_amplitude, spectral, strict=True)))


def _band_of(evidence: Array, emphasis: Array) -> Array:
    is_broad = np.quantile(evidence, 0.5, axis=1, method="lower") >= _BROAD_SHARE * evidence.max(1)
    return np.where(is_broad, evidence.shape[1], emphasis.argmax(1))


def _spectral_fault(features: Array, scores: Array, spread: Spread) -> Diagnosis:
    each = np.arange(len(features))
    evidence = (np.expm1(features[:, :, USUAL_RESIDUAL]) - features[:, :, OWN_RESIDUAL])[:, :-1]
    # Narrow bands are noisy, so each band's evidence counts relative to what is usual in it.
    relative = evidence / np.median(spread.above[:-1, USUAL_RESIDUAL], axis=-1, keepdims=True) ** 2
    channel = np.einsum("nbc,nb->nc", relative, scores[:, :-1].clip(0) ** 2).argmax(1)
    # A dead channel needs no weighing of evidence.
    drop = features[:, -1, POWER] - spread.middle[-1, POWER]
    is_dead = drop.min(1) < np.log(_DEAD_SHARE)
    channel = np.where(is_dead, drop.argmin(1), channel)
    band = np.where(is_dead, evidence.shape[1], _band_of(evidence[each, :, channel], relative[each, :, channel]))

    power, own, usual = (features[each, band, feature, channel] for feature in (POWER, OWN_RESIDUAL, USUAL_RESIDUAL))
    reasons = {
        "too little power": power < -np.log(4),
        "too much power": (power > np.log(2.5)) & (power > usual / 2),
        "too like other channels": (own < -np.log(1.5)) & (-own > usual / 2),
        "activity that other channels lack": own > usual / 2,
    }
    if features.shape[-1] == 1:  # There are no other channels.
        return Diagnosis(band, channel, np.where(power < 0, "too little power", "too much power"))
    reason = np.select(list(reasons.values()), list(reasons), "changed relation to other channels")
    return Diagnosis(band, channel, reason)
