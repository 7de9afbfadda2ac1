"""The report of outlying trials, of one recording or of a study."""

import functools
import itertools
import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from specdepth import plot
from specdepth.report._report import Report, Table, yes_where
from specdepth.results import Result
from specdepth.screening import (
    RECORDING,
    Review,
    band_scores,
    blamed_channels,
    by_recording,
    by_trial,
    flagged_spans,
    is_study_screen,
    losses,
)

_COLUMNS = "trial", "onset", "score", "outlier", "depth", "band", "channel", "duration", "reason", "event", RECORDING
_TITLES = {"trial": "Trial", "onset": "Onset (s)", "event": "Event", "score": "Score", "outlier": "Flagged"}
_TITLES |= {"depth": "Depth", "band": "Band", "channel": "Channel", "reason": "Reason"}
_TITLES_OF_STUDY = {RECORDING: "Recording", "trials": "Trials", "flagged": "Flagged", "share_flagged": "Share (%)"}
_TITLES_OF_STUDY |= {"channel": "Most often at fault", "bad_channels": "Bad throughout"}
_TRIALS_FOR_SCALE = 15


class OutlierReport(Report):
    template = "outliers.jinja"

    def __init__(self, result: Result, traces: Any = None) -> None:
        super().__init__(result)
        self.traces = traces if all("channel_positions" in record for record in self.records) else None
        self.is_study = is_study_screen(self.rows)
        self.parts = by_recording(self.rows)
        self.losses = losses(self.rows)
        self.blamed = blamed_channels(self.rows)
        self.bands = band_scores(self.rows)
        trials = by_trial(self.rows)
        self.table = pd.DataFrame({name: trials[name].to_numpy() for name in _COLUMNS if name in trials})
        self.worst_first = self.table.sort_values("score", ascending=False, kind="stable")
        self.flagged = self.table[self.table["outlier"]]
        self.reasons = Counter(self.flagged["reason"])

    def draw_worst(self, n_rows: int, ax: Any) -> None:
        """Draw the worst trials that were flagged on the left, and the worst that were kept on the right."""
        owners = self.table[RECORDING] if self.is_study else pd.Series("", self.table.index)
        places = owners.groupby(owners).cumcount()
        review = functools.lru_cache(1)(lambda name: Review.of(self.parts[name], self.traces, name))
        for column, is_flagged in zip(np.reshape(ax, (n_rows, 2)).T, (True, False), strict=True):
            shown = self.worst_first.index[self.worst_first["outlier"] == is_flagged][:n_rows]
            for panel, row in zip(column, shown, strict=False):
                _draw_trial(panel, review(owners[row]), int(places[row]), owners[row])
            for panel in column[len(shown) :]:
                panel.set_axis_off()
            if shown.empty:
                column[0].set_title(f"No trial was {'flagged' if is_flagged else 'kept'}.", fontsize=9)

    def tables(self) -> list[Table]:
        if self.is_study:
            shares = self.losses["share_flagged"]
            cells = self.losses.assign(share_flagged=(100 * shares).round().astype(int))
            return [Table("All recordings, worst first", cells.rename(columns=_TITLES_OF_STUDY), shares > 0.5)]
        flags = self.worst_first["outlier"]
        cells = self.worst_first.assign(outlier=yes_where(flags), reason=self.worst_first["reason"].where(flags, ""))
        return [Table("All trials, worst first", cells.filter(_TITLES).rename(columns=_TITLES), flags)]

    def files(self) -> dict[str, Any]:
        files: dict[str, Any] = {"outliers.tsv": self.table, "outliers.nc": self.rows}
        if self.is_study:
            files["recordings.tsv"] = self.losses
            taken = set[str]()
            for name, part in self.parts.items():
                path = _events_file(name, taken)
                taken.add(path.casefold())
                files[path] = flagged_spans(part)
        elif "onset" in self.rows and "segment" in self.attrs:
            files["events.tsv"] = flagged_spans(self.rows)
        return files


def _events_file(recording: str, taken: set[str]) -> str:
    stem = re.sub(r"[^\w.+-]+", "_", recording)
    stem = re.sub(r"_(eeg|ieeg|meg)$", "", stem).lstrip(".")
    stems = itertools.chain([stem], (f"{stem}_{k}" for k in itertools.count(2)))
    return next(path for path in map("events/{}_events.tsv".format, stems) if path.casefold() not in taken)


def _draw_trial(ax: Any, review: Any, place: int, owner: str) -> None:
    result = by_trial(review.result)
    trials = review.segments.recorded
    best = np.argsort(result["score"].to_numpy())[: min(_TRIALS_FOR_SCALE, trials.n_trials // 2 + 1)]
    spacing = 6 * float(np.median([np.nan_to_num(review.traces(i)).std(1) for i in best]))
    trial = {name: result[name].item(place) for name in ("trial", "score", "outlier", "channel", "band", "reason")}
    scale = {"spacing": spacing, "units": trials.units, "tmin": trials.tmin}
    plot.traces(review.traces(place), trials.sfreq, channels=trials.channels, marked=trial["channel"], ax=ax, **scale)
    name = f"{owner[-28:]} trial {trial['trial']}".strip()
    verdict = "Flagged" if trial["outlier"] else "Kept"
    title = f"{verdict}: {name}, score {trial['score']:.1f}\n{trial['reason']}, {trial['band']}"
    ax.set_title(title, fontsize=9, parse_math=False)
