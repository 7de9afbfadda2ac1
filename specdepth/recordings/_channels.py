"""Match channel names across instruments."""

import functools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from specdepth._support import listing

_PADDING = re.compile(r"^(eeg|raw)[ ._:-]+(?=.)|(?<=.)\s*[(\[][uμµmn]?v[)\]]$|(?<=.)\.+$|(?<=..)\s*\[\d+\]$")
_REFERENCE = re.compile(r"(?<=.)\s*[-:]\s*(ref|le|ar|avg?|car|lm|[am]1[am]?2|[am][12])$")
_SAME_REFERENCE = {"ar": "avg", "av": "avg", "car": "avg", "lm": "le", "a12": "le", "a1a2": "le"}
_NEW_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}


@functools.lru_cache(4096)
def bare_name(name: str) -> str:
    """Return a name without its case, type, unit and reference: "EEG FP1-REF" and "Fp1." are both "fp1"."""
    return _REFERENCE.sub("", _PADDING.sub("", name.strip().casefold()))


def short_name(name: str) -> str:
    """Return a name as people say it: "EEG C3" and "C3.." are both "C3"."""
    return name.removeprefix("EEG ").rstrip(".") or name


def channel_key(name: str) -> str:
    """Return what stays of a name across instruments, spacings, and the old and the new 10–20 system."""
    bare = re.sub(r"^eeg(?=\d)|(?<=[^\W\d])[ _-]+(?=\d)", "", bare_name(name))
    return _NEW_NAMES.get(bare, bare)


def channel_keys(names: Sequence[str]) -> list[str]:
    """Return a key for each name. Names that would share one keep their exact spelling."""
    counts = Counter(map(channel_key, names))
    return [key if counts[key := channel_key(name)] == 1 else name for name in names]


def reference_in(names: Sequence[str]) -> str:
    """Return the reference that most names end in, such as "LE"; or "" if they state none."""
    endings = [match[1] for name in names if (match := _REFERENCE.search(_PADDING.sub("", name.strip().casefold())))]
    # Ears and mastoids lie close enough to count as one.
    kinds = {_SAME_REFERENCE.get(kind := re.sub(r"m(?=\d)", "a", each), kind) for each in endings}
    return "/".join(sorted(kinds)).upper() if 2 * len(endings) > len(names) else ""


def shared_reference(references: Sequence[str]) -> str:
    """Return the reference that over two thirds of the channels have, or "bipolar" if there is none."""
    common, count = Counter(references or [""]).most_common(1)[0]
    return common if 3 * count > 2 * len(references) else "bipolar"


def present_channels(names: Sequence[str], wanted: Iterable[Any]) -> list[Any]:
    """Return those of the wanted channels that are among ``names``."""
    return [channel for channel in wanted if _position(names, channel) is not None]


def find_channels(names: Sequence[str], wanted: Any) -> list[int]:
    """Return the positions of channels given by name, in any letter case, or by position."""
    asked = [wanted] if isinstance(wanted, str) else list(wanted)
    positions = [position for channel in asked if (position := _position(names, channel)) is not None]
    if len(positions) < len(asked):
        missing = [channel for channel in asked if _position(names, channel) is None]
        raise ValueError(f"there is no channel {listing(missing)}. Choose from {listing(names, 24)}.")
    if len(set(positions)) < len(positions):
        raise ValueError("a channel is asked for twice. Name each once.")
    return positions


def _position(names: Sequence[str], channel: Any) -> int | None:
    if str(channel) in names:
        return list(names).index(str(channel))
    if isinstance(channel, int | np.integer) and 0 <= channel < len(names):
        return int(channel)
    for spelled in bare_name, channel_key:
        if len(matches := [c for c, name in enumerate(names) if spelled(name) == spelled(str(channel))]) == 1:
            return matches[0]
    return None


@functools.cache
def standard_positions() -> dict[str, list[float]]:
    from mne.channels import compute_native_head_t, get_builtin_montages, make_standard_montage

    # MNE 1.13 renamed this montage.
    montage = make_standard_montage("colin27_1005" if "colin27_1005" in get_builtin_montages() else "standard_1005")
    montage.apply_trans(compute_native_head_t(montage, verbose="error"), verbose="error")
    places = montage.get_positions()["ch_pos"]
    # Ears and mastoids are references, and would only distort a map of the scalp.
    return {channel_key(name): at.tolist() for name, at in places.items() if name not in ("A1", "A2", "M1", "M2")}
