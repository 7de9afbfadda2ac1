"""Plumbing that every layer shares: messages, threads and safe writing. Private."""

from specdepth._support.arrays import (
    Array,
    Seed,
    adjacent,
    as_double,
    blocks,
    concatenated,
    evenly,
    is_lazy,
    median,
    quantile_of_positive,
    runs,
    sorted_columns,
)
from specdepth._support.cells import (
    cell_key,
    decimal_marks,
    folded,
    in_one_spelling,
    is_missing,
    is_missing_number,
    plain_numbers,
    spells_number,
    to_numbers,
)
from specdepth._support.cluster import active_client, run_on_cluster
from specdepth._support.display import Summarized
from specdepth._support.docs import PAPER, WORKS, documented
from specdepth._support.files import ReadError, staged
from specdepth._support.memory import usable_bytes
from specdepth._support.messages import (
    BadSamples,
    TooLittleData,
    as_text,
    check_choice,
    check_count,
    column_key,
    counted,
    free_name,
    is_number,
    listing,
    logger,
    progress,
    span,
)
from specdepth._support.notes import Note, SpecdepthWarning, merged, note, notes_of, noting, warn, with_notes
from specdepth._support.threads import READING, one_blas_thread, run_in_order
from specdepth._support.version import VERSION
