"""Compare the rates and references of a study's recordings."""

from collections.abc import Sequence

from specdepth._support import Array, Note, note, warn
from specdepth.pipeline._filters import MARGIN, warn_of_filters
from specdepth.pipeline._preprocessing import Preprocessing
from specdepth.pipeline._survey import Part, by_header

REFERENCES_DIFFER = "The references differ"


def note_differences(kept: Sequence[Part], frequency: Array, options: Preprocessing) -> None:
    """Warn of what differs between the recordings and reaches into the band."""
    warn_of_filters(kept, frequency, options)
    if len(rates := {each.header.sfreq for each in kept}) > 1:
        top = frequency.max()
        limit = f", which the slowest ends at {top:g} Hz" if top > MARGIN * min(rates) / 2 else ""
        each_rate = by_header(kept, lambda header: f"{header.sfreq:g} Hz")
        note(Note(f"Sampling rates differ: {each_rate}. All share one grid{limit}.", is_caution=bool(limit)))
    if not options.average_reference and len({each.header.reference.casefold() for each in kept} - {""}) > 1:
        references = by_header(kept, lambda header: header.reference or "none stated")
        warn(f"{REFERENCES_DIFFER}: {references}. Use --average-reference, or average_reference=True.")
