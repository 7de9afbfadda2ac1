"""Compare the rates, references and units of a study's recordings."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from specdepth._support import Array, Note, listing, note, warn
from specdepth.geometry import diagonal
from specdepth.pipeline._filters import MARGIN, warn_of_filters
from specdepth.pipeline._preprocessing import Preprocessing
from specdepth.pipeline._survey import Part, by_header

REFERENCES_DIFFER = "The references differ"
_UNIT_POWER_RATIO = 300**2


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


def warn_of_units(names: Array, values: Array) -> None:
    power = pd.Series(np.median(diagonal(values), axis=(1, 2))).groupby(names, sort=False).median()
    usual = power.quantile(interpolation="lower")
    is_odd = (power > _UNIT_POWER_RATIO * usual) | ((power < usual / _UNIT_POWER_RATIO) & (power > 0))
    if odd := listing(power.index[is_odd]):
        warn(f"Check the units of {odd}: the amplitudes are over 300 times off the others'.")
