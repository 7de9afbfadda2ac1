"""Check whether the way that recordings were made or cleaned lines up with what is tested."""

from typing import Any

import numpy as np

from specdepth._support import Note, listing, warn
from specdepth.curves import Sample
from specdepth.groups._model import Permuted
from specdepth.groups._statistics import SHARE_ROUNDING, pvalues
from specdepth.pipeline import cleaning_coordinates
from specdepth.spectra import Regularizer

NUISANCES = {
    "share_rejected": "share rejected",
    "outlier": "share of outlying trials",
    "lost_directions": "rank deficiency",
    "seconds_recorded": "length in seconds",
    "sampling_rate": "sampling rate in Hz",
    "highpass_hz": "stated high-pass filter in Hz",
    "lowpass_hz": "stated low-pass filter in Hz",
}
_REJECTED, _LARGE_GAP = ("share_rejected", "outlier"), 0.2
"""Artifacts that the screen misses go with those that it finds, so these count also without a finding."""


def nuisances(
    sample: Sample, regularizer: Regularizer, permuted: Permuted, is_found: bool
) -> tuple[dict[str, Any], list[Note]]:
    """Return each known nuisance's means by group and its p-value, and a caution for each that could mislead."""
    model, coords = permuted.model, sample.observation_coordinates
    own = cleaning_coordinates(coords)
    known = {name: coords[own[name]] for name in own}
    if "outlier" in coords and coords["outlier"].dtype == bool:
        known["outlier"], own["outlier"] = coords["outlier"].astype(float), "outlier"
    if "event" in coords and model.units.kind in ("paired", "mixed"):
        known.pop("seconds_recorded", None)  # Conditions differ in length by design, and give the same amount.
    if "lowpass_hz" in known and "sampling_rate" in known:
        # Where a file states no filter, its band ends at half its rate. Count that as the widest band of all.
        is_stated = known["lowpass_hz"] < known["sampling_rate"] / 2
        known["lowpass_hz"] = np.where(is_stated, known["lowpass_hz"], known["lowpass_hz"].max())
        if not is_stated.any():
            del known["lowpass_hz"]
    known["lost_directions"] = np.isin(sample.names, regularizer.record["rank_deficient"]).astype(int)
    for i, null_space in regularizer.null_spaces.items():
        known["lost_directions"][i] = null_space.size
    names = [name for name in NUISANCES if name in known]
    values, group = np.array([known[name] for name in names], float), model.units.group[model.units.unit]
    record, notes = {}, []
    for name, each, shares in zip(names, values, permuted.share_of(model.of_units(values)).T, strict=True):
        means = np.bincount(group, each) / np.bincount(group)
        pvalue = float(pvalues(shares[:1], shares, SHARE_ROUNDING)[0])
        record[name] = {"means": means.tolist(), "pvalue": pvalue}
        # A few recordings cannot reach 0.05 however plainly they are divided.
        is_plain = shares[0] > 0.99 or (name in _REJECTED and not model.units.sessions and np.ptp(means) >= _LARGE_GAP)
        if is_plain or (pvalue <= 0.05 and (is_found or shares[0] > 0.5 or name in _REJECTED)):
            unit = " missing dimensions" * (name == "lost_directions")
            by_group = listing(
                f"{mean:.3g}{unit} in {label}" for label, mean in zip(model.units.names, means, strict=True)
            )
            tested = "groups" if model.units.values is None else "values"
            can_adjust = name != "lost_directions" and shares[0] <= 0.99
            remedy = f"Adjust for {own[name]}, or compare" if can_adjust else "Compare"
            notes.append(
                warn(
                    f"The {NUISANCES[name]} lines up with the {tested} ({by_group}; p = {pvalue:.2g}), and could "
                    f"{'explain the finding' if is_found else 'be mistaken for an effect'}. {remedy} recordings "
                    "that are alike in it."
                )
            )
    return record, notes
