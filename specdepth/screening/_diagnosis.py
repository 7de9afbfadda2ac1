"""Name the channel and band at fault in a trial, and the kind of fault.

A faulty channel disturbs its neighbours' views too, often by a larger z. The likelihood ratio for "this channel
alone has changed, given the others" is largest for the channel itself, so that names it.
"""

import numpy as np

from specdepth._support import Array
from specdepth.screening._views import OWN_RESIDUAL, POWER, USUAL_RESIDUAL

_DEAD_SHARE = 1e-3
_BROAD_SHARE = 0.4
"""A fault is broad if most bands hold this share of the worst band's evidence."""


def diagnose(views: Array, scores_by_band: Array) -> tuple[Array, Array, Array]:
    """Return each trial's band, channel and reason from its views (n, bands + 1, view, channel).

    The last band is the pooled one.
    """
    trials = np.arange(len(views))
    evidence = np.expm1(views[:, :, USUAL_RESIDUAL]) - views[:, :, OWN_RESIDUAL]
    # Narrow bands are noisy, so each band's evidence counts relative to what is usual in it.
    relative = evidence[:, :-1] / (np.median(evidence[:, :-1].max(-1), axis=0)[:, None] + 1e-12)
    emphasis = scores_by_band[:, :-1].clip(0) ** 2
    channel = np.einsum("nbc,nb->nc", relative, emphasis).argmax(1)
    # A dead channel needs no weighing of evidence.
    drop = views[:, -1, POWER] - np.median(views[:, -1, POWER], axis=0)
    is_dead = drop.min(1) < np.log(_DEAD_SHARE)
    channel = np.where(is_dead, drop.argmin(1), channel)

    in_bands = evidence[trials, :-1, channel]
    is_broad = np.quantile(in_bands, 0.5, axis=1, method="lower") >= _BROAD_SHARE * in_bands.max(1)
    band = np.where(is_broad | is_dead, in_bands.shape[1], relative[trials, :, channel].argmax(1))

    power, own, usual = (views[trials, band, view, channel] for view in (POWER, OWN_RESIDUAL, USUAL_RESIDUAL))
    reasons = {
        "too little power": power < -np.log(4),
        "too much power": (power > np.log(2.5)) & (power > usual / 2),
        "too like other channels": (own < -np.log(1.5)) & (-own > usual / 2),
        "activity that other channels lack": own > usual / 2,
    }
    return (
        band,
        channel,
        np.select(list(reasons.values()), list(reasons), "changed relation to other channels"),
    )
