"""Screen each recording of a study, and keep the results as one table."""

from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from specdepth._support import Note, Seed, TooLittleData, documented, noting, with_notes
from specdepth.pipeline import Preprocessing
from specdepth.recordings import (
    Channels,
    Epoching,
    EventNames,
    TimeSeries,
    as_study,
    channel_key,
    note_study,
    over_recordings,
    study_labels,
)
from specdepth.screening._outliers import screen_recording
from specdepth.screening._scoring import Scoring

RECORDING = "recording"
_RECORDS = "recordings"
"""The attribute that holds each recording's own attributes."""


@documented()
def screen_study(
    study: Mapping[Any, TimeSeries],
    sfreq: float | None = None,
    *,
    events: EventNames | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    threshold: float | str = "auto",
    epoch: float | None = None,
    bandwidth: float | None = None,
    channels: Channels | None = None,
    exclude: Channels | None = None,
    metric: str = "riemann",
    reference_size: int | str | None = "auto",
    rng: Seed = 0,
    workers: int | None = None,
) -> xr.Dataset:
    """Run `detect_outliers` on each recording, against its own clean core.

    A recording that has too few trials, or none of the events, is left out with a warning.

    Parameters
    ----------
    sfreq, events, tmin, tmax, fmin, fmax, threshold, epoch, bandwidth, channels, metric, reference_size, rng, workers
        As for `detect_outliers`.
    exclude
        Channels to leave out of the recordings that have them.

    Returns
    -------
    One Dataset with a row for each trial. The coordinate ``recording`` says whose it is, ``trial`` counts within each
    recording, and the study's columns follow. ``attrs["recordings"]`` holds each one's own attributes.

    Examples
    --------
    >>> from specdepth.simulate import eeg_trials
    >>> found = screen_study({"ann": eeg_trials(40, n_outliers=1, rng=0), "bob": eeg_trials(40, n_outliers=4, rng=1)})
    >>> found["outlier"].groupby("recording").sum().values.tolist()
    [1, 4]
    """
    study = as_study(study)
    epoching = Epoching.of(events, tmin, tmax)
    options = Preprocessing(sfreq, bandwidth, fmin, fmax, epoch, channels, exclude, cleaning="filter")
    if isinstance(rng, np.random.Generator | np.random.BitGenerator):
        # A generator that all shared would make the draws depend on which recording comes first.
        rng = int(np.random.default_rng(rng).integers(2**63))
    scoring = Scoring(threshold, metric, reference_size, rng, 1 if len(study) > 1 else workers)
    works = dict.fromkeys(study, partial(_screened, options, epoching, scoring))
    outcomes = list(over_recordings(study, works, workers, "recordings"))
    options.check_excluded(*(channel_names for (channel_names, _), _ in outcomes))
    dim, labels = study_labels(study)
    results = {}
    said = {}
    for k, ((_, rows), own) in enumerate(outcomes):
        name = str(labels[dim][k])
        if isinstance(rows, TooLittleData):
            own = [Note(f"Left out, since {rows}", "Left out for too few trials.", is_caution=True, warns=True)]
        else:
            columns = {column: values[k] for column, values in labels.items() if column != dim}
            results[name] = _with_columns(by_trial(rows), {**columns, RECORDING: name})
        said[name] = own
    if not results:
        raise TooLittleData(f"{next(iter(study.paths.values()))}: {outcomes[0][0][1]}")
    with noting() as notes:
        note_study(study, said, results)
    return _joined(results, notes)


def _screened(options: Preprocessing, epoching: Epoching, scoring: Scoring, data: Any) -> tuple[list[str], Any]:
    """Return a recording's channels, and its rows or why there are none."""
    recording = options.recording(data, keep_rejected=True)
    try:
        return recording.names, screen_recording(recording, options, epoching, scoring)
    except TooLittleData as error:
        return recording.names, error.with_traceback(None)


def _with_columns(result: xr.Dataset, columns: Mapping[Any, Any]) -> xr.Dataset:
    free = {name: value for name, value in columns.items() if name == RECORDING or name not in result}
    return result.assign_coords(
        {name: ("trial", np.full(result.sizes["trial"], np.asarray(v))) for name, v in free.items()}
    )


def _joined(results: dict[str, xr.Dataset], notes: list[Note]) -> xr.Dataset:
    parts = list(results.values())
    if any("event" in part for part in parts):
        parts = [_with_columns(part, {"event": ""}) for part in parts]
    # Recordings may differ in their metadata and, at low rates, in their bands.
    shared = {name: v for name, v in parts[0].variables.items() if v.ndim and all(name in part for part in parts)}
    joined = {name: ("trial", np.concatenate([part[name].to_numpy() for part in parts])) for name in shared}
    records = {name: result.attrs for name, result in results.items()}
    first = next(iter(records.values()))
    attrs = {key: value for key, value in first.items() if all(each.get(key) == value for each in records.values())}
    attrs["bad_channels"] = list(dict.fromkeys(name for each in records.values() for name in each["bad_channels"]))
    dataset = xr.Dataset(joined, attrs=with_notes({**attrs, "kind": "study_outliers", _RECORDS: records}, notes))
    return dataset.set_coords([name for name in shared if name in parts[0].coords])


def by_trial(result: xr.Dataset) -> xr.Dataset:
    """Call a result's dimension "trial", whatever the user called it."""
    dim = result["score"].dims[0]
    result = result.assign_coords({dim: result[dim]})
    return result if dim == "trial" else result.drop_vars("trial", errors="ignore").rename({dim: "trial"})


def is_study_screen(result: xr.Dataset) -> bool:
    return result.attrs.get("kind") == "study_outliers"


def by_recording(result: xr.Dataset) -> dict[str, xr.Dataset]:
    """Split the result of `screen_study` into results like those of `detect_outliers`; a lone one has the name ""."""
    if not is_study_screen(result):
        return {"": result}
    places = pd.Series(np.arange(result.sizes["trial"])).groupby(result[RECORDING].to_numpy(), sort=False)
    return {
        name: result.isel(trial=some.to_numpy()).drop_attrs(deep=False).assign_attrs(result.attrs[_RECORDS][name])
        for name, some in places
    }


def losses(result: xr.Dataset) -> pd.DataFrame:
    """Return a row for each recording, with how many trials it loses and to which channel; the worst first."""
    rows = []
    for name, part in by_recording(result).items():
        flags = part["outlier"].to_numpy()
        blamed = blamed_channels(part).most_common(1)
        rows.append(
            {
                RECORDING: name,
                "trials": len(flags),
                "flagged": int(flags.sum()),
                "share_flagged": float(flags.mean()),
                "channel": blamed[0][0] if blamed else "",
                "bad_channels": ", ".join(part.attrs["bad_channels"]),
            }
        )
    return pd.DataFrame(rows).sort_values("share_flagged", ascending=False, kind="stable")


def blamed_channels(result: xr.Dataset) -> Counter[str]:
    """Count the flagged trials of each channel, under one spelling of its name."""
    names = [name for name in result["channel"].to_numpy()[result["outlier"].to_numpy()].tolist() if name]
    spelling = {channel_key(name): name for name in reversed(names)} if is_study_screen(result) else {}
    return Counter(spelling.get(channel_key(name), name) for name in names)
