"""Time series in one form: a `Recording`, and a `Study` of them. Readers and estimators meet here. Private."""

from specdepth.recordings._channels import (
    channel_key,
    channel_keys,
    find_channels,
    is_counter,
    is_time,
    present_channels,
    signal_columns,
)
from specdepth.recordings._clock import array_clock, frame_clock
from specdepth.recordings._conversion import FROM_FILE, MOST_CHANNELS, as_recording
from specdepth.recordings._events import EVENTS, EventNames, around_events, between_times, with_events
from specdepth.recordings._recording import NUMBERS_AT_ONCE, Recording, segment_starts
from specdepth.recordings._study import Study, as_study, blaming, holds_plain_arrays, recording_name, study_labels
from specdepth.recordings._types import Channels, TimeSeries

__all__ = [
    "EVENTS",
    "FROM_FILE",
    "MOST_CHANNELS",
    "NUMBERS_AT_ONCE",
    "Channels",
    "EventNames",
    "Recording",
    "Study",
    "TimeSeries",
    "around_events",
    "array_clock",
    "as_recording",
    "as_study",
    "between_times",
    "blaming",
    "channel_key",
    "channel_keys",
    "find_channels",
    "frame_clock",
    "holds_plain_arrays",
    "is_counter",
    "is_time",
    "present_channels",
    "recording_name",
    "segment_starts",
    "signal_columns",
    "study_labels",
    "with_events",
]
