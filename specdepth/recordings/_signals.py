"""Decide which channels are the recording's signal: the one place that does, for every format.

The evidence counts in this order. The user's choice comes before any of it.

1. The types that the file or its side files state.
2. Where several names are electrodes of the 10–5 system, only those and their like.
3. Otherwise all channels, but for those that are plainly clocks, markers or sensors of something else.
"""

import functools
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from specdepth._support import Array
from specdepth.recordings._channels import bare_name, reference_in, shared_reference

_BRAIN_TYPES = re.compile(r"eeg|mag|grad|meg(mag|grad\w*|planar)?|csd|seeg|ecog|dbs|hbo|hbr")
_SITE = r"(?:n|fp|af[pf]?|f(?:f?[ct]|cc|tt)?|[ct]|cc?p|tt?p|[ct]pp|pp?o|poo|p|oi?|i|cb)(?:z|[1-9]|1[0-2])h?'?|[am][12]"
_ELECTRODE = re.compile(rf"({_SITE})(?:\s*[-:_/]?\s*(?:{_SITE}|ref|le|avg))?(?:-\d|[ _][uμm]v)?")
"""One site, or one against another; perhaps numbered as a duplicate, or with its unit."""
_ANY_SENSOR = re.compile(r"[acfimnpt][12]")
"""Electrodes' names that a first and a second sensor of any kind could have."""
_NET_SENSOR = re.compile(r"(eeg[ ._:-]*|e)\d+|vref", re.IGNORECASE)
_SEVERAL = 3
_SMALLEST_NET = 16
_GLANCE = 200
_TIME = re.compile(
    r"(unix|system|lsl|elapsed|original)? ?(date ?)?(time ?(stamps?|s)?|zeit|temps|t|sec(ond)?s?|ms)( .*)?"
)
_TRIGGERS = r"status|stim?|stimulus|trig(ger)?s?|trg|mk|mrk|markers?|events?"
_COUNTERS = r"samples?|sample ?(index|number)|counter|pack(et|age)s?"
_BOOKKEEPING = re.compile(
    rf"(\d+ )?({_TRIGGERS}|{_COUNTERS}|annotations?|labels?|class|condition|index|idx|epoch|trial|unnamed|date"
    r"|battery|elements|acc|accel(erometer)?|acc(el)?[xyz]|gyro?|gyro?[xyz]|gyroscope|mag[xyz]|magnetometer|digital"
    r"|analog|dc|not used|other|aux|(left|right) aux|ergo?|hsi|head ?band ?on|cq|eq|interpolated|validation|photic"
    r"|eye ?detection|(delta|theta|alpha|beta|gamma) (tp|af))( .*)?"
)
_ELECTRICAL = "ecg|ekg|eog|emg"
_OTHER_ORGANS = re.compile(
    rf"(.* )?(\w*({_ELECTRICAL})\w*|impedances?|k?ohms?|exg|resp(iration)?|gsr|eda|ppg|optics|spo|sao|pulse"
    r"|pleth?|temp(erature)?|heart ?rate|airflow)( .*)?"
)


def signal_channels(
    names: Sequence[str], candidates: Sequence[int], types: Mapping[str, str], placed: Collection[str] = ()
) -> list[int]:
    """Return the candidates that are signal. ``types`` has the stated ones, and ``placed`` have a position."""
    typed = [c for c in candidates if is_brain_type(types.get(names[c], ""))]
    untyped = [c for c in candidates if not types.get(names[c])]
    # A recording of muscles alone, say, is about those muscles.
    open_to_doubt = untyped if typed or untyped else [c for c in candidates if types[names[c]] != "stim"]
    doubted = {c for c in open_to_doubt if is_bookkeeping(names[c]) or _OTHER_ORGANS.fullmatch(_words(names[c]))}
    plausible = [c for c in open_to_doubt if c not in doubted]
    measured = [c for c in open_to_doubt if not is_bookkeeping(names[c])]
    if _is_cap([bare_name(names[c]) for c in typed + plausible], len(plausible) < len(measured)):
        sites = [c for c in plausible if _ELECTRODE.fullmatch(bare_name(names[c])) or names[c] in placed]
        # A few numbered inputs beside a named cap are spare ones. Many are sensors too, as a net's or a shaft's are.
        numbered = [c for c in plausible if re.match(r"eeg[ ._:-]*\d", names[c], re.IGNORECASE) and c not in sites]
        series = [c for c in _in_series(names, plausible) if c not in sites]
        numbered = series if len(series) > max(_SEVERAL, len(numbered)) else numbered
        plausible = sites + numbered * (2 * len(numbered) >= len(sites))
    else:
        plausible += [c for c in doubted if _is_named_like(names[c], [names[other] for other in plausible])]
    return sorted(typed + plausible) or measured


def _in_series(names: Sequence[str], candidates: Sequence[int]) -> list[int]:
    """Return those of which several differ only in a number at the end."""
    stems = {c: match[1] for c in candidates if (match := re.fullmatch(r"(.*?) ?\d+", _words(names[c])))}
    counts = Counter(stems.values())
    return [c for c, stem in stems.items() if counts[stem] >= _SEVERAL]


def _is_named_like(name: str, signals: Sequence[str]) -> bool:
    """Tell whether a name follows the signals' pattern. Then "Temp" or "ACC" in it is a part of the brain."""
    words = _words(name).split()
    patterns = [_words(signal).split() for signal in signals]
    is_alike = any(len(each) >= len(words) and any(map(str.isalpha, set(each) & set(words))) for each in patterns)
    return is_alike and not re.search(_ELECTRICAL, name, re.IGNORECASE)


