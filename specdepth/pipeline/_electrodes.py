"""Settle a study's reference, and which electrodes of each recording are bad."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from specdepth._support import Array, Note, evenly, warn
from specdepth.artifacts import FLAT, MOST_MEMBERS, NOISY, TOO_MUCH_POWER, Wiring
from specdepth.pipeline._montage import MAY_LACK, Montage, widely_shared
from specdepth.pipeline._preprocessing import Preprocessing
from specdepth.pipeline._survey import Survey, by_value
from specdepth.recordings import channel_key

MARKED = "marked as bad or absent"
_FEWEST_FOR_AVERAGE = 8
_USUAL_REFERENCE = re.compile(r"(fp|af|f|fc|c|cp|p|po)z|[am][12]|tp(9|10)|v?ref|nz|nose|e(65|129|257)")
_NO_SUM = 1e-4


def check_one_kind(surveys: Sequence[Survey], montage: Montage | None = None) -> None:
    """A current source density keeps its electrodes' names, but no reference makes a voltage of it."""
    kinds = {each.name: "CSD" if "csd" in each.header.types.values() else "voltage" for each in surveys}
    if montage and montage.electrodes:
        kinds["the reference"] = "voltage"
    if len(set(kinds.values())) > 1:
        raise ValueError(
            f"only some recordings are current source densities: {by_value(kinds)}. Transform all of them, or none."
        )


def zero_reference(survey: Survey) -> str:
    """Return the flat electrode that may be the reference itself, by what the file states or by custom."""
    header = survey.header
    flat = [header.names[c] for c in header.electrodes if survey.faults.get(header.names[c]) == FLAT]
    stated = [name for name in flat if channel_key(name) == channel_key(header.reference)]
    return next(iter(stated + [name for name in flat if _USUAL_REFERENCE.fullmatch(channel_key(name))]), "")


def shared_electrodes(surveys: Sequence[Survey], options: Preprocessing) -> list[str]:
    """Return those that the average is taken over; none if the recordings keep their reference."""
    electrodes = {each.name: _sound(each, each.header.electrodes, zero_reference(each)) for each in surveys}
    if options.average_reference is False or not all(electrodes.values()):
        return []
    shared = widely_shared(electrodes, MAY_LACK if options.is_clean else 0)
    if options.average_reference or len(shared) >= _FEWEST_FOR_AVERAGE:
        return shared
    references = {each.name: _reference_of(each) for each in surveys}
    # A reference that is not stated is unknown, but one that would show is known not to be there.
    has_shown = any(map(_shown_reference, surveys))
    if len(shared) < 2 or len({each.casefold() for each in references.values() if each or has_shown}) < 2:
        return []
    listed = by_value({name: reference or "another" for name, reference in references.items()})
    warn(Note(f"The recordings came with unlike references, and now share the average: {listed}."))
    return shared


def _reference_of(survey: Survey) -> str:
    return _shown_reference(survey) or survey.header.reference


def _shown_reference(survey: Survey) -> str:
    seen = survey.header.with_electrodes()
    is_electrode = np.isin(seen.picks, seen.electrodes)
    if survey.matrices is None or zero_reference(survey):
        return zero_reference(survey)
    overall = survey.matrices.sum(0)[np.ix_(is_electrode, is_electrode)]
    return "average" if overall.sum() < _NO_SUM * overall.trace() else ""


def live_channels(survey: Survey, is_averaged: bool) -> list[str]:
    return _sound(survey, survey.header.picks, zero_reference(survey) if is_averaged else "")


def _sound(survey: Survey, positions: Sequence[int], reference: str) -> list[str]:
    """A noisy electrode stays in the montage, however many recordings have it so."""
    names = (survey.header.names[c] for c in positions)
    return [name for name in names if survey.faults.get(name) != FLAT or name == reference]


def fitted_wiring(surveys: Sequence[Survey], montage: Montage) -> Wiring | None:
    if not (seen := [each for each in surveys if each.matrices is not None]):
        return None
    seen = [seen[k] for k in evenly(len(seen), MOST_MEMBERS)]
    everything = montage.with_electrodes()
    is_reference = [np.arange(len(everything.names)) == _place(everything, zero_reference(each)) for each in seen]
    return Wiring.fit(np.array([_placed(each, everything, each.faults) for each in seen]), np.array(is_reference))


def settled(survey: Survey, montage: Montage, wiring: Wiring | None) -> Survey:
    """Add the faults that show beside the study, and clear the channel of zeros that is the reference."""
    everything = montage.with_electrodes()
    own = survey.header.with_electrodes().channels
    spelled = dict(zip(everything.places(own).tolist(), own, strict=True))
    faults = {name: why for name, why in survey.faults.items() if _place(everything, name) >= 0}
    noisy = [name for name, why in faults.items() if why == NOISY]
    if wiring and noisy:  # A wrong gain passes for noise within its recording, but shows beside the others.
        gain = wiring.faults(_placed(survey, everything, faults.keys() - noisy)[None]).get(0)
        if gain and gain.reason == TOO_MUCH_POWER:
            faults[spelled[gain.channels[0]]] = TOO_MUCH_POWER
    while wiring and survey.matrices is not None and 2 * len(faults) < len(everything.names):
        if not (fault := wiring.faults(_placed(survey, everything, faults)[None]).get(0)):
            break
        for c, other in zip(fault.channels, fault.channels[::-1], strict=True):
            faults[spelled[c]] = fault.reason.format(everything.names[other])
    if wiring and survey.matrices is not None and survey.header.is_scalp:
        faults |= {spelled[c]: NOISY for c in wiring.noisy(_placed(survey, everything, faults))}
    reference = zero_reference(survey)
    if not montage.electrodes or reference not in faults:
        return replace(survey, faults=faults)
    is_stated = channel_key(reference) == channel_key(survey.header.reference)
    place = _place(everything, reference)
    if is_stated or not wiring or wiring.fits_as_reference(_placed(survey, everything, faults), place):
        del faults[reference]
        return replace(survey, faults=faults, header=replace(survey.header, reference=reference))
    return replace(survey, faults=faults)


def _place(montage: Montage, name: str) -> int:
    return int(montage.places([name])[0]) if name else -1


def _placed(survey: Survey, montage: Montage, faults: Collection[str]) -> Array:
    """Return its band matrices at the study's channels, with zeros for those that it lacks."""
    assert survey.matrices is not None
    own = survey.header.with_electrodes().channels
    places = montage.places(own)
    used = np.flatnonzero((places >= 0) & ~np.isin(own, list(faults)))
    matrices = np.zeros((len(survey.matrices), len(montage.names), len(montage.names)))
    matrices[:, places[used, None], places[used]] = survey.matrices[:, used[:, None], used]
    return matrices


def in_words(faults: Mapping[str, str]) -> str:
    """Return what the coordinate ``bad_channels`` holds."""
    return "; ".join(f"{name}: {reason}" for name, reason in faults.items())


def faults_in(words: str) -> dict[str, str]:
    """Undo `in_words`."""
    pairs = (each.rpartition(": ") for each in words.split("; ") if each)
    return {name: reason for name, _, reason in pairs}
