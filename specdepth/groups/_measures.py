"""The plain measures: power at a site, and coherence and imaginary coherency between two.

A site is a channel or a region. Curves are measured as they are, since filling or shrinking them would change their
power. What a dead channel would give is NaN, which the tests take as missing.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from specdepth._support import Array, listing
from specdepth.curves import Sample
from specdepth.geometry import unit_diagonal
from specdepth.groups._hypothesis import COHERENCE, IMAGINARY, MEASURES, POWER, Hypothesis
from specdepth.spectra import without_dead_channels

_MOST_COHERENCE = 1 - 1e-6


@dataclass(frozen=True)
class Measures:
    matrices: Array
    """(n, F, d, d), perhaps lazy."""
    spectra: Array
    """(n, F, d): each channel's power."""
    channels: list[str]
    sites: dict[str, Array]
    """From name to the positions of its channels."""
    has_regions: bool
    asked: tuple[str, ...]
    pairs: list[tuple[int, Array]]
    """A site, and those that it is paired with."""

    @classmethod
    def of(cls, sample: Sample, hypothesis: Hypothesis) -> Self:
        spectra = without_dead_channels(np.asarray(np.diagonal(sample.values, 0, 2, 3).real, float))
        is_usable = np.isfinite(spectra[:, 0]).mean(0) > 0.5
        regions = hypothesis.places(sample.channels)
        if dead := [name for name, some in regions.items() if not is_usable[some].any()]:
            raise ValueError(
                f"region {listing(dead)} has no channel with a signal in most curves. Name other channels."
            )
        sites = {name: some[is_usable[some]] for name, some in regions.items()}
        sites = sites or {sample.channels[c]: np.array([c]) for c in np.flatnonzero(is_usable)}
        if not sites:
            raise ValueError("no channel has power in most curves. Check that the recordings are not flat.")
        possible = [name for name in MEASURES if name != IMAGINARY or np.iscomplexobj(sample.values)]
        asked = tuple(name for name in hypothesis.measures or MEASURES if name in possible)
        # Coherence within a region is tested only for those who ask for coherence.
        is_within, members = COHERENCE in (hypothesis.measures or ()), list(sites.values())
        pairs = [
            (a, np.array(others))
            for a in range(len(sites) * (asked != (POWER,)))
            if (others := [b for b in range(a + (not is_within), len(sites)) if len({*members[a], *members[b]}) > 1])
        ]
        if not (asked := tuple(name for name in asked if name == POWER or pairs)):
            raise ValueError(
                f"{listing(hypothesis.measures or ())} cannot be tested here: it takes two channels or regions, and "
                "the imaginary coherency takes complex matrices. Test power."
            )
        return cls(sample.values, spectra, sample.channels, sites, bool(regions), asked, pairs)

    @cached_property
    def areas(self) -> list[Array]:
        """Return all the sites, and then each with the quarter of them whose power varies most like its own."""
        d, logs = len(self.sites), np.ma.masked_invalid(self.power(np.eye(self.spectra.shape[1])))
        logs = logs - logs.mean(0)
        own = (logs - logs.mean(-1, keepdims=True)).filled(0).reshape(-1, d)
        likeness = unit_diagonal(own.T @ own) + np.eye(d)
        nearest = np.sort(np.argsort(-likeness.round(9), kind="stable")[:, : d // 4])
        return [np.arange(d), *(np.unique(nearest, axis=0) if d // 4 > 1 else ())]

    def of_channels(self, weights: Array) -> Array:
        """Return the power in dB (n, window, channel), for windows (window, F) whose weights sum to one."""
        return 10 * np.log10(weights @ self.spectra)

    def power(self, weights: Array) -> Array:
        """Return the power in dB (n, window, site). A region has the mean of its channels' decibels."""
        decibels = self.of_channels(weights)
        if not self.has_regions:
            return decibels[..., np.concatenate(list(self.sites.values()))]
        return np.stack([mean_of_known(decibels[..., some]) for some in self.sites.values()], axis=-1)

    def relations(self, weights: Array, site: int, others: Array, *, pooled: bool = True) -> dict[str, Array]:
        """Return each asked measure of pairs (n, window, other site). Regions have the mean over their pairs.

        A window's ``pooled`` coherency is that of its mean matrix, and so follows the frequencies with the most power.
        Otherwise it is the mean of its frequencies' coherencies, which no change of power can move.
        """
        members = list(self.sites.values())
        if not self.has_regions:
            return self._relations(weights, members[site][0], np.concatenate([members[b] for b in others]), pooled)
        found: dict[str, list[Array]] = {name: [] for name in self.asked if name != POWER}
        for b in others:
            parts = [self._relations(weights, c, members[b][members[b] != c], pooled) for c in members[site]]
            for name, columns in found.items():
                columns.append(mean_of_known(np.concatenate([part[name] for part in parts], axis=-1)))
        return {name: np.stack(columns, axis=-1) for name, columns in found.items()}

    def _relations(self, weights: Array, channel: int, others: Array, pooled: bool) -> dict[str, Array]:
        cross, power = np.asarray(self.matrices[:, :, channel][..., others]), self.spectra[..., [channel, *others]]
        power = weights @ power if pooled else power
        scale = 1 / np.sqrt(power[..., :1] * power[..., 1:])
        parts = (np.ascontiguousarray(part, float) for part in (cross.real, cross.imag))
        real, imaginary = (weights @ part * scale if pooled else weights @ (part * scale) for part in parts)
        found = {COHERENCE: np.sqrt(real**2 + imaginary**2).clip(max=_MOST_COHERENCE), IMAGINARY: imaginary}
        return {name: values for name, values in found.items() if name in self.asked}


def as_tested(measure: str, values: Array) -> Array:
    """Coherence is tested as Fisher's z, whose spread does not depend on its size."""
    return np.log((1 + values) / (1 - values)) / 2 if measure == COHERENCE else values


def mean_of_known(values: Array) -> Array:
    """Average (n, ..., k) over its last axis, so that the result does not depend on which of them are missing."""
    if not np.isnan(values).any():
        return np.asarray(values.mean(-1))
    known = np.ma.masked_invalid(values)
    usual = known.mean(0)
    return np.asarray(((known - usual).mean(-1) + usual.mean(-1)).filled(np.nan))
