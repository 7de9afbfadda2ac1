"""Give stored matrices another reference. That is a linear map of the channels, and so exact."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from specdepth._support import READING, Array, listing
from specdepth.curves import Sample
from specdepth.geometry import congruence, diagonal
from specdepth.recordings import Channels, channel_key, find_channels, scalp_electrodes, standard_positions
from specdepth.spectra import REFERENCE

_NAMED = "average", "laplacian"
_FEWEST_FOR_LAPLACIAN = 4
_FEWEST_TO_AVERAGE_AGAIN = 4


@dataclass(frozen=True)
class Rereferencing:
    to: str | Sequence[str]
    electrodes: Sequence[str]
    """The channels that change."""
    positions: Array
    """Theirs (n, 3), for the Laplacian."""

    @classmethod
    def of(cls, sample: Sample, to: Channels) -> Self:
        names = sample.channels
        if sample.attrs.get(REFERENCE) == "laplacian":
            raise ValueError("a Laplacian has no reference to change. Start from the curves as they were before it.")
        stated = json.loads(sample.attrs.get("positions", "{}"))
        electrodes = [names[c] for c in scalp_electrodes(names, range(sample.d), {}, stated)] or names
        if not isinstance(to, str) or to not in _NAMED:
            return cls([names[c] for c in find_channels(names, to)], electrodes, np.empty((0, 3)))
        if to == "average":
            return cls(to, electrodes, np.empty((0, 3)))
        places = [stated.get(name) or standard_positions().get(channel_key(name)) for name in electrodes]
        if unplaced := listing(name for name, place in zip(electrodes, places, strict=True) if place is None):
            raise ValueError(f"the Laplacian needs the positions of {unplaced}. Set a montage, or leave those out.")
        return cls(to, electrodes, np.array(places))

    def apply(self, sample: Sample, workers: int | None) -> Sample:
        """In cleaned curves, zeros are missing data, unless they are the reference."""
        is_missing = np.zeros((len(sample), sample.d), bool)
        if sample.is_cleaned:
            is_missing = ~np.asarray(diagonal(sample.values).any(1)) & np.not_equal(
                sample.channels, sample.attrs.get(REFERENCE, "")
            )
        patterns, first, places = np.unique(is_missing, True, True, axis=0)
        maps = np.array(
            [self._map(sample.channels, each, sample.names[i]) for each, i in zip(patterns, first, strict=True)]
        )
        values = congruence(maps[places.ravel(), None], sample.values)
        attrs = {**sample.attrs, REFERENCE: self.to if isinstance(self.to, str) else ", ".join(self.to)}
        if self.to == "laplacian" and "units" in attrs:
            attrs["units"] = attrs["units"].replace("/Hz", "/m⁴/Hz")
        return replace(sample, values=values, attrs=attrs)

    def _map(self, channels: list[str], is_missing: Array, whose: str) -> Array:
        places = np.array([channels.index(name) for name in self.electrodes])
        is_live = ~is_missing[places]
        live = places[is_live]
        is_reference = np.isin(channels, self.electrodes if isinstance(self.to, str) else self.to) & ~is_missing
        if is_reference.sum() < {"average": 2, "laplacian": _FEWEST_FOR_LAPLACIAN}.get(str(self.to), 1):
            raise ValueError(
                f"{whose} has too few good electrodes for that reference. Choose another, or leave it out."
            )
        weights = np.eye(len(channels))
        if self.to == "laplacian":
            weights[np.ix_(live, live)] = _laplacian(self.positions[is_live])
        else:
            weights[live] -= is_reference / is_reference.sum()
        return weights


def at_electrodes(sample: Sample, is_kept: Array) -> Sample:
    """Keep some channels, and take the others out of an average reference too."""
    sample = sample.at_channels(np.flatnonzero(is_kept))
    if sample.attrs.get(REFERENCE) != "average" or sample.d < _FEWEST_TO_AVERAGE_AGAIN:
        return sample
    return Rereferencing.of(sample, "average").apply(sample, None)


def _laplacian(positions: Array) -> Array:
    """Return MNE's map to the current source density, by spherical splines (Perrin et al. 1989)."""
    import mne

    info = mne.create_info(len(positions), 1.0, "eeg")
    montage = mne.channels.make_dig_montage(dict(zip(info.ch_names, positions, strict=True)), coord_frame="head")
    with READING, mne.use_log_level("error"):
        pulses = mne.EvokedArray(np.eye(len(positions)), info).set_montage(montage)
        return np.asarray(mne.preprocessing.compute_current_source_density(pulses).data)
