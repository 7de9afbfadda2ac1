"""Time series in one form: a `Recording`, and a `BaseStudy` of them. Readers and estimators meet here. Private."""

from specdepth.recordings._channels import channel_key, channel_keys, find_channels, present_channels
from specdepth.recordings._clock import array_clock, frame_clock
from specdepth.recordings._conversion import as_recording, described, named, with_channels
from specdepth.recordings._events import NO_ONSETS, EventNames, around_events, between_times, with_events
from specdepth.recordings._passes import over_recordings
from specdepth.recordings._recording import NUMBERS_AT_ONCE, Recording
from specdepth.recordings._signals import (
    counts_samples,
    is_brain_type,
    is_counter,
    is_time,
    signal_channels,
    signal_columns,
)
from specdepth.recordings._stated import Stated, state, stated
from specdepth.recordings._study import (
    BaseStudy,
    as_study,
    blaming,
    holds_plain_arrays,
    recording_name,
    study_labels,
)
from specdepth.recordings._tables import FROM_FILE, MOST_CHANNELS
from specdepth.recordings._types import Channels, TimeSeries

__all__ = [
    "FROM_FILE",
    "MOST_CHANNELS",
    "NO_ONSETS",
    "NUMBERS_AT_ONCE",
    "BaseStudy",
    "Channels",
    "EventNames",
    "Recording",
    "Stated",
    "TimeSeries",
    "around_events",
    "array_clock",
    "as_recording",
    "as_study",
    "between_times",
    "blaming",
    "channel_key",
    "channel_keys",
    "counts_samples",
    "described",
    "find_channels",
    "frame_clock",
    "holds_plain_arrays",
    "is_brain_type",
    "is_counter",
    "is_time",
    "named",
    "over_recordings",
    "present_channels",
    "recording_name",
    "signal_channels",
    "signal_columns",
    "state",
    "stated",
    "study_labels",
    "with_channels",
    "with_events",
]
