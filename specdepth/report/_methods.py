"""Sentences for the methods paragraph that several reports need."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import xarray as xr

from specdepth._support import counted, listing
from specdepth.artifacts import PEAK_TO_PEAK_LIMIT, THRESHOLD
from specdepth.pipeline import BandAverage, Pipeline, cleaning_coordinates, recorded_pipeline
from specdepth.recordings import short_name

_METRIC_NAMES = {
    "riemann": "affine-invariant Riemannian",
    "logeuclid": "log-Euclidean",
    "cholesky": "Cholesky",
    "rooteuclid": "root-Euclidean",
    "euclid": "Euclidean",
}


def tapers(attrs: Mapping[Hashable, Any]) -> str:
    count = counted(attrs["n_tapers"], "DPSS taper") if "n_tapers" in attrs else "DPSS tapers"
    return f"the multitaper method (Thomson 1982; {count}, bandwidth {attrs['bandwidth']:.3g} Hz)"


def depth_used(attrs: Mapping[Hashable, Any]) -> str:
    method = attrs.get("method", "geodesic").replace("geodesic", "geodesic distance")
    return f"{method} depth (Chau, Ombao and von Sachs 2019) {metric_used(attrs)}"


def metric_used(attrs: Mapping[Hashable, Any]) -> str:
    return f"under the {_METRIC_NAMES.get(attrs['metric'], attrs['metric'])} metric"


def preparation(curves: str, attrs: Mapping[Hashable, Any], observations: xr.DataArray) -> str:
    """Describe the way from recordings to the curves that a task used, as far as the result records it."""
    channels = f" of {counted(len(attrs['channels']), 'channel')}" if "channels" in attrs else ""
    channels += f" ({listing(map(short_name, attrs['channels']), 32)})" if channels else ""
    band = f" from {attrs['fmin']:.3g} to {attrs['fmax']:.3g} Hz" if "fmin" in attrs else ""
    sentences = [f"Each of {curves} was described by spectral density matrices{channels}{band}."]
    if pipeline := recorded_pipeline(attrs):
        rates = listing(f"{rate:g}" for rate in attrs.get("rates", [pipeline.sfreq]))
        sentences += [f"The data were sampled at {rates} Hz.", *_estimation(pipeline, attrs)]
    if "share_rejected" in (own := cleaning_coordinates(observations.coords)):
        shares, used = (observations[own[name]].to_numpy() for name in ("share_rejected", "seconds_used"))
        seconds = " to ".join(dict.fromkeys(f"{each:g}" for each in (used.min(), used.max())))
        sentences.append(
            f"That rejected {shares.mean():.0%} of the segments on average ({shares.min():.0%} to "
            f"{shares.max():.0%}), and each curve rests on {seconds} s."
        )
    if left_out := attrs.get("left_out"):
        sentences.append(f"Curves with too little clean data ({len(left_out)}) were excluded beforehand.")
    if attrs.get("dropped_channels"):
        sentences.append(f"Flat or linearly dependent channels ({len(attrs['dropped_channels'])}) were removed.")
    if attrs.get("shrinkage"):
        sentences.append(
            f"As some matrices were singular, all were shrunk towards a robust centre curve "
            f"with weight {attrs['shrinkage']:g}."
        )
    elif deficient := attrs.get("rank_deficient"):
        sentences.append(
            f"In rank-deficient recordings ({len(deficient)}), the missing directions were filled from a robust "
            "centre curve."
        )
    if "denoised" in attrs:
        sentences.append(f"Matrix logarithms were smoothed by stationary wavelet shrinkage ({attrs['denoised']}).")
    return " ".join(sentences)


def _estimation(pipeline: Pipeline, attrs: Mapping[Hashable, Any]) -> list[str]:
    options, n = pipeline.preprocessing, pipeline.n_segments
    method = tapers({"bandwidth": pipeline.bandwidth} | ({"n_tapers": pipeline.n_tapers} if pipeline.n_tapers else {}))
    amount = "all segments" if n is None else counted(n, "segment")
    conditions = [
        name if [name] == list(own) else f"{name} ({listing(own)})" for name, own in options.epoching.conditions
    ]
    sentences = [f"Data were taken from the events {listing(conditions, 24)}, {options.epoching.window}."] * bool(
        conditions
    )
    sentences += [
        f"The matrices were estimated by {method}, averaged over {amount} of {options.segment:.3g} s from each.",
        "Each was re-referenced to its common average."
        if options.average_reference
        else "All recordings were assumed to share one reference.",
    ]
    if options.is_clean and options.by_trial:
        sentences.append("Linear drift and line noise were removed by least squares. No trial was rejected.")
    elif options.is_clean:
        chosen = f"{attrs.get('segments_chosen', 'evenly spaced ones')} among the rest"
        sentences.append(
            "Linear drift and line noise were removed from each segment by least squares. Segments were rejected if "
            f"their peak-to-peak amplitude was over {PEAK_TO_PEAK_LIMIT:g} times the recording's quiet level, or if a "
            f"channel's band power or relation to the others had a robust z over {THRESHOLD:g} against the clean "
            f"segments of its {'condition' if conditions else 'recording'}; "
            f"{chosen if n else 'all the rest'} were used."
        )
    for step in pipeline.steps:
        if isinstance(step, BandAverage):
            edges = zip(step.names, step.middles - step.widths / 2, step.middles + step.widths / 2, strict=True)
            bands = listing((f"{name} {low:.3g} to {high:.3g} Hz" for name, low, high in edges), 16)
            sentences.append(f"The matrices were averaged within bands ({bands}).")
    return sentences


def line_noise(lines: Sequence[float], noun: str) -> str:
    found = f"found at {listing(f'{line:g}' for line in lines)} Hz" if lines else "none was found"
    return f"Linear drift and line noise ({found}) were removed from each {noun} by least squares."
