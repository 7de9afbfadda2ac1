"""The figures, table and methods paragraph for outlying trials."""

import functools
from typing import Any

import numpy as np
import xarray as xr

from specdepth import plot
from specdepth._support import counted, listing
from specdepth.artifacts import LOUDEST_CORE, PEAK_TO_PEAK_LIMIT, QUIET_QUANTILE, THRESHOLD
from specdepth.report import _methods as methods
from specdepth.report._outliers import in_words
from specdepth.report._page import Page, Picture, Table
from specdepth.screening import RECORDING, Review, band_scores, by_recording, by_trial, is_study_screen, losses

_TRIALS_FOR_SCALE = 15
_INCHES_A_CHANNEL = 0.13


def outlier_page(result: xr.Dataset, data: Any) -> Page:
    parts = by_recording(result)
    has_series = data is not None and all("channel_positions" in part.attrs for part in parts.values())
    n_channels = max(len(part.attrs.get("channels", ())) for part in parts.values())
    map_size = (9, 2 + _INCHES_A_CHANNEL * n_channels)
    if is_study_screen(result):
        shares = "Each recording is judged against its own clean trials."
        blame = "Each flagged trial counts once, at the channel that is most at fault."
        pictures = [
            Picture("Trials lost by each recording", shares, lambda ax: plot.flagged_shares(result, ax=ax)),
            Picture("Trials lost to each channel", blame, lambda ax: plot.channel_map(result, ax=ax), map_size),
        ]
    else:
        scores = (
            f"A score is a robust z, or {THRESHOLD / PEAK_TO_PEAK_LIMIT:g} times the peak-to-peak amplitude over "
            "its quiet level."
        )
        blame = "A dark column is an event in many channels, and a dark row is a noisy electrode." * has_series
        pictures = [
            Picture("Scores", scores, lambda ax: plot.outlier_scores(result, ax=ax), (9, 3.2)),
            Picture("Trials and channels", blame, lambda ax: plot.channel_map(result, data, ax=ax), map_size),
        ]
    if has_series:
        pictures += [
            _worst_trials(result, data, n_channels),
            Picture(
                "The spectrum before and after",
                "The mean over trials and channels. The gap is what the flagged trials, drift and line noise added.",
                lambda ax: plot.before_and_after(result, data, ax=ax),
                (9, 3.2),
            ),
        ]
    if is_study_screen(result):
        return Page("Outlying trials", pictures, [_recordings_table(result)], _methods_text(result))
    bands = "Dark cells show the bands in which a trial stands out. The top row covers all bands, and amplitude."
    pictures.append(Picture("Trials and bands", bands, lambda ax: plot.outlier_map(result, ax=ax), (9, 2.6)))
    return Page("Outlying trials", pictures, [_trials_table(by_trial(result))], _methods_text(result))


def _trials_table(result: xr.Dataset) -> Table:
    order = np.argsort(-result["score"].to_numpy(), kind="stable")
    headings = {"trial": "Trial", "onset": "Onset (s)", "event": "Event", "score": "Score", "outlier": "Flagged"}
    headings |= {"depth": "Depth", "band": "Band", "channel": "Channel", "reason": "Reason"}
    columns = {title: result[name].to_numpy()[order].tolist() for name, title in headings.items() if name in result}
    marked = columns["Flagged"]
    columns["Flagged"] = ["yes" if flag else "" for flag in marked]
    columns["Reason"] = [
        in_words(reason) if flag else "" for reason, flag in zip(columns["Reason"], marked, strict=True)
    ]
    return Table("All trials, worst first", columns, marked)


def _recordings_table(result: xr.Dataset) -> Table:
    table = losses(result)
    columns = {
        "Recording": table[RECORDING].tolist(),
        "Trials": table["trials"].tolist(),
        "Flagged": table["flagged"].tolist(),
        "Share (%)": (100 * table["share_flagged"]).round().astype(int).tolist(),
        "Most often at fault": table["channel"].tolist(),
        "Bad throughout": table["bad_channels"].tolist(),
    }
    return Table("All recordings, worst first", columns, (table["share_flagged"] > 0.5).tolist())


