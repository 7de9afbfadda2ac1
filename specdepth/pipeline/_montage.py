"""The channels that a study's curves share, and where each recording has them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from specdepth._support import Array, Note, listing, note, warn
from specdepth.curves import Sample
from specdepth.recordings import Channels, Recording, channel_keys


@dataclass(frozen=True)
class Montage:
    names: Sequence[str]
    is_requested: bool = False
    """The user named the channels, so they are used even where a file marks them as bad."""
    rows: Sequence[str] = ()
    """All the channels of the study's first recording, which name the rows of a plain array."""
    needed: Sequence[str] = ()
    """Those that the finished curves keep, if fewer."""

    @classmethod
    def of(cls, names: Sequence[str], first: Recording, requested: Channels | None) -> Self:
        return cls(names, requested is not None and first.has_names, first.names)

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

    def lacking(self, channels: Sequence[str]) -> list[str]:
        places = set(self.places(channels).tolist())
        return [name for place, name in enumerate(self.names) if place not in places]

    def is_covered_by(self, channels: Sequence[str]) -> bool:
        needed = self.needed or self.names
        return 2 * len(set(needed) & set(self.lacking(channels))) <= len(needed)

    def check(self, channels: Sequence[str]) -> None:
        if not self.is_covered_by(channels):
            raise ValueError(
                f"it lacks the reference's channels {listing(self.lacking(channels))}, and has {listing(channels)}. "
                "Rename its channels, or estimate the reference on those that both have."
            )


def shared_channels(channels: Mapping[Any, Sequence[str]], may_lack: float) -> list[str]:
    """Return the channels that at most the share ``may_lack`` of the recordings lack."""
    keyed = {name: dict(zip(channel_keys(own), own, strict=True)) for name, own in channels.items()}
    counts = Counter(key for own in keyed.values() for key in own)
    spelling = {key: name for own in reversed(keyed.values()) for key, name in own.items()}
    shared = [key for key, count in counts.items() if count >= (1 - may_lack) * len(keyed)]
    usual = {key for key, count in counts.items() if 2 * count >= len(keyed)}
    odd = min(keyed, key=lambda name: (len(usual & keyed[name].keys()), -len(keyed[name])))
    if 2 * len(keyed[odd].keys() & shared) < max(len(usual), 1):
        lacking = [spelling[key] for key in counts if key not in keyed[odd]]
        raise ValueError(
            f"{odd}: it lacks the channels {listing(lacking)}, and has {listing(channels[odd])}. "
            "Rename its channels, leave it out, or name the channels to use."
        )
    if unshared := absences(Montage([spelling[key] for key in counts if key not in shared]), channels):
        warn(f"Left out of all recordings: {unshared}.")
    return [spelling[key] for key in shared]


def absences(montage: Montage, channels: Mapping[Any, Sequence[str]]) -> str:
    """List the channels that some recordings lack, each with those recordings."""
    lacking = {name: montage.lacking(own) for name, own in channels.items()}
    who = {channel: [name for name in lacking if channel in lacking[name]] for channel in montage.names}
    return listing((f"{channel} (bad or missing in {listing(some, 3)})" for channel, some in who.items() if some), 12)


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
