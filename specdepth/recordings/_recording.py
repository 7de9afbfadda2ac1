"""One inner form for time series, which is read a piece at a time."""

import math
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from specdepth._support import Array, Note, adjacent, blocks, concatenated, listing, note, runs

NUMBERS_AT_ONCE = 2**18
_MOST_IN_MEMORY = 2**23
_SHORTEST_PADDING_SECONDS = 0.25
_NO_LABELS = xr.Dataset()


class Event(NamedTuple):
    sample: int
    length: int
    name: str


@dataclass(frozen=True)
class Recording:
    """Trials of equal length. A continuous recording is one trial, with ``dim`` None."""

    source: Callable[[slice, slice], Any]
    """From trials and times to an array (trial, channel, time) of all the channels in ``names``."""
    n_trials: int
    n_times: int
    sfreq: float
    names: list[str]
    picks: list[int]
    dim: Hashable | None = None
    labels: xr.Dataset = field(default_factory=lambda: _NO_LABELS)
    """The trials' coordinates."""
    good_spans: Array | None = None
    """The (start, stop) of each usable stretch; None where all of it is usable."""
    is_raw: bool = False
    """A long recording from an instrument, which is cut into segments unless the user says otherwise."""
    lazy_values: Any = None
    """The whole Dask array, if the source is one."""
    units: str = ""
    events: Callable[[], list[Event]] = list
    """Gives a continuous recording's events. It may have to read a trigger channel."""
    tmin: float = 0.0
    """The time of a trial's first sample, after its onset."""
    first_time: float | None = 0.0
    """The time of the first sample on MNE's clock; None if the onsets are on that clock already."""
    meas_date: str = ""
    """When MNE's clock started, in ISO 8601, if that is known."""
    pauses: list[list[float]] = field(default_factory=list)
    """When a table's clock pauses, in seconds of samples, and for how long."""
    passbands: dict[str, tuple[float, float]] = field(default_factory=dict)
    """What the header says that each channel's filters and rate let through, in Hz."""
    notches: Sequence[float] = ()
    reference: str = ""
    types: dict[str, str] = field(default_factory=dict)
    """Of the channels that are stated to be something else than EEG."""
    electrodes: Sequence[int] = ()
    """The channels that an average reference is taken over and applies to; none for all the chosen ones."""
    is_scalp: bool = False
    """Those are scalp EEG."""
    positions: dict[str, list[float]] = field(default_factory=dict)
    """Where the file places its sensors, in metres on MNE's head frame."""
    has_names: bool = True
    """False if the data name no channels."""
    has_onsets: bool = True
    """False if the trials are only taken to follow each other."""
    rates: dict[str, float] = field(default_factory=dict)
    """Of the channels that the reader has resampled."""

    @property
    def channels(self) -> list[str]:
        return [self.names[c] for c in self.picks]

    @property
    def spans(self) -> Array:
        return np.array([[0, self.n_times]], np.int64) if self.good_spans is None else self.good_spans

    @property
    def longest(self) -> int:
        """The samples in the longest usable stretch."""
        return int(np.diff(self.spans).max(initial=0))

    @property
    def trial_lengths(self) -> Array:
        """In samples. The trials of a continuous recording are its spans."""
        return np.diff(self.spans)[:, 0] if self.dim is None else np.full(self.n_trials, self.n_times)

    @property
    def passband(self) -> tuple[float, float]:
        """What all the chosen channels let through."""
        lows, highs = zip(*(self.passbands.get(name, (0.0, math.inf)) for name in self.channels), strict=True)
        return max(lows), min(*highs, self.sfreq / 2)

    @property
    def timing(self) -> dict[Hashable, Any]:
        """What it takes to place the trials in the recording again."""
        pauses: dict[Hashable, Any] = {"pauses": self.pauses} if self.pauses else {}
        return {"tmin": self.tmin, "first_time": self.first_time, "meas_date": self.meas_date, **pauses}

    def read(self, trials: slice, times: slice | None = None) -> Array:
        """Return a fresh array (trial, channel, time) of the chosen channels."""
        return np.asarray(self.source(trials, times or slice(0, self.n_times)))[:, self.picks].astype(float, copy=False)

    def read_at(self, places: Array) -> Array:
        return concatenated([self.read(trials) for trials in adjacent(places)])

    def in_memory(self) -> Self:
        """Read a small recording once, for work that passes over it several times."""
        if self.n_trials * len(self.names) * self.n_times > _MOST_IN_MEMORY:
            return self
        values = np.asarray(self.source(slice(0, self.n_trials), slice(0, self.n_times)))
        return replace(self, source=lambda trials, times: values[trials, :, times], lazy_values=None)

    def without_samples(self) -> Self:
        """Return what is known of the recording, in a form that is small and can be pickled."""
        return replace(self, source=slice, lazy_values=None, events=list, labels=_NO_LABELS)

    def averaged(self) -> Self:
        """Return the recording against the common average of its electrodes."""
        electrodes = list(self.electrodes or self.picks)
        if len(electrodes) < 2:
            raise ValueError("an average reference leaves nothing of one channel. Use more, or keep the reference.")

        def source(trials: slice, times: slice) -> Array:
            data = np.array(self.source(trials, times), float)
            samples = data[:, electrodes]
            average = samples.mean(1, keepdims=True)
            if not np.isfinite(average).all():
                average = np.ma.masked_invalid(samples).mean(1, keepdims=True).filled(0)
            data[:, electrodes] = samples - average
            return data

        lazy = self.lazy_values
        lazy = None if lazy is None else lazy - lazy[:, electrodes].mean(1, keepdims=True)
        return replace(self, source=source, lazy_values=lazy)

    def with_electrodes(self) -> Self:
        """Also choose the electrodes that only take part in the average."""
        return replace(self, picks=[*self.picks, *(c for c in self.electrodes if c not in self.picks)])

    def without_channels(self, names: Collection[str]) -> Self:
        picks = [c for c in self.picks if self.names[c] not in names]
        return replace(self, picks=picks, electrodes=[c for c in self.electrodes if self.names[c] not in names])

    def within(self, spans: Array, why: str) -> Self:
        """Keep only these stretches, with a note on the rest."""
        if lost := (np.diff(self.spans).sum() - np.diff(spans).sum()) / self.sfreq:
            note_skipped(f"{lost:.3g} s", why)
        return replace(self, good_spans=spans)

    def trial_name(self, trial: int) -> str:
        if self.dim is None:
            return "the recording"
        return f"{self.dim} {self.labels[self.dim].to_numpy()[trial] if self.dim in self.labels else trial}"

    def segment_starts(self, length: int) -> Array:
        """Return the first sample of each whole segment within the usable stretches of a trial."""
        starts = (np.arange(start, stop - length + 1, length) for start, stop in self.spans)
        return np.concatenate([np.empty(0, np.int64), *starts])

    def segments(self, trials: slice, starts: Array, length: int) -> Array:
        """Return (trial, segment, channel, time) of all the channels, perhaps as a view."""
        pieces = (np.asarray(self.source(trials, times), float) for times in adjacent(starts, length))
        return concatenated([each.reshape(*each.shape[:2], -1, length).swapaxes(1, 2) for each in pieces], axis=1)

    def at_trials(self, places: Array) -> Self:
        def source(some: slice, times: slice) -> Array:
            return concatenated([self.source(trials, times) for trials in adjacent(places[some])])

        labels = self.labels.isel({self.dim: places}, missing_dims="ignore")
        return replace(self, source=source, n_trials=len(places), labels=labels, lazy_values=None)

    def starts_of_trials(self, places: Array, length: int) -> Self:
        """Return the first ``length`` samples of some trials, or of some spans of a continuous recording."""
        if self.dim is None:
            return self.cut(self.spans[places, 0], length)
        return replace(self.at_trials(places), n_times=length, good_spans=None)

    def fits(self, starts: Array, length: int) -> Array:
        """Mark the starts from which ``length`` samples lie within one usable stretch."""
        span = np.searchsorted(self.spans[:, 0], starts, "right") - 1
        return (span >= 0) & (starts + length <= np.append(self.spans[:, 1], 0)[span])

    def cut(self, starts: Array, length: int, trials: Array | int = 0) -> Self:
        """Return, as trials without labels, the ``length`` samples from each start in its trial."""
        owners = np.broadcast_to(trials, len(starts))

        def source(some: slice, times: slice) -> Array:
            own = owners[some]
            firsts = starts[some]
            pieces = [self.segments(slice(t, t + 1), firsts[own == t], length)[0] for t in np.unique(own)]
            return concatenated(pieces)[..., times]

        cut = replace(self, source=source, n_trials=len(starts), n_times=length, dim="trial", labels=_NO_LABELS)
        return replace(cut, good_spans=None, is_raw=False, lazy_values=None)

    def in_segments(self, length: int) -> Self:
        """Return each whole segment of each trial, in order, as a trial of its own."""
        if length == self.longest == self.n_times:
            return self
        starts = self.segment_starts(length)
        return self.cut(np.tile(starts, self.n_trials), length, np.arange(self.n_trials).repeat(len(starts)))

    def in_windows(self, length: int) -> Self:
        """Divide a continuous recording into spans on a regular grid, skipping those that touch a bad stretch."""
        grid = np.arange(0, self.n_times - length + 1, length)
        starts = grid[self.fits(grid, length)]
        text = f"Cut the recording into trials of {length / self.sfreq:g} s"
        if skipped := len(grid) - len(starts):
            text += f", skipping {skipped} that touch a bad stretch or a break"
        if rest := self.n_times % length:
            text += f"; the last {rest / self.sfreq:.2g} s are too short for one"
        note(Note(f"{text}.", f"Cut the recordings into trials of {length / self.sfreq:g} s."))
        return replace(self, good_spans=starts[:, None] + [0, length])

    def without_padding(self) -> Self:
        """Skip the stretches of a continuous recording in which every channel stands still."""
        if self.dim is not None or self.lazy_values is not None:
            return self
        still: list[list[int]] = []
        for part in blocks(self.n_times - 1, NUMBERS_AT_ONCE / len(self.names)):
            if not ((self.spans[:, 0] <= part.stop) & (self.spans[:, 1] > part.start)).any():
                continue
            data = self.read(slice(0, 1), slice(part.start, part.stop + 1))[0]
            for start, stop in runs((data[:, 1:] == data[:, :-1]).all(0)) + part.start:
                if still and still[-1][1] == start + 1:
                    start = still.pop()[0]
                if stop - start >= _SHORTEST_PADDING_SECONDS * self.sfreq or stop == part.stop:
                    still.append([start, stop + 1])
        # On a slow clock, a few equal samples are chance.
        still = [span for span in still if span[1] - span[0] > max(_SHORTEST_PADDING_SECONDS * self.sfreq, 16)]
        return self.within(without_spans(self.spans, still), "in which every channel is constant")


