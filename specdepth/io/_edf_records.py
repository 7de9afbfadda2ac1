"""An EDF or BDF file as MNE's Raw: each channel in its own unit, from its own rate, and on the clock of its records.

MNE resamples each piece that it reads by itself, and ignores pauses. Here a piece equals that stretch of the whole.
"""

import math
import re
from typing import Any

import mne
import numpy as np

from specdepth._support import Array
from specdepth.io._edf import Header

_ANNOTATION = re.compile(rb"([+-][\d.]+)(?:\x15([\d.]+))?\x14([^\x00]*)\x00")
_FILTER_REACH = 10
"""In samples of the slower rate: that of ``scipy.signal.resample_poly``."""


class RawRecords(mne.io.BaseRaw):
    def __init__(self, header: Header, outline: Any, count: int) -> None:
        """``outline`` is MNE's reading of the header, and ``count`` the samples that a record is to have."""
        sfreq = count / header.seconds
        types = outline.get_channel_types()
        onsets, marks = _record_onsets_and_marks(header)
        # A step back in time can only be a join, and less than a sample is the rounding of the text.
        pauses = np.round(np.diff(onsets) * sfreq - count).astype(int)
        starts = count * np.arange(header.n_records) + np.append(0, np.cumsum(pauses.clip(0)))
        for r in np.flatnonzero(pauses):
            marks.append(((starts[r] + count) / sfreq, max(pauses[r], 0) / sfreq, "BAD_ACQ_SKIP"))
        super().__init__(
            mne.create_info(outline.ch_names, sfreq, types),
            last_samps=[int(starts[-1]) + count - 1],
            filenames=[header.path],
            raw_extras=[{"header": header, "starts": starts, "count": count, "types": types}],
            verbose="error",
        )
        self.set_meas_date(outline.info["meas_date"])
        if marks:
            annotations = mne.Annotations(*map(list, zip(*marks, strict=True)))
            self.set_annotations(annotations, emit_warning=False, verbose="error")

    def _read_segment_file(self, data: Array, idx: Any, fi: int, start: int, stop: int, cals: Any, mult: Any) -> None:
        header, starts, count, types = (self._raw_extras[fi][key] for key in ("header", "starts", "count", "types"))
        first = int(np.searchsorted(starts + count, start, "right"))
        last = int(np.searchsorted(starts, stop))
        places = (starts[first:last, None] + np.arange(count)).ravel() - start
        is_wanted = (places >= 0) & (places < stop - start)
        channels = np.arange(len(types))[idx]
        piece = np.zeros((len(channels), stop - start))
        for row, c in zip(piece, channels if last > first else (), strict=False):
            samples = _samples(header, header.signals[c], first, last, count, types[c] == "stim")
            row[places[is_wanted]] = samples[is_wanted]
        data[:] = piece * np.reshape(cals, (-1, 1)) if mult is None else mult @ piece


def _samples(header: Header, signal: int, first: int, last: int, count: int, is_trigger: bool) -> Array:
    """Return some records of a signal, with ``count`` samples in each."""
    own = int(header.fields["count"][signal])
    margin = 0 if own == count or is_trigger else math.ceil(_FILTER_REACH / min(own, count))
    before = min(margin, first)
    stored = np.array(header.stored(signal)[first - before : last + margin]).reshape(-1, header.sample_bytes)
    # With its bytes at the top of a 32-bit integer, a shift gives a sample of either width its sign.
    padded = np.zeros((len(stored), 4), np.uint8)
    padded[:, -header.sample_bytes :] = stored
    digital = padded.view("<i4")[:, 0] >> (32 - 8 * header.sample_bytes)
    if is_trigger:
        return np.maximum.reduceat(digital & (2**17 - 1), np.arange((last - first) * count) * own // count)
    low, high, least, most = (header.number(name, signal) for name in ("low", "high", "least", "most"))
    values = ((digital - least) * ((high - low) or 1) / ((most - least) or 1) + low) * header.volts(signal)
    if own == count:
        return values
    from scipy.signal import resample_poly

    return resample_poly(values, count, own, padtype="edge")[before * count : (before + last - first) * count]


def _record_onsets_and_marks(header: Header) -> tuple[Array, list[tuple[float, float, str]]]:
    """Return when each record begins, and the annotations, both from the first record's onset."""
    onsets = header.seconds * np.arange(header.n_records)
    marks = []
    origin = 0.0
    for k, signal in enumerate(sorted(set(range(len(header.fields["label"]))) - set(header.signals))):
        for r, record in enumerate(header.stored(signal)):
            entries = _ANNOTATION.findall(record.tobytes())
            if k == 0 and entries:
                origin = origin if r else float(entries[0][0])
                onsets[r] = float(entries[0][0]) - origin if header.has_pauses else onsets[r]
            for onset, duration, texts in entries:
                names = filter(None, texts.decode("latin1").split("\x14"))
                marks += [(float(onset) - origin, float(duration or 0), name) for name in names]
    return onsets, marks
