"""Check whether the way that recordings were made or cleaned lines up with what is tested."""

from typing import Any

import numpy as np

from specdepth._support import Array, listing, warn
from specdepth.curves import Sample
from specdepth.groups._model import Permuted
from specdepth.groups._statistics import SHARE_ROUNDING, pvalues
from specdepth.pipeline import cleaning_coordinates

NUISANCES = {
    "share_rejected": "share rejected",
    "outlier": "share of outlying trials",
    "lost_directions": "number of missing components (as after ICA)",
    "seconds_recorded": "length in seconds",
    "sampling_rate": "sampling rate in Hz",
    "highpass_hz": "high-pass filter in Hz",
    "lowpass_hz": "low-pass filter in Hz",
}
_LARGE_GAP = 0.2
_REJECTED = "share_rejected", "outlier"
"""Artifacts that the screen misses go with those that it finds, so these count also without a finding."""


def nuisances(sample: Sample, lost_directions: Array, permuted: Permuted, is_found: bool) -> dict[str, Any]:
    """Return each known nuisance's means by group and its p-value, and warn of each that could mislead."""
    units = permuted.model.units
    coords = sample.observation_coordinates
    own = cleaning_coordinates(coords)
    if "outlier" in coords and coords["outlier"].dtype == bool:
        own["outlier"] = "outlier"
    known = {name: coords[column].astype(float) for name, column in own.items()}
    if "lowpass_hz" in known and "sampling_rate" in known:
        # Where a file states no filter, its band ends at half its rate. Count that as the widest band of all.
        lowpass = known.pop("lowpass_hz")
        if (is_stated := lowpass < known["sampling_rate"] / 2).any():
            known["lowpass_hz"] = np.where(is_stated, lowpass, lowpass.max())
    known["lost_directions"] = lost_directions
    known = {name: known[name] for name in NUISANCES if name in known}
    explained = permuted.share_of(permuted.model.of_units(np.array(list(known.values()))))
    group = units.group[units.unit]
    record = {}
    for (name, values), shares in zip(known.items(), explained.T, strict=True):
        means = np.bincount(group, values) / np.bincount(group)
        pvalue = float(pvalues(shares[:1], shares, SHARE_ROUNDING)[0])
        record[name] = {"means": means.tolist(), "pvalue": pvalue}
        # A few recordings cannot reach 0.05 however plainly they are divided.
        is_plain = shares[0] > 0.99 or (name in _REJECTED and not units.sessions and np.ptp(means) >= _LARGE_GAP)
        is_lined_up = is_plain or (pvalue <= 0.05 and (is_found or shares[0] > 0.5 or name in _REJECTED))
        if is_lined_up and name != "seconds_recorded":  # The tests allow for the amount of data.
            by_group = listing(map("{:.3g} in {}".format, means, units.names))
            remedy = f"Adjust for {own[name]}, or compare" if name in own and shares[0] <= 0.99 else "Compare"
            warn(
                f"The {NUISANCES[name]} lines up with the {'groups' if units.values is None else 'values'} "
                f"({by_group}; p = {pvalue:.2g}), and could "
                f"{'explain the finding' if is_found else 'be mistaken for an effect'}. {remedy} recordings that are "
                "alike in it."
            )
    return record
