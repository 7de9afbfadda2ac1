"""Time series in one form: a `Recording`, and a `BaseStudy` of them. Readers and estimators meet here. Private."""

from specdepth.recordings._channels import (
    channel_key,
    channel_keys,
    find_channels,
    present_channels,
    shared_reference,
    short_name,
    standard_positions,
)
from specdepth.recordings._clock import SHORTEST_PAUSE_SECONDS, array_clock, as_seconds, frame_clock, settled_rate
from specdepth.recordings._conversion import as_recording, with_channels
from specdepth.recordings._epoching import Conditions, Epoching, TimeWindows
from specdepth.recordings._events import EventNames, MissingEvent, between_times, check_events, event_names, with_blocks
from specdepth.recordings._passes import note_study, over_recordings, unreadable
from specdepth.recordings._places import place_in_words
from specdepth.recordings._recording import NUMBERS_AT_ONCE, Recording
from specdepth.recordings._signals import (
    counts_samples,
    is_bookkeeping,
    is_brain_type,
    is_counter,
    is_time,
    is_trigger,
    is_unix_time,
    scalp_electrodes,
    signal_channels,
    signal_columns,
)
from specdepth.recordings._stated import Mark, is_bad_mark, state, stated
from specdepth.recordings._study import (
    BaseStudy,
    as_study,
    holds_plain_arrays,
    is_recordings,
    naming_input,
    recording_name,
    study_labels,
    taken_columns,
)
from specdepth.recordings._tables import FROM_FILE, MOST_CHANNELS
from specdepth.recordings._trials import staggered, without_evoked
from specdepth.recordings._types import Channels, TimeSeries
