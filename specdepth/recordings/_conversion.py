"""Turn each kind of time series that users have into a `Recording`."""

import math
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import READING, Array, BadSamples, Note, is_number, listing, note
from specdepth.recordings._channels import find_channels, present_channels, reference_in
from specdepth.recordings._mne import from_mne
from specdepth.recordings._recording import Recording, note_left_out
from specdepth.recordings._stated import stated
from specdepth.recordings._tables import check_shape, from_array, from_frame, from_labelled
from specdepth.recordings._types import Channels

_LARGEST_SAMPLE = 1e60
"""Products of two powers would soon overflow."""


def as_recording(data: Any, sfreq: float | None, keep_rejected: bool = False) -> Recording:
    """Describe time series without reading them, at the channels that hold a signal as far as the data tell.

    With ``keep_rejected``, epochs that MNE has yet to drop keep their places and read as NaN, and so do a table's empty
    cells.
    """
    if sfreq is not None and not (is_number(sfreq) and sfreq > 0):
        raise ValueError(f"sfreq must be a positive number of samples a second, not {sfreq!r}.")
    sfreq = None if sfreq is None else float(np.ravel(sfreq)[0])
    if isinstance(data, str | os.PathLike):
        raise ValueError(f"{data} is a path. Open it with read_recording(), or a folder with read_study().")
    with READING:
        if hasattr(data, "get_data") and hasattr(data, "info"):
            recording = from_mne(data, keep_rejected)
        elif isinstance(data, pd.DataFrame):
            recording = from_frame(data, sfreq, keep_rejected)
        else:
            recording = from_labelled(data, sfreq) if isinstance(data, xr.DataArray) else from_array(data, sfreq)
    if sfreq is not None and not math.isclose(sfreq, recording.sfreq, rel_tol=1e-6):
        raise ValueError(f"sfreq is {sfreq:g}, but the data say {recording.sfreq:g} Hz. Leave sfreq out.")
    has_names = isinstance(data, pd.DataFrame) or hasattr(data, "ch_names") or "channel" in getattr(data, "coords", ())
    facts = stated(data)
    source = partial(_refusing_garbage, recording.source, recording.picks, recording.names)
    passbands = recording.passbands or facts.get("passbands", {})
    recording = replace(recording, source=source, has_names=has_names, types=recording.types or facts.get("types", {}))
    return replace(recording, rates=facts.get("rates", {}), passbands=passbands, notches=facts.get("notches", ()))


def _refusing_garbage(source: Any, picks: list[int], names: list[str], trials: slice, times: slice) -> Array:
    data = np.asarray(source(trials, times))
    if data.dtype == float and not max(data.max(initial=0), -data.min(initial=0)) < _LARGEST_SAMPLE:
        sizes = np.abs(np.nan_to_num(data[:, picks], posinf=0, neginf=0)).max((0, 2), initial=0)
        if sizes.max(initial=0) > _LARGEST_SAMPLE:
            raise BadSamples(
                f"channel {names[picks[sizes.argmax()]]} has a sample of size {sizes.max():.3g}, which no instrument "
                "measures. The data are damaged or of another number format: export them again, or set such "
                "samples to NaN."
            )
    return data


def with_channels(recording: Recording, channels: Channels | None, exclude: Sequence[Any]) -> Recording:
    """Select ``channels``, or let them name those of a plain array. An excluded one need not be there."""
    names = [] if channels is None or isinstance(channels, str) else list(channels)
    if names and not recording.has_names and all(isinstance(name, str) for name in names):
        if len(names) != len(recording.names):
            raise ValueError(
                f"channels has {len(names)} names, but the array has {len(recording.names)} channels. Give a name "
                "for each, with the array as (channel, time) or (trial, channel, time)."
            )
        recording = replace(recording, names=list(map(str, names)))
    elif channels is not None:
        recording = replace(recording, picks=find_channels(recording.names, channels))
    else:
        others = (name for c, name in enumerate(recording.names) if c not in recording.picks)
        note_left_out(others, "as bad or not signal")
    if unwanted := find_channels(recording.names, present_channels(recording.names, exclude)):
        recording = replace(recording, picks=[c for c in recording.picks if c not in unwanted])
        note_left_out((recording.names[c] for c in unwanted), "on request")
    _check_channels(recording)
    rates = recording.rates
    if resampled := [f"{name} ({rates[name]:g} Hz)" for name in recording.channels if name in rates]:
        kind = "Some channels are stored at another rate, and were resampled"
        note(Note(f"{kind}: {listing(resampled)}.", f"{kind}."))
    return replace(recording, reference=recording.reference or reference_in(recording.channels))


def _check_channels(recording: Recording) -> None:
    if not recording.picks:
        raise ValueError(f"there is no signal channel among {listing(recording.names)}. Name the channels to use.")
    check_shape(len(recording.picks), recording.n_times)
    name, count = Counter(recording.channels).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{count} channels are named {name}. Give each its own name.")
