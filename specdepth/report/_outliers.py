"""Outlying trials, of one recording or of a study, in words and as files."""

import itertools
import re
from collections import Counter
from pathlib import Path
from typing import Any

import xarray as xr

from specdepth._support import counted, listing
from specdepth.artifacts import PEAK_TO_PEAK_REASON
from specdepth.report._page import Findings
from specdepth.report._tables import write_table
from specdepth.results import save
from specdepth.screening import (
    RECORDING,
    blamed_channels,
    by_recording,
    by_trial,
    flagged_spans,
    is_study_screen,
    losses,
)

_COLUMNS = ("trial", "onset", "score", "outlier", "depth", "band", "channel", "duration", "reason", "event", RECORDING)


def outlier_findings(result: xr.Dataset) -> Findings:
    result, is_study = by_trial(result), is_study_screen(result)
    flagged = result.isel(trial=result["outlier"].to_numpy())
    n, count = result.sizes["trial"], flagged.sizes["trial"]
    trials = counted(n, "trial") + (f" in {counted(len(by_recording(result)), 'recording')}" if is_study else "")
    details = []
    if count:
        headline = f"{count:,} of {trials} ({count / n:.0%}) {'stands' if count == 1 else 'stand'} out."
        if is_study:
            worst = losses(result).query("flagged > 0")
            shares = (f"{name} ({share:.0%})" for name, share in worst[[RECORDING, "share_flagged"]].to_numpy()[:5])
            details.append(f"These recordings lose the most trials: {listing(shares)}.")
        else:
            trial = flagged.isel(trial=int(flagged["score"].to_numpy().argmax()))
            details.append(f"The worst is trial {trial['trial'].item()}: {_fault_of(trial)}.")
        if blamed := [
            f"{name} ({times:,} trials)" for name, times in blamed_channels(result).most_common(5) if times > 1
        ]:
            details.append(f"Most often at fault: {listing(blamed)}.")
        reasons = Counter(map(in_words, flagged["reason"].to_numpy().tolist())).most_common()
        details.append(f"Reasons: {listing(f'{reason} ({times:,})' for reason, times in reasons)}.")
        if not is_study:
            details.append(f"Flagged, counting from 0: {listing(flagged['trial'].to_numpy(), 20)}.")
    else:
        headline = f"None of the {trials} stands out."
    if (bad := result.attrs["bad_channels"]) and not is_study:
        details.append(f"Check these channels, which look bad throughout: {listing(bad, 12)}.")
    return Findings(headline, details)


def _fault_of(row: xr.Dataset) -> str:
    """Describe the fault of one trial."""
    place = listing(filter(None, (row["channel"].item(), row["band"].item()))) if row["channel"].item() else ""
    return in_words(row["reason"].item()) + (f" ({place})" if place else "")


def in_words(reason: str) -> str:
    return "high peak-to-peak amplitude" if reason == PEAK_TO_PEAK_REASON else reason


def write_outlier_files(result: xr.Dataset, data: Any, folder: Path) -> None:
    table = by_trial(result)
    write_table(folder / "outliers.tsv", {name: table[name] for name in _COLUMNS if name in table})
    save(result, folder / "outliers.nc")
    if is_study_screen(result):
        write_table(folder / "recordings.tsv", dict(losses(result).items()))
        (folder / "events").mkdir()
        taken = set[str]()
        for name, part in by_recording(result).items():
            stem = re.sub(r"_(eeg|ieeg|meg)$", "", re.sub(r"[^\w.+-]+", "_", name)).lstrip(".")
            choices = itertools.chain([stem], map(f"{stem}_{{}}".format, itertools.count(2)))
            taken.add((stem := next(each for each in choices if each.casefold() not in taken)).casefold())
            write_table(folder / "events" / f"{stem}_events.tsv", flagged_spans(part))
    elif "onset" in result and "segment" in result.attrs:
        write_table(folder / "events.tsv", flagged_spans(result))