def scalp_electrodes(
    names: Sequence[str], candidates: Sequence[int], types: Mapping[str, str], placed: Collection[str] = ()
) -> list[int]:
    """Return the candidates that are scalp EEG against one common reference."""
    eeg = {c: bare_name(names[c]) for c in candidates if types.get(names[c], "eeg") == "eeg"}
    sites = {c: match for c, name in eeg.items() if (match := _ELECTRODE.fullmatch(name))}
    in_net = [c for c in eeg if c not in sites and (names[c] in placed or _NET_SENSOR.fullmatch(names[c]))]
    if not _is_cap(list(eeg.values()), True):
        return sorted(in_net + [c for c in sites if names[c] in placed])
    # What follows a site's name is its reference. Bipolar pairs, and sites against either ear, have no common one.
    against = {c: reference_in([names[c]]) or match.string.removeprefix(match[1]) for c, match in sites.items()}
    common = shared_reference(list(against.values()))
    return sorted(in_net + [c for c in sites if against[c] == common])


def is_brain_type(kind: str) -> bool:
    return bool(_BRAIN_TYPES.fullmatch(kind.casefold()))


def _is_cap(names: list[str], has_other_organs: bool) -> bool:
    """Tell names of scalp electrodes from numbered nets, depth contacts and other sensors, where F3 occurs too."""
    numbers = defaultdict(set)
    for name in names:
        if match := re.fullmatch(r"(\D*)(\d+)", name):
            numbers[match[1]].add(int(match[2]))
    # A row of a cap has a midline electrode. A series that merely counts up has none.
    series = {stem for stem, some in numbers.items() if {1, 2, 3} <= some and f"{stem}z" not in names}
    in_series = [name for name in names if name.rstrip("0123456789") in series]
    electrodes = [name for name in names if _ELECTRODE.fullmatch(name) and name not in in_series]
    telling = [name for name in electrodes if not _ANY_SENSOR.fullmatch(name)]
    is_net = len(in_series) >= max(_SMALLEST_NET, 2 * len(electrodes))
    return len(telling) >= 2 and len(electrodes) + has_other_organs >= _SEVERAL and not is_net


def signal_columns(names: Sequence[str], values: Array, types: Mapping[str, str]) -> list[int]:
    """Return the signals among a table's columns (column, time), whose values tell of them too."""
    in_series = _in_series(names, range(len(names)))
    # A column that never changes is a dead signal only if it is named as one. Otherwise it is a label.
    named = {*in_series, *(c for c, name in enumerate(names) if _ELECTRODE.fullmatch(bare_name(name)))}
    candidates = [c for c in varying_like_signals(values) if c in named or len(pd.unique(values[c])) > 1]
    labelled = [c for c in candidates if re.match(r"(eeg|exg|raw)(\b|_|\d)", names[c].strip(), re.IGNORECASE)]
    is_cap = _is_cap([bare_name(names[c]) for c in candidates], False)
    return signal_channels(names, labelled if len(labelled) > 1 and not is_cap and not types else candidates, types)


def varying_like_signals(values: Array) -> list[int]:
    """Return the rows (channel, time) that are neither clocks nor markers."""
    # Most show it within their first samples, by falling as often as no clock or code does.
    start = values[:, :_GLANCE]
    falls = np.sum(start[:, 1:] < start[:, :-1], axis=1)
    plain = {c for c in np.flatnonzero(falls > _GLANCE / 5) if len(np.unique(start[c])) > 4}
    return [c for c, x in enumerate(values) if c in plain or not (is_counter(x) or is_unix_time(x) or holds_codes(x))]


def is_unix_time(values: Array) -> bool:
    start = values[:10_000].astype(float)
    steps = np.diff(start)
    return bool(steps.any() and np.nanmin(start, initial=np.inf) > 1e9 and np.mean(steps >= 0) > 0.9)


@functools.lru_cache(4096)
def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+|\d+", bare_name(name)))


def is_time(name: str) -> bool:
    # T3 and T 7 are electrodes.
    return bool(_TIME.fullmatch(_words(name))) and not re.match(r"t \d", _words(name))


def is_trigger(name: str) -> bool:
    return bool(re.fullmatch(rf"({_TRIGGERS})( (\d+|id|code|value|channel))?", _words(name)))


def counts_samples(name: str) -> bool:
    return bool(re.fullmatch(rf"({_COUNTERS})( .*)?", _words(name)))


def is_bookkeeping(name: str) -> bool:
    return is_time(name) or bool(_BOOKKEEPING.fullmatch(_words(name)))


def is_counter(column: Array) -> bool:
    """Tell whether a column climbs evenly, as sample numbers and clocks do, even if it wraps around."""
    steps = np.diff(column[np.isfinite(column)][:10_000])
    usual = np.median(steps) if len(steps) else 0
    return bool(usual > 0 and np.mean(np.abs(steps - usual) <= 0.5 * usual) > 0.9)


def holds_codes(column: Array) -> bool:
    # A channel that is flat throughout is a bad signal, and is reported as one. One without values is nothing.
    known = column[np.isfinite(column)]
    levels = np.unique(known[:: max(1, len(known) // 10_000)])
    if len(known) <= 100 or (levels % 1).any():
        return not len(known)
    # Codes rest between their changes. A signal that is stuck for a time changes at every sample otherwise.
    lengths = np.diff(np.flatnonzero(np.diff(known)), prepend=-1, append=len(known) - 1)
    return 2 <= len(levels) <= 4 or bool(1 < len(lengths) < len(known) / 20 and np.mean(lengths > 10) >= 0.4)
