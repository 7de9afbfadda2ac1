"""Read EDF and BDF. MNE reads a regular file; one with several rates, rare units or pauses is read here."""

import os
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from specdepth._support import Array, ReadError, as_text, is_missing_number
from specdepth.io._errors import cut_off, parsing
from specdepth.io._instruments import LARGEST_PRELOAD_BYTES, is_small, read_with_mne
from specdepth.recordings import signal_channels, state

_KIND = "an EDF or BDF file"
_DAY = 86400
_WIDTHS = {"label": 16, "sensor": 80, "unit": 8, "low": 8, "high": 8, "least": 8, "most": 8, "filters": 80, "count": 8}
_VOLTS = {"m": 1e-3, "milli": 1e-3, "u": 1e-6, "μ": 1e-6, "âμ": 1e-6, "\x83ê": 1e-6, "micro": 1e-6, "n": 1e-9}
_VOLTAGE = re.compile(r"(.*?)v(olts?)?")
_UNITS_THAT_MNE_KNOWS = "uV", "\xb5V", "\x83\xcaV", "mV"


@dataclass(frozen=True)
class Header:
    path: Path
    sample_bytes: int
    n_records: int
    seconds: float
    """Of one record."""
    has_pauses: bool
    start: int
    """In seconds of the day."""
    fields: dict[str, list[str]]
    """Each signal's entries, annotations included."""

    @classmethod
    def read(cls, path: Path) -> Self:
        with path.open("rb") as file, parsing(path, _KIND):
            start = file.read(256).decode("latin1").replace("\x00", " ")
            is_bdf = start.startswith("\xff")
            if not is_bdf and not start.startswith("0"):
                raise ReadError(path, "it is not an EDF or BDF file. Give it the extension of its real format.")
            if is_bdf != (path.suffix.lower() == ".bdf"):
                kind = "BDF" if is_bdf else "EDF"
                raise ReadError(path, f"it is in the {kind} format. Give it the extension .{kind.lower()}.")
            listed = int(start[236:244])
            seconds = float(start[244:252].replace(",", "."))
            n = int(start[252:256])
            fields = {
                name: [file.read(width).decode("latin1").partition("\x00")[0].strip() for _ in range(n)]
                for name, width in _WIDTHS.items()
            }
            present = (path.stat().st_size - 256 * (1 + n)) // ((2 + is_bdf) * sum(map(int, fields["count"])))
        if present < listed:
            raise cut_off(path, f"its header lists {listed} records, and it holds {max(present, 0)}")
        clock = sum(60**k * int(digits) for k, digits in enumerate(re.findall(r"\d+", start[176:184])[::-1]))
        return cls(path, 2 + is_bdf, present, seconds or 1.0, start[195:197] == "+D", clock, fields)

    @property
    def signals(self) -> list[int]:
        return [s for s, label in enumerate(self.fields["label"]) if label[1:] != "DF Annotations"]

    def number(self, name: str, signal: int) -> float:
        return float(self.fields[name][signal].replace(",", "."))

    def volts(self, signal: int) -> float:
        match = _VOLTAGE.fullmatch(self.fields["unit"][signal].casefold())
        return _VOLTS.get(match[1], 1.0) if match else 1.0

    def passband(self, signal: int) -> tuple[float, float]:
        def stated(kind: str, otherwise: float) -> float:
            match = re.search(rf"{kind}:?\s*(\d*[.,]?\d+)\s*(k|s)?", self.fields["filters"][signal], re.IGNORECASE)
            if not match or not (value := float(match[1].replace(",", "."))):
                return otherwise
            # A high-pass filter may be given by its time constant.
            return {"k": 1000 * value, "s": 1 / (2 * np.pi * value)}.get((match[2] or "").lower(), value)

        nyquist = int(self.fields["count"][signal]) / self.seconds / 2
        return stated("HP", 0.0), min(stated("LP", nyquist), nyquist)

    @property
    def notches(self) -> list[float]:
        stated = re.findall(r"(?i)\bN(?:otch|F)?\s*[:=]?\s*(\d\d+)", " ".join(self.fields["filters"]))
        return sorted(set(map(float, stated)))

    def stored(self, signal: int) -> Array:
        """Return one signal's bytes (record, byte), mapped from the file."""
        edges = self.sample_bytes * np.cumsum([0, *map(int, self.fields["count"])])
        records = np.memmap(self.path, np.uint8, "r", 256 * len(edges), (self.n_records, edges[-1]))
        return records[:, edges[signal] : edges[signal + 1]]


