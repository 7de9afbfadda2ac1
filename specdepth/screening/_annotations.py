"""Place the flagged trials on the recording's own clock."""

from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from specdepth._support import Array
from specdepth.screening._study import by_recording

if TYPE_CHECKING:
    from mne import Annotations
    from mne.io import BaseRaw


def to_annotations(result: xr.Dataset, raw: "BaseRaw | None" = None) -> "Annotations":
    """Return the flagged trials as MNE's annotations, each named ``BAD_`` and its reason.

    Parameters
    ----------
    result
        What `detect_outliers` returned for time series, or one recording's rows from `screen_study`.
    raw
        The recording that is to get them. It is needed only if epochs were screened, and were cut from a cropped
        recording that has no measurement date.

    Returns
    -------
    ``mne.Annotations`` with one entry for each flagged trial, in seconds.

    Examples
    --------
    >>> import mne
    >>> from specdepth import detect_outliers
    >>> data = np.random.default_rng(0).normal(size=(3, 128 * 60))
    >>> data[0, 128 * 11 : 128 * 11 + 20] += 30
    >>> raw = mne.io.RawArray(data, mne.create_info(3, 128, "eeg"), verbose=False)
    >>> marks = raw.set_annotations(raw.annotations + to_annotations(detect_outliers(raw))).annotations
    >>> float(marks.onset[0]), float(marks.duration[0]), str(marks.description[0])
    (10.0, 2.0, 'BAD_brief_or_large_swing')
    """
    import mne

    if getattr(result, "attrs", {}).get("kind") not in ("outliers", "study_outliers"):
        raise ValueError("to_annotations needs the result of detect_outliers() or screen_study(). Pass that.")
    part, *others = by_recording(result).values()
    if others:
        raise ValueError(
            'the result holds several recordings. Select one, with result.isel(trial=result["recording"] == name).'
        )
    spans = flagged_spans(part, with_pauses=False)
    first_time = part.attrs.get("first_time", 0.0)
    date = part.attrs.get("meas_date")
    origin = datetime.fromisoformat(date) if date else None
    from_start = spans["onset"]
    if raw is not None:
        from_start = from_start - (raw.first_time if first_time is None else 0)
        first_time = raw.first_time
        origin = raw.info["meas_date"]
    # With a date, MNE counts from that date. Without, it counts from the first sample, wherever that was cropped.
    onsets = from_start + (first_time or 0) if origin else from_start
    return mne.Annotations(onsets, spans["duration"], spans["trial_type"].tolist(), origin)


def flagged_spans(result: xr.Dataset, *, with_pauses: bool = True) -> dict[str, Array]:
    """Return one recording's flagged trials as the columns of a BIDS events table.

    Such a table counts the pauses of a recording's clock, and MNE's annotations only count samples.
    """
    if "onset" not in result or "segment" not in result.attrs:
        raise ValueError("the result does not say when its trials were. Screen the time series, and not their curves.")
    flags = result["outlier"].to_numpy()
    flagged = {name: result[name].to_numpy()[flags] for name in ("onset", "reason", "channel", "score")}
    order = np.argsort(flagged["onset"], kind="stable")
    onsets = flagged["onset"] + result.attrs.get("tmin", 0)
    paused_at, pauses = np.reshape(result.attrs.get("pauses", []) if with_pauses else [], (-1, 2)).T
    columns = {
        "onset": onsets + (onsets[:, None] + 1e-9 >= paused_at) @ pauses,
        "duration": np.full(flags.sum(), result.attrs["segment"]),
        "trial_type": np.array([f"BAD_{reason.replace(' ', '_')}" for reason in flagged["reason"]], str),
        "channel": np.where(flagged["channel"] == "", "n/a", flagged["channel"]),
        "score": flagged["score"],
    }
    return {name: values[order] for name, values in columns.items()}
