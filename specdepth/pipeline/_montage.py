"""The channels that a study's curves share, and where each recording has them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from specdepth._support import Array, Note, listing, note, warn
from specdepth.curves import Sample
from specdepth.recordings import Channels, Recording, channel_keys

MAY_LACK = 0.25
"""The share of cleaned recordings that may lack a channel, which is then missing data in those."""


@dataclass(frozen=True)
class Montage:
    names: Sequence[str]
    is_requested: bool = False
    """The user named the channels, so they are used even where a file marks them as bad."""
    rows: Sequence[str] = ()
    """All the channels of the study's first recording, which name the rows of a plain array."""
    needed: Sequence[str] = ()
    """Those that the finished curves keep, if fewer."""
    electrodes: Sequence[str] = ()
    """Those that the average reference is taken over, chosen or not; none for all of the names."""

    @classmethod
    def of(cls, names: Sequence[str], first: Recording, requested: Channels | None) -> Self:
        return cls(names, requested is not None and first.has_names, first.names)

    def with_electrodes(self) -> "Montage":
        return Montage([*self.names, *(name for name in self.electrodes if name not in self.names)])

    def naming(self, recording: Recording) -> Recording:
        fitting = (names for names in (self.rows, self.names, self.needed) if len(names) == len(recording.names))
        return recording if recording.has_names else replace(recording, names=list(next(fitting, recording.names)))

    def places(self, channels: Sequence[str]) -> Array:
        """Return the place of each of a recording's channels, or -1."""
        if list(channels) == list(self.names):
            return np.arange(len(channels))
        exact = {name: place for place, name in enumerate(self.names)}
        # Exact names come first, since a name's key can depend on the names beside it.
        by_key = {key: place for place, key in enumerate(channel_keys(self.names)) if self.names[place] not in channels}
        pairs = zip(channels, channel_keys(channels), strict=True)
        return np.array([exact.get(name, by_key.get(key, -1)) for name, key in pairs], int)

    def spelled(self, by_channel: Mapping[str, str]) -> dict[str, str]:
        """Return those of a recording's entries that are of these channels or electrodes, under the names here."""
        everything = self.with_electrodes()
        pairs = zip(everything.places(list(by_channel)), by_channel.values(), strict=True)
        return {everything.names[place]: entry for place, entry in pairs if place >= 0}

    def lacking(self, channels: Sequence[str]) -> list[str]:
        places = set(self.places(channels).tolist())
        return [name for place, name in enumerate(self.names) if place not in places]

    def is_covered_by(self, channels: Sequence[str]) -> bool:
        lacking = set(self.with_electrodes().lacking(channels))
        return all(2 * len(set(some) & lacking) <= len(some) for some in (self.needed or self.names, self.electrodes))

    def check(self, channels: Sequence[str]) -> None:
        if not self.is_covered_by(channels):
            lacking = self.with_electrodes().lacking(channels)
            raise ValueError(
                f"it lacks the reference's channels {listing(lacking)}, and has {listing(channels)}. "
                "Rename its channels, or estimate the reference on those that both have."
            )


def widely_shared(channels: Mapping[Any, Sequence[str]], may_lack: float) -> list[str]:
    """Return the channels that at most the share ``may_lack`` of the recordings lack, as the first spells them."""
    keyed = [dict(zip(channel_keys(own), own, strict=True)) for own in channels.values()]
    counts = Counter(key for own in keyed for key in own)
    spelling = {key: name for own in reversed(keyed) for key, name in own.items()}
    return [spelling[key] for key, count in counts.items() if count >= (1 - may_lack) * len(keyed)]


def shared_channels(channels: Mapping[Any, Sequence[str]], may_lack: float) -> list[str]:
    """Return those, and say what that leaves out. Refuse a recording that has few of them."""
    shared = widely_shared(channels, may_lack)
    usual, every = (Montage(widely_shared(channels, share)) for share in (0.5, 1))
    odd = max(channels, key=lambda name: (len(usual.lacking(channels[name])), len(channels[name])))
    if 2 * (len(shared) - len(Montage(shared).lacking(channels[odd]))) < max(len(usual.names), 1):
        raise ValueError(
            f"{odd}: it lacks the channels {listing(every.lacking(channels[odd]))}, and has {listing(channels[odd])}. "
            "Rename its channels, leave it out, or name the channels to use."
        )
    unshared = Montage([name for name in every.names if name not in shared])
    lacking = {name: unshared.lacking(own) for name, own in channels.items()}
    who = {channel: [name for name in lacking if channel in lacking[name]] for channel in unshared.names}
    if listed := listing((f"{channel} (bad or missing in {listing(some, 3)})" for channel, some in who.items()), 12):
        warn(f"Left out of all recordings: {listed}.")
    return shared


def on_channels(sample: Sample, channels: list[str]) -> Sample:
    """Return newcomers' curves at the reference's channels, matched by name, with zeros for those that they lack."""
    by_position = list(map(str, range(sample.d)))
    if sample.channels in (channels, by_position) or channels == by_position:
        return sample
    places = Montage(sample.channels).places(channels)
    lacking = [name for name, place in zip(channels, places, strict=True) if place < 0]
    if 2 * len(lacking) > len(channels):
        raise ValueError(
            f"the newcomers lack the reference's channels {listing(lacking)}, and have {listing(sample.channels)}. "
            "Rename them, or select the same channels in both."
        )
    if lacking:
        note(Note(f"The newcomers lack the reference's channels {listing(lacking)}.", is_caution=True))
    if extra := [name for c, name in enumerate(sample.channels) if c not in places]:
        note(f"Left out, since the reference lacks them: {listing(extra, 24)}.")
    values = sample.values[..., places[:, None], places] * np.outer(places >= 0, places >= 0)
    return sample.with_channels(values, channels)