def has_signals(path: Path) -> bool:
    """Tell a recording from a file of annotations alone. A broken one counts, so that it is reported."""
    try:
        return bool(Header.read(path).signals)
    except ReadError:
        return True


def _annotation_files(path: Path) -> list[Header]:
    """A file of annotations alone, such as a hypnogram, belongs to the recording whose name is most like its own."""
    files = sorted(each for each in path.parent.iterdir() if each.suffix.lower() in (".edf", ".bdf"))

    def likeness(first: Path, second: Path) -> int:
        n_shared = len(os.path.commonprefix([first.stem, second.stem]))  # noqa: RUF071  Letters are meant.
        return 2 * n_shared + second.stem.startswith(first.stem)

    place = [each.name for each in files].index(path.name)
    alone = [each for each in files[max(place - 2, 0) : place + 3] if not has_signals(each)]
    nearby = files[max(place - 4, 0) : place + 5] if alone else []
    rivals = [each for each in nearby if each.name != path.name and has_signals(each)]
    return [Header.read(each) for each in alone if all(likeness(path, each) > likeness(r, each) for r in rivals)]


def read_edf(path: Path) -> Any:
    import mne

    header = Header.read(path)
    if not (signals := header.signals):
        raise ReadError(path, "it holds only annotations, such as a hypnogram. Name the recording that they belong to.")
    counts = np.array([int(header.fields["count"][s]) for s in signals])
    has_rare_unit = any(header.volts(s) != 1 and header.fields["unit"][s] not in _UNITS_THAT_MNE_KNOWS for s in signals)
    is_regular = not np.ptp(counts) and not has_rare_unit and not header.has_pauses
    reader = mne.io.read_raw_bdf if header.sample_bytes == 3 else mne.io.read_raw_edf
    # Annotations are meant to be UTF-8 and often are not. Latin-1 keeps any byte until they are decoded below.
    read = partial(reader, path, preload=is_regular and is_small(path), encoding="latin1")
    raw = read_with_mne(path, _KIND, read, probes=is_regular)
    names = list(raw.ch_names)
    if not is_regular:
        from specdepth.io._edf_records import RawRecords

        count = int(counts[signal_channels(names, range(len(names)), {}) or slice(None)].max())
        with parsing(path, _KIND):
            raw = RawRecords(header, raw, count)
            raw = raw.load_data(verbose="error") if 2 * raw.n_times * len(names) <= LARGEST_PRELOAD_BYTES else raw
        rates = {name: own / header.seconds for name, own in zip(names, counts.tolist(), strict=True) if own != count}
        state(raw, {"rates": rates})
    for partner in _annotation_files(path):
        marks = mne.read_annotations(partner.path, encoding="latin1")
        delay = (partner.start - header.start + _DAY / 2) % _DAY - _DAY / 2
        raw.annotations.append(marks.onset + delay, marks.duration, marks.description)
    texts = set(raw.annotations.description)
    raw.annotations.rename({text: as_text(text.encode("latin1").decode(errors="surrogateescape")) for text in texts})
    passbands = {name: header.passband(s) for name, s in zip(names, signals, strict=True)}
    units = {name: header.fields["unit"][s].casefold() for name, s in zip(names, signals, strict=True)}
    # Beside voltages, a channel in ohms or per cent is another sensor's.
    if any(_VOLTAGE.fullmatch(unit) for unit in units.values()):
        others = [name for name, unit in units.items() if not is_missing_number(unit) and not _VOLTAGE.fullmatch(unit)]
        state(raw, {"types": dict.fromkeys(others, "misc")})
    state(raw, {"passbands": passbands, "passband_as_read": (raw.info["highpass"], raw.info["lowpass"])})
    state(raw, {"notches": header.notches})
    return raw
