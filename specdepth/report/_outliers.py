"""Outlying trials in words, as a page and as files."""

import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from specdepth import plot
from specdepth._support import counted, listing
from specdepth.curves import save
from specdepth.recordings import Recording
from specdepth.report import _methods as methods
from specdepth.report._page import Findings, Page, Picture, Table
from specdepth.report._tables import write_table
from specdepth.screening import band_scores

_MOST_TRACES = 4
_TRIALS_FOR_SCALE = 15


def outlier_findings(result: xr.Dataset) -> Findings:
    result = _by_trial(result)
    flagged = result.isel(trial=result["outlier"].to_numpy())
    flagged = flagged.sortby(-flagged["score"])
    n, count = result.sizes["trial"], flagged.sizes["trial"]
    details = []
    if count:
        headline = f"{count:,} of {counted(n, 'trial')} ({count / n:.0%}) {'stands' if count == 1 else 'stand'} out."
        details.append(f"The worst is trial {flagged['trial'][0].item()}: {_fault(flagged.isel(trial=0))}.")
        blamed = Counter(name for name in flagged["channel"].to_numpy() if name).most_common(3)
        if repeated := [f"{name} ({times:,} trials)" for name, times in blamed if times > 1]:
            details.append(f"Most often at fault: {listing(repeated)}.")
        details.append(f"Flagged, counting from 0: {listing(np.sort(flagged['trial']), 20)}.")
    else:
        headline = f"None of the {counted(n, 'trial')} stands out."
    if bad := result.attrs["bad_channels"]:
        details.append(f"Check these channels, which look bad throughout: {listing(bad, 12)}.")
    return Findings(headline, details)


def _fault(trial: xr.Dataset) -> str:
    reason, channel = trial["reason"].item(), trial["channel"].item()
    return f"{reason} ({channel}, {trial['band'].item()})" if channel else reason


def outlier_page(result: xr.Dataset, trials: Recording | None) -> Page:
    result = _by_trial(result)
    order = np.argsort(-result["score"].to_numpy(), kind="stable")
    ordered = result.isel(trial=order)
    headings = {
        "trial": "Trial",
        "onset": "Onset (s)",
        "event": "Event",
        "score": "Score",
        "outlier": "Flagged",
    }
    headings |= {"depth": "Depth", "band": "Band", "channel": "Channel", "reason": "Reason"}
    columns = {heading: ordered[name].to_numpy().tolist() for name, heading in headings.items() if name in ordered}
    marked = columns["Flagged"]
    columns["Flagged"] = ["yes" if flag else "" for flag in marked]
    columns["Reason"] = [reason if flag else "" for reason, flag in zip(columns["Reason"], marked, strict=True)]
    shown = order[: min(max(sum(marked), 2), _MOST_TRACES)]
    n_rows = math.ceil(len(shown) / 2)
    pictures = [
        Picture(
            "Scores",
            "A trial's score is its largest robust z over all bands and channels.",
            lambda ax: plot.outlier_scores(result, ax=ax),
            (9, 3.2),
        ),
    ]
    if trials is not None:
        pictures.append(
            Picture(
                "The worst trials",
                "The channel most likely at fault is marked. All panels share one scale, set by typical trials.",
                lambda axes: _draw_traces(np.ravel(axes), result, trials, shown),
                (9, n_rows * min(5.5, 2 + len(trials.picks) / 9)),
                (n_rows, 2),
            )
        )
    pictures.append(
        Picture(
            "Scores by trial and frequency",
            "Dark cells show the bands in which a trial stands out. The top row pools all the bands.",
            lambda ax: plot.outlier_map(result, ax=ax),
            (9, 2.6),
        )
    )
    table = Table("All trials, worst first", columns, marked)
    return Page("Outlying trials", pictures, [table], _methods_text(result))


def write_outlier_files(result: xr.Dataset, trials: Recording | None, folder: Path) -> None:
    table = _by_trial(result)
    names = ("trial", "onset", "score", "outlier", "depth", "band", "channel")
    write_table(folder / "outliers.tsv", {name: table[name] for name in names if name in table})
    save(result, folder / "outliers.nc")


def _draw_traces(axes: Any, result: xr.Dataset, trials: Recording, shown: Any) -> None:
    def read(i: int) -> Any:
        return trials.read(slice(i, i + 1), slice(0, trials.n_times))[0]

    best = np.argsort(result["score"].to_numpy())[: min(_TRIALS_FOR_SCALE, trials.n_trials // 2)]
    spacing = 6 * float(np.median([np.nan_to_num(read(i)).std(1) for i in best]))
    for ax, i in zip(axes, shown, strict=False):
        trial = result.isel(trial=i)
        marked = trial["channel"].item()
        plot.traces(
            read(i),
            trials.sfreq,
            channels=trials.channels,
            marked=marked,
            spacing=spacing,
            units=trials.units,
            ax=ax,
        )
        verdict = f"{trial['reason'].item()}, {trial['band'].item()}" if trial["outlier"] else "not flagged"
        ax.set_title(f"Trial {trial['trial'].item()}, score {trial['score'].item():.1f}\n{verdict}", fontsize=9)
    for ax in axes[len(shown) :]:
        ax.set_axis_off()


def _methods_text(result: xr.Dataset) -> str:
    attrs, count, n = result.attrs, int(result["outlier"].sum()), result["score"].size
    return (
        f"{methods.preparation(n, attrs)} They were averaged within "
        f"bands ({listing(band_scores(result), 12)}). In each band, trials were compared by their "
        f"{methods.depth_used(attrs)}, by each channel's log power, and by its log residual power given the other "
        "channels. A trial's score was the largest robust z among these measures. Trials that scored above "
        f"{attrs['threshold']:.1f}, or were flat or incomplete, were flagged ({count:,}, or {count / n:.1%})."
    )


def _by_trial(result: xr.Dataset) -> xr.Dataset:
    dim = result["score"].dims[0]
    return result if dim == "trial" else result.drop_vars("trial", errors="ignore").rename({dim: "trial"})