def note_skipped(amount: str, why: str) -> None:
    note(Note(f"Skipped {amount} {why}.", f"Skipped stretches {why}.", amount))


def note_left_out(channels: Iterable[Any], why: str) -> None:
    if names := listing(channels, 24):
        note(Note(f"Left out {why}: {names}.", f"Left out channels {why}.", names))


def without_spans(spans: Array, unwanted: Any) -> Array:
    """Cut stretches out of ``spans``. One of no length only splits the span that it falls in."""
    cuts = np.array(list(unwanted), np.int64).reshape(-1, 2)
    cuts = cuts[np.argsort(cuts[:, 0], kind="stable")]
    firsts = np.append(-(2**62), np.maximum.accumulate(cuts.max(1, initial=-(2**62))))
    between = np.column_stack([firsts, np.append(cuts[:, 0], 2**62)])
    between = between[between[:, 0] < between[:, 1]]
    # Each span meets a run of the stretches between the cuts.
    first = np.searchsorted(between[:, 1], spans[:, 0], "right")
    counts = (np.searchsorted(between[:, 0], spans[:, 1]) - first).clip(0)
    met = between[np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())]
    own = np.repeat(spans, counts, axis=0)
    pieces = met.clip(own[:, :1], own[:, 1:])
    return pieces[np.argsort(pieces[:, 0])]
