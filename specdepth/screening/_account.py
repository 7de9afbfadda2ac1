"""The account of how much of each recording was used and rejected."""

from typing import Any

import numpy as np

from specdepth._support import Note, counted
from specdepth.screening._sifting import Sifted
from specdepth.spectra import Recipe

CLEANING_COORDINATES = (
    "seconds_recorded",
    "seconds_used",
    "share_rejected",
    "sampling_rate",
    "highpass_hz",
    "lowpass_hz",
)


def amounts(sifted: Sifted, used: int) -> tuple[float, ...]:
    """Return one recording's values of those coordinates."""
    n, rate, (highpass, lowpass) = len(sifted.scores), sifted.survey.sfreq, sifted.survey.passband
    return n * sifted.seconds, used * sifted.seconds, (n - sifted.n_clean) / n, rate, highpass, lowpass


def amount_notes(sifted: dict[Any, Sifted], recipe: Recipe) -> list[Note]:
    counts = {name: each.n_clean for name, each in sifted.items()}
    shares = {name: 1 - each.n_clean / len(each.scores) for name, each in sifted.items()}
    dirtiest, scarcest = max(shares, key=shares.__getitem__), min(counts, key=counts.__getitem__)
    rejected = 1 - sum(counts.values()) / sum(len(each.scores) for each in sifted.values())
    most = f", and most in {dirtiest} ({shares[dirtiest]:.0%})" if rejected and len(sifted) > 1 else ""
    used = f"Used {counted(recipe.n_segments, 'clean segment')} of {recipe.seconds:g} s from each recording"
    notes = [Note(f"Rejected {rejected:.0%} of the segments as artifacts{most}.")]
    if counts[scarcest] != recipe.n_segments:
        return [*notes, Note(f"{used} that has so many, as for the reference.")]
    used, usual = f"{used}, as many as {scarcest} has, so that all are equally noisy.", np.median(list(counts.values()))
    if recipe.n_segments < usual / 2:
        return [
            *notes,
            Note(f"{used} Half have {usual:.0f} or more, so leaving out the scarcest may help.", is_caution=True),
        ]
    return [*notes, Note(used)]
