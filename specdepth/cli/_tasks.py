"""Turn the flags into calls of the public functions, for data that are already open."""

from argparse import Namespace
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from specdepth._support import Note, warn
from specdepth.groups import GroupComparison, compare_groups
from specdepth.ranking import rank
from specdepth.recordings import Study, TimeSeries
from specdepth.screening import detect_outliers, screen_study
from specdepth.spectra import SpectralOptions, denoise, multitaper, regularize


def ranked(study: Mapping[str, TimeSeries], options: Namespace) -> tuple[xr.Dataset, xr.DataArray]:
    spectra = _spectra(study, options)
    return rank(spectra, method=options.method, by_frequency=True, **_shared(options)), spectra


def screened(data: Any, options: Namespace) -> tuple[xr.Dataset, Any]:
    """Screen one recording, or each of a study."""
    _note_unused_method(options, "Finding outliers")
    if options.denoise:
        warn(Note("--denoise was not applied: finding outliers averages over bands instead."))
    cutting = {name: getattr(options, name) for name in ("epoch", "events", "tmin", "tmax")}
    screen = screen_study if isinstance(data, Study) else detect_outliers
    return screen(
        data, threshold=options.threshold or "auto", **cutting, **_spectral(options), **_shared(options)
    ), data


def compared(
    study: Mapping[str, TimeSeries], groups: Sequence[str], subjects: Sequence[str] | None, options: Namespace
) -> tuple[GroupComparison, xr.DataArray]:
    _note_unused_method(options, "Comparing groups")
    spectra = _spectra(study, options)
    result = compare_groups(spectra, groups, subjects=subjects, n_permutations=options.permutations, **_shared(options))
    return result, spectra


def _spectra(study: Mapping[str, TimeSeries], options: Namespace) -> xr.DataArray:
    band = SpectralOptions(fmin=options.fmin, fmax=options.fmax).with_default_band(options.sfreq)
    spectral: dict[str, Any] = {**_spectral(options), "fmin": band.fmin, "fmax": band.fmax}
    spectra = multitaper(study, segment=options.segment, **spectral)
    return denoise(regularize(spectra), workers=options.workers) if options.denoise else spectra


def _spectral(options: Namespace) -> dict[str, Any]:
    return {name: getattr(options, name) for name in ("fmin", "fmax", "bandwidth", "channels", "exclude")}


def _shared(options: Namespace) -> dict[str, Any]:
    return {"metric": options.metric, "rng": options.seed, "workers": options.workers}


def _note_unused_method(options: Namespace, task: str) -> None:
    if options.method != "geodesic":
        warn(Note(f"{task} always uses the geodesic depth; --method {options.method} applies to ranking only."))
