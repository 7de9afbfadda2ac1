"""The labelled data model: checking, aligning, weighting and saving. Private."""

from specdepth.curves._alignment import align, align_channels
from specdepth.curves._chunks import lazy_by_frequency, map_frequencies, persisted, threads_for
from specdepth.curves._sample import (
    CELL_WIDTH,
    CHANNELS,
    FREQUENCY,
    RESERVED_NAMES,
    Curves,
    CurvesT,
    Labels,
    Sample,
    as_sample,
    holds_matrices,
)
from specdepth.curves._validity import check, warn_of_unequal_dof
from specdepth.curves._weights import cell_widths, frequency_weights