def _worst_trials(result: xr.Dataset, data: Any, n_channels: int) -> Picture:
    n_rows = 3 if n_channels <= 32 else 2 if n_channels <= 64 else 1
    parts, by_score = by_recording(result), np.argsort(-result["score"].to_numpy(), kind="stable")
    owners = result[RECORDING].to_numpy() if is_study_screen(result) else np.full(len(by_score), "")

    def draw(ax: Any) -> None:
        review = functools.lru_cache(1)(lambda name: Review.of(parts[name], data, name))
        for column, is_flagged in zip(np.reshape(ax, (n_rows, 2)).T, (True, False), strict=True):
            shown = by_score[result["outlier"].to_numpy()[by_score] == is_flagged][:n_rows]
            for panel, row in zip(column, shown, strict=False):
                _draw_trial(panel, review(owners[row]), int(np.sum(owners[:row] == owners[row])), owners[row])
            for panel in column[len(shown) :]:
                panel.set_axis_off()
            if not len(shown):
                column[0].set_title(f"No trial was {'flagged' if is_flagged else 'kept'}.", fontsize=9)

    return Picture(
        "The worst trials that were flagged, and the worst that were kept",
        "Drift and line noise are removed, and the channel that differs most is marked. A recording's panels share "
        "one scale, set by its quiet trials. If those on the right show artifacts, lower the threshold.",
        draw,
        (9, n_rows * (1.6 + _INCHES_A_CHANNEL * n_channels)),
        (n_rows, 2),
    )


def _draw_trial(ax: Any, review: Any, place: int, owner: str) -> None:
    result, trials = by_trial(review.result), review.segments.recorded
    best = np.argsort(result["score"].to_numpy())[: min(_TRIALS_FOR_SCALE, trials.n_trials // 2 + 1)]
    spacing = 6 * float(np.median([np.nan_to_num(review.traces(i)).std(1) for i in best]))
    trial = result.isel(trial=place)
    plot.traces(
        review.traces(place),
        trials.sfreq,
        channels=trials.channels,
        marked=trial["channel"].item(),
        spacing=spacing,
        units=trials.units,
        tmin=trials.tmin,
        ax=ax,
    )
    name = f"{owner[-28:]} trial {trial['trial'].item()}".strip()
    verdict, fault = (
        "Flagged" if trial["outlier"] else "Kept",
        f"{in_words(trial['reason'].item())}, {trial['band'].item()}",
    )
    ax.set_title(f"{verdict}: {name}, score {trial['score'].item():.1f}\n{fault}", fontsize=9, parse_math=False)


def _methods_text(result: xr.Dataset) -> str:
    attrs, count, n = result.attrs, int(result["outlier"].sum()), result["score"].size
    is_study = is_study_screen(result)
    parts = [part.attrs for part in by_recording(result).values()]
    if "channels" not in parts[0]:
        return "This result was saved without a record of its rule. Run detect_outliers() again for the methods."
    length = f" of {attrs['segment']:.3g} s" if "segment" in attrs else ""
    sentences = [f"We screened {counted(n, 'trial')}{length}{', each within its own recording' * is_study}."]
    has_amplitudes = "hum" in parts[0]
    if has_amplitudes:
        sentences += [
            methods.line_noise(sorted({line for part in parts for line in part["hum"]}), "trial"),
            "Data sampled much faster than the band needs were resampled to about three samples a cycle at its top.",
            "Peak-to-peak amplitude was measured in half-overlapping windows (0.5 s for the default band), in the "
            "lowest two bands and in the whole band. It was divided by the channel's quiet level, the "
            f"{QUIET_QUANTILE:.0%} quantile over all windows, and by the same quantile of the largest such ratio.",
        ]
    estimate = f", estimated by {methods.tapers(attrs)}," if "bandwidth" in attrs else ""
    sentences += [
        f"Spectral matrices{estimate} were averaged within bands ({listing(band_scores(result), 12) or 'one'}). "
        "Each band gave four features for each channel: its log power; its log residual power after regression on the "
        "other channels, once with the trial's own coefficients and once with the recording's usual ones; and the "
        "square root of the difference of those two. The features became robust z scores by their median and median "
        "absolute deviation in a set of clean trials. For the first three, the scale was widened for long tails, at "
        "most threefold. That set began as the trials "
        f"with no band's amplitude over {LOUDEST_CORE:g} times its quiet level"
        + f" and no peak-to-peak amplitude over {PEAK_TO_PEAK_LIMIT:g} times" * has_amplitudes
        + f", and was refitted on those that scored at most {THRESHOLD:g}.",
        "A trial's score was its largest z"
        + f", or {THRESHOLD / PEAK_TO_PEAK_LIMIT:g} times its relative peak-to-peak amplitude if that was more"
        * has_amplitudes
        + f". Trials that scored above {attrs['threshold']:g}, or were flat, clipped or incomplete, were flagged "
        f"({count:,}, or {count / n:.1%}).",
        f"The depths took no part in that. They approximate the {methods.depth_used(attrs)}, from the real parts of "
        "the band matrices: a trial's mean distance to the others was taken as the root of its squared distance from "
        "the clean trials' centre plus the median of all such squares.",
    ]
    return " ".join(sentences)
