"""Sentences for the methods paragraph that several reports need."""

from collections.abc import Hashable, Mapping
from typing import Any

import xarray as xr

from specdepth._support import counted
from specdepth.curves import CHANNELS, FREQUENCY

_METRIC_NAMES = {
    "riemann": "affine-invariant Riemannian",
    "logeuclid": "log-Euclidean",
    "cholesky": "Cholesky",
    "rooteuclid": "root-Euclidean",
    "euclid": "Euclidean",
}


def tapers(attrs: Mapping[Hashable, Any]) -> str:
    return f"the multitaper method ({counted(attrs['n_tapers'], 'DPSS taper')}, bandwidth {attrs['bandwidth']:.3g} Hz)"


def depth_used(attrs: Mapping[Hashable, Any]) -> str:
    method = attrs.get("method", "geodesic").replace("geodesic", "geodesic distance")
    metric = _METRIC_NAMES.get(attrs["metric"], attrs["metric"])
    return f"{method} depth (Chau, Ombao and von Sachs) under the {metric} metric"


def preparation(spectra: xr.DataArray, attrs: Mapping[Hashable, Any]) -> str:
    """Describe the way from recordings to the curves that a task used."""
    grid = spectra[FREQUENCY].to_numpy()
    sentences = [
        f"For each of {len(spectra)} recordings, spectral density matrices of {spectra.sizes[CHANNELS[0]]} channels "
        f"were estimated from {grid[0]:.3g} to {grid[-1]:.3g} Hz by {tapers(attrs)}, averaged over "
        f"{counted(attrs['n_segments'], 'segment')} of {attrs['segment']:.3g} s."
    ]
    if attrs["dropped_channels"]:
        sentences.append(f"Flat or linearly dependent channels ({len(attrs['dropped_channels'])}) were removed.")
    if attrs["shrinkage"]:
        sentences.append(
            f"As some matrices were singular, all were shrunk towards a robust centre curve "
            f"with weight {attrs['shrinkage']:g}."
        )
    if "denoised" in attrs:
        sentences.append(f"Matrix logarithms were smoothed by stationary wavelet shrinkage ({attrs['denoised']}).")
    return " ".join(sentences)
