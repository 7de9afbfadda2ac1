"""The measures at the sites of a comparison. A site is a channel, or a region, which has the mean of its channels."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Self, TypeVar

import numpy as np

from specdepth._support import Array, concatenated, listing, note, run_in_order, warn
from specdepth.curves import Sample
from specdepth.geometry import unit_diagonal
from specdepth.groups._hypothesis import Hypothesis
from specdepth.measures import POWER, Coherency, Measure, Spectra, averaging
from specdepth.pipeline import BAD_CHANNELS

Value = TypeVar("Value")


@dataclass(frozen=True)
class Sites:
    spectra: Spectra
    """With the groups equally noisy."""
    as_given: Spectra
    channels: list[str]
    members: dict[str, Array]
    """From each site's name to the positions of its channels."""
    has_regions: bool
    measures: list[Measure]
    pairs: list[tuple[int, Array]]
    """A site, and those that it is paired with."""

    @classmethod
    def of(
        cls, sample: Sample, equally_noisy: Sample, hypothesis: Hypothesis, is_estimable: Callable[[Array], bool]
    ) -> Self:
        """``is_estimable`` tells whether enough of the observations' values are known."""
        as_given = Spectra.of(sample)
        spectra = as_given if equally_noisy is sample else Spectra.of(equally_noisy)
        n_dead = np.isnan(spectra.power[:, 0]).sum(0)
        dead = [f"{sample.channels[c]} ({n_dead[c]} of {len(sample)})" for c in np.flatnonzero(n_dead)]
        if dead and sample.coordinate(BAD_CHANNELS) is None:  # Cleaning has named them otherwise.
            note(f"Where a channel has no signal, that curve takes no part in its local tests: {listing(dead, 12)}.")
        members = hypothesis.sites(sample.channels, is_usable=2 * n_dead < len(sample))
        asked = hypothesis.measures_on(sample)
        possible = [measure for measure in asked if measure.is_possible(spectra)]
        for measure in [measure for measure in possible if measure.pooled]:
            assert measure.pooled
            values = measure.pooled(spectra, np.concatenate(list(members.values())))
            if not is_estimable(values):
                note(f"Too few have a clear {measure.name} to test it.")
                possible.remove(measure)
            elif names := listing(itertools.compress(sample.names, np.isnan(values))):
                note(f"These have no clear {measure.name}, and take no part in its test: {names}.")
        # The pairs within a region are tested only on request.
        is_within = hypothesis.measures is not None and any(each.on == "pair" and not each.higher for each in asked)
        places = list(members.values())
        pairs = []
        for a in range(len(places)) if any(measure.on == "pair" for measure in possible) else ():
            if others := [b for b in range(a + (not is_within), len(places)) if len({*places[a], *places[b]}) > 1]:
                pairs.append((a, np.array(others)))
        measures = [measure for measure in possible if measure.on == "channel" or pairs]
        if hypothesis.measures is not None and (lost := [each.name for each in asked if each not in measures]):
            problem = (
                f"{listing(lost)} cannot be tested here. A measure of pairs takes two channels or regions, one of lags "
                "takes complex matrices, a fitted one takes ten frequencies over an octave, and a peak must be there."
            )
            if not measures:
                raise ValueError(f"{problem} Test power.")
            warn(problem)
        return cls(spectra, as_given, sample.channels, members, hypothesis.regions is not None, measures, pairs)

    def __len__(self) -> int:
        return len(self.members)

    def members_of(self, measure: Measure) -> dict[str, Array]:
        """A pooled measure has one site without a name, unless there are regions."""
        if measure.pooled and not self.has_regions:
            return {"": np.concatenate(list(self.members.values()))}
        return self.members

    def count(self, measure: Measure) -> int:
        """Return at how many sites, or pairs of them, a measure is tested."""
        return (
            len(self.members_of(measure)) if measure.on == "channel" else sum(len(others) for _, others in self.pairs)
        )

    @cached_property
    def areas(self) -> list[Array]:
        """Return all the sites, and then each with the quarter of them whose power varies most like its own."""
        d = len(self)
        logs = np.ma.masked_invalid(self.values(POWER, np.diag(self.spectra.widths)))
        logs = logs - logs.mean(0)
        own = (logs - logs.mean(-1, keepdims=True)).filled(0).reshape(-1, d)
        likeness = unit_diagonal(own.T @ own) + np.eye(d)
        nearest = np.sort(np.argsort(-likeness.round(9), kind="stable")[:, : d // 4])
        return [np.arange(d), *(np.unique(nearest, axis=0) if d // 4 > 1 else ())]

    def values(self, measure: Measure, weights: Array, pooled: bool = True) -> Array:
        """Return a measure of channels (observation, window, site): of a window, or the mean of its frequencies'."""
        if not pooled:
            return averaging(weights) @ self.values(measure, np.diag(self.spectra.widths))
        if measure.pooled:
            by_site = [measure.pooled(self.spectra, some) for some in self.members_of(measure).values()]
            return np.column_stack(by_site)[:, None]
        values = self.by_channel(measure, weights)
        if not self.has_regions:
            return values[..., np.concatenate(list(self.members.values()))]
        return np.stack([mean_of_known(values[..., some]) for some in self.members.values()], axis=-1)

    def by_channel(self, measure: Measure, weights: Array) -> Array:
        """The bias of power is known well enough, so it keeps all its data. That of a fit is not."""
        return measure.function(self.as_given if measure.has_frequencies else self.spectra, weights)

    def at(self, measure: Measure, ends: Array, weights: Array, pooled: bool = True) -> Array:
        """Return the mean (observation, window) over the sites ``ends[:, 0]`` or their area; or the first pair's."""
        if measure.on == "pair":
            return self._relation(measure, self._coherencies(weights, ends[0, 0], ends[:1, 1], pooled))[..., 0]
        return mean_of_known(self.values(measure, weights, pooled)[..., self.of_ends(ends)])

    def of_ends(self, ends: Array) -> Array:
        return self.areas[~ends[0, 0]] if ends[0, 0] < 0 else ends[:, 0]

    def map(
        self,
        work: Callable[[Measure, Array, Array], Iterable[Value]],
        weights: Callable[[Measure], Array],
        pooled: bool,
        workers: int | None,
    ) -> Iterator[Value]:
        """Yield from ``work(measure, ends (2, column), values (observation, window, column))`` for all tests."""
        of_pairs = [measure for measure in self.measures if measure.on == "pair"]

        def run(part: Measure | tuple[int, Array]) -> list[Value]:
            if isinstance(part, Measure):
                ends = np.tile(np.arange(self.count(part)), (2, 1))
                return list(work(part, ends, self.values(part, weights(part))))
            site, others = part
            ends = np.array([np.full(len(others), site), others])
            done = list[Value]()
            shared = {}
            # Each measure's windows come first in its weights, so the longest serve all.
            for measure in sorted(of_pairs, key=lambda measure: -len(weights(measure))):
                if measure.has_frequencies not in shared:
                    shared[measure.has_frequencies] = self._coherencies(weights(measure), site, others, pooled)
                done += work(measure, ends, self._relation(measure, shared[measure.has_frequencies]))
            return done

        parts: list[Any] = [*(measure for measure in self.measures if measure.on == "channel"), *self.pairs]
        for some in run_in_order(run, parts, workers, "local tests"):
            yield from some

    def _coherencies(self, weights: Array, site: int, others: Array, pooled: bool) -> list[list[Coherency]]:
        """Return them for all the other channels; or, for each other region, those of all its pairs with this one."""
        places = list(self.members.values())
        ends = [places[b] for b in others]
        coherency = partial(self.spectra.coherency, weights, pooled=pooled)
        if not self.has_regions:
            return [[coherency(places[site][0], np.concatenate(ends))]]
        return [[coherency(c, far[far != c]) for c in places[site]] for far in ends]

    def _relation(self, measure: Measure, coherencies: list[list[Coherency]]) -> Array:
        values = [concatenated(list(map(measure.function, own)), axis=-1) for own in coherencies]
        return np.stack(list(map(mean_of_known, values)), axis=-1) if self.has_regions else values[0]


def mean_of_known(values: Array) -> Array:
    """Average (n, ..., k) over its last axis, so that the result does not depend on which of them are missing."""
    if not np.isnan(values).any():
        return np.asarray(values.mean(-1))
    usual = nan_mean(values, 0)
    return nan_mean(values - usual, -1) + nan_mean(usual, -1)


def nan_mean(values: Array, axis: int) -> Array:
    """Unlike NumPy's, it gives NaN without a warning where all are."""
    is_known = ~np.isnan(values)
    counts = is_known.sum(axis)
    return np.asarray(np.where(is_known, values, 0).sum(axis) / np.where(counts, counts, np.nan))
